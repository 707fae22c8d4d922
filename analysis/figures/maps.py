"""Draws a cube: a map of two dimensions, with a panel for each value of the others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgba_array
from matplotlib.patches import Patch
from scipy import ndimage

from ...grids.errors import SweepError, suggestion
from ..cubes import flag_codes, select, status_codes, sweep_of, variable
from . import labels
from .canvas import INK, Figure, Panel, styled

Array = np.ndarray[Any, Any]
MOST_PANELS = 64
_MOST_PIXELS = 4096  # along one side of a panel. A larger map is thinned evenly.
_FLAG_COLOURS = {
    "pending": "#ffffff",
    "survived": INK,
    "encounter": "#c3c8cf",
    "collision": "#8c564b",
    "ejected": "#9fb6cd",
    "bounds": "#ddd6c6",
    "left_resonance": "#d9c7e0",
    "failed": "#ff0033",
    "retired": "#5b6472",
    "no_value": "#a6d9cb",
    "tadpole_l4": "#0072b2",
    "tadpole_l5": "#56b4e9",
    "horseshoe": "#e69f00",
    "quasi_satellite": "#009e73",
    "jumping": "#d55e00",
    "circulating": "#f0e442",
    "regular": "#0072b2",
    "transition": "#e69f00",
}


def _default_variable(cube: xr.Dataset) -> str:
    asked = [*sweep_of(cube).get("measure", {}).get("quantities", []), *labels.LOOKS]
    return next((name for name in asked if name in cube and "component" not in cube[name].dims), "status")


def _plane(data: xr.DataArray, x: str | None, y: str | None) -> list[str]:
    """Return the dimensions across and up: by default the two longest axes of numbers, in the sweep's order."""
    dimensions = [str(name) for name in data.dims if data[name].dtype.kind in "fiu"]
    for name in (x, y):
        if name is not None and name not in dimensions:
            raise SweepError(f"'{name}' is not a dimension of numbers in this cube. {suggestion(name, dimensions)}")
    if x is not None and x == y:
        raise SweepError("x and y must be different dimensions")
    free = [name for name in dimensions if name not in (x, y)]
    ranked = sorted(free, key=lambda name: (name == "time", -data.sizes[name], -free.index(name)))
    defaults = iter(sorted(ranked[: [x, y].count(None)], key=dimensions.index))
    plane = [name for name in (x or next(defaults, None), y or next(defaults, None)) if name]
    if not plane:
        raise SweepError("there is nothing to draw: the cube has no axis of numbers left")
    return plane


def _norm(name: str, shown: Array, ends: Sequence[float | None], is_log: bool) -> Normalize:
    """Leave out the most extreme values, and do not let strongly chaotic orbits take up the whole scale."""
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not is_log))]
    low, high = np.percentile(shown[:: len(shown) // 10**6 + 1], [0.2, 99.8]) if len(shown) else (1.0, 10.0)
    if name == "fli" and not is_log:
        low, high = 0.0, min(high, math.ceil(np.percentile(shown, 10)) + 3 if len(shown) else high)
    elif name == "megno" and not is_log:
        low, high = 0.0, min(max(high, 2.5), 8.0)
    elif name == "spectral_number" and is_log:
        low, high = 1.0, 100.0
    low, high = (float(default if given is None else given) for given, default in zip(ends, (low, high), strict=True))
    if (None not in ends and low >= high) or (is_log and min(low, high) <= 0) or not math.isfinite(low + high):
        raise SweepError(f"vmin must be below vmax{', and above 0' * is_log}: they are {low:g} and {high:g}")
    if low >= high:
        low, high = (low, 2 * abs(low) + (low == 0)) if ends[1] is None else (high - (abs(high) or 1) / 2, high)
    return LogNorm(low, high) if is_log else Normalize(low, high)


def _edges(coordinate: xr.DataArray) -> Array:
    is_log = coordinate.attrs.get("spacing") == "log"
    centres = np.log(coordinate.values) if is_log else coordinate.values.astype(float)
    steps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) / 10 or 1.0])
    edges = np.concatenate(
        [centres[:1] - steps[0] / 2, centres[:-1] + np.diff(centres) / 2, centres[-1:] + steps[-1] / 2]
    )
    return np.exp(edges) if is_log else edges


