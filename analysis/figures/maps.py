"""Draws a cube: a map of two dimensions, with a panel for each value of the others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.patches import Patch
from scipy import ndimage

from ...grids.errors import SweepError, suggestion
from ..cubes import select, status_codes, sweep_of, variable
from . import labels
from .canvas import Figure, Panel, styled
from .colours import Colouring
from .panels import draw_curve, draw_map, draw_points, label_panel

MOST_PANELS = 64
_MOST_PIXELS = 4096  # along one side of a panel. A larger map is thinned evenly.
_LISTS = ("body", "clone")  # dimensions whose order means nothing


def _default_variable(cube: xr.Dataset) -> str:
    asked = [*sweep_of(cube).get("measure", {}).get("quantities", []), *labels.LOOKS]
    return next((name for name in asked if name in cube and "component" not in cube[name].dims), "status")


def _plane(data: xr.DataArray, x: str | None, y: str | None) -> list[str]:
    """Return the dimensions across and up: by default the two longest axes of numbers, in the sweep's order."""
    dimensions = [str(name) for name in data.dims if data[name].dtype.kind in "fiu" or name in _LISTS]
    for name in (x, y):
        if name is not None and name not in dimensions:
            raise SweepError(f"'{name}' is not a dimension of numbers in this cube. {suggestion(name, dimensions)}")
    free = [name for name in dimensions if name not in (x, y)]
    if set(free) & set(_LISTS) and not (x or y):
        return [name for name in free if name in _LISTS]
    ranked = sorted(free, key=lambda name: (name == "time", -data.sizes[name], -free.index(name)))
    if len(ranked) > 1 and not y and data.sizes[ranked[not x]] <= min(3, data.sizes[x or ranked[0]] / 8):
        ranked = ranked[: not x]  # a few values make a few curves, not a map
    defaults = iter(sorted(ranked[: [x, y].count(None)], key=dimensions.index))
    plane = [name for name in (x or next(defaults, None), y or next(defaults, None)) if name]
    if not plane:
        raise SweepError("there is nothing to draw: the cube has no axis of numbers left")
    return plane


