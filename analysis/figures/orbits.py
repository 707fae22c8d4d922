"""Draws one orbit's history, and Poincaré sections."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from . import labels
from .canvas import BLUE, INK, ORANGE, RED, Figure, Panel, styled

_HISTORIES = ("a", "e", "i", "psi", "sigma", "delta_varpi", "proper_eccentricity", "fli", "megno")
_SMOOTH = ("proper_eccentricity", "fli", "megno")


def _history(axes: Axes, series: xr.DataArray) -> None:
    """Dots, since an angle wraps around, and samples may be further apart than the motion's periods."""
    if "perturber" in series.dims:
        for name in series.perturber.values:
            axes.plot(series.time, series.sel(perturber=name), ".", ms=1.2, label=labels.as_text(name), rasterized=True)
        if series.sizes["perturber"] > 1:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 0.96), ncols=4, markerscale=6, columnspacing=0.4,
                        handletextpad=0, fontsize=8)  # fmt: skip
    else:
        axes.plot(series.time, series, "-" if series.name in _SMOOTH else ".", ms=1.2, color=INK, rasterized=True)
    axes.set(xlabel=labels.axis_label(series.time), ylabel=labels.axis_label(series))
    axes.margins(x=0)


def _from_above(axes: Axes, orbit: xr.Dataset) -> None:
    axes.plot(0, 0, "*", color=ORANGE, markersize=10)
    if "x_rotating" in orbit:
        axes.plot(orbit.x_rotating, orbit.y_rotating, ".", ms=1.2, color=INK, rasterized=True)
        axes.plot(1, 0, "o", color=BLUE)
        axes.plot([0.5, 0.5], np.sqrt(0.75) * np.array([1, -1]), "+", color=RED)
        axes.set(xlabel="$x$, turning with the host", ylabel="$y$")
    else:
        axes.plot(*orbit.state.values.T[:2], ".", ms=1.2, color=INK, rasterized=True)
        axes.set(xlabel=f"$x$ ({labels.units(orbit.a)})", ylabel=f"$y$ ({labels.units(orbit.a)})")
    axes.set_aspect("equal", adjustable="datalim")


@styled
def plot_orbit(orbit: xr.Dataset) -> Figure:
    """Draw what `orbit` returned."""
    names = [name for name in _HISTORIES if name in orbit and (name != "i" or orbit.i.max() > 1e-9)]
    columns = 4 if len(names) in (3, 6, 7) or len(names) > 8 else 3
    rows = len(names) // columns + 1
    figure = Figure(3.1 * columns, 2.6 * rows + 0.3)
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(rows, columns, place)
        if f"companion_{name}" in orbit:
            axes.plot(orbit.time, orbit[f"companion_{name}"], ".", ms=1.2, color=BLUE, rasterized=True)
        _history(axes, orbit[name])
    _from_above(figure.add_subplot(rows, columns, len(names) + 1), orbit)
    place_in_map = [labels.caption(value) for value in orbit.coords.values() if not value.ndim]
    ending = f"{orbit.outcome.replace('_', ' ')}, {labels.caption(orbit.time[-1])}"
    ending += "; the companion is blue" * ("companion_e" in orbit)
    figure.suptitle("; ".join(filter(None, [", ".join(place_in_map), ending])), fontsize=11)
    return figure


@styled
def plot_section(section: xr.Dataset) -> Figure:
    """Draw what `section` returned. The view is fitted to the orbits that stay about L4, and the others are grey."""
    count = section.sizes["jacobi"]
    columns = min(count, 3)
    rows, width = -(-count // columns), 5.4 if count == 1 else 3.8
    figure = Figure(width * columns + 0.5, 0.9 * width * rows)
    stays = ((section.u > -np.pi / 3) & (section.u < 2 * np.pi / 3)).all("crossing")
    shown = section.where(stays) if stays.any() else section
    for k in range(count):
        axes, level = figure.add_subplot(rows, columns, k + 1), section.isel(jacobi=k)
        for chosen, colour in ((~stays[k], "0.65"), (stays[k], INK)):
            points = (level[name].values[chosen].ravel() for name in "ux")
            axes.plot(*points, ".", ms=0.9, markeredgewidth=0, color=colour, rasterized=True)
        axes.set(xlabel=labels.axis_label(level.u), ylabel=labels.axis_label(level.x))
        axes.set_title(
            ", ".join(labels.caption(level[name]) for name in ("mu", "e_p", "jacobi") if name in level.coords)
        )
        for name, limit in (("u", axes.set_xlim), ("x", axes.set_ylim)):
            low, high = float(shown[name].min()), float(shown[name].max())
            limit(low - 0.08 * (high - low) - 1e-9, high + 0.08 * (high - low) + 1e-9)
        figure.panels.append(
            Panel(axes, ["u", "x"], {str(name): float(c) for name, c in level.coords.items() if not c.ndim})
        )
    return figure
