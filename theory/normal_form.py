"""The co-orbital normal form of Páez and Locatelli (2015): the planar circular problem, averaged by Lie series.

tau = lambda - lambda', x = sqrt(a) - 1, and z = sqrt(Gamma) exp(iM), with Gamma = sqrt(a) (1 - sqrt(1 - e²)). Then
H = K(x) + Gamma + mu H1, and the normal form is K + Gamma + mu Z1 + mu² Z2, in which Gamma is constant.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from ..analysis.circular import conic_of
from ..grids.errors import SweepError
from ..grids.keys import checked, number
from ..kernels.conic import Elements, conic_from
from .averaging import Array
from .series import CONJUGATE, DEGREE, C, S, Series, X, Z, bracket
from .validity import warn_beyond

MOST_MU, MOST_REACH = 0.0015, 0.8
_ORDERS = np.arange(DEGREE + 1)


class Point(NamedTuple):
    """`tau` is in radians, from 0 to 2 pi."""

    tau: Any
    x: Any
    z: Any


def _power(small: Series, exponent: float) -> Series:
    """Return (1 + small) to this power."""
    return small.into(np.cumprod([1, *((exponent - k) / (k + 1) for k in range(DEGREE))]).tolist())


def _perturbation() -> Series:
    """H1 = r·r' + 1/r - 1/Δ."""
    x, z, conjugate, s = (Series.of(variable) for variable in (X, Z, CONJUGATE, S))
    over_root_a = _power(x, -1)
    deficit = z * conjugate * over_root_a * -0.5
    apse = z * _power(x, -0.5) * _power(deficit, 0.5) * math.sqrt(2)  # e exp(iM)
    lead = z * 0 + 1  # exp(i(E - M)), from Kepler's equation
    for _ in range(DEGREE):
        lead = (apse * lead * -1j).real.into((1j**_ORDERS / special.factorial(_ORDERS)).tolist())
    place = (deficit + 1) * lead + conjugate * conjugate * over_root_a * lead.conjugate() * 0.5 - apse.conjugate()
    a = (x + 1) * (x + 1)
    r = a * ((apse * lead).real * -1 + 1)
    product = (a * place * (s * s * -0.5 + s * Series.of(C) * 0.5j + 1)).real
    excess = (r * r + 1 - product * 2) * Series.of(S, -2)  # Δ²/s², whose constant is 1
    return product + _power(r - 1, -1) - Series.of(S, -1) * _power(excess.scaled(excess.degrees > 0), -0.5)


def _normalised(term: Series) -> tuple[Series, Series]:
    """Split a term into its mean, and the generator that removes the rest.

    The synodic rate, K' = -3x + ..., is small, so the homological equation is solved by iteration, a degree a pass.
    """
    rate, periodic, generator = _power(Series.of(X), -3) - 1, term.scaled(term.harmonics != 0), term * 0
    for _ in range(DEGREE):
        rest = periodic - rate * generator.by_tau()
        generator = rest.scaled(np.where(rest.harmonics != 0, -1j, 0) / np.where(rest.harmonics, rest.harmonics, 1))
    return term.scaled(term.harmonics == 0), generator


@functools.cache
def _orders() -> tuple[tuple[Series, Series], tuple[Series, Series]]:
    """Return (Z1, chi1) and (Z2, chi2), which hold for any mass ratio."""
    first = _perturbation()
    mean, generator = _normalised(first)
    second = bracket((first + mean) * 0.5, generator)
    mean_2, generator_2 = _normalised(second)
    complete = DEGREE - 2  # a bracket takes two degrees from what is known
    return (mean, generator), (
        mean_2.scaled(mean_2.degrees <= complete),
        generator_2.scaled(generator_2.degrees <= complete),
    )


