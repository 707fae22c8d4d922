"""The co-orbital normal form of Páez and Locatelli (2015): the planar circular problem, averaged by Lie series.

`normalising` defines the variables (tau, x, z) and computes the series. This module evaluates them for one mass ratio.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.integrate import solve_ivp

from ..analysis.circular import conic_of
from ..grids.errors import SweepError
from ..grids.values.keys import checked, number, whole
from ..kernels.celestial.conics.conic import Elements, conic_from
from ..kernels.tracing.arithmetic import Array
from .normalising import normalised
from .series import CONJUGATE, MOST_DEGREE, Series, X
from .validity import warn_beyond

MOST_MU, MOST_REACH = 0.0015, 0.8


class Point(NamedTuple):
    """Values of tau = lambda - lambda' (radians, 0 to 2 pi), x = sqrt(a) - 1 and z = sqrt(Gamma) exp(iM)."""

    tau: Any
    x: Any
    z: Any


def _rates(slopes: Sequence[Series], state: Array) -> Array:
    """Return the rates of (tau, x, z) under a Hamiltonian F. `slopes` are F's derivatives by x, tau and conj(z).

    The rates are dF/dx, -dF/dtau and i (dF/dconj(z) + z dF/dx).
    """
    by_x, by_tau, by_conjugate = (slope(state[0].real, state[1].real, state[2]) for slope in slopes)
    return np.array([by_x.real, -by_tau.real, 1j * (by_conjugate + state[2] * by_x.real)])


