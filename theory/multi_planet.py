"""A Trojan's forced equilibrium when its host planet precesses, or other planets perturb it.

This is the multi-planet problem of Páez and Efthymiopoulos (2015), sections 2.1 and 2.2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ..grids.errors import SweepError
from ..grids.values.keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, checked, number, whole
from ..kernels.tracing.arithmetic import Array
from .averaging import mean_potential, position
from .basic_model import ROUTH, eccentricity_vector, poincare_length
from .validity import warn_beyond

_MOST_E, _STEP = 0.2, 1e-5
_LONGITUDES = 2 * np.pi * np.arange(48) / 48


class Equilibrium(NamedTuple):
    """A forced equilibrium: sigma = λ − λ' and delta_varpi = ϖ − ϖ', both in degrees, and the eccentricity."""

    sigma: float
    delta_varpi: float
    e: float


class Planet(NamedTuple):
    """A further planet of the multi-planet problem, far from any mean-motion resonance with the Trojan's host.

    Args:
        mu: Its mass over that of the star and the host.
        a: Its semimajor axis over the host's.
        e: The part of its eccentricity that turns with the host's pericentre.
        delta_varpi: The angle of that part from the host's pericentre, in degrees.

    Example:
        >>> saturn = theory.Planet(2.856e-4, 1.836, e=0.033)
        >>> saturn.direct_term(e=0.05, delta_varpi=60)
    """

    mu: float
    a: float
    e: float = 0.0
    delta_varpi: float = 0.0

    def direct_term(self, e: Any, delta_varpi: Any, a: Any = 1.0) -> Any:
        """Return <R_j> of section 2.1, the planet's potential averaged over its orbit and that of a Trojan.

        It is mu <1/Δ>, where Δ is the distance between the two. The arguments are the Trojan's elements, in the same
        units as the planet's.
        """
        for name, check in (("mu", NOT_NEGATIVE), ("a", POSITIVE), ("e", number(0, 0.5)), ("delta_varpi", ANY_NUMBER)):
            checked(f"the planet's {name}", check, getattr(self, name))
        apse = np.asarray(e * np.exp(1j * np.radians(delta_varpi)))[..., None]
        own = np.asarray(a)[..., None] * position(_LONGITUDES, apse)
        ring = self.a * position(_LONGITUDES, self.e * np.exp(1j * math.radians(self.delta_varpi)))
        if np.abs(own).max() * 1.1 > np.abs(ring).min() and np.abs(ring).max() * 1.1 > np.abs(own).min():
            raise SweepError("the planet's orbit comes within a tenth of the Trojan's, so it cannot be averaged")
        return (self.mu * (1 / np.abs(own[..., None] - ring)).mean(axis=(-2, -1)))[()]  # the indirect part has no mean


def forced_equilibrium(
    e_planet: float = 0.0,
    point: int = 4,
    *,
    mu: float | None = None,
    precession: float = 0.0,
    planets: Sequence[Planet] = (),
) -> Equilibrium:
    """Return the orbit at L4 or L5 that has neither libration nor free eccentricity: its σ, ϖ − ϖ' and e.

    It is the stationary point of the averaged Hamiltonian (equations 12 and 13 of Páez and Efthymiopoulos 2015).

    Args:
        e_planet: The host planet's eccentricity.
        point: 4 or 5.
        mu: The host's share of the mass. It matters only with a `precession` or `planets`, which need it.
        precession: The rate g' at which the host's pericentre turns, in units of its mean motion.
        planets: Further planets, whose direct terms are added.

    Example:
        >>> theory.forced_equilibrium(0.05, mu=0.001, precession=5e-4)
    """
    side = 60.0 if checked("point", whole(4, 5), point) == 4 else -60.0
    e_planet, rate = (
        checked("e_planet", number(0, 1, below=True), e_planet),
        checked("precession", ANY_NUMBER, precession),
    )
    if mu is None and (rate or planets):
        raise SweepError("with a precession or planets, the forced equilibrium depends on mu: give it")
    mass = 1.0 if mu is None else checked("mu", number(0, ROUTH, above=True, below=True), mu)
    if not rate and not planets:
        return Equilibrium(side, side, e_planet)

    def energy(tau: Array, x: Array, real: Array, imaginary: Array) -> Any:
        """Return <H>/mu. The paper's term -g'y, for the precession g', is g' |poincare|²/2."""
        poincare, a = real + 1j * imaginary, (1 + x) ** 2
        apse = eccentricity_vector(poincare, 1 + x)
        direct = sum(planet.direct_term(np.abs(apse), np.angle(apse, deg=True), a) for planet in planets)
        own = -x * x * (1.5 + x) / a + rate * np.abs(poincare) ** 2 / 2 - direct
        return own / mass - mean_potential(tau, apse, e_planet, a=a)

    def gradient(place: Array) -> Any:
        return (energy(*(place + _STEP * np.eye(4)).T) - energy(*(place - _STEP * np.eye(4)).T)) / (2 * _STEP)

    gain = 27 / 8 * mass / ((27 / 8 * mass - rate) or math.nan)  # the linear theory's g/(g - g'), with g = 27 mu/8
    guess = poincare_length(e_planet) * gain * np.exp(1j * math.radians(side))
    with np.errstate(all="ignore"):
        found = (
            optimize.root(gradient, [math.radians(side), 0.0, guess.real, guess.imag]).x if abs(guess) < 0.6 else None
        )
    if found is None or not np.abs(gradient(found)).max() < 1e-6:
        raise SweepError("the precession is so near the Trojan's own that there is no forced equilibrium nearby")
    apse = eccentricity_vector(found[2] + 1j * found[3], 1 + found[1])
    warn_beyond("the forced equilibrium", e=(abs(apse), _MOST_E))
    return Equilibrium(math.degrees(found[0]), float(np.angle(apse, deg=True)), float(abs(apse)))
