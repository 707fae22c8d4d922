"""Criteria that were fitted to numerical integrations: for planets in binaries, triple stars, and moons."""

from __future__ import annotations

import itertools

import numpy as np

from ...kernels.tracing.arithmetic import Array
from .bodies import CIRCULAR, COPLANAR, ROUNDING, Bodies, Orbit, joined, least

_PLANETARY = 0.013  # the greatest mass of a planet, over its star's
_HEAVIEST_MOON = 0.1  # over its planet's


def _within(values: Array, low: float, high: float) -> Array:
    return (values >= low - ROUNDING) & (values <= high + ROUNDING)


def _as_fitted(orbit: Orbit, binary: Orbit) -> Array:
    """Tell where a planet is light, nearly circular and nearly coplanar with the binary, as the fits assume."""
    return (orbit.mass_ratio <= _PLANETARY) & _within(orbit.e, 0, CIRCULAR) & (orbit.tilt(binary) <= COPLANAR)


def _about_one_star(orbit: Orbit, binary: Orbit) -> Array:
    """Return the margin `critical` × a_binary / a of a planet that orbits one star of a binary (an S-type orbit).

    `binary` is the other star's orbit about the planet's host. In the fit, e is the binary's eccentricity, and mu is
    the other star's share of the binary's mass.
    """
    mu, e = binary.mass_ratio / (1 + binary.mass_ratio), binary.e
    critical = 0.464 - 0.380 * mu - 0.631 * e + 0.586 * mu * e + 0.150 * e**2 - 0.198 * mu * e**2
    applies = _as_fitted(orbit, binary) & _within(mu, 0.1, 0.9) & _within(e, 0, 0.8) & (orbit.a < binary.a)
    return np.where(applies, critical * binary.a / orbit.a, np.nan)


def _about_both_stars(orbit: Orbit, binary: Orbit) -> Array:
    """Return the margin a / (`critical` × a_binary) of a circumbinary planet (a P-type orbit).

    In the fit, e is the binary's eccentricity, and mu is the lighter star's share of the binary's mass.
    """
    mu, e = np.minimum(binary.mass_ratio, 1) / (1 + binary.mass_ratio), binary.e
    critical = 1.60 + 5.10 * e - 2.22 * e**2 + 4.12 * mu - 4.27 * e * mu - 5.09 * mu**2 + 4.61 * (e * mu) ** 2
    applies = _as_fitted(orbit, binary) & _within(mu, 0.1, 0.5) & _within(e, 0, 0.7) & (orbit.a > binary.a)
    return np.where(applies, orbit.a / (critical * binary.a), np.nan)


def holman_wiegert(bodies: Bodies) -> Array | None:
    """Return the margin of Holman and Wiegert (1999) for planets in a binary.

    It is that of the swept body if that is a planet, and otherwise the least over all the planets.
    """
    star, margins, of_swept = bodies.points[bodies.root], [], []
    for companion, name in itertools.product(bodies.children(bodies.root), bodies.points):
        other, planet = bodies.points[companion], bodies.group(name)
        if bodies.parents[name] == companion:
            found = [_about_one_star(Orbit(planet, other), Orbit(star, other))]
        elif bodies.parents[name] == bodies.root and name != companion:
            binary = Orbit(bodies.group(companion), star)
            found = [_about_one_star(Orbit(planet, star), binary)]
            found.append(_about_both_stars(Orbit(planet, joined(binary)), binary))
        else:
            continue
        margins += found
        of_swept += found if name == bodies.swept else []
    is_planet = bodies.swept and np.all(bodies.orbit(bodies.swept).mass_ratio <= _PLANETARY)
    return least(of_swept if is_planet else margins)


def mardling_aarseth(bodies: Bodies) -> Array | None:
    """Return the margin of a triple star, by equation 90 of Mardling and Aarseth (2001). It is stable if

        a_out (1 - e_out) / a_in > 2.8 ((1 + q) (1 + e_out) / sqrt(1 - e_out))^(2/5) (1 - 0.3 I / 180°)

    Here q is the third star's mass over that of the inner pair, and I is the mutual inclination of the two orbits.
    """
    if (points := bodies.triple()) is None:
        return None
    inner, outer = Orbit(points[1], points[0]), Orbit(points[2], joined(points[:2]))
    critical = 2.8 * ((1 + outer.mass_ratio) * (1 + outer.e) / np.sqrt(1 - outer.e)) ** 0.4
    critical = critical * (1 - 0.3 * inner.tilt(outer) / 180)
    applies = (inner.mass_ratio > _PLANETARY) & _within(np.asarray(outer.mass_ratio), _PLANETARY, 5)
    return np.where(applies, outer.a * (1 - outer.e) / inner.a / critical, np.nan)


def _moons(bodies: Bodies, tilt: float, circular: float, slope: float, greatest_e: float) -> Array | None:
    """Return the margin a_limit / a of the swept moon, or else the least over all moons.

        a_limit = `circular` × (1 - `slope` × e_p) × R_H,    R_H = a_p (m_p / (3 M))^(1/3)

    a_p, e_p and m_p are the planet's semimajor axis, eccentricity and mass, and M is the star's mass. The fit applies
    up to e_p = `greatest_e`, for moons inclined by about `tilt` degrees to the planet's orbit.
    """

    def margin(name: str, parent: str) -> Array:
        moon, planet = bodies.orbit(name), bodies.orbit(parent)
        hill_radius = planet.a * np.cbrt(moon.centre.gm / (3 * planet.centre.gm))
        applies = (planet.mass_ratio <= _PLANETARY) & (moon.mass_ratio <= _HEAVIEST_MOON) & _within(moon.e, 0, CIRCULAR)
        applies &= (abs(moon.tilt(planet) - tilt) <= COPLANAR) & _within(planet.e, 0, greatest_e)
        return np.where(applies, circular * (1 - slope * planet.e) * hill_radius / moon.a, np.nan)

    pairs = [(name, planet) for planet in bodies.children(bodies.root) for name in bodies.children(planet)]
    return least([margin(*pair) for pair in [pair for pair in pairs if pair[0] == bodies.swept] or pairs])


def prograde_moons(bodies: Bodies) -> Array | None:
    """Rosario-Franco et al. (2020)."""
    return _moons(bodies, 0, 0.4061, 1.1257, 0.5)


def retrograde_moons(bodies: Bodies) -> Array | None:
    """Quarles et al. (2021)."""
    return _moons(bodies, 180, 0.668, 1.236, 0.8)
