"""Draws Poincaré sections."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...grids.charts.rotating import twice_potential
from . import labels
from .canvas import Figure, add_panel, figure_of, fixed_values, given_axes, styled
from .orbits import uncut
from .styles import BLUE, COLOURS, INK, ORANGE

_FORBIDDEN = "0.85"
_MOST_CAPTIONS = 4


def _axis_section(axes: Axes, level: xr.Dataset) -> None:
    """Draw the section at one Jacobi constant, with a colour for each orbit, and the forbidden region in grey."""
    for k, colour in zip(range(level.sizes["orbit"]), itertools.cycle(COLOURS), strict=False):
        axes.plot(level.x[k], level.vx[k], ".", ms=1.1, markeredgewidth=0, color=colour, rasterized=True)
    inside = level.vx.where((level.x > level.along[0]) & (level.x < level.along[-1]))
    top = 1.3 * float(np.nanpercentile(np.abs(inside), 90)) or 1.0
    curve = np.minimum(level.zero_velocity.fillna(0.0), top)
    for side in (1, -1):
        axes.fill_between(level.along, side * curve, side * top, color=_FORBIDDEN, linewidth=0)
        axes.plot(level.along, side * level.zero_velocity, color=INK, linewidth=0.7)
    axes.set(
        xlim=level.along.values[[0, -1]],
        ylim=(-top, top),
        xlabel=labels.axis_label(level.x),
        ylabel=labels.axis_label(level.vx),
    )


def _zero_velocity_curve(axes: Axes, mu: float, jacobi: float) -> None:
    x, y = np.meshgrid(*[np.linspace(-1.7, 1.7, 600)] * 2)
    room = twice_potential(mu, x, y) - jacobi
    if room.min() < 0:
        axes.contourf(x, y, room, [room.min(), 0], colors=[_FORBIDDEN])
        axes.contour(x, y, room, [0], colors=[INK], linewidths=0.7)
    axes.plot(-mu, 0, "*", color=ORANGE, markersize=10)
    axes.plot(1 - mu, 0, "o", color=BLUE, markersize=3)
    axes.set(
        xlabel="$x$", ylabel="$y$", xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), aspect="equal", title="zero-velocity curve"
    )


def _plot_axis_section(section: xr.Dataset, given: list[Axes] | None) -> Figure:
    count = section.sizes["jacobi"]
    grid = [[axes] for axes in given or []] or Figure(9.5, 3.9 * count).subplots(
        count, 2, squeeze=False, width_ratios=(1.7, 1)
    ).tolist()
    for k, (axes, *beside) in enumerate(grid):
        level = section.isel(jacobi=k)
        _axis_section(axes, level)
        for other in beside:
            _zero_velocity_curve(other, float(level.mu), float(level.jacobi))
        axes.set_title(", ".join(labels.caption(level[name]) for name in ("mu", "jacobi")))
        add_panel(axes, ["x", "vx"], {name: float(level[name]) for name in ("mu", "jacobi")})
    return figure_of(grid[0][0])


def _cut_at_wraps(path: xr.DataArray) -> xr.DataArray:
    return path.where(~(abs(path - path.shift(crossing=1)) > np.pi)) if path.attrs["units"] == "rad" else path


def _plot_portrait(section: xr.Dataset, ax: Axes | Sequence[Axes] | None) -> Figure:
    (axes,) = _new_axes(1) if ax is None else given_axes(ax, 1, "")
    plane, surface = section.attrs["plane"].split(), section.attrs["surface"]
    across, up = (uncut(section[name]) for name in plane)
    is_path = section.attrs["points"] == "samples"
    rows = [np.atleast_2d(_cut_at_wraps(each) if is_path else each) for each in (across, up)]
    # An orbit that was stopped may have gone very far, so only the surviving orbits set the axis limits.
    lasts = np.isfinite(np.atleast_2d(section["time"])[:, -1])
    style: dict[str, Any] = {"linewidth": 0.6} if is_path else {"marker": ".", "linestyle": "", "ms": 1.6, "mew": 0}
    for chosen in (lasts, ~lasts):
        for k in np.flatnonzero(chosen):
            axes.plot(rows[0][k], rows[1][k], color=COLOURS[k % len(COLOURS)], rasterized=True, **style)
        if lasts.any():
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    fixed = {str(name): value for name, value in section.coords.items() if not value.ndim}
    captions = [labels.as_text(surface if "=" in surface else f"{surface} = 0")] if surface else []
    title = ", ".join([*captions, *map(labels.caption, list(fixed.values())[:_MOST_CAPTIONS])])
    axes.set(xlabel=labels.axis_label(across), ylabel=labels.axis_label(up), title=title)
    add_panel(axes, plane, {name: float(value) for name, value in fixed.items()})
    return figure_of(axes)


def _new_axes(count: int) -> list[Axes]:
    columns = min(count, 3)
    rows, width = -(-count // columns), 5.4 if count == 1 else 3.8
    figure = Figure(width * columns + 0.5, 0.9 * width * rows)
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


@styled
def plot_section(section: xr.Dataset, *, ax: Axes | Sequence[Axes] | None = None) -> Figure:
    """Draw a Poincaré section, and return the figure.

    In a pericentric section, the axis limits fit the orbits that stay about L4, and the other orbits are grey.

    Args:
        section: What `section` or `portrait` returned.
        ax: Matplotlib axes to draw on, one for each Jacobi constant.

    Example:
        >>> analysis.plot_section(analysis.section(0.0041, e_p=0.06))
    """
    if "plane" in section.attrs:
        return _plot_portrait(section, ax)
    section = section if "jacobi" in section.dims else section.expand_dims("jacobi")
    count = section.sizes["jacobi"]
    given = None if ax is None else given_axes(ax, count, "Give one for each Jacobi constant.")
    if "zero_velocity" in section:
        return _plot_axis_section(section, given)
    grid = given or _new_axes(count)
    stays = ((section.u > -np.pi / 3) & (section.u < 2 * np.pi / 3)).all("crossing")
    shown = section.where(stays) if stays.any() else section
    for k, axes in enumerate(grid):
        level = section.isel(jacobi=k)
        for chosen, colour in ((~stays[k], "0.65"), (stays[k], INK)):
            points = (level[name].values[chosen].ravel() for name in "ux")
            axes.plot(*points, ".", ms=0.9, markeredgewidth=0, color=colour, rasterized=True)
        axes.set(xlabel=labels.axis_label(level.u), ylabel=labels.axis_label(level.x))
        named = ("mu", "e_planet", "e_p") if "e_planet" in level.coords else ("mu", "e_p", "jacobi")
        axes.set_title(", ".join(labels.caption(level[name]) for name in named if name in level.coords))
        for name, limit in (("u", axes.set_xlim), ("x", axes.set_ylim)):
            low, high = float(shown[name].min()), float(shown[name].max())
            limit(low - 0.08 * (high - low) - 1e-9, high + 0.08 * (high - low) + 1e-9)
        add_panel(axes, ["u", "x"], fixed_values(level))
    return figure_of(grid[0])
