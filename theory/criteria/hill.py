"""Hill stability of three bodies: the third can never come between the inner pair, nor swap places with one of them.

This uses the exact condition of Marchal and Bozis (1982), and not the series of Gladman (1993), so it holds for any
masses.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...grids.models.description import PointMass
from ...kernels.tracing.arithmetic import Array, total
from .bodies import Bodies, Orbit, either, joined, length

_GOLDEN = (math.sqrt(5) - 1) / 2
_CIRCLE = 1e-6


def _least_between(function: Callable[[Array], Array], like: Array) -> Array:
    """Return the least value of a function that has one minimum between 0 and 1, by golden-section search."""
    low, high = np.zeros_like(like), np.ones_like(like)
    for _ in range(50):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        is_left = function(left) < function(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    return function((low + high) / 2)


def _distance(first: PointMass, second: PointMass) -> Array:
    return length(first.position - second.position)


def _of_three_masses(points: tuple[PointMass, PointMass, PointMass]) -> Array:
    """Return the margin of three massive bodies, -2c²h / min(I U²), in units with G = 1.

    c is the total angular momentum and h the total energy. With r_ij the distance between bodies i and j, and M the
    total mass, I = Σ m_i m_j r_ij² / M and U = Σ m_i m_j / r_ij. The minimum is over collinear configurations with the
    second body in the middle, and is reached at Euler's solution.
    """
    centre, pairs = joined(points), list(itertools.combinations(points, 2))
    momentum = total((p.position - centre.position).cross(p.velocity - centre.velocity) * p.gm for p in points)
    energy = total(p.gm * (p.velocity - centre.velocity).squared() / 2 for p in points)
    energy = energy - total(first.gm * second.gm / _distance(first, second) for first, second in pairs)

    def collinear(x: Array) -> Array:
        terms: list[tuple[Any, Any]] = [
            (first.gm * second.gm, gap) for (first, second), gap in zip(pairs, (x, 1.0, 1 - x), strict=True)
        ]
        return np.asarray(total(m * gap**2 for m, gap in terms) / centre.gm * total(m / gap for m, gap in terms) ** 2)

    return np.asarray(-2 * momentum.squared() * energy / _least_between(collinear, np.asarray(energy)))


def _of_a_particle(heavier: PointMass, middle: PointMass, third: PointMass) -> Array:
    """Return the margin of a test particle: its Jacobi constant C over that of L1, or of L2 if it orbits outside.

    C = 2 Σ G m_k / r_k - v² + 2 n h_z. Here r_k is the distance from massive body k, n is the pair's mean motion, v is
    the particle's barycentric speed, and h_z is its specific angular momentum along the pair's pole. The margin is NaN
    unless the pair's orbit is circular.
    """
    is_inside = np.asarray(middle.gm == 0)
    particle, other = either(is_inside, middle, third), either(is_inside, third, middle)
    binary, centre = Orbit(other, heavier), joined([heavier, other])
    own, mu = Orbit(particle, centre).conic, other.gm / centre.gm
    turning = 2 * np.sqrt(centre.gm / binary.a**3) * own.momentum.dot(binary.pole)
    constant = 2 * total(p.gm / _distance(p, particle) for p in (heavier, other)) - own.velocity.squared() + turning

    def at_rest(x: Array) -> Array:
        x = np.where(is_inside, x, 1 / x)
        return np.asarray((x - mu) ** 2 + 2 * (1 - mu) / x + 2 * mu / np.abs(1 - x))

    critical = _least_between(at_rest, constant) * centre.gm / binary.a
    return np.where(binary.e < _CIRCLE, constant / critical, np.nan)


def _start_as_a_pair(bodies: Bodies) -> Array:
    """Tell where the star's two bodies start within 1.3 mutual Hill radii of each other.

    They may then satisfy the criterion because they can never separate, which is not the stability that is meant here.
    """
    if len(names := bodies.children(bodies.root)) < 2:
        return np.asarray(False)
    first, second = map(bodies.orbit, names)
    reach = 1.3 * first.conic.r * np.cbrt((first.mass_ratio + second.mass_ratio) / 3)  # past L2
    return np.asarray(_distance(first.body, second.body) < np.minimum(reach, np.minimum(first.conic.r, second.conic.r)))


def hill(bodies: Bodies) -> Array | None:
    if (points := bodies.triple()) is None:
        return None
    margin = np.where(points[1].gm * points[2].gm > 0, _of_three_masses(points), _of_a_particle(*points))
    return np.where(_start_as_a_pair(bodies) & (margin > 1), np.nan, margin)
