"""Pericentric Poincaré sections of the planar circular problem, as in figure 3 of Páez and Efthymiopoulos (2015)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError
from ..grids.keys import ANY_NUMBER, as_list, checked, number, whole
from ..kernels.elementary import wrap
from ..sweeps.returns import ReturnMap
from .circular import at_pericentre, centre_shift, conic_of, jacobi_constant, on_level

_MOST_POINTS = 10**7


def _levels(name: str, check: Any, given: Any) -> Any:
    return np.array([checked(name, check, value) for value in as_list(given) or [given]])


def section(
    mu: float,
    e_p: float | Sequence[float] | None = None,
    *,
    jacobi: float | Sequence[float] | None = None,
    slope: float = 0.0,
    u_max: float = 1.0,
    orbits: int = 35,
    crossings: int = 1000,
) -> xr.Dataset:
    """Return u = σ - 60° and x = √a - 1 at successive pericentres, and NaN once an orbit meets the planet or leaves.

    Give the Jacobi constants, or the `e_p` of the short-period orbits that have them. Orbits start on the line
    x = slope (u - u0), from that orbit's u0 to `u_max`.
    """
    mu, slope = checked("mu", number(0, 0.5), mu), checked("slope", ANY_NUMBER, slope)
    orbits, crossings = checked("orbits", whole(1), orbits), checked("crossings", whole(1), crossings)
    if (e_p is None) == (jacobi is None):
        raise SweepError("a section needs either e_p or jacobi, and not both")
    if jacobi is None:
        labels = _levels("e_p", number(0, 0.7), e_p)
        centres, e = centre_shift(labels), labels * np.sqrt(1 - labels * labels / 4)
        levels = jacobi_constant(mu, at_pericentre(math.pi / 3 + centres, 0.0, e))
    else:
        levels = _levels("jacobi", ANY_NUMBER, jacobi)
        centres = centre_shift(np.sqrt(np.clip(3 - mu * (1 - mu) - levels, 0, 0.5)))
    if len(levels) * orbits * crossings > _MOST_POINTS:
        raise SweepError(f"orbits × crossings is more than the limit of {_MOST_POINTS:,} points")
    offsets = (checked("u_max", ANY_NUMBER, u_max) - centres[:, None]) * np.arange(1, orbits + 1) / orbits
    states = [on_level(mu, levels[:, None], math.pi / 3 + centres[:, None] + offsets, slope * offsets)]
    for level in levels[np.isnan(states[0]).all(axis=(1, 2))]:
        raise SweepError(f"no pericentre on the line of initial conditions has the Jacobi constant {level:g}")
    advance, times = ReturnMap(mu, "pericentre"), [0 * offsets]
    for _ in range(crossings):
        state, time = advance(states[-1])
        states.append(state)
        times.append(times[-1] + time)

    found, dimensions = np.stack(states, axis=2), ("jacobi", "orbit", "crossing")
    conic = conic_of(found)
    with np.errstate(invalid="ignore"):
        u, x = wrap(conic.mean_longitude - math.pi / 3), conic.inverse_a**-0.5 - 1
    variables = {
        "u": (dimensions, u, {"long_name": "angle from L4", "units": "rad", "symbol": "u"}),
        "x": (dimensions, x, {"long_name": "square root of the semimajor axis, less one", "units": "1", "symbol": "x"}),
        "time": (dimensions, np.stack(times, axis=2), {"long_name": "time", "units": "planet periods"}),
        "state": (
            (*dimensions, "component"),
            found,
            {"long_name": "state, with the planet on +x", "units": "a', a' n'"},
        ),
    }
    coordinates: dict[str, Any] = {
        "jacobi": ("jacobi", levels, {"long_name": "Jacobi constant", "units": "1", "symbol": r"C_\mathrm{J}"}),
        "component": ["x", "y", "vx", "vy"],
        "mu": ((), mu, {"long_name": "mass ratio", "units": "1", "symbol": r"\mu"}),
    }
    if jacobi is None:
        about = {"long_name": "proper eccentricity", "units": "1", "symbol": r"e_\mathrm{p}"}
        coordinates["e_p"] = ("jacobi", labels, about)
    return xr.Dataset(variables, coordinates)
