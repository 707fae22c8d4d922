"""Criteria for light bodies that orbit one central body, such as the planets of a star.

In the formulas, 1 is the inner body of a pair and 2 the outer, and mu is their total mass over the central mass. A
criterion returns the least margin over the pairs.
"""

from __future__ import annotations

import numpy as np

from ...kernels.tracing.arithmetic import Array, total
from .bodies import CIRCULAR, COPLANAR, ROUNDING, Bodies, Orbit, least, length

_LIGHT = 0.02  # of the central mass
_OVERLAP_MASS = 8e-3  # the greatest mu: above it, the zone of overlap reaches the 2:1 resonance


def _are_light(bodies: Bodies) -> Array:
    return np.all(np.broadcast_arrays(*(bodies.orbit(name).mass_ratio <= _LIGHT for name in bodies.siblings)), axis=0)


def _where_light(bodies: Bodies, margins: list[Array]) -> Array | None:
    found = least(margins)
    return None if found is None else np.where(_are_light(bodies), found, np.nan)


def crossing(bodies: Bodies) -> Array | None:
    """Return the outer pericentre distance over the inner apocentre distance, a2 (1 - e2) / (a1 (1 + e1))."""
    return _where_light(
        bodies, [outer.a * (1 - outer.e) / (inner.a * (1 + inner.e)) for inner, outer in bodies.pairs()]
    )


def _may_overlap(inner: Orbit, outer: Orbit) -> Array:
    return (inner.tilt(outer) <= COPLANAR) & (inner.mass_ratio + outer.mass_ratio <= _OVERLAP_MASS)


def overlap(bodies: Bodies) -> Array | None:
    """Return the margin against the overlap of first-order resonances, (a2 - a1) / (w mu^(2/7)), for circular orbits.

    For two massive bodies w = 1.46 a1 (Deck, Payne and Holman 2013). If one is a test particle, w is 1.3 times the
    other's semimajor axis (Wisdom 1980).
    """

    def margin(inner: Orbit, outer: Orbit) -> Array:
        scale = (inner.mass_ratio + outer.mass_ratio) ** (2 / 7)
        width = np.where(inner.mass_ratio == 0, 1.3 * outer.a, np.where(outer.mass_ratio == 0, 1.3, 1.46) * inner.a)
        applies = _may_overlap(inner, outer) & (np.maximum(inner.e, outer.e) <= CIRCULAR + ROUNDING)
        return np.where(applies, (outer.a - inner.a) / (width * scale), np.nan)

    return _where_light(bodies, [margin(*pair) for pair in bodies.pairs()])


def eccentric_overlap(bodies: Bodies) -> Array | None:
    """Return the margin against the overlap of resonances of all orders, for pairs closer than the 2:1 resonance.

    From equations 16 and 19 of Hadden and Lithwick (2018), with e1 and e2 the eccentricity vectors, it is

        ((a2 - a1) / a1) exp(-2.2 mu^(1/3) (a2 / (a2 - a1))^(4/3)) / |e2 - e1|
    """

    def margin(inner: Orbit, outer: Orbit) -> Array:
        gap, mass = outer.a - inner.a, inner.mass_ratio + outer.mass_ratio
        critical = gap / inner.a * np.exp(-2.2 * np.cbrt(mass) * (outer.a / gap) ** (4 / 3))
        relative = length(outer.conic.eccentricity_vector - inner.conic.eccentricity_vector)
        applies = _may_overlap(inner, outer) & (outer.a / inner.a <= 2 ** (2 / 3)) & (relative > ROUNDING)
        return np.where(applies, critical / relative, np.nan)

    return _where_light(bodies, [margin(*pair) for pair in bodies.pairs()])


def critical_amd(alpha: Array, gamma: Array) -> Array:
    """Return the least angular momentum deficit at which two orbits can touch, in units of the outer one's Lambda.

    With `alpha` = a1/a2 and `gamma` = m1/m2, equations 29 and 35 of Laskar and Petit (2017) give

        gamma sqrt(alpha) (1 - sqrt(1 - e1²)) + 1 - sqrt(1 - e2²)

    where e2 = 1 - alpha - alpha e1, so that the orbits touch, and bisection finds the e1 that makes the sum least.
    """
    low, high = np.zeros_like(alpha * gamma), np.ones_like(alpha * gamma)
    for _ in range(55):
        e = (low + high) / 2
        is_past = alpha * e + gamma * e / np.sqrt(alpha * (1 - e * e) + (gamma * e) ** 2) - 1 + alpha > 0
        low, high = np.where(is_past, low, e), np.where(is_past, e, high)
    outer_e = 1 - alpha - alpha * e
    return np.asarray(gamma * np.sqrt(alpha) * (1 - np.sqrt(1 - e * e)) + 1 - np.sqrt(1 - outer_e**2))


def amd(bodies: Bodies) -> Array | None:
    """Return the margin of AMD stability: 1/β for the worst pair of neighbours.

    The angular momentum deficit is C = Σ Lambda - |L|, where Lambda = m sqrt(GM a) for each body, M is the central
    mass, and L is the total angular momentum. For two neighbours, β = C / (Lambda_2 × `critical_amd`). The star and its
    innermost planet also count as a pair, with β = C / Lambda of that planet.
    """
    orbits = [bodies.orbit(name) for name in bodies.siblings]
    if len(orbits) < 2:
        return None
    actions = [orbit.body.gm * np.sqrt(orbit.centre.gm * orbit.a) for orbit in orbits]
    momentum = total(o.pole * (own * np.sqrt(1 - o.e**2)) for o, own in zip(orbits, actions, strict=True))
    deficit = np.maximum(total(actions) - length(momentum), 0.0)
    columns = [[orbit.a for orbit in orbits], [orbit.body.gm + 0 * orbit.a for orbit in orbits], actions]
    a, mass, action = np.take_along_axis(np.array(columns), np.argsort(columns[0], axis=0)[None], axis=1)
    allowed = np.minimum(action[0], np.min(action[1:] * critical_amd(a[:-1] / a[1:], mass[:-1] / mass[1:]), axis=0))
    return _where_light(bodies, [np.where(mass.min(axis=0) > 0, allowed / deficit, np.nan)])
