"""Tadpoles and their secondary resonances, after section 2 of Páez and Efthymiopoulos (2015).

Averaged over the fast angle and the free pericentre, the motion is that of -H = 3/2 x² + mu F(u). Their series for F
is replaced by a quadrature, and the frequencies are scaled to be exact in mu at L4.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.interpolate import BSpline, make_interp_spline

from ..grids.errors import SweepError
from ..grids.keys import POSITIVE, checked, number, whole
from .averaging import Array, mean_potential
from .validity import warn_beyond

ROUTH = (1 - math.sqrt(23 / 27)) / 2
MOST_MU, MOST_E, MOST_DELTA_U = 0.006, 0.1, 0.6
_SIXTY = math.pi / 3
_ECCENTRICITY = number(0, 0.3)
_PHASES = np.cos(np.pi * (np.arange(48) + 0.5) / 48)


class Equilibrium(NamedTuple):
    """Angles are in degrees."""

    sigma: float
    delta_varpi: float
    e: float


class Tadpole(NamedTuple):
    """Frequencies are in units of the planet's mean motion. `action` is J_s, and `amplitude` half the range of sigma in
    degrees. All are NaN past the separatrix."""

    fast: Any
    synodic: Any
    secular: Any
    action: Any
    amplitude: Any


def forced_equilibrium(e_planet: float = 0.0, point: int = 4) -> Equilibrium:
    """Return the orbit at L4 or L5 that has neither libration nor free eccentricity."""
    side = 60.0 if checked("point", whole(4, 5), point) == 4 else -60.0
    return Equilibrium(side, side, checked("e_planet", number(0, 1, below=True), e_planet))


@functools.lru_cache(maxsize=256)
def _well(e_planet: float, e_p: float) -> tuple[BSpline, BSpline, float]:
    """Return F and dF/d(e_p²) against sigma, and the sigma of F's minimum."""
    sigma, step = np.geomspace(0.2 + 2 * (e_p + e_planet / 2), math.pi, 400), 1e-5
    free = np.sqrt(e_p**2 + step * np.arange(2))[:, None] * np.exp(2j * np.pi * np.arange(12) / 12)
    poincare = math.sqrt(2 * (1 - math.sqrt(1 - e_planet**2))) * np.exp(1j * _SIXTY) + free
    values = mean_potential(sigma[:, None, None], poincare * np.sqrt(1 - np.abs(poincare) ** 2 / 4), e_planet).mean(-1)
    potential = make_interp_spline(sigma, values[:, 0], 5)
    centre = optimize.brentq(potential.derivative(), 0.95, 1.8)
    return potential, make_interp_spline(sigma, (values[:, 1] - values[:, 0]) / step), centre


def frequencies(mu: Any, delta_u: Any, e_planet: float, e_p: float) -> Tadpole:
    """`tadpole` without its checks."""
    potential, slope, centre = _well(e_planet, e_p)
    start = centre + np.where(np.abs(delta_u) < 1e-3, 1e-3, delta_u)
    start = np.where((start > potential.t[0]) & (start < math.pi), start, np.nan)
    level = np.where(potential(start) < min(potential(potential.t[[0, -1]])), potential(start), np.nan)
    inside, outside = centre + 0 * start, np.where(start > centre, potential.t[0], math.pi)
    for _ in range(52):
        middle = (inside + outside) / 2
        inside, outside = np.where(potential(middle) < level, [middle, outside], [inside, middle])
    half = np.abs(start - inside) / 2 + 0 * level
    sigma = ((start + inside) / 2)[..., None] + half[..., None] * _PHASES
    speed, spacing = np.sqrt(6 * (level[..., None] - potential(sigma))), half[..., None] * np.sqrt(1 - _PHASES**2)
    dwell = spacing / speed  # the time spent at each node, for mu = 1

    root = np.sqrt(1 - 27 * mu * (1 - mu))
    synodic = np.sqrt((1 - root) / 2) / math.sqrt(27 / 4) / dwell.mean(-1)
    secular = (1 - np.sqrt((1 + root) / 2)) / (27 / 8) * 2 * (slope(sigma) * dwell).sum(-1) / dwell.sum(-1)
    action = np.sqrt(mu) * (speed * spacing).mean(-1) / 3
    return Tadpole(*(x[()] for x in np.broadcast_arrays(1 - secular, synodic, secular, action, np.degrees(half))))


def _eccentricities(e_planet: float, e_p: float) -> tuple[float, float]:
    found = checked("e_planet", _ECCENTRICITY, e_planet), checked("e_p", _ECCENTRICITY, e_p)
    warn_beyond("the theory of tadpoles", e_planet=(found[0], MOST_E), e_p=(found[1], MOST_E))
    return found


def tadpole(mu: float, delta_u: Any = 0.0, e_p: float = 0.0, e_planet: float = 0.0) -> Tadpole:
    """Describe the orbits of the `proper` chart that start at these `delta_u`, a number or an array."""
    mu = checked("mu", number(0, ROUTH, above=True, below=True), mu)
    warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU), delta_u=(np.abs(delta_u), MOST_DELTA_U))
    return frequencies(mu, np.asarray(delta_u, dtype=float), *_eccentricities(e_planet, e_p))


def secondary_resonance_mu(n: float, e_planet: float = 0.0, e_p: float = 0.0) -> float:
    """Return the mass ratio at which the 1:n resonance bifurcates from the short-period orbit."""
    n, (e_planet, e_p) = checked("n", number(1.5, 1e4), n), _eccentricities(e_planet, e_p)

    def excess(log_mu: float) -> float:
        found = frequencies(math.exp(log_mu), np.zeros(()), e_planet, e_p)
        return float(found.fast - n * found.synodic)

    ends = math.log(1e-10), math.log(0.999 * ROUTH)
    if not excess(ends[0]) * excess(ends[1]) < 0:
        raise SweepError(f"the theory has no 1:{n:g} resonance at these eccentricities")
    mu = math.exp(optimize.brentq(excess, *ends, xtol=1e-13))
    if e_planet or e_p:  # without them it is exact
        warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU))
    return mu


def secondary_resonance_delta_u(
    n: float, mu: float, e_planet: float = 0.0, e_p: float = 0.0, *, m_f: int = 1, m: int = 0
) -> float:
    """Return the delta_u at which m_f f_fast - n f_synodic + m f_secular = 0, or NaN if no tadpole has that."""
    n, mu = checked("n", POSITIVE, n), checked("mu", number(0, ROUTH, above=True, below=True), mu)
    delta_u: Array = np.linspace(0, 2, 2001)
    found = frequencies(mu, delta_u, *_eccentricities(e_planet, e_p))
    excess = m_f * found.fast - n * found.synodic + m * found.secular
    for k in np.flatnonzero(excess[:-1] * excess[1:] < 0)[:1]:
        root = float(delta_u[k] + delta_u[1] * excess[k] / (excess[k] - excess[k + 1]))
        warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU), delta_u=(root, MOST_DELTA_U))
        return root
    return math.nan
