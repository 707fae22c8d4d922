"""Draws one panel of a figure: a map, a scatter plot of cells against the cube's own variables, or a curve.

An axis with only a few values is a "short list". On a map, each of its values is drawn as a separate band.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.path import Path

from ...grids.errors import SweepError
from ...kernels.tracing.arithmetic import Array, Numbers
from . import labels
from .canvas import Figure, figure_of, given_axes
from .styles import BLUE, INK, current_style

MOST_PANELS = 64
_LONGEST_LIST = 8  # an axis with up to this many values is drawn as bands, and not as a continuous axis
_ARROW = Path([(-0.3, 0), (0.3, 0), (0, 0), (0, 1), (-0.25, 0.62), (0, 1), (0.25, 0.62)], [1, 2, 1, 2, 1, 2, 2])
LOWER_LIMIT: dict[str, Any] = {"marker": _ARROW, "markersize": 13, "markeredgewidth": 0.6, "markerfacecolor": "none"}
LOWER_LIMIT |= {"color": BLUE, "linestyle": "none"}


def check_panels(sizes: Mapping[str, int]) -> None:
    if math.prod(sizes.values()) > MOST_PANELS:
        raise SweepError(
            f"{' × '.join(sizes)} makes more than {MOST_PANELS} panels: choose a value with --sel (sel=), or --reduce"
        )


def panel_axes(sizes: Mapping[str, int], ax: Any) -> list[Axes]:
    """Return axes for each value of these dimensions: the user's, or those of a new figure."""
    check_panels(sizes)
    shape, count = list(sizes.values()), math.prod(sizes.values())
    if ax is not None:
        remedy = f"Give one for each, or choose a value of {', '.join(sizes)} with sel=." if sizes else ""
        return given_axes(ax, count, remedy)
    columns = shape[-1] if len(shape) > 1 and shape[-1] <= 8 else count if count <= 3 else math.ceil(math.sqrt(count))
    columns = current_style().columns(columns, 1.6 if count <= 3 else 1.2)
    rows, width = -(-count // columns), 5.4 if count == 1 else 3.4 if columns <= 3 else 2.5
    figure = Figure(width * columns + 1.3, 0.82 * width * rows + 0.8)
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).flat)
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def cell_edges(coordinate: xr.DataArray) -> Array:
    is_log = coordinate.attrs.get("spacing") == "log"
    centres = np.log(coordinate.values) if is_log else coordinate.values.astype(float)
    steps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) / 10 or 1.0])
    edges = np.concatenate(
        [centres[:1] - steps[0] / 2, centres[:-1] + np.diff(centres) / 2, centres[-1:] + steps[-1] / 2]
    )
    return np.exp(edges) if is_log else edges


def _is_even(values: Array) -> bool:
    return bool(np.allclose(np.diff(values), values[1] - values[0], rtol=1e-6, atol=0))


def _is_short_list(coordinate: xr.DataArray) -> bool:
    is_distinct = coordinate.size == len(np.unique(coordinate))
    return coordinate.size <= _LONGEST_LIST and is_distinct and "binned" not in coordinate.attrs


def _tick_labels(values: Array) -> list[str]:
    """Return a label for each value, with the fewest significant digits that will do, but at least three.

    Rounding may move a value by at most 0.5%, and by at most a twentieth of the gap to its nearest neighbour.
    """
    gaps = np.minimum(np.diff(values, prepend=-np.inf), np.diff(values, append=np.inf))
    for digits in range(3, 18):
        rounded = np.array([float(f"{value:.{digits}g}") for value in values])
        if (abs(rounded - values) <= np.minimum(gaps / 20, 5e-3 * abs(values))).all():
            break
    return [labels.number(x) if digits <= 5 else f"{x:.{digits}g}".replace("-", "−") for x in rounded]


def is_uneven_list(coordinate: xr.DataArray) -> bool:
    """Tell whether an axis is a short list of unevenly spaced values, and is not logarithmic.

    Each band of such an axis stands for its own value alone, and not for the values in between.
    """
    is_log = coordinate.attrs.get("spacing") == "log"
    return _is_short_list(coordinate) and coordinate.size > 2 and not is_log and not _is_even(coordinate.values)