def _draw_map(axes: Axes, colours: Array, across: xr.DataArray, up: xr.DataArray) -> None:
    xs, ys = _edges(across), _edges(up)
    if all(np.allclose(np.diff(e), e[1] - e[0], rtol=1e-6, atol=0) for e in (xs, ys)):
        interpolation = "nearest" if max(colours.shape) <= 1200 else "antialiased"
        extent = (xs[0], xs[-1], ys[0], ys[-1])
        axes.imshow(colours, origin="lower", extent=extent, aspect="auto", interpolation=interpolation)
    else:
        axes.pcolormesh(xs, ys, colours, rasterized=True)
    if up.attrs.get("spacing") == "log":
        axes.set_yscale("log")


def _arrange(count: Sequence[int]) -> tuple[int, int]:
    total = math.prod(count)
    columns = count[-1] if len(count) > 1 and count[-1] <= 8 else total if total <= 3 else math.ceil(math.sqrt(total))
    return -(-total // columns), columns


def _prepared(cube: xr.Dataset, name: str, x: str | None, y: str | None) -> tuple[xr.Dataset, list[str], list[str]]:
    """Return just what is drawn, in memory, with the dimensions of the plane and those of the panels."""
    data = variable(cube, name).squeeze() if variable(cube, name).size > 1 else cube[name]
    plane = _plane(data, x, y)
    panels = [str(dimension) for dimension in data.dims if dimension not in plane]
    if math.prod(data.sizes[dimension] for dimension in panels) > MOST_PANELS:
        raise SweepError(f"{' × '.join(panels)} makes more than {MOST_PANELS} panels: choose a value with --sel (sel=)")
    status = cube.status.isel({d: -1 for d in cube.status.dims if d not in data.dims}, drop=True)
    if not set(status.dims) & set(plane) or cube[name].attrs.get("long_name", "").startswith("initial"):
        status = xr.full_like(data, status_codes(cube)["survived"], dtype=np.int8)
    drawn = xr.Dataset({"data": data, "status": status.broadcast_like(data)})
    drawn = drawn.isel({d: slice(None, None, -(-drawn.sizes[d] // _MOST_PIXELS)) for d in plane}).load()
    unsorted = [d for d in plane if not (np.diff(drawn[d]) > 0).all()]
    return (drawn.sortby(unsorted) if unsorted else drawn).transpose(*panels, *reversed(plane)), plane, panels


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

    `sel` takes the nearest value of some dimensions. With one dimension left, the figure is a curve.
    With `all_orbits`, those that stopped are coloured by their last value too.
    """
    codes, name = status_codes(cube), var or _default_variable(cube)
    part = select(cube, sel or {})
    if name == "escape_time" and "time" in part.dims and "time" not in (x, y):  # the last snapshot has them all
        part = part.isel(time=-1)
    drawn, plane, panels = _prepared(part, name, x, y)
    filled = 0.0
    if "refinement" in cube.attrs and len(plane) == 2:
        filled = _fill_gaps(drawn := drawn.copy(deep=True), codes)
    look, status, is_flag = labels.look(cube[name]), drawn.status.values, "flag_meanings" in cube[name].attrs
    values = np.abs(drawn.data.values) if name == "escape_time" else drawn.data.values
    if cmap is not None and cmap not in mpl.colormaps:
        raise SweepError(f"there is no colour map '{cmap}'. {suggestion(cmap, list(mpl.colormaps))}")
    if scale not in (None, "linear", "log"):
        raise SweepError(f"scale cannot be {scale!r}. Choose from: linear, log.")
    alive = (status == codes["survived"]) | (status == codes.get("retired"))
    has_value = ~np.isnan(values) & (alive | (name == "escape_time") | all_orbits) & (not is_flag)
    if is_flag and name != "status":  # its meanings join those of the status
        status = np.where(alive, len(codes) + values, status).astype(np.int8)
        codes |= {meaning: len(codes) + code for meaning, code in flag_codes(cube[name]).items()}
    is_log = look.is_logarithmic if scale is None else scale == "log"
    mappable = ScalarMappable(_norm(name, values[has_value], (vmin, vmax), is_log), cmap or look.cmap)
    low, high = mappable.get_clim()
    flat = _FLAG_COLOURS | ({"survived": "#c3c8cf", "retired": "#e9ebee"} if name == "escape_time" else {})
    if name not in ("status", "escape_time"):
        codes = {"no_value" if meaning == "survived" else meaning: code for meaning, code in codes.items()}
    palette = (255 * to_rgba_array([flat.get(meaning, "#ffffff") for meaning in codes])).astype(np.uint8)

    rows, columns = _arrange([drawn.sizes[dimension] for dimension in panels] or [1])
    count = math.prod(values.shape[: len(panels)])
    width = 5.4 if count == 1 else 3.4 if columns <= 3 else 2.5
    figure = Figure(width * columns + 1.3, 0.82 * width * rows + 0.8)
    grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    for axes, index in itertools.zip_longest(grid.flat, np.ndindex(values.shape[: len(panels)])):
        if index is None:
            axes.remove()
            continue
        if len(plane) == 2:
            coloured = mappable.to_rgba(np.clip(np.nan_to_num(values[index], nan=low), low, high), bytes=True)
            colours = np.where(has_value[index][..., None], coloured, palette[status[index]])
            _draw_map(axes, colours, drawn[plane[0]], drawn[plane[1]])
        else:
            _draw_curve(
                axes, drawn[plane[0]], np.where(has_value, values, np.nan)[index], palette[status[index]], is_log
            )
            axes.set_ylim(vmin, vmax)
        shown = drawn.isel(dict(zip(panels, index, strict=True)))
        _label(axes, shown, plane, cube[name], count)
        figure.panels.append(
            Panel(axes, plane, {str(k): c.values.item() for k, c in shown.coords.items() if not c.ndim})
        )

    if len(plane) == 2 and not is_flag:
        beyond = (values[has_value] < low).any() + 2 * (values[has_value] > high).any()
        extend = ("neither", "min", "max", "both")[beyond]
        label = labels.axis_label(cube[name])
        figure.colorbar(mappable, ax=figure.axes, label=label, extend=extend, pad=0.02, aspect=20 + 8 * rows)
    present = np.bincount(status[~has_value], minlength=len(codes))
    keys = [Patch(facecolor=palette[code] / 255, edgecolor="0.3", linewidth=0.5, label=labels.flag(meaning))
            for meaning, code in codes.items() if present[code]]  # fmt: skip
    note = f"{filled:.0%} of cells were not integrated, and are drawn as the nearest that was" if filled else None
    if keys or note:
        figure.legend(
            handles=keys, loc="outside lower center", ncols=max(1, min(len(keys), 4)), title=note, title_fontsize=9
        )
    return figure


def _draw_curve(axes: Axes, across: xr.DataArray, values: Array, colours: Array, is_log: bool) -> None:
    axes.plot(across, values, color=INK, linewidth=0.8, marker="." if len(values) < 200 else "")
    colours[~np.isnan(values), 3] = 0
    strip = axes.get_xaxis_transform()
    axes.pcolormesh(_edges(across), [0, 1], colours[None], transform=strip, zorder=0, rasterized=True)
    if is_log and (values > 0).any():
        axes.set_yscale("log")


def _label(axes: Axes, panel: xr.Dataset, plane: list[str], data: xr.DataArray, panels: int) -> None:
    if panel[plane[0]].attrs.get("spacing") == "log":
        axes.set_xscale("log")
    place = axes.get_subplotspec()
    if place is not None and place.is_first_col():
        axes.set_ylabel(labels.axis_label(panel[plane[1]] if len(plane) == 2 else data))
    if place is not None and place.num1 + place.get_geometry()[1] >= panels:
        axes.set_xlabel(labels.axis_label(panel[plane[0]]))
        axes.tick_params(labelbottom=True)
    names = sorted(
        (name for name, coordinate in panel.coords.items() if not coordinate.ndim),
        key=lambda name: (*data.dims, name).index(name),
    )
    axes.set_title(", ".join(labels.caption(panel[name]) for name in names))
