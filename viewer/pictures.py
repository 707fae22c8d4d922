"""Colours the cells in a window of a sheet, as `plot` would."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.ticker import LogLocator, MaxNLocator

from ..analysis.cubes import status_codes
from ..analysis.figures.colours import TIMES, Colouring
from ..grids.errors import SweepError
from . import text
from .entries import read_number
from .sheets import Sheet, Window

END_NAMES = ("the low end", "the high end")
_FEWEST_TICKS, _MOST_TICKS = 3, 9


class Colours(NamedTuple):
    """The settings of one variable's colours, as the user gave them."""

    low: str = ""
    high: str = ""
    scale: str = "auto"
    all_orbits: bool = False


class Bar(NamedTuple):
    """A colour bar. `ticks` are labels by height, from 0 to 1. `beyond` has "min" or "max" if values pass that end."""

    label: str
    colours: list[str]
    ticks: dict[float, str]
    beyond: set[str]


class Picture(NamedTuple):
    """`columns` are for Bokeh. If the settings have an `error`, the colours are the default ones."""

    sheet: Sheet
    columns: dict[str, Any]
    bar: Bar | None
    legend: dict[str, str]
    notes: list[str]
    error: str


def _ticks(colouring: Colouring) -> dict[float, str]:
    """Take the roundest numbers of which enough lie on the scale."""
    low, high = colouring.mappable.get_clim()
    logarithmic = [LogLocator(subs=subs, numticks=_MOST_TICKS) for subs in ((1,), (1, 3), (1, 2, 5))]
    for locator in [*logarithmic * colouring.is_log, MaxNLocator(6, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)]:
        ticks = [float(tick) for tick in colouring.ticks or locator.tick_values(low, high) if low <= tick <= high]
        if len(ticks) >= _FEWEST_TICKS:
            break
    ticks = ticks if len(ticks) > 1 else [low, high]
    digits = next((n for n in range(6, 17) if len({f"{tick:.{n}g}" for tick in ticks}) == len(ticks)), 17)
    heights = np.ravel(colouring.mappable.norm(np.array(ticks)))
    return {float(height): f"{tick + 0.0:.{digits}g}" for height, tick in zip(heights, ticks, strict=True)}


def _colouring(sheet: Sheet, drawn: xr.Dataset, colours: Colours) -> Colouring:
    variable = sheet.part[sheet.choice.var]
    unit, scale = str(variable.attrs.get("units", "1")), None if colours.scale == "auto" else colours.scale
    ends = [read_number(name, typed, unit) for name, typed in zip(END_NAMES, colours[:2], strict=True)]
    try:
        return Colouring(variable, drawn, status_codes(sheet.part), colours.all_orbits, ends, scale, None)
    except SweepError as error:  # it has the names of plot's arguments
        raise SweepError(str(error).replace("vmin", END_NAMES[0]).replace("vmax", END_NAMES[1])) from None


def _notes(sheet: Sheet, drawn: xr.Dataset) -> list[str]:
    has_retired = bool((drawn.status.values == status_codes(sheet.part).get("retired")).any())
    return [
        *["skipped and pending cells have the colour of the nearest"] * sheet.choice.fills_gaps,
        *["retired cells keep the values of when they were retired"] * has_retired,
    ]


def paint(sheet: Sheet, window: Window, colours: Colours) -> Picture:
    """The scale is that of the whole sheet, so zooming changes no cell's colour."""
    try:
        whole, error = _colouring(sheet, sheet.overview, colours), ""
    except SweepError as fault:
        colours, error = Colours(all_orbits=colours.all_orbits), f"{fault}. The colours are the default ones."
        whole = _colouring(sheet, sheet.overview, colours)
    drawn, columns = sheet.cells_in(window)
    shown = _colouring(sheet, drawn, Colours(all_orbits=colours.all_orbits))
    shown.mappable, shown.palette = whole.mappable, whole.palette
    rgba = np.ascontiguousarray(shown.colours(()))
    if sheet.is_grid:
        columns["image"] = [rgba.view(np.uint32)[..., 0]]
    else:
        columns["colour"] = rgba.view(">u4")[..., 0].astype(np.uint32)
    legend = {name.replace(r"\$", "$"): to_hex(colour) for name, colour in whole.legend(True) + shown.legend(True)}
    bar = None
    if whole.has_value.any() or shown.has_value.any():
        gradient = [to_hex(colour) for colour in whole.mappable.cmap(np.linspace(0, 1, 33))]
        beyond = {end for end in ("min", "max") if {end, "both"} & {whole.beyond, shown.beyond}}
        label = text.label(sheet.part[sheet.choice.var])
        is_backward = sheet.choice.var in TIMES and bool((sheet.overview.data.values < 0).any())
        bar = Bar(f"{label}, backwards" if is_backward else label, gradient, _ticks(whole), beyond)
    return Picture(sheet, columns, bar, legend, _notes(sheet, drawn), error)
