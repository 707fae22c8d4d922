"""Tadpole orbits and their secondary resonances, after section 2 of Páez and Efthymiopoulos (2015).

A Trojan has three frequencies: the *fast* one of its epicycle, the *synodic* one of its libration about L4, and the
*secular* one of its pericentre. In the secondary resonance 1:n, the fast frequency is n times the synodic one.

Averaged over the fast angle, the basic model has one degree of freedom (equation 22):

    -H = 3/2 v² + mu F(u)

Here u = sigma - 60°, sigma = lambda - lambda', v = sqrt(a) - 1, and F is the averaged disturbing function, which acts
as a potential well. An orbit is labelled by its proper eccentricity e_p, and by delta_u, its initial distance from the
bottom of the well. It starts at v = slope × delta_u.

Two things differ from the paper: F is a quadrature and not a series, and the frequencies are scaled to be exact in mu
at L4.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.interpolate import BSpline, make_interp_spline

from ..grids.errors import SweepError
from ..grids.values.keys import ANY_NUMBER, NOT_NEGATIVE, checked, number
from ..kernels.tracing.arithmetic import Array
from .averaging import mean_potential
from .basic_model import ROUTH, SIXTY, eccentricity_vector, poincare_length
from .validity import warn_beyond

MOST_MU, MOST_E, MOST_DELTA_U = 0.006, 0.1, 0.6
_ECCENTRICITY = number(0, 0.3)
_PHASES = np.cos(np.pi * (np.arange(48) + 0.5) / 48)


class Tadpole(NamedTuple):
    """The frequencies, action and amplitude of tadpole orbits. All are NaN beyond the separatrix.

    Frequencies are in units of the planet's mean motion. `action` is the libration's action J_s, and `amplitude` is
    half the range of sigma, in degrees.
    """

    fast: Any
    synodic: Any
    secular: Any
    action: Any
    amplitude: Any


@functools.lru_cache(maxsize=256)
def _well(e_planet: float, e_p: float) -> tuple[BSpline, BSpline, float]:
    """Return splines of F and of dF/d(e_p²) as functions of sigma, and the sigma at which F is least."""
    sigma, step = np.geomspace(0.2 + 2 * (e_p + e_planet / 2), math.pi, 400), 1e-5
    free = np.sqrt(e_p**2 + step * np.arange(2))[:, None] * np.exp(2j * np.pi * np.arange(12) / 12)
    poincare = poincare_length(e_planet) * np.exp(1j * SIXTY) + free
    values = mean_potential(sigma[:, None, None], eccentricity_vector(poincare), e_planet).mean(-1)
    potential = make_interp_spline(sigma, values[:, 0], 5)
    centre = optimize.brentq(potential.derivative(), 0.95, 1.8)
    return potential, make_interp_spline(sigma, (values[:, 1] - values[:, 0]) / step), centre


def frequencies(mu: Any, delta_u: Any, e_planet: float, e_p: float, slope: float = 0.0) -> Tadpole:
    """Compute `tadpole` without validating the arguments or warning.

    On the orbit, F(sigma) + 3 v² / (2 mu) has a constant value, `level`. Between the two turning points,

        |d sigma/dt| = sqrt(6 mu (level - F))
        synodic      = 2 pi / (the period of the libration)
        secular      = 2 mu <dF/d(e_p²)>, averaged over time
        action       = ∮ |v d sigma| / (2 pi)

    The integrals use Gauss-Chebyshev nodes, which absorb the singularities at the turning points. The synodic and
    secular frequencies are then scaled to be exact at L4, and fast = 1 - secular.
    """
    potential, by_e_squared, centre = _well(e_planet, e_p)
    delta_u = np.where(np.abs(delta_u) < 1e-3, 1e-3, delta_u)
    start = np.where((centre + delta_u > potential.t[0]) & (centre + delta_u < math.pi), centre + delta_u, np.nan)
    level = potential(start) + 1.5 * (slope * delta_u) ** 2 / mu  # the energy behind equations 35 and 36
    level = np.where(level < min(potential(potential.t[[0, -1]])), level, np.nan)
    inside, outside = centre + 0 * level[..., None], np.array([potential.t[0], math.pi])
    for _ in range(52):  # bisects for the two turning points
        middle = (inside + outside) / 2
        is_inside = potential(middle) < level[..., None]
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    half = np.ptp(inside, axis=-1) / 2
    sigma = inside.mean(-1)[..., None] + half[..., None] * _PHASES
    speed, spacing = np.sqrt(6 * (level[..., None] - potential(sigma))), half[..., None] * np.sqrt(1 - _PHASES**2)
    dwell = spacing / speed  # the time spent at each node, for mu = 1

    # To first order in mu, the synodic and secular frequencies at L4 are sqrt(27 mu/4) and 27 mu/8 (equations 24 and
    # 21). Scale by the exact values over those. The exact synodic and fast frequencies are sqrt((1 ∓ root)/2).
    root = np.sqrt(1 - 27 * mu * (1 - mu))
    synodic = np.sqrt((1 - root) / 2) / math.sqrt(27 / 4) / dwell.mean(-1)
    secular = (1 - np.sqrt((1 + root) / 2)) / (27 / 8) * 2 * (by_e_squared(sigma) * dwell).sum(-1) / dwell.sum(-1)
    action = np.sqrt(mu) * (speed * spacing).mean(-1) / 3  # equation 23
    return Tadpole(*(x[()] for x in np.broadcast_arrays(1 - secular, synodic, secular, action, np.degrees(half))))


def _eccentricities(e_planet: float, e_p: float) -> tuple[float, float]:
    found = checked("e_planet", _ECCENTRICITY, e_planet), checked("e_p", _ECCENTRICITY, e_p)
    warn_beyond("the theory of tadpoles", e_planet=(found[0], MOST_E), e_p=(found[1], MOST_E))
    return found


def tadpole(mu: float, delta_u: Any = 0.0, e_p: float = 0.0, e_planet: float = 0.0, *, slope: float = 0.0) -> Tadpole:
    """Describe orbits of the chart `proper` by the averaged theory. All is NaN past the separatrix.

    Args:
        mu: The planet's share of the mass.
        delta_u: Where they start, in radians from L4: a number or an array.
        e_p: The proper eccentricity.
        e_planet: The planet's eccentricity.
        slope: The chart's `slope`.

    Returns:
        The `fast`, `synodic` and `secular` frequencies, in units of the planet's mean motion; the `action` J_s; and
            the `amplitude`, half the range of σ in degrees.

    Example:
        >>> theory.tadpole(0.0041, [0.1, 0.3], e_p=0.02).synodic
    """
    mu = checked("mu", number(0, ROUTH, above=True, below=True), mu)
    warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU), delta_u=(np.abs(delta_u), MOST_DELTA_U))
    return frequencies(
        mu, np.asarray(delta_u, dtype=float), *_eccentricities(e_planet, e_p), checked("slope", ANY_NUMBER, slope)
    )


def secondary_resonance_mu(n: float, e_planet: float = 0.0, e_p: float = 0.0) -> float:
    """Return the mass ratio at which the 1:n resonance bifurcates from the short-period orbit (equation 33).

    Args:
        n: The number of epicycles in one libration.
        e_planet: The planet's eccentricity.
        e_p: The proper eccentricity.

    Example:
        >>> theory.secondary_resonance_mu(6)
    """
    n, (e_planet, e_p) = checked("n", number(1.5, 1e4), n), _eccentricities(e_planet, e_p)

    def excess(log_mu: float) -> float:
        found = frequencies(math.exp(log_mu), np.zeros(()), e_planet, e_p)
        return float(found.fast - n * found.synodic)

    ends = math.log(1e-10), math.log(0.999 * ROUTH)
    if not excess(ends[0]) * excess(ends[1]) < 0:
        raise SweepError(f"the theory has no 1:{n:g} resonance at these eccentricities")
    mu = math.exp(optimize.brentq(excess, *ends, xtol=1e-13))
    if e_planet or e_p:  # with both eccentricities zero, the result is exact for any mu
        warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU))
    return mu


def resonant_delta_u(
    combination: Callable[[Tadpole], Array], mu: float, e_planet: float, e_p: float, slope: float
) -> float:
    """Return the least delta_u at which a combination of the frequencies is zero, or NaN."""
    delta_u: Array = np.linspace(0, 2, 2001)
    with np.errstate(invalid="ignore"):
        excess = combination(frequencies(mu, delta_u, e_planet, e_p, slope))
    for k in np.flatnonzero(excess[:-1] * excess[1:] < 0)[:1]:
        return float(delta_u[k] + delta_u[1] * excess[k] / (excess[k] - excess[k + 1]))
    return math.nan


def secondary_resonance_delta_u(
    n: float,
    mu: float,
    e_planet: float = 0.0,
    e_p: float = 0.0,
    *,
    m_f: int = 1,
    m: int = 0,
    slope: float = 0.0,
    precession: float = 0.0,
    m_precession: int = 0,
    modes: Sequence[tuple[int, float]] = (),
) -> float:
    """Return the Δu, in radians, of the resonance m_f ω_f − n ω_s + m g + m' g' + Σ m_j g_j = 0, or NaN if it has none.

    That is equation 25 of Páez and Efthymiopoulos (2015). As there, ω_f and g are measured from the planet's turning
    pericentre. Frequencies are in units of the planet's mean motion.

    Args:
        n: The multiple of the synodic frequency ω_s, with its sign reversed. It is 0 for a secular resonance.
        mu: The planet's share of the mass.
        e_planet: Its eccentricity.
        e_p: The proper eccentricity.
        m_f: The multiple of the fast frequency ω_f.
        m: The multiple of the Trojan's secular frequency g.
        slope: The `slope` of the chart `proper`.
        precession: The rate g' at which the planet's pericentre turns.
        m_precession: Its multiple, m'.
        modes: A pair (m_j, g_j) for each further secular frequency of the planets.

    Example:
        >>> theory.secondary_resonance_delta_u(6, 0.0041, m=1)  # the transverse resonance (1, −6, 1)
        >>> theory.secondary_resonance_delta_u(0, 0.001, m_f=0, m=1, modes=[(-1, 0.0036)])  # g = g_1
    """
    n, mu = checked("n", NOT_NEGATIVE, n), checked("mu", number(0, ROUTH, above=True, below=True), mu)
    precession, slope = checked("precession", number(-0.1, 0.1), precession), checked("slope", ANY_NUMBER, slope)
    if not (n or m_f or m):
        raise SweepError("a resonance needs one of the Trojan's own frequencies: n, m_f and m are all 0")
    planets = m_precession * precession + sum(multiple * frequency for multiple, frequency in modes)

    def combination(found: Tadpole) -> Any:  # with the frequencies of equation 21
        return m_f * (found.fast + precession) - n * found.synodic + m * (found.secular - precession) + planets

    root = resonant_delta_u(combination, mu, *_eccentricities(e_planet, e_p), slope)
    if not math.isnan(root):
        warn_beyond("the theory of tadpoles", mu=(mu, MOST_MU), delta_u=(root, MOST_DELTA_U))
    return root
