"""Draws the cells of a cube as a map, a curve or a scatter plot, with a panel for each value of its other dimensions.

`contents` chooses what is drawn, and defines a plane and a swarm. A "mark" is one point of a scatter plot.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...grids.errors import SweepError
from ...grids.values.parameters import SAMPLE
from ...kernels.tracing.arithmetic import Array
from ..cubes import sample_weights, status_codes
from ..refined import filled, gaps_in
from ..statistics.population import STOPPED, lower_limits, with_time
from ..statistics.stable import MEETS
from . import labels, panels
from .canvas import add_panel, fixed_values
from .colours import TIMES, Colouring
from .contents import gathered, prepared, swarm_dimensions, with_named
from .derived import LISTS, as_dimensions
from .keys import add_keys, add_to_key

_LACKING = ("pending", "skipped")


def _lower_limits(part: xr.Dataset, drawn: xr.Dataset, name: str) -> Array | None:
    """If the variable `name` is the time of an event, return how long each orbit that had no such event lasted.

    The result has the shape of `drawn.data`. For any other variable it is None.
    """
    if name != "escape_time" and not name.endswith("_exit_time"):
        return None
    timed = with_time(part) if "time" in part.dims else with_time(part).isel(time=0)
    limits = lower_limits(timed, timed.time).where(part[name].isnull())
    limits = limits.drop_vars([other for other in limits.coords if other not in limits.dims]).squeeze(drop=True)
    if limits.sizes != drawn.data.sizes:  # a long axis has been thinned
        limits = limits.sel({axis: drawn[axis] for axis in limits.dims})
    elif "across" not in drawn:
        limits = limits.sortby(drawn.data.dims[-1])
    return limits.transpose(*drawn.data.dims).values


def _draw_curve(axes: Axes, shown: xr.Dataset, colouring: Colouring, index: Any, limits: Array | None) -> None:
    across = shown[shown.data.dims[0]]
    values = np.where(colouring.has_value, colouring.values, np.nan)[index]
    flat = colouring.palette[colouring.status[index]]
    if limits is not None:
        flat[limits[index] > 0, 3] = 0
    panels.draw_curve(axes, across, values, flat, colouring.is_log, across.name not in LISTS)
    if "lower" in shown:
        panels.draw_intervals(axes, across.values, shown.lower.values, shown.upper.values)
        axes.set_ylim(-0.03, 1.03)


def _draw_marks(
    axes: Axes,
    shown: xr.Dataset,
    colouring: Colouring,
    index: Any,
    is_grid: bool,
    weights: xr.DataArray | None,
    is_swarm: bool,
) -> None:
    across, up, colours = shown.across.values, shown.up.values, colouring.colours(index)
    if is_grid and panels.is_unfolded(across, up):
        panels.draw_warped(axes, colours, across, up)
    else:
        areas = None if weights is None else weights.broadcast_like(shown.up).transpose(*shown.up.dims).values
        size = float(np.clip(1.2e4 / across.size, 0.3, 8)) * (axes.bbox.width / 500) ** 2 if is_swarm else None
        panels.draw_points(axes, colours, across, up, colouring.has_value[index], areas, size)


def _notes(cube: xr.Dataset, drawn: xr.Dataset, reduce: Mapping[str, str], stable: str | None) -> list[str]:
    """Return the legend's notes, on what a reader could not tell from the picture alone."""
    notes = [f"{how} over {labels.as_text(dimension)}" for dimension, how in reduce.items() if how != "fraction"]
    notes += [f"stable: {labels.as_text(stable)}"] if stable else []
    if SAMPLE in cube.dims and sample_weights(cube, cube.dims) is not None:
        notes += ["a mark's area follows its sample's weight"] if SAMPLE in drawn.dims and "across" in drawn else []
        notes += [labels.WEIGHTED] if SAMPLE not in drawn.dims else []
    if "lower" in drawn and sum("binned" in drawn[name].attrs for name in drawn.dims) > 1:
        errors = (drawn.upper - drawn.lower) / 2
        notes += [f"a bin's error is from {errors.min():.2g} to {errors.max():.2g}"] if errors.count() else []
    return notes + [labels.SURVEY] * (cube.attrs.get("precision") == "survey")


