"""Presents the tables of statistics to a reader: a few of them as rows, and the fits as sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..tables import Row, rows_of
from . import lifetimes, tails


def with_error(value: float, error: float) -> str:
    """Return "value ± error", with both rounded at the error's second significant digit."""
    if not math.isfinite(value):
        return ""
    if not error > 0:
        return f"{value:.6g}" + " ± ?" * math.isnan(error)
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 6 and abs(value) < 1e-3:
        power = math.floor(math.log10(max(abs(value), error)))
        return f"({with_error(value / 10**power, error / 10**power)})e{power}"
    return " ± ".join(f"{round(number, decimals):.{max(decimals, 0)}f}" for number in (value, error))


def _quantile_rows(table: xr.Dataset) -> list[Row]:
    """Return the rows of the table of quantiles, with a column for each level."""
    leading, rows = table.value.isel(level=0, drop=True), list[Row]()
    for index in np.ndindex(leading.shape):
        own = table.isel(dict(zip(leading.dims, index, strict=True)))
        row: dict[str, Any] = {str(name): own[name].item() for name in leading.dims}
        row["parameter"] += "" if own.unit == "1" else f" ({own.unit.item()})"
        cells = zip(own.level.values, own.value.values, own.error.values, strict=True)
        row |= {"effective": f"{float(own.effective):,.1f}"}
        rows.append(row | {f"{100 * level:g}%": with_error(value, error) for level, value, error in cells})
    return rows


def shown_tables(tables: Mapping[str, xr.Dataset]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for name in (name for name in ("counts", "stable", "outcomes", "quantiles", "limit") if name in tables):
        found[name] = _quantile_rows(tables[name]) if name == "quantiles" else [*rows_of(tables[name])]
    return found


def _group(table: xr.Dataset, row: Row) -> str:
    values = ((name, f"{row[name]:g}" if isinstance(row[name], float) else row[name]) for name in map(str, table.dims))
    return "".join(f"{name} = {value}: " for name, value in values)


def _tail(fit: Row) -> str:
    if fit["t_min"] is None:
        return f"No power law is fitted: that takes {tails.FEWEST_ESCAPES} escapes, with a decade to follow them."
    poor = " A power law fits them poorly." * (fit["distance"] > fit["distance_limit"])
    return (
        f"The {fit['escapes']:,.0f} escapes after t = {fit['t_min']:.3g} have a density that falls with the "
        f"exponent {fit['density_exponent']:.2f} ± {fit['error']:.2f}. "
        f"In logarithmic bins, the histogram's is {fit['histogram_exponent']:.2f}.{poor}"
    )


def _line(fit: Row, about: Mapping[Any, Any]) -> str:
    at_once = f" {fit['stopped_at_start']:,} that stopped at t = 0 are left out." * bool(fit["stopped_at_start"])
    if fit["slope"] is None:
        return f"No line is fitted: that takes {lifetimes.FEWEST_ESCAPES} escapes, at different values.{at_once}"
    slope, intercept = (with_error(fit[name], fit[f"{name}_error"]) for name in ("slope", "intercept"))
    time = "t" if about["time_unit"] == "1" else f"(t / {about['time_unit']})"
    return (
        f"log10 {time} = ({slope}) {about['against']} + ({intercept}), with a scatter of {fit['scatter']:.2f}, from "
        f"{fit['escapes']:,} escapes and {fit['survivors']:,} lower limits between {fit['low']:g} and "
        f"{fit['high']:g}.{at_once}"
    )


def _limit(table: xr.Dataset) -> Iterator[str]:
    about = table.attrs
    unit = "" if table.limit.units == "1" else f" ({table.limit.units})"
    part = "all" if about["share"] == 1 else f"{100 * about['share']:g}%"
    over = f", where {part} of the orbits along {about['over']} must last" * bool(about["over"])
    yield f"The limit in {about['along']}{unit} is the middle of its bracket, from the {about['start']} end{over}."
    if count := int(table.limit.isnull().sum()):
        yield f"In {count:,} of {table.limit.size:,} rows the axis does not reach it, or cells are pending."


def sentences(tables: Mapping[str, xr.Dataset]) -> Iterator[str]:
    if "limit" in tables:
        yield from _limit(tables["limit"])
    if "fit" in tables:
        yield from (_group(tables["fit"], row) + _line(row, tables["fit"].attrs) for row in rows_of(tables["fit"]))
    if "tail" in tables:
        yield from (_group(tables["tail"], row) + _tail(row) for row in rows_of(tables["tail"]))
    if "quantiles" in tables and (tables["quantiles"].error.isnull() & tables["quantiles"].value.notnull()).any():
        yield "A quantile with ± ? has too few samples beyond it to be trusted."