def _arrange(count: Sequence[int]) -> tuple[int, int]:
    total = math.prod(count)
    columns = count[-1] if len(count) > 1 and count[-1] <= 8 else total if total <= 3 else math.ceil(math.sqrt(total))
    return -(-total // columns), columns


def _prepared(cube: xr.Dataset, name: str, x: str | None, y: str | None) -> tuple[xr.Dataset, list[str], list[str]]:
    """Return just what is drawn, in memory, with the dimensions of the plane and those of the panels.

    Where `x` or `y` is no dimension, the result has "across" and "up" too: each cell's place.
    """
    if x is not None and x == y:
        raise SweepError("x and y must be different")
    data = variable(cube, name).squeeze() if variable(cube, name).size > 1 else cube[name]
    if x is None and y is None and "body" in data.dims:
        x, y = ("proper_e", "proper_sin_i") if "proper_e" in cube and name != "proper_flag" else ("a", "e")
    scattered = [other for other in (x, y) if other in cube.variables and other not in cube.dims]
    plane = _plane(data, *(None if other in scattered else other for other in (x, y)))
    panels = [str(dimension) for dimension in data.dims if dimension not in plane]
    if math.prod(data.sizes[dimension] for dimension in panels) > MOST_PANELS:
        raise SweepError(f"{' × '.join(panels)} makes more than {MOST_PANELS} panels: choose a value with --sel (sel=)")
    status = cube.status.isel({d: -1 for d in cube.status.dims if d not in data.dims}, drop=True)
    if not set(status.dims) & set(plane) or cube[name].attrs.get("long_name", "").startswith("initial"):
        status = xr.full_like(data, status_codes(cube)["survived"], dtype=np.int8)
    drawn = xr.Dataset({"data": data, "status": status.broadcast_like(data)}, attrs={"order": data.dims})
    if scattered:
        for place, other in (("across", x or plane[0]), ("up", y or plane[-1])):
            values = cube[other].squeeze(drop=True).reset_coords(drop=True)
            if values.dtype.kind not in "fiu" or not set(values.dims) <= set(data.dims):
                raise SweepError(f"'{other}' has no one number for each cell of {name}, so it cannot be x or y")
            drawn[place] = values.broadcast_like(data).assign_attrs(name=other)
    else:
        drawn = drawn.isel({d: slice(None, None, -(-drawn.sizes[d] // _MOST_PIXELS)) for d in plane})
    unsorted = [d for d in plane if not scattered and not (np.diff(drawn[d]) > 0).all()]
    return (drawn.sortby(unsorted) if unsorted else drawn).load().transpose(*panels, *reversed(plane)), plane, panels


def _fill_gaps(drawn: xr.Dataset, codes: Mapping[str, int]) -> float:
    """Give the cells that a refined map lacks the look of the nearest that it has. Return their share of all."""
    gaps = np.isin(drawn.status, [codes["pending"], codes["skipped"]])
    for index in np.ndindex(gaps.shape[:-2]):
        if gaps[index].any() and not gaps[index].all():
            nearest = tuple(ndimage.distance_transform_edt(gaps[index], return_distances=False, return_indices=True))
            for values in (drawn.data.values, drawn.status.values):
                values[index] = values[index][nearest]
    return float(gaps.mean())


@styled
def plot(
    cube: xr.Dataset,
    var: str | None = None,
    *,
    sel: Mapping[str, Any] | None = None,
    x: str | None = None,
    y: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    scale: str | None = None,
    cmap: str | None = None,
    all_orbits: bool = False,
) -> Figure:
    """Draw a variable. Orbits that stopped, failed or are pending get flat colours of their own, with a legend.

    `sel` takes the nearest value of some dimensions. With one dimension left, the figure is a curve. If `x` or `y` is
    a variable, such as "mean_a", each cell is a mark. With `all_orbits`, stopped orbits show their last value.
    """
    if cmap is not None and cmap not in mpl.colormaps:
        raise SweepError(f"there is no colour map '{cmap}'. {suggestion(cmap, list(mpl.colormaps))}")
    if scale not in (None, "linear", "log"):
        raise SweepError(f"scale cannot be {scale!r}. Choose from: linear, log.")
    codes, name = status_codes(cube), var or _default_variable(cube)
    part = select(cube, sel or {})
    if name == "escape_time" and "time" in part.dims and "time" not in (x, y):  # the last snapshot has them all
        part = part.isel(time=-1)
    drawn, plane, panels = _prepared(part, name, x, y)
    is_curve, filled = len(plane) == 1 and "across" not in drawn, 0.0
    if "refinement" in cube.attrs and len(plane) == 2 and "across" not in drawn:
        filled = _fill_gaps(drawn := drawn.copy(deep=True), codes)
    colouring = Colouring(cube[name], drawn, codes, all_orbits, (vmin, vmax), scale, cmap)

    shape = drawn.data.shape[: len(panels)]
    (rows, columns), count = _arrange(shape or [1]), math.prod(shape)
    width = 5.4 if count == 1 else 3.4 if columns <= 3 else 2.5
    figure = Figure(width * columns + 1.3, 0.82 * width * rows + 0.8)
    grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    for axes, index in itertools.zip_longest(grid.flat, np.ndindex(shape)):
        if index is None:
            axes.remove()
            continue
        shown = drawn.isel(dict(zip(panels, index, strict=True)))
        if "across" in drawn:
            across, up = (shown[place].rename(shown[place].attrs["name"]) for place in ("across", "up"))
            draw_points(axes, colouring.colours(index), across.values, up.values, colouring.has_value[index])
        elif is_curve:
            across, up = shown[plane[0]], cube[name]
            values = np.where(colouring.has_value, colouring.values, np.nan)[index]
            draw_curve(axes, across, values, colouring.palette[colouring.status[index]], colouring.is_log)
            axes.set_ylim(vmin, vmax, auto=vmin is None and vmax is None)
        else:
            across, up = shown[plane[0]], shown[plane[1]]
            draw_map(axes, colouring.colours(index), across, up)
        label_panel(axes, shown, across, up, count)
        fixed = {str(k): c.values.item() for k, c in shown.coords.items() if not c.ndim}
        figure.panels.append(Panel(axes, plane if is_curve else [str(across.name), str(up.name)], fixed))

    if not is_curve and not colouring.is_flag:
        bar = {"label": labels.axis_label(cube[name]), "extend": colouring.beyond, "aspect": 20 + 8 * rows}
        figure.colorbar(colouring.mappable, ax=figure.axes, pad=0.02, **bar)  # type: ignore[arg-type]
    placed = np.isfinite(drawn.across + drawn.up).values if "across" in drawn else True
    keys = [Patch(facecolor=c, edgecolor="0.3", linewidth=0.5, label=text) for text, c in colouring.legend(placed)]
    note = f"{filled:.0%} of cells were not integrated, and are drawn as the nearest that was" if filled else None
    if keys or note:
        figure.legend(
            handles=keys, loc="outside lower center", ncols=max(1, min(len(keys), 4)), title=note, title_fontsize=9
        )
    return figure