def _only_present(drawn: xr.Dataset, part: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Hide the particles that did not reach this snapshot, or are not stable. Also return a note on how many.

    A particle that stopped earlier has its state from that earlier time, so it does not belong among the others.
    """
    codes = status_codes(part)
    is_present = drawn.status == codes["survived"]
    is_stopped = drawn.status.isin([codes[name] for name in STOPPED if name in codes])
    absent = {"have stopped": is_stopped, "were not followed this far": ~is_present & ~is_stopped}
    if MEETS in part:
        absent["are not stable"] = is_present & ~part[MEETS].squeeze(drop=True).reset_coords(drop=True)
        is_present = is_present & ~absent["are not stable"]
    notes = [f"{100 * float(cells.mean()):.2g}% {words}" for words, cells in absent.items() if cells.any()]
    return drawn.assign(across=drawn.across.where(is_present)), [f"not shown: {', '.join(notes)}"] * bool(notes)


def draw_cells(
    cube: xr.Dataset,
    var: str | None,
    x: str | None,
    y: str | None,
    reduce: Mapping[str, str],
    stable: str | None,
    look: Mapping[str, Any],
    ax: Any,
) -> tuple[list[Axes], list[str]]:
    """Draw the cube. Return the axes of the panels, and the cube's dimensions that run across and up in them."""
    swarm = [name for name in swarm_dimensions(cube, x, y) if name not in reduce]
    if swarm and var is None:  # colour the particles by their initial orbits
        starts = (name for name in ("a", "period", "q", *cube.coords) if name in cube.coords and cube[name].ndim)
        var = next((str(n) for n in starts if cube[n].dims[0] in swarm and cube[n].dtype.kind == "f"), None)
    part, name, x, y = gathered(with_named(cube, (var, x, y)), var, x, y, reduce, look["bins"])
    if name in TIMES and "time" in part.dims and "time" not in (x, y) and not swarm:
        part = part.isel(time=-1)  # the last snapshot has the times of all earlier events too
    part = part if swarm else as_dimensions(part, (x, y))
    drawn, plane, others = prepared(part, name, x, y, swarm)
    is_marks, notes = "across" in drawn, _notes(cube, drawn, reduce, stable)
    is_curve = len(plane) == 1 and not is_marks
    if "refinement" in cube.attrs and not is_marks and (len(plane) == 2 or reduce):
        gaps = float(gaps_in(cube if reduce else drawn, cube, _LACKING).mean())
        notes[:0] = [f"{gaps:.0%} of cells were not integrated, and are drawn as the nearest that was"] * bool(gaps)
        drawn = filled(drawn, cube, _LACKING)
    is_final = bool(swarm) and not look["all_orbits"] and not part[x].attrs["long_name"].startswith("initial")
    if swarm and stable and not is_final:
        raise SweepError(
            "what is stable chooses among final positions, and does not go with initial ones or all orbits"
        )
    if is_final:
        drawn, more = _only_present(drawn, part)
        notes += more
    ends = look["vmin"], look["vmax"]
    colouring = Colouring(part[name], drawn, status_codes(cube), look["all_orbits"], ends, look["scale"], look["cmap"])
    limits = _lower_limits(part, drawn, drawn.up.attrs["name"] if is_marks else name) if is_curve or is_marks else None
    weights = sample_weights(part, plane) if is_marks else None

    grid = panels.panel_axes({dimension: drawn.sizes[dimension] for dimension in others}, ax)
    for axes, index in zip(grid, np.ndindex(drawn.data.shape[: len(others)]), strict=True):
        shown = drawn.isel(dict(zip(others, index, strict=True)))
        if is_marks:
            across, up = (shown[place].rename(shown[place].attrs["name"]) for place in ("across", "up"))
            is_grid = {across.name, up.name} <= set(part.coords) and not set(plane) & set(LISTS)
            _draw_marks(axes, shown, colouring, index, is_grid, weights, bool(swarm))
            axes.set_yscale("log" if up.attrs.get("spacing") == "log" else "linear")
        elif is_curve:
            across, up = shown[plane[0]], part[name]
            _draw_curve(axes, shown, colouring, index, limits)
        else:
            across, up = shown[plane[0]], shown[plane[1]]
            panels.draw_map(axes, colouring.colours(index), across, up)
        panels.label_panel(axes, shown, across, up, len(grid) if ax is None else None)
        if limits is not None and (limits[index] > 0).any():
            panels.draw_lower_limits(axes, across.values, limits[index], look["scale"] != "linear")
        if is_curve and ends != (None, None):
            axes.set_ylim(*ends)
        for side, coordinate in zip("xy", (across, up), strict=True) if not is_curve and not is_marks else ():
            panels.show_as_list(axes, side, coordinate)
        add_panel(axes, plane if is_curve else [str(across.name), str(up.name)], fixed_values(shown))
    if swarm:
        is_equal = labels.units(part[x]) == labels.units(part[y]) != ""
        outside = max(panels.frame_swarm(axes, drawn.across.values, drawn.up.values, is_equal) for axes in grid)
        notes += [f"{100 * outside:.2g}% {labels.BEYOND}"] * bool(outside)
        for axes in grid if is_equal else ():
            axes.set_aspect(1, anchor="E" if len(grid) == 1 else "C")

    placed = np.isfinite(drawn.across + drawn.up).values if is_marks else True if limits is None else ~(limits > 0)
    if weights is not None:
        placed = placed & (weights > 0).broadcast_like(drawn.across + drawn.up).transpose(*drawn.across.dims).values
    add_keys(grid, colouring, None if is_curve else labels.axis_label(part[name]), placed, notes, ax is None)
    if limits is not None and (limits > 0).any():
        add_to_key(grid[-1], [Line2D([], [], label="lower limit", **panels.LOWER_LIMIT)])
    return grid, [str(cube[name].dims[0]) for name in plane if name in cube.coords]