def show_as_list(axes: Axes, name: str, coordinate: xr.DataArray) -> None:
    """Give each value of a short list a band of the same width, with its own tick. `name` is "x" or "y".

    The axis keeps its data coordinates, so that overlays can still be drawn in them.
    """
    if not _is_short_list(coordinate):
        return
    values, edges = coordinate.values.astype(float), cell_edges(coordinate)
    if is_uneven_list(coordinate):
        knots = np.r_[values[0] - 1e4 * (values[1] - values[0]), values, values[-1] + 1e4 * (values[-1] - values[-2])]
        places = np.r_[-1e4, np.arange(len(values)), len(values) - 1 + 1e4]
        set_scale = axes.set_xscale if name == "x" else axes.set_yscale
        set_scale("function", functions=(lambda x: np.interp(x, knots, places), lambda x: np.interp(x, places, knots)))
    axis, words = getattr(axes, f"{name}axis"), _tick_labels(values)
    axis.set_ticks(values, words)
    room = axes.bbox.width * 72 / figure_of(axes).dpi / axis.label.get_fontsize()  # in ems
    if name == "x" and len(values) * (0.5 * max(map(len, words)) + 0.6) > room:
        axis.set_tick_params(labelrotation=90)
    axes.set(**{f"{name}lim": (edges[0], edges[-1])})
    axis.set_ticks(edges[1:-1], [""] * (len(edges) - 2), minor=True)
    axis.set_tick_params(which="minor", length=0)
    axis.grid(which="minor", color="white", linewidth=1.5)


def draw_map(axes: Axes, colours: Array, across: xr.DataArray, up: xr.DataArray) -> None:
    xs, ys = cell_edges(across), cell_edges(up)
    lists = [own.values for own in (across, up) if _is_short_list(own) and own.size > 1]
    if all(map(_is_even, (xs, ys, *lists))):
        interpolation = "nearest" if max(colours.shape) <= 1200 else "antialiased"
        extent = (xs[0], xs[-1], ys[0], ys[-1])
        axes.imshow(colours, origin="lower", extent=extent, aspect="auto", interpolation=interpolation)
    else:
        axes.pcolormesh(xs, ys, colours, rasterized=True)
    if up.attrs.get("spacing") == "log":
        axes.set_yscale("log")