class NormalForm:
    """The integrable normal form of co-orbital motion in the planar circular problem (Páez and Locatelli 2015).

    A state is (x, y, vx, vy) about the star, with the planet on +x, as `analysis.section` gives it. The planet's
    semimajor axis and mean motion are 1.

    Args:
        mu: The planet's share of the mass.
        order: The highest power of mu, from 1 to 4.
        degree: The highest degree in √a − 1 and e, up to 12. Each further order is complete to two degrees fewer.

    Example:
        >>> form = theory.NormalForm(9.537e-4, order=3)
        >>> form.integrate([0.48, 0.85, -0.88, 0.52], times=[0, 10, 20])
    """

    def __init__(self, mu: float, order: int = 2, degree: int = 8) -> None:
        self.mu, order = checked("mu", number(0, 0.01, above=True), mu), checked("order", whole(1, 4), order)
        degree = checked(f"at order {order}, the degree", whole(2 * order, MOST_DEGREE), degree)
        warn_beyond("the normal form", mu=(self.mu, MOST_MU))
        self._mean, chi = (
            functools.reduce(operator.add, (term * mu**k for k, term in enumerate(terms, 1)))
            for terms in zip(*normalised(order, degree), strict=True)
        )
        self._slopes, self._mean_slopes = ((s.by(X), s.by_tau(), s.by(CONJUGATE)) for s in (chi, self._mean))
        self._mean_by_x = self._mean_slopes[0]

    def _flow(self, point: Point, time: float) -> Point:
        """Apply the Lie transformation: `time` = 1 goes from normal to osculating variables, and -1 goes back.

        The transformation is the Hamiltonian flow of the generator, which is so small that one fourth-order Runge-Kutta
        step is enough.
        """

        def rates(state: Array) -> Array:
            return time * _rates(self._slopes, state)

        start = np.array(np.broadcast_arrays(*point), dtype=complex)
        stages = [rates(start)]
        for share in (0.5, 0.5, 1.0):
            stages.append(rates(start + share * stages[-1]))
        tau, x, z = start + (stages[0] + 2 * stages[1] + 2 * stages[2] + stages[3]) / 6
        return Point(tau.real % (2 * np.pi), x.real, z)

    def to_normal(self, states: Any) -> Point:
        """Return the normal variables (tau, x, z) of `states`."""
        conic = conic_of(np.asarray(states, dtype=float))
        root_a, tau = conic.inverse_a**-0.5, conic.mean_longitude
        size = np.sqrt(root_a / (1 + np.sqrt(1 - conic.e_squared)))
        return self._flow(Point(tau, root_a - 1, size * (conic.apse[0] - 1j * conic.apse[1]) * np.exp(1j * tau)), -1)

    def from_normal(self, point: Point) -> Array:
        """Return the states of a `point` in the normal variables."""
        tau, x, z = self._flow(point, 1)
        deficit, anomaly = np.abs(z) ** 2 / (1 + x), np.angle(z, deg=True)
        orbit = Elements((1 + x) ** 2, np.sqrt(deficit * (2 - deficit)), 0, 0, np.degrees(tau) - anomaly, anomaly)
        conic = conic_from(orbit, 1.0)
        return np.stack([*conic.position.components[:2], *conic.velocity.components[:2]], axis=-1)

    def integrate(self, state: Any, times: Any) -> Array:
        """Return one `state` at some `times`, in periods, by the paper's semi-analytical scheme.

        That is: transform it, follow the normal form, and transform back.
        """
        times = 2 * np.pi * np.asarray(times, dtype=float)
        if np.shape(state) != (4,) or not np.isfinite(times).all() or times.min() * times.max() < 0:
            raise SweepError("this takes one state (x, y, vx, vy), and times of one sign")
        start = self.to_normal(state)
        self.level_curve(start)  # refuses an orbit on which the series diverges

        def slow(time: float, values: Array) -> Array:
            """Return the rates of tau, x and z exp(-it). The normal form does not depend on the phase of z."""
            lead = (1 + values[1].real) ** -3 - 1
            return np.asarray(_rates(self._mean_slopes, values) + np.array([lead, 0, 1j * lead * values[2]]))

        span = (0.0, times.flat[np.abs(times).argmax()] or 1.0)
        found = solve_ivp(
            slow, span, np.array(start, dtype=complex), "DOP853", dense_output=True, rtol=1e-9, atol=1e-12
        )
        tau, x, z = found.sol(times.ravel()).reshape(3, *times.shape)
        return self.from_normal(Point(tau.real, x.real, z * np.exp(1j * times)))

    def energy(self, point: Point) -> Any:
        """Return the value of the normal form plus 3/2, so that the unperturbed orbit of the planet has zero.

        With Z the sum of the normal form's terms in mu, that is `-x² (3/2 + x) / (1 + x)² + |z|² + Z(tau, x, z)`.
        """
        tau, x, z = point
        return -x * x * (1.5 + x) / (1 + x) ** 2 + np.abs(z) ** 2 + self._mean(tau, x, z).real

    def _ridge(self, tau: Any, size: float) -> tuple[Any, Any]:
        """Return the x at which the energy is greatest for this tau and |z| = `size`, and that energy."""
        x = 0 * tau
        with np.errstate(invalid="ignore", over="ignore"):  # beside the planet, where the series diverges
            for _ in range(4):
                x = (1 - self._mean_by_x(tau, x, size).real) ** (-1 / 3) - 1
            return x, self.energy(Point(tau, x, size))

    def is_tadpole(self, point: Point) -> Any:
        """Return True where a `point` is on a tadpole orbit, and False where it is on a horseshoe."""
        return self.energy(point) > self._ridge(np.pi + 0 * point.x, np.abs(point.z))[1]

    def _curve(self, level: float, size: float, inside: float, points: int) -> Point:
        """Return the closed curve in (tau, x) with the energy `level` and |z| = `size` that spans tau = `inside`.

        The curve turns back at the two values of tau where the greatest energy, from `_ridge`, falls to `level`.
        """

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
        taus = float(point.tau) + np.array([-1e-4, 0, 1e-4])  # the point itself may be a turning point
        return self._curve(level, size, taus[self._ridge(taus, size)[1].argmax()], points)

    def separatrix(self, energy: float, points: int = 400) -> Point:
        """Return the largest tadpole about L4, which reaches L3, among the orbits with this `energy`."""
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
