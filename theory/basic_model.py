"""The Trojan Hamiltonian of Páez and Efthymiopoulos (2015), section 2, split as H = H_b + H_sec.

H_b is the *basic model*, which has two degrees of freedom, and H_sec is the secular remainder. The planet has
a' = n' = 1, and equation numbers are the paper's. The variables are:

    u = lambda - lambda' - 60°, v = sqrt(a) - 1    the libration about L4, or synodic motion
    sqrt(-2Y), phi                                 the length and angle of the free eccentricity (equation 14)
    phi_f = lambda' - phi                          the fast angle
    Y_f, Y_p                                       the actions of phi_f and phi, with Y = Y_p - Y_f (equation 17)
    epicycle = sqrt(-2Y) exp(i phi_f)              the fast motion, as one complex number

The whole eccentricity vector is the forced one plus the free one.

H_b keeps only F⁽⁰⁾, the part of the disturbing function that depends on lambda' and phi only through phi_f (equation
15). So F⁽⁰⁾ is the mean over phi at a fixed phi_f. The paper's appendix gives it to second order in e, but here the
mean is computed by quadrature.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..grids.values.keys import checked, number
from ..kernels.tracing.arithmetic import Array
from .averaging import position

# Routh's critical mass ratio, above which L4 is linearly unstable.
ROUTH = (1 - math.sqrt(23 / 27)) / 2
SIXTY = math.pi / 3
_NODES = 6  # of the quadrature over phi. The first harmonic that it fails to remove is of order e'⁶.


def poincare_length(e: Any) -> Any:
    """Return sqrt(-2y) at a = 1, where y = sqrt(a) (sqrt(1 - e²) - 1) is the action of equation 3. It is about e."""
    return e * np.sqrt(2 / (1 + np.sqrt(1 - e * e)))


def eccentricity_vector(poincare: Any, root_a: Any = 1.0) -> Any:
    """Return e exp(i varpi) from Poincaré's vector sqrt(-2y) exp(i varpi), where `root_a` is sqrt(a)."""
    return poincare * np.sqrt((1 - np.abs(poincare) ** 2 / (4 * root_a)) / root_a)


class BasicModel:
    """The basic model H_b of Páez and Efthymiopoulos (2015), which has two degrees of freedom, and the rest, H_sec.

    Angles are in radians, and the planet's semimajor axis and mean motion are 1. The arguments of the methods are the
    paper's canonical variables, and broadcast.

    Args:
        mu: The planet's share of the mass.
        e_planet: Its eccentricity.
        precession: The rate g' at which its pericentre turns, in units of its mean motion.

    Example:
        >>> model = theory.BasicModel(0.0041, e_planet=0.02)
        >>> model.basic(u=0.3, v=0.0, phi_f=-1.05, y_f=0.0, y_p=-0.03**2 / 2)
    """

    def __init__(self, mu: float, e_planet: float = 0.0, precession: float = 0.0) -> None:
        self.mu = checked("mu", number(0, ROUTH, above=True, below=True), mu)
        self.e_planet = checked("e_planet", number(0, 0.3), e_planet)
        self.precession = checked("precession", number(-0.1, 0.1), precession)
        self._forced = poincare_length(self.e_planet) * np.exp(1j * SIXTY)
        count = _NODES if self.e_planet else 1
        self._longitudes = 2 * np.pi * np.arange(count) / count

    def _disturbing(self, u: Any, v: Any, epicycle: Any, longitude: Any) -> Array:
        """Return R = 1/Δ - r·r'/|r'|³ - 1/|r| (equation 2), with the planet at this mean longitude.

        r and r' are the positions of the Trojan and the planet, and Δ = |r - r'|.
        """
        apse = eccentricity_vector(self._forced + np.conj(epicycle) * np.exp(1j * longitude), 1 + v)
        own, planet = (1 + v) ** 2 * position(longitude + SIXTY + u, apse), position(longitude, self.e_planet)
        return np.asarray(1 / abs(own - planet) - (own * planet.conj()).real / abs(planet) ** 3 - 1 / abs(own))

    def _mean_disturbing(self, u: Any, v: Any, epicycle: Any) -> Array:
        """Return F⁽⁰⁾, the mean of R over the planet's longitude at fixed u, v and epicycle."""
        u, v, epicycle = (np.asarray(x)[..., None] for x in (u, v, epicycle))
        return np.asarray(self._disturbing(u, v, epicycle, self._longitudes).mean(-1))

    def in_cartesian(self, u: Any, v: Any, epicycle: Any) -> Array:
        """Return H_b without its constant terms, -1/2 and Y_p, for `epicycle` = sqrt(-2Y) exp(i phi_f).

        With g' the planet's `precession` and F⁽⁰⁾ the mean disturbing function, that is::

            -v² (3/2 + v) / (1 + v)² + (1 + g') |epicycle|² / 2 - mu F⁽⁰⁾(u, v, epicycle)
        """
        kepler = -v * v * (1.5 + v) / (1 + v) ** 2
        return np.asarray(
            kepler + (1 + self.precession) * abs(epicycle) ** 2 / 2 - self.mu * self._mean_disturbing(u, v, epicycle)
        )

    def basic(self, u: Any, v: Any, phi_f: Any, y_f: Any, y_p: Any) -> Any:
        """Return H_b (equation 18). The canonical pairs are (`u`, `v`) and (`phi_f`, `y_f`).

        `y_p` is -e_p²/2, where e_p is the proper eccentricity.
        """
        return (self.in_cartesian(u, v, np.sqrt(2 * (y_f - y_p)) * np.exp(1j * phi_f)) - 0.5 + y_p)[()]

    def secular(self, u: Any, v: Any, phi_f: Any, y_f: Any, phi: Any, y_p: Any) -> Any:
        """Return H_sec = -mu F⁽¹⁾, of equation 27. Its mean over the free pericentre `phi` is zero."""
        epicycle = np.sqrt(2 * (y_f - y_p)) * np.exp(1j * phi_f)
        return (self.mu * (self._mean_disturbing(u, v, epicycle) - self._disturbing(u, v, epicycle, phi_f + phi)))[()]

    def chart_point(self, delta_u: float, e_p: float, slope: float, phase: str) -> Array:
        """Return (u, v, Re epicycle, Im epicycle) of a cell of the chart `proper`, as section 3.2 defines it."""
        u = 29 * math.sqrt(3) / 24 * e_p**2 + delta_u  # equation 28
        whole = (abs(self._forced) + e_p) * np.exp(1j * (SIXTY + (u if phase == "pericentric" else 0.0)))
        epicycle = np.conj(whole - self._forced)
        return np.array([u, slope * delta_u, epicycle.real, epicycle.imag])