def draw_warped(axes: Axes, colours: Array, across: Array, up: Array) -> None:
    """Draw a map on a curved grid, with each cell at (across, up). The grid must not fold over itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The input coordinates to pcolormesh")  # they may run either way
        axes.pcolormesh(across, up, colours, shading="nearest", rasterized=True)


def is_unfolded(across: Array, up: Array) -> bool:
    """Tell whether a grid with its cells at (across, up) does not fold over itself: its Jacobian keeps one sign."""
    if across.ndim != 2 or min(across.shape) < 2:
        return False
    (x_up, x_across), (y_up, y_across) = np.gradient(across), np.gradient(up)
    areas = x_across * y_up - x_up * y_across
    return bool(np.isfinite(areas).all() and areas.any() and ((areas >= 0).all() or (areas <= 0).all()))


def draw_points(
    axes: Axes,
    colours: Array,
    across: Array,
    up: Array,
    on_top: Array,
    weights: Array | None = None,
    size: Numbers | None = None,
) -> None:
    """Draw each cell as a small square at (across, up). These positions need not form a grid."""
    order = np.argsort(on_top.ravel(), kind="stable")
    size = float(np.clip(6e4 / across.size, 3, 12)) if size is None else size
    outline: Numbers = 0.3 if across.size < 2000 else 0  # so that pale marks show on white, where there are few
    if weights is not None:
        order = order[weights.ravel()[order] > 0]
        shares = weights.ravel()[order] / (weights.max() or 1.0)
        size, outline = 2 * size * shares, outline * np.sqrt(shares)
    shades = colours.reshape(-1, 4)[order] / 255
    places = across.ravel()[order], up.ravel()[order]
    axes.scatter(*places, size, shades, marker="s", edgecolors=INK, lw=outline, rasterized=True)
    axes.margins(0.03)


def frame_swarm(axes: Axes, across: Array, up: Array, is_equal: bool) -> float:
    """Set the axis limits so that a few distant particles do not set the scale. Return the fraction left outside."""
    placed = np.isfinite(across + up)
    if not placed.any():
        return 0.0
    points = np.array([across[placed], up[placed]])
    low, high = np.quantile(points, [0.02, 0.98], axis=1)
    reach = 0.2 * (np.full(2, max(high - low)) if is_equal else high - low)
    is_inside = ((low - reach <= points.T) & (high + reach >= points.T)).all(axis=1)
    if not is_inside.all():
        (left, right), (bottom, top) = ((own.min(), own.max()) for own in points[:, is_inside])
        axes.axis((left - reach[0] / 8, right + reach[0] / 8, bottom - reach[1] / 8, top + reach[1] / 8))
    return float(1 - is_inside.mean())


def draw_curve(axes: Axes, across: xr.DataArray, values: Array, colours: Array, is_log: bool, is_joined: bool) -> None:
    marker = "." if len(values) < 200 or not is_joined else ""
    axes.plot(across, values, color=INK, linewidth=0.8, linestyle="-" if is_joined else "none", marker=marker)
    colours[~np.isnan(values), 3] = 0
    strip = axes.get_xaxis_transform()
    corners = np.stack(np.meshgrid(edges := cell_edges(across), [0, 1]), axis=-1)
    axes.add_artist(QuadMesh(corners, facecolors=colours / 255, transform=strip, zorder=0, rasterized=True))
    axes.set_xlim(edges[0], edges[-1])
    if is_joined and _is_short_list(across) and across.size > 1 and across.attrs.get("spacing") != "log":
        axes.set_xlim(across.values[[0, -1]] + np.ptp(across.values) * np.array([-0.03, 0.03]))
    if is_log and (values > 0).any():
        axes.set_yscale("log")


def draw_intervals(axes: Axes, across: Array, lower: Array, upper: Array) -> None:
    if len(across) <= 40:
        axes.vlines(across, lower, upper, color=INK, linewidth=0.8)
    else:
        axes.fill_between(across, lower, upper, color=INK, alpha=0.2, linewidth=0)


def draw_lower_limits(axes: Axes, across: Array, limits: Array, is_log: bool) -> None:
    """Draw each lower limit as an upward arrow. Neighbours with the same limit are thinned, so they do not overlap."""
    x, y = np.unique([across.ravel(), limits.ravel()], axis=1)
    x, y = x[y > 0], y[y > 0]
    spread = np.log(across) if axes.get_xscale() == "log" else across
    slots = np.floor(
        (np.log(x) if axes.get_xscale() == "log" else x) * 50 / (np.nanmax(spread) - np.nanmin(spread) or 1)
    )
    kept = np.unique([slots, y], axis=1, return_index=True)[1]
    axes.plot(x[kept], y[kept], scalex=axes.get_autoscalex_on(), **LOWER_LIMIT)
    axes.set_yscale("log" if is_log else "linear")
    axes.margins(y=0.08)


def _second_scale(axes: Axes, panel: xr.Dataset) -> None:
    """Add a second scale for a moon's semimajor axis along the top of the panel.

    If the main axis is in au, the scale is in Hill radii for a wide orbit, and in the planet's radii for a close one.
    Otherwise it is in au.
    """
    names = [name for name in ("a_planet_radii", "a_hill_radii") if name in panel.coords]
    if panel.a.attrs.get("units") != "au":
        names = ["a_au"]
    elif names and panel.a_hill_radii.max() > 0.05:
        names.reverse()
    if names and names[0] in panel.coords:
        factor = float(panel[names[0]][-1] / panel.a[-1])
        top = axes.secondary_xaxis("top", (lambda a: a * factor, lambda a: a / factor))  # type: ignore[operator]
        top.set_xlabel(labels.axis_label(panel[names[0]]))


def label_panel(axes: Axes, panel: xr.Dataset, across: xr.DataArray, up: xr.DataArray, count: int | None) -> None:
    """Give a panel its axis labels and its title.

    `count` is the number of panels that share their axes, of which only the outer ones get axis labels. If it is None,
    the panel is labelled as if it stood alone.
    """
    if across.attrs.get("spacing") == "log":
        axes.set_xscale("log")
    place = axes.get_subplotspec() if count else None
    if place is None or place.is_first_col():
        axes.set_ylabel(labels.axis_label(up))
    if place is None or place.num1 + place.get_geometry()[1] >= (count or 0):
        axes.set_xlabel(labels.axis_label(across))
        axes.tick_params(labelbottom=True)
    if (place is None or place.is_first_row()) and across.name == "a":
        _second_scale(axes, panel)
    if (count or 2) > 1 and axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=max(5, int(axes.bbox.width / figure_of(axes).dpi)))  # a tick per inch
    fixed = [c for name, c in panel.coords.items() if not c.ndim and not (str(name).startswith("a_") and "a" in panel)]
    fixed = [c for c in fixed if c.name not in panel.attrs.get("implied", ())]
    order = [*panel.attrs["order"], *(c.name for c in fixed)]
    axes.set_title(", ".join(map(labels.caption, sorted(fixed, key=lambda c: order.index(c.name)))))
