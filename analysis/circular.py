"""Converts between coordinates of the planar circular restricted problem.

A state is (x, y, vx, vy) relative to the star, as in `return_maps`. The planet's semimajor axis and mean motion are 1,
and mu is its share of the total mass.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..grids.charts.rotating import twice_potential
from ..kernels.celestial.conics.conic import Conic
from ..kernels.tracing.arithmetic import Array, Vector


def centre_shift(e_p: Any) -> Any:
    """Return the angle in radians from L4 to the short-period orbit of proper eccentricity e_p: (29√3/24) e_p²."""
    return 29 * math.sqrt(3) / 24 * e_p * e_p


def jacobi_constant(mu: float, states: Array) -> Array:
    """Return C = X² + Y² + 2(1 - mu)/r + 2 mu/Δ - V².

    (X, Y) is the position and V the speed in the rotating frame, whose origin is the barycentre. r and Δ are the
    distances to the star and to the planet.
    """
    x, y, vx, vy = np.moveaxis(states, -1, 0)
    return np.asarray(twice_potential(mu, x - mu, y) - (vx + y) ** 2 - (vy - x) ** 2)


def conic_of(states: Array) -> Conic:
    x, y, vx, vy = np.moveaxis(states, -1, 0)
    return Conic(Vector((x, y)), Vector((vx, vy)), 1.0)


def at_pericentre(longitude: Any, x: Any, e: Any) -> Array:
    """Return the states at pericentre of orbits with this longitude in radians, x = √a - 1 and eccentricity e."""
    r, (cosine, sine) = (1 + x) ** 2 * (1 - e), (np.cos(longitude), np.sin(longitude))
    speed = np.sqrt((1 + e) / r)
    return np.stack(np.broadcast_arrays(r * cosine, r * sine, -speed * sine, speed * cosine), axis=-1)


def on_level(mu: float, jacobi: Any, longitude: Any, x: Any) -> Array:
    """Return the states of `at_pericentre`, with e found by bisection so that they have this Jacobi constant.

    The least e below 0.9 at which the constant falls through that value is taken. If there is none, the state is NaN.
    """
    grid = np.linspace(0, 0.9, 451).reshape(-1, *[1] * np.broadcast(jacobi, longitude, x).ndim)
    above = jacobi_constant(mu, at_pericentre(longitude, x, grid)) > jacobi
    falls = above[:-1] & ~above[1:]
    low = np.where(falls.any(axis=0), grid.ravel()[falls.argmax(axis=0)], np.nan)
    for step in 0.002 * 0.5 ** np.arange(1, 50):
        low = np.where(jacobi_constant(mu, at_pericentre(longitude, x, low + step)) > jacobi, low + step, low)
    return at_pericentre(longitude, x, low)