class NormalForm:
    """States are (x, y, vx, vy) about the star, with the planet on +x, as `analysis.section` gives them."""

    def __init__(self, mu: float) -> None:
        self.mu = checked("mu", number(0, 0.01, above=True), mu)
        warn_beyond("the normal form", mu=(self.mu, MOST_MU))
        (mean, generator), (mean_2, generator_2) = _orders()
        self._mean, chi = mean * mu + mean_2 * mu**2, generator * mu + generator_2 * mu**2
        self._slopes = chi.by(X), chi.by_tau(), chi.by(CONJUGATE)
        self._mean_by_x = self._mean.by(X)

    def _flow(self, point: Point, time: float) -> Point:
        """A Lie series is the flow of its generator, which is so slow that one Runge-Kutta step makes it."""

        def rates(state: Array) -> Array:
            by_x, by_tau, by_conjugate = (slope(state[0].real, state[1].real, state[2]) for slope in self._slopes)
            return time * np.array([by_x.real, -by_tau.real, 1j * (by_conjugate + state[2] * by_x.real)])

        start = np.array(np.broadcast_arrays(*point), dtype=complex)
        stages = [rates(start)]
        for share in (0.5, 0.5, 1.0):
            stages.append(rates(start + share * stages[-1]))
        tau, x, z = start + (stages[0] + 2 * stages[1] + 2 * stages[2] + stages[3]) / 6
        return Point(tau.real % (2 * np.pi), x.real, z)

    def to_normal(self, states: Any) -> Point:
        conic = conic_of(np.asarray(states, dtype=float))
        root_a, tau = conic.inverse_a**-0.5, conic.mean_longitude
        size = np.sqrt(root_a / (1 + np.sqrt(1 - conic.e_squared)))
        return self._flow(Point(tau, root_a - 1, size * (conic.apse[0] - 1j * conic.apse[1]) * np.exp(1j * tau)), -1)

    def from_normal(self, point: Point) -> Array:
        tau, x, z = self._flow(point, 1)
        deficit, anomaly = np.abs(z) ** 2 / (1 + x), np.angle(z, deg=True)
        orbit = Elements((1 + x) ** 2, np.sqrt(deficit * (2 - deficit)), 0, 0, np.degrees(tau) - anomaly, anomaly)
        conic = conic_from(orbit, 1.0)
        return np.stack([*conic.position.components[:2], *conic.velocity.components[:2]], axis=-1)

    def energy(self, point: Point) -> Any:
        """Return the normal form, less its value on the planet's own orbit, -3/2."""
        tau, x, z = point
        return -x * x * (1.5 + x) / (1 + x) ** 2 + np.abs(z) ** 2 + self._mean(tau, x, z).real

    def _ridge(self, tau: Any, size: float) -> tuple[Any, Any]:
        """Return the x at which the energy is greatest, and that energy."""
        x = 0 * tau
        with np.errstate(invalid="ignore", over="ignore"):  # beside the planet, where the series diverges
            for _ in range(4):
                x = (1 - self._mean_by_x(tau, x, size).real) ** (-1 / 3) - 1
            return x, self.energy(Point(tau, x, size))

    def is_tadpole(self, point: Point) -> Any:
        """Tell tadpoles from horseshoes."""
        return self.energy(point) > self._ridge(np.pi + 0 * point.x, np.abs(point.z))[1]

    def _curve(self, level: float, size: float, inside: float, points: int) -> Point:
        def room(tau: float) -> float:
            return float(self._ridge(np.array(tau), size)[1]) - level

        def end(start: float, stop: float) -> float:
            taus = np.linspace(start, stop, 200)
            closed = np.flatnonzero(~(self._ridge(taus, size)[1][1:] > level))
            return float(optimize.brentq(room, taus[closed[0]], taus[closed[0] + 1])) if len(closed) else math.nan

        nearest = max(2 * math.sqrt(2) * size, 0.02)  # where the epicycle could touch the planet
        low, high = end(inside, nearest), end(inside, 2 * np.pi - nearest)
        if math.isnan(low + high):
            raise SweepError("this orbit comes so near the planet that the normal form's series diverges")
        warn_beyond("the normal form", reach=(nearest / (2 * math.sin(min(low, 2 * np.pi - high) / 2)), MOST_REACH))
        angles = 2 * np.pi * (np.arange(points) + 0.5) / points
        tau = (low + high) / 2 + (high - low) / 2 * np.cos(angles)
        middle, top = self._ridge(tau, size)
        offset = np.sign(np.sin(angles)) * np.sqrt((top - level) / 1.5)
        for _ in range(8):
            offset *= np.sqrt((top - level) / (top - self.energy(Point(tau, middle + offset, size))))
        return Point(tau, middle + offset, np.full(points, size + 0j))

    def level_curve(self, point: Point, points: int = 200) -> Point:
        """Return the closed curve that one point moves on, in the normal variables."""
        size, level = float(np.abs(point.z)), float(self.energy(point))
        taus = float(point.tau) + np.array([-1e-4, 0, 1e-4])  # the point itself may be where it turns back
        return self._curve(level, size, taus[self._ridge(taus, size)[1].argmax()], points)

    def separatrix(self, energy: float, points: int = 400) -> Point:
        """Return the tadpole about L4 that ends at L3, among the orbits with this energy."""
        gamma = max(energy, 0.0)
        for _ in range(6):
            gamma = max(gamma + energy - float(self._ridge(np.array(np.pi), math.sqrt(gamma))[1]), 0.0)
        level = float(self._ridge(np.array(np.pi - 0.03), math.sqrt(gamma))[1])
        return self._curve(level, math.sqrt(gamma), 1.2, points)

    def on_section(self, curve: Point) -> tuple[Array, Array]:
        """Return u = tau - 60° and x of a curve's orbits at their pericentres, as a section shows them."""
        z, size = curve.z, np.abs(curve.z)
        for _ in range(4):
            lag = (self._flow(curve._replace(z=z), 1).z - z).imag
            z = np.sqrt(np.where(size > np.abs(lag), size * size - lag * lag, np.nan)) - 1j * lag
        tau, x, _ = self._flow(curve._replace(z=z), 1)
        return tau - np.pi / 3, x
