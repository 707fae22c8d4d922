"""Finds the limit of stability: the value on an axis at which, coming from its stable end, orbits are first lost.

The orbits of all initial phases are pooled at each value of the axis. The inner functions work on arrays [row, value],
which have a row for each combination of the other axes and each snapshot. An island is a stretch of stable values
beyond the limit.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.values.keys import checked, choice, number, refuse_unknown
from ..kernels.tracing.arithmetic import Array
from .cubes import phase_dimensions, sample_weights, select
from .names import numbers_named
from .refined import filled
from .statistics.population import has_status
from .statistics.stable import MEETS, condition_of, is_stable, judged

_UNFOLLOWED = ("failed", "planets_met")
_WAYS = {"low": slice(None), "high": slice(None, None, -1)}
_MEANINGS = {
    "limit": "limit of stability",
    "last_stable": "last value before any orbit is lost",
    "first_lost": "first value at which an orbit is lost",
    "islands": "number of stable islands beyond the limit",
    "farthest_stable": "farthest stable value",
    "island_start": "near end of a stable island beyond the limit",
    "island_end": "far end of a stable island beyond the limit",
}


def _axis(cube: xr.Dataset, along: str) -> xr.DataArray:
    values = numbers_named(cube, along)
    if values.ndim != 1 or values.dims == ("time",) or along in cube.data_vars or not values.min() < values.max():
        axes = [str(name) for name, c in cube.coords.items() if c.size > 1 and c.dtype.kind == "f" and name != "time"]
        hint = suggestion(along, axes) if axes and along not in axes else ""
        raise SweepError(f"a limit lies along one axis of several values, and '{along}' is none. {hint}".strip())
    return values


def _pooled(cube: xr.Dataset, own: str, over: str | Sequence[str] | None) -> list[str]:
    """Return the dimensions whose orbits are pooled: those in `over`, or by default the initial phases."""
    others = [str(name) for name in cube.status.dims if name not in (own, "time")]
    if over is None:
        return [name for name in phase_dimensions(cube) if name in others]
    names = [over] if isinstance(over, str) else list(dict.fromkeys(over))
    for name in (name for name in names if name not in others):
        raise SweepError(f"the limit cannot be taken over '{name}'. {suggestion(name, others)}")
    return names


def _has_outcome(cube: xr.Dataset) -> xr.DataArray:
    return cube.status.notnull() & ~has_status(cube, "skipped", "pending", "forbidden")


def _tallies(cube: xr.Dataset, own: str, over: Sequence[str]) -> xr.Dataset:
    """Count the stable, lost and pending orbits, summed over the dimensions `over`.

    In a refined map, a skipped cell counts as the nearest cell that was integrated. `seen` and `seen_lost` count only
    the cells that were integrated themselves.
    """
    cube = cube[[name for name in ("status", MEETS) if name in cube]]
    seen, whole = _has_outcome(cube), filled(cube, cube)
    stable, pending = is_stable(whole), has_status(whole, "pending")
    lost = ~stable & _has_outcome(whole)
    weights = sample_weights(cube, [own, *over])
    counts = {"stable": stable, "lost": lost, "pending": pending, "seen": seen, "seen_lost": seen & lost}
    sums = xr.Dataset({name: cells * (1 if weights is None else weights) for name, cells in counts.items()})
    return sums.assign(unfollowed=has_status(cube, *_UNFOLLOWED)).sum(over, keep_attrs=True).compute()


def _first(chosen: Array) -> Array:
    """Return the index of the first True in each row, or the row's length if it has none."""
    return np.where(chosen.any(axis=1), chosen.argmax(axis=1), chosen.shape[1])


def _last(chosen: Array) -> Array:
    """Return the index of the last True in each row, or -1 if it has none."""
    return np.asarray(chosen.shape[1] - 1 - _first(chosen[:, ::-1]))


def _stable_end(along: str, stable: Array, lost: Array) -> str:
    """Return "low" or "high": the end of the axis with more stable values before the first loss, over all rows."""
    low, high = ((stable[:, way] & (lost[:, way].cumsum(axis=1) == 0)).sum(axis=1) for way in _WAYS.values())
    found = "low" if low.sum() >= high.sum() else "high"
    if 2 * np.sum(lost.any(axis=1) & (low > 0) & (high > 0)) > lost.any(axis=1).sum():
        advice = "For the other, give --start (start=)"
        warnings.warn(
            f"both ends of {along} are stable, and the limit is from the {found} one. {advice}.", stacklevel=3
        )
    own, other = (low, high) if found == "low" else (high, low)
    if count := int(np.sum((own == 0) & (other > 1))):
        words = f"{count:,} rows have no limit from the {found} end of {along}, and are stable at the other"
        warnings.warn(f"{words}: give --start (start=) for them.", stacklevel=3)
    return found


