"""Draws one orbit's history."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...grids.errors import SweepError, suggestion
from ...kernels.tracing.arithmetic import Array
from . import labels
from .canvas import Figure, figure_of, one_panel, styled
from .styles import BLUE, INK, ORANGE, RED

PATH, IN_OWN_PLANE = "path", ", in the orbit's plane"
SMOOTH = ("proper_eccentricity", "fli", "megno")
_HISTORIES = ("a", "e", "i", "psi", "sigma", "delta_varpi", *SMOOTH)
_MOST_VARIABLES = 12  # of a user's equations, that get a panel
_LEAST_GAP = 20.0  # degrees that an angle never visits, if it librates
_LEAST_TILT = 5.0  # degrees. A path that is tilted by less is drawn in the reference plane.


def is_logarithmic(series: xr.DataArray) -> bool:
    return "alignment index" in series.attrs.get("long_name", "")


def history_names(orbit: xr.Dataset) -> list[str]:
    """Return the variables that are worth a panel."""
    indices = (str(name) for name in orbit.data_vars if is_logarithmic(orbit[name]))
    own = [*orbit.component.values[:_MOST_VARIABLES].tolist(), "fli", "megno"] if "plane" in orbit.attrs else None
    names = (
        *(own or (name for name in _HISTORIES if name != "i" or (name in orbit and orbit.i.max() > 1e-9))),
        *indices,
        *(name for kind in ("angles", "tracked") for name in orbit.attrs.get(kind, "").split()),
    )
    return [name for name in names if name in orbit.data_vars]


def uncut(series: xr.DataArray) -> xr.DataArray:
    """Wrap an angle where it never goes, or else where it goes least, so that a libration is in one piece."""
    if series.attrs.get("units") == "rad":
        turned = uncut(xr.DataArray(np.degrees(series.values), attrs={"units": "degree"})).values
        is_whole = np.nanmax(turned, initial=0) - np.nanmin(turned, initial=360) > 360 - _LEAST_GAP
        return series if is_whole else series.copy(data=np.radians(turned))
    values = np.sort(series.values[np.isfinite(series.values)] % 360)
    if series.attrs.get("units") != "degree" or series.name == "i" or not len(values):
        return series
    gaps = np.diff(values, append=values[0] + 360)
    if gaps.max() > _LEAST_GAP:
        start = values[gaps.argmax()] + gaps.max() / 2
        start -= 360 * np.floor((start + 180 + 90) / 360)  # puts its middle between -90° and 270°
    else:
        start = -180.0 if np.cos(np.radians(values)).mean() > 0 else 0.0
    return series.copy(data=(series.values - start) % 360 + start)


def _history(axes: Axes, orbit: xr.Dataset, name: str) -> None:
    """Dots, since an angle wraps around, and samples may be further apart than the motion's periods."""
    series = orbit[name]
    if f"companion_{name}" in orbit:
        both = uncut(xr.concat([series, orbit[f"companion_{name}"]], "moon"))
        axes.plot(orbit.time, both[1], ".", ms=1.2, color=BLUE, rasterized=True)
        axes.plot(orbit.time, both[0], ".", ms=1.2, color=INK, rasterized=True)
    elif "perturber" in series.dims:
        for other in series.perturber.values:
            own = uncut(series).sel(perturber=other)
            axes.plot(series.time, own, ".", ms=1.2, label=labels.as_text(other), rasterized=True)
        if series.sizes["perturber"] > 1:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 0.96), ncols=4, markerscale=6, columnspacing=0.4,
                        handletextpad=0, fontsize="x-small")  # fmt: skip
    else:
        axes.plot(series.time, uncut(series), "-" if name in SMOOTH else ".", ms=1.2, color=INK, rasterized=True)
    axes.set(xlabel=labels.axis_label(series.time), ylabel=labels.axis_label(series))
    if is_logarithmic(series):
        axes.set_yscale("log")
    axes.margins(x=0)
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="x", scilimits=(-3, 4))
    if series.attrs.get("units") == "degree" and np.ptp(axes.get_ylim()) > 200:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 9, 10], integer=True))


class Path(NamedTuple):
    x: Array
    y: Array
    is_tilted: bool = False  # whether x and y lie in the orbit's plane, in place of the reference plane


