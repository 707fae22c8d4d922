"""Draws one panel of a cube: a map, a map against one of its own variables, or a curve."""

from __future__ import annotations

import warnings

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from ...kernels.tracing.arithmetic import Array, Numbers
from . import labels
from .canvas import INK, figure_of


def cell_edges(coordinate: xr.DataArray) -> Array:
    is_log = coordinate.attrs.get("spacing") == "log"
    centres = np.log(coordinate.values) if is_log else coordinate.values.astype(float)
    steps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) / 10 or 1.0])
    edges = np.concatenate(
        [centres[:1] - steps[0] / 2, centres[:-1] + np.diff(centres) / 2, centres[-1:] + steps[-1] / 2]
    )
    return np.exp(edges) if is_log else edges


def draw_map(axes: Axes, colours: Array, across: xr.DataArray, up: xr.DataArray) -> None:
    xs, ys = cell_edges(across), cell_edges(up)
    if all(np.allclose(np.diff(e), e[1] - e[0], rtol=1e-6, atol=0) for e in (xs, ys)):
        interpolation = "nearest" if max(colours.shape) <= 1200 else "antialiased"
        extent = (xs[0], xs[-1], ys[0], ys[-1])
        axes.imshow(colours, origin="lower", extent=extent, aspect="auto", interpolation=interpolation)
    else:
        axes.pcolormesh(xs, ys, colours, rasterized=True)
    if up.attrs.get("spacing") == "log":
        axes.set_yscale("log")


def draw_warped(axes: Axes, colours: Array, across: Array, up: Array) -> None:
    """Draw a map whose grid the coordinates bend, without folding it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The input coordinates to pcolormesh")  # they may run either way
        axes.pcolormesh(across, up, colours, shading="nearest", rasterized=True)


def is_unfolded(across: Array, up: Array) -> bool:
    """Tell whether all the cells of a grid keep one orientation at these places."""
    if across.ndim != 2 or min(across.shape) < 2:
        return False
    (x_up, x_across), (y_up, y_across) = np.gradient(across), np.gradient(up)
    areas = x_across * y_up - x_up * y_across
    return bool(np.isfinite(areas).all() and areas.any() and ((areas >= 0).all() or (areas <= 0).all()))


def draw_points(
    axes: Axes, colours: Array, across: Array, up: Array, on_top: Array, weights: Array | None = None
) -> None:
    """Give each cell a mark, at values that need not form a grid."""
    order = np.argsort(on_top.ravel(), kind="stable")
    size: Numbers = float(np.clip(6e4 / across.size, 3, 12))
    outline: Numbers = 0.3 if across.size < 2000 else 0  # or the lightest of a few marks would be lost on white
    if weights is not None:
        order = order[weights.ravel()[order] > 0]
        shares = weights.ravel()[order] / (weights.max() or 1.0)
        size, outline = 2 * size * shares, outline * np.sqrt(shares)
    shades = colours.reshape(-1, 4)[order] / 255
    places = across.ravel()[order], up.ravel()[order]
    axes.scatter(*places, size, shades, marker="s", edgecolors=INK, lw=outline, rasterized=True)
    axes.margins(0.03)


def draw_curve(axes: Axes, across: xr.DataArray, values: Array, colours: Array, is_log: bool, is_joined: bool) -> None:
    marker = "." if len(values) < 200 or not is_joined else ""
    axes.plot(across, values, color=INK, linewidth=0.8, linestyle="-" if is_joined else "none", marker=marker)
    colours[~np.isnan(values), 3] = 0
    strip = axes.get_xaxis_transform()
    corners = np.stack(np.meshgrid(edges := cell_edges(across), [0, 1]), axis=-1)
    axes.add_artist(QuadMesh(corners, facecolors=colours / 255, transform=strip, zorder=0, rasterized=True))
    axes.set_xlim(edges[0], edges[-1])
    if is_log and (values > 0).any():
        axes.set_yscale("log")


def _second_scale(axes: Axes, panel: xr.Dataset) -> None:
    """Give a moon's distance along the top too, in whichever unit is nearer its size."""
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
    """Of `count` panels that share their axes only the outer ones are labelled. With no count, this stands alone."""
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
        axes.locator_params(axis="x", nbins=max(5, int(axes.bbox.width / figure_of(axes).dpi)))  # one an inch
    fixed = [c for name, c in panel.coords.items() if not c.ndim and not (str(name).startswith("a_") and "a" in panel)]
    fixed = [c for c in fixed if c.name == "sample"] or fixed  # and not all its columns
    order = [*panel.attrs["order"], *(c.name for c in fixed)]
    axes.set_title(", ".join(map(labels.caption, sorted(fixed, key=lambda c: order.index(c.name)))))
