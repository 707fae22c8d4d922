"""Poincaré sections of the planar restricted problem.

The pericentric section is that of Páez and Efthymiopoulos (2015). At each pericentre passage it records u, the angle in
mean longitude from L4, and x = √a - 1. A "level" is a value of the Jacobi constant.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError
from ..grids.values.keys import ANY_NUMBER, as_list, checked, choice, list_of, number, whole
from ..kernels.tracing.arithmetic import Array
from ..kernels.tracing.elementary import wrap
from .axis_sections import on_axis
from .circular import at_pericentre, centre_shift, conic_of, jacobi_constant, on_level
from .elliptic_sections import elliptic_crossings
from .return_maps import ReturnMap

_MOST_POINTS = 10**7
_DIMENSIONS = ("jacobi", "orbit", "crossing")
_WHOLE_AXIS = (-1.3, 1.3)


def _levels(name: str, check: Any, given: Any) -> Any:
    return np.array([checked(name, check, value) for value in as_list(given) or [given]])


def _about_l4(u: Array, x: Array) -> xr.Dataset:
    about_x = {"long_name": "square root of the semimajor axis, less one", "units": "1", "symbol": "x"}
    about_u = {"long_name": "angle from L4", "units": "rad", "symbol": "u"}
    return xr.Dataset({"u": (_DIMENSIONS, u, about_u), "x": (_DIMENSIONS, x, about_x)})


def _at_pericentres(mu: float, starts: Array, crossings: int) -> tuple[xr.Dataset, Array, Array]:
    states, times = ReturnMap(mu, "pericentre").iterated(starts, crossings)
    conic = conic_of(states)
    with np.errstate(invalid="ignore"):
        return _about_l4(wrap(conic.mean_longitude - math.pi / 3), conic.inverse_a**-0.5 - 1), states, times


def _described(found: xr.Dataset, mu: float, levels: Array, states: Array | None, times: Array) -> xr.Dataset:
    found["time"] = (_DIMENSIONS, times, {"long_name": "time", "units": "planet periods"})
    coordinates: dict[str, Any] = {
        "jacobi": ("jacobi", levels, {"long_name": "Jacobi constant", "units": "1", "symbol": r"C_\mathrm{J}"}),
        "mu": ((), mu, {"long_name": "mass ratio", "units": "1", "symbol": r"\mu"}),
    }
    if states is not None:
        about = {"long_name": "state, with the planet on +x", "units": "a', a' n'"}
        found["state"], coordinates["component"] = ((*_DIMENSIONS, "component"), states, about), ["x", "y", "vx", "vy"]
    return found.assign_coords(coordinates)


def section_through(mu: float, states: Any, *, crossings: int = 1000) -> xr.Dataset:
    """Return the pericentric section of given orbits in the planar circular problem, each at its own Jacobi constant.

    Args:
        mu: The planet's share of the mass.
        states: One (x, y, vx, vy) or several, about the star, with the planet on +x and its a and n equal to 1.
        crossings: The number of passages of each orbit.

    Example:
        >>> analysis.section_through(9.537e-4, [0.48, 0.85, -0.88, 0.52]).u
    """
    mu, states = checked("mu", number(0, 0.5), mu), np.atleast_2d(np.asarray(states, dtype=float))
    crossings = checked("crossings", whole(1, _MOST_POINTS // len(states)), crossings)
    if states.shape[1:] != (4,) or not np.isfinite(states).all():
        raise SweepError("each state must be four numbers: x, y, vx and vy")
    first, _ = ReturnMap(mu, "pericentre")(states[:, None])
    found, crossed, times = _at_pericentres(mu, first, crossings)
    return _described(found, mu, jacobi_constant(mu, states), crossed, times)


def section(
    mu: float,
    e_p: float | Sequence[float] | None = None,
    *,
    jacobi: float | Sequence[float] | None = None,
    slope: float = 0.0,
    u_max: float = 1.0,
    orbits: int = 35,
    crossings: int = 1000,
    surface: str | None = None,
    x_range: Sequence[float] | None = None,
    e_planet: float = 0.0,
) -> xr.Dataset:
    """Return a Poincaré section of the planar restricted problem. An orbit is NaN once it is lost.

    The planet's semimajor axis and mean motion are 1.

    Args:
        mu: The planet's share of the mass.
        e_p: Chooses each Jacobi constant as that of the short-period orbit with this proper eccentricity.
        jacobi: The Jacobi constants, in place of `e_p`.
        slope: Orbits start on the line x = slope (u − u0), where u0 is the u of the short-period orbit.
        u_max: Where that line ends, in radians.
        orbits: How many orbits start at each Jacobi constant.
        crossings: How many crossings to record of each orbit.
        surface: "pericentre" gives u = σ − 60°, in radians, and x = √a − 1. "axis" gives x and vx of the rotating
            frame as y rises through 0. "axis" is the default with an `x_range`, or if no orbit with one of the
            Jacobi constants has a pericentre near L4.
        x_range: The two ends of the stretch of the axis on which orbits start.
        e_planet: The planet's eccentricity. Above 0 the section has four dimensions, and this is its projection.

    Example:
        >>> analysis.section(0.0041, e_p=[0.01, 0.06], crossings=300)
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
    about_e_p = {"long_name": "proper eccentricity", "units": "1", "symbol": r"e_\mathrm{p}"}
    labelled: dict[str, Any] = {"e_p": ("jacobi", labels, about_e_p)} if jacobi is None else {}
    if checked("e_planet", number(0, 0.5), e_planet):
        if jacobi is not None or surface not in (None, "pericentre") or x_range is not None:
            raise SweepError("an eccentric planet has no Jacobi constant: its section is pericentric, and takes e_p")
        rows = zip(labels, offsets, strict=True)
        u, x, times = np.stack([elliptic_crossings(mu, e_planet, *row, slope, crossings) for row in rows], axis=1)
        about = {"long_name": "eccentricity of the planet", "units": "1", "symbol": "e'"}
        return _described(_about_l4(u, x), mu, levels, None, times).assign_coords(
            labelled | {"e_planet": ((), e_planet, about)}
        )
    starts = on_level(mu, levels[:, None], math.pi / 3 + centres[:, None] + offsets, slope * offsets)
    missing = levels[np.isnan(starts).all(axis=(1, 2))]
    about_l4 = e_p is not None or slope != 0 or u_max != 1
    surface = surface or ("axis" if x_range is not None or (len(missing) and not about_l4) else "pericentre")
    if checked("surface", choice(("pericentre", "axis")), surface) == "axis":
        ends = checked("x_range", list_of(ANY_NUMBER), _WHOLE_AXIS if x_range is None else x_range)
        if len(ends) != 2 or ends[0] >= ends[1] or slope != 0 or u_max != 1:
            raise SweepError("the section on the axis takes an x_range of two rising numbers, and no slope or u_max")
        found, states, times = on_axis(mu, levels, (ends[0], ends[1]), orbits, crossings)
    elif x_range is not None:
        raise SweepError("x_range is for the section on the axis")
    elif len(missing):
        raise SweepError(f"no pericentre on the line of initial conditions has the Jacobi constant {missing[0]:g}")
    else:
        found, states, times = _at_pericentres(mu, starts, crossings)
    return _described(found, mu, levels, states, times).assign_coords(labelled)