def _in_own_plane(states: Array) -> Path:
    """Turn the positions about the line of nodes, so that the orbit's mean plane becomes the plane of x and y."""
    positions, momenta = states[:, :3], np.cross(states[:, :3], states[:, 3:])
    with np.errstate(invalid="ignore"):
        poles = np.nan_to_num(momenta / np.linalg.norm(momenta, axis=1, keepdims=True))
    # The poles' principal axis, and not their mean, which vanishes if the orbit flips.
    pole = np.linalg.eigh(poles.T @ poles).eigenvectors[:, -1]
    pole = pole if pole[2] >= 0 else -pole
    if not poles.any() or pole[2] > np.cos(np.radians(_LEAST_TILT)):
        return Path(positions[:, 0], positions[:, 1])
    x, y = (positions[:, :2] - np.outer((positions @ pole + positions[:, 2]) / (1 + pole[2]), pole[:2])).T
    return Path(x, y, is_tilted=True)


def path_of(orbit: xr.Dataset) -> Path:
    """Return the path in the frame that turns with the host, or with no host about its centre and in its own plane.

    For a user's equations, x and y are the first two variables.
    """
    if "plane" in orbit.attrs:
        x, y = (uncut(orbit[name]).values for name in orbit.attrs["plane"].split())
        return Path(x, y)
    if "x_rotating" in orbit:
        return Path(orbit.x_rotating.values, orbit.y_rotating.values)
    return _in_own_plane(orbit["own_state" if "own_state" in orbit else "state"].values)


def _from_above(axes: Axes, orbit: xr.Dataset) -> None:
    path = path_of(orbit)
    if "plane" not in orbit.attrs:
        axes.plot(0, 0, "*", color=ORANGE, markersize=10)
    axes.plot(path.x, path.y, ".", ms=1.2, color=INK, rasterized=True)
    if "plane" in orbit.attrs:
        across, up = (labels.axis_label(orbit[name]) for name in orbit.attrs["plane"].split())
        axes.set(xlabel=across, ylabel=up)
        return
    if "x_rotating" in orbit:
        axes.plot(1, 0, "o", color=BLUE)
        axes.plot([0.5, 0.5], np.sqrt(0.75) * np.array([1, -1]), "+", color=RED)
        axes.set(xlabel="$x$, turning with the host", ylabel="$y$")
    else:
        unit = labels.units(orbit.a)
        axes.set(xlabel=f"$x$ ({unit}){IN_OWN_PLANE * path.is_tilted}", ylabel=f"$y$ ({unit})")
    axes.set_aspect("equal", adjustable="datalim")


@styled
def plot_orbit(orbit: xr.Dataset, var: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw an orbit's elements, angles and indicators against time, and its path. Return the figure.

    The path is seen from above the orbit's own plane, or if there is a host, in the frame that turns with that.

    Args:
        orbit: What `orbit` returned.
        var: Draw just this variable, or just the "path".
        ax: Matplotlib axes to draw that one on. With no `var`, it is the "path".

    Example:
        >>> analysis.plot_orbit(analysis.orbit(cube, {"a": 5.2, "e": 0.1}), "sigma")
    """
    if var is not None or ax is not None:
        known = [PATH, *(str(name) for name, values in orbit.data_vars.items() if "component" not in values.dims)]
        if (var := var or PATH) not in known:
            raise SweepError(f"the orbit has no '{var}'. {suggestion(var, known)}")
        axes = one_panel(ax, 4.8, 3.8)
        if var == PATH:
            _from_above(axes, orbit)
        else:
            _history(axes, orbit, var)
        return figure_of(axes)
    names = history_names(orbit)
    columns = 4 if len(names) in (3, 6, 7) or len(names) > 8 else 3
    rows = len(names) // columns + 1
    figure = Figure(3.1 * columns, 2.6 * rows + 0.3)
    for place, name in enumerate(names, 1):
        _history(figure.add_subplot(rows, columns, place), orbit, name)
    _from_above(figure.add_subplot(rows, columns, len(names) + 1), orbit)
    place_in_map = [labels.caption(value) for value in orbit.coords.values() if not value.ndim]
    place_in_map = [labels.caption(orbit["sample"])] if "sample" in orbit.coords else place_in_map
    ending = f"{orbit.attrs['outcome'].replace('_', ' ')}, {labels.caption(orbit.time[-1])}"
    ending += "; the companion is blue" * ("companion_e" in orbit)
    figure.suptitle("; ".join(filter(None, [", ".join(place_in_map), ending])))
    return figure
