"""Poincaré sections of the planar circular problem on the line of the two bodies, for any mass ratio and level."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..grids.charts.rotating import twice_potential
from ..grids.errors import SweepError
from ..kernels.tracing.arithmetic import Array
from .return_maps import ReturnMap

_CLEARANCE = 0.03  # of a Hill radius: no orbit starts nearer to a body
_CURVE_POINTS = 1001


def _starts(mu: float, level: float, ends: tuple[float, float], orbits: int) -> Array:
    """Spread the orbits over the part of the axis that the level allows. Each starts at right angles to it."""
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
    """Return x and vx of the rotating frame where y rises through 0, with the states and the times of `ReturnMap`."""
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
