"""Poincaré sections of the planar circular problem on the line through the star and the planet.

They work for any mass ratio. A "level" is a value of the Jacobi constant C.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..grids.charts.rotating import twice_potential
from ..grids.errors import SweepError
from ..kernels.tracing.arithmetic import Array
from .return_maps import ReturnMap

_CLEARANCE = 0.03  # in Hill radii: no orbit starts closer than this to either body
_CURVE_POINTS = 1001


def _starts(mu: float, level: float, ends: tuple[float, float], orbits: int) -> Array:
    """Return initial states, spread evenly over the part of the x axis that this Jacobi constant C allows.

    Each orbit starts at right angles to the axis, with the speed √(2U - C) in the rotating frame. 2U is the Jacobi
    constant of a body at rest there. The states are in the form that `ReturnMap` takes.
    """
    x = np.linspace(*ends, 100 * orbits + 1)
    clearance = _CLEARANCE * np.cbrt(np.array([1 - mu, mu]) / 3)
    x = x[(twice_potential(mu, x, 0.0) > level) & (np.abs(x[:, None] - [-mu, 1 - mu]) > clearance).all(axis=1)]
    if len(x) < orbits:
        raise SweepError(
            f"the Jacobi constant {level:g} forbids nearly all of the axis from {ends[0]:g} to {ends[1]:g}"
        )
    x = x[((np.arange(orbits) + 0.5) * len(x) / orbits).astype(int)]
    return np.transpose([x + mu, 0 * x, 0 * x, np.sqrt(twice_potential(mu, x, 0.0) - level) + x + mu])


def on_axis(
    mu: float, levels: Array, ends: tuple[float, float], orbits: int, crossings: int
) -> tuple[xr.Dataset, Array, Array]:
    """Return the section, and the states and the times that `ReturnMap.iterated` gives for its crossings.

    The section has x and vx, in the rotating frame, each time that y rises through 0.
    """
    along = np.linspace(*ends, _CURVE_POINTS)
    with np.errstate(divide="ignore", invalid="ignore"):
        states, times = ReturnMap(mu, "axis").iterated(
            np.array([_starts(mu, c, ends, orbits) for c in levels]), crossings
        )
        greatest = np.sqrt(twice_potential(mu, along, 0.0) - levels[:, None])
    dimensions, speed = ("jacobi", "orbit", "crossing"), {"units": "a' n'", "symbol": r"\dot x"}
    variables: dict[str, Any] = {
        "x": (dimensions, states[..., 0] - mu, {"long_name": "x in the rotating frame", "units": "a'", "symbol": "x"}),
        "vx": (dimensions, states[..., 2] + states[..., 1], {"long_name": "its rate"} | speed),
        "zero_velocity": (("jacobi", "along"), greatest, {"long_name": "the vx at which vy is zero"} | speed),
    }
    return xr.Dataset(variables, {"along": ("along", along, {"long_name": "x", "units": "a'"})}), states, times