def _islands(values: Array, beyond: Array) -> tuple[Array, Array]:
    """Return the first and the last value of each stretch in which `beyond` is True, each as [row, island]."""
    steps = np.diff(beyond.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    found = np.full((2, len(beyond), ranks.max(initial=-1) + 1), np.nan)
    found[:, rows, ranks] = values[starts], values[ends - 1]
    return found[0], found[1]


def _limits(values: Array, sums: Mapping[str, Array], stable: Array, lost: Array, is_log: bool) -> dict[str, Array]:
    """Return the variables of `stability_limit`, from arrays that are ordered from the stable end of the axis.

    `values` is padded with a NaN, so that the "not found" indices of `_first` and `_last` both give NaN.
    """
    places, padded, seen = np.arange(len(values)), np.append(values, np.nan), sums["seen"] > 0
    undecided = ~stable & ~lost & (sums["pending"] > 0)
    near = _last(stable & seen & (places < _first(lost | undecided)[:, None]))
    far = _first(lost & (sums["seen_lost"] > 0))
    middle = np.sqrt(padded[near] * padded[far]) if is_log else (padded[near] + padded[far]) / 2
    starts, ends = _islands(values, stable & (places > far[:, None]))
    return {
        "limit": np.where(_first(undecided) < far, np.nan, middle),
        "last_stable": padded[near],
        "first_lost": padded[far],
        "islands": np.isfinite(starts).sum(axis=1),
        "farthest_stable": padded[_last(stable & seen)],
        "island_start": starts,
        "island_end": ends,
    }


def stability_limit(
    cube: xr.Dataset,
    along: str,
    *,
    over: str | Sequence[str] | None = None,
    stable: str | None = None,
    start: str | None = None,
    share: float = 1.0,
    sel: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Find where, coming from the stable end of an axis, the first orbit is lost.

    Args:
        cube: A cube, as `open` returns it.
        along: The axis, or a coordinate that varies along just one.
        over: The dimensions whose orbits must all last. The default is the phases: `sample`, `clone`, and any axis
            that sets only anomalies, longitudes, pericentres or nodes.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".
        start: The stable end, "low" or "high". The default is the end from which stability lasts longer.
        share: The fraction of the orbits along `over` that must last. Samples count by their weights.
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}.

    Returns:
        For each of the other cells, and each snapshot: the bracket `last_stable` and `first_lost`, and its middle,
        `limit`. Where the axis does not reach the limit, `limit` and the missing end of the bracket are NaN. Stable
        stretches beyond the limit are counted in `islands`. Each runs from `island_start` to `island_end`, and the
        last ends at `farthest_stable`.

    Example:
        >>> analysis.stability_limit(cube, "a").limit
    """
    share = checked("share", number(0, 1, above=True), share)
    cube = judged(select(cube, sel or {}), stable)
    stable = condition_of(cube)
    axis = _axis(cube, along)
    over = _pooled(cube, str(axis.dims[0]), over)
    if share < 1 and not over:
        raise SweepError("share is a part of the phases, and this cube has none: name their dimension with --over")
    tallies = _tallies(cube, str(axis.dims[0]), over).transpose(..., axis.dims[0])
    if count := int(tallies.unfollowed.isel(time=-1, missing_dims="ignore").sum()):
        warnings.warn(f"{count:,} cells that are {' or '.join(_UNFOLLOWED)} count as lost", stacklevel=2)

    order = np.argsort(axis.values, kind="stable")[: int(axis.count())]
    values, firsts = np.unique(axis.values[order], return_index=True)
    rows = {
        name: tally.transpose(*tallies.stable.dims).values.reshape(-1, axis.size) for name, tally in tallies.items()
    }
    sums = {str(name): np.add.reduceat(own[:, order].astype(float), firsts, axis=1) for name, own in rows.items()}
    allowed = (1 - share) * (1 + 1e-9) * (sums["stable"] + sums["lost"] + sums["pending"])
    is_kept, is_lost = (sums["stable"] > 0) & (sums["lost"] + sums["pending"] <= allowed), sums["lost"] > allowed
    start = _stable_end(along, is_kept, is_lost) if start is None else checked("start", choice(_WAYS), start)
    way = _WAYS[start]
    sums = {name: own[:, way] for name, own in sums.items()}
    found = _limits(values[way], sums, is_kept[:, way], is_lost[:, way], axis.attrs.get("spacing") == "log")

    others = tallies.stable.isel({axis.dims[0]: 0}, drop=True)
    table = xr.Dataset(coords={name: c for name, c in others.coords.items() if axis.dims[0] not in cube[name].dims})
    for name, own in found.items():
        dimensions = (*others.dims, "island") if own.ndim > 1 else others.dims
        unit = "1" if name == "islands" else axis.attrs.get("units", "1")
        about = {"long_name": f"{_MEANINGS[name]}, in {along}", "units": unit}
        table[name] = dimensions, own.reshape(others.shape + own.shape[1:]), about
    return table.assign_attrs(along=along, over=", ".join(over), start=start, share=share, stable=stable or "")


def limit_arguments(limit: str | Mapping[str, Any]) -> dict[str, Any]:
    """Turn the `limit` argument of `plot` and `stats` into keyword arguments for `stability_limit`."""
    found = dict(limit) if isinstance(limit, Mapping) else {"along": limit}
    refuse_unknown("limit", found, ("along", "over", "start", "share"))
    if "along" not in found:
        raise SweepError("--over, --start and --share are for a limit, and need its axis: give --limit (along)")
    return found


def limit_tables(limit: xr.Dataset) -> dict[str, xr.Dataset]:
    """Return a table with a row for each cell, and one with a row for each island."""
    limit = limit.drop_vars([name for name, coordinate in limit.coords.items() if not coordinate.ndim])
    ends = limit[["island_start", "island_end"]]
    rows = ends.to_dataframe().dropna(subset="island_start").reset_index()
    islands = xr.Dataset({str(name): ("row", rows[name].to_numpy()) for name in rows})
    return {"limit": limit.drop_dims("island"), "islands": islands}
