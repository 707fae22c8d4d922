"""The hierarchy of averages of Beaugé and Roig (2001), section 4, for Jupiter's Trojans.

A Trojan has three motions: the libration takes 150 years, the perihelion 3,500, and the node 10⁵ or more. Each motion
is solved with the slower ones frozen, and yields an action that is constant on their time scale. That scheme is the
paper's, and so are the equation numbers. The techniques differ: a best-fitting harmonic libration and quadratures
replace Jupp's transformation, Hori's method and the asymmetric series.

As in `averaging`, sigma = lambda - lambda', apse = e exp(i varpi), tilt = I exp(i node), and R is the averaged
disturbing function. Also x = sqrt(a) - 1, and g and s are the rates of the perihelion and of the node. Lengths are in
units of Jupiter's a, and rates in units of its mean motion. The first axis of an array runs over the bodies.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..grids.physics.system import System
from ..kernels.tracing.arithmetic import Array
from .averaging import mean_potential
from .mean_elements import Mean
from .secular import Mode

_NODES = chebyshev.chebpts1(9)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SWING = chebyshev.chebpts1(5)  # cos(theta) over a libration
_RING = np.append(0, np.exp(2j * np.pi * np.arange(8) / 8))
_TILT_STEP = 0.02  # radians
# In arcseconds a year. It keeps the forced inclination of the linear theory finite when s is this close to a mode.
_SOFTENING = 0.5


class _Libration:
    """Finds the harmonic libration that best fits the potential well mu R(sigma), for many frozen apses and tilts.

    The libration is sigma = centre + A cos(theta) and x = B sin(theta), and its action is J = AB/2. At a given J, the
    best centre and A minimise the energy 3J²/A² + <mu R>, where the mean is over theta. Each well is represented by a
    Chebyshev series in sigma.
    """

    def __init__(self, mu: float, mean: Mean, apses: Array, tilts: Array) -> None:
        """`apses` and `tilts` broadcast to [body, ., .]."""
        self._middle = mean.sigma[:, None, None]
        self._half = (1.1 * mean.reach + 0.08)[:, None, None]
        sigma = mean.sigma[:, None, None, None] + self._half[..., None] * _NODES
        wells = mu * mean_potential(
            sigma, apses[..., None], mean.planet_apse[:, None, None, None], tilts[..., None], 16
        )
        series = np.moveaxis(wells @ _TO_SERIES.T, -1, 0)[..., None]
        self._series = [chebyshev.chebder(series, order) for order in range(3)]
        self._start = 0.9 * mean.reach[:, None, None] / self._half + np.zeros(wells.shape[:-1])

    def solve(self, action: Array | None = None, swing: Array | None = None) -> tuple[Array, Array, Array]:
        """Return A, the energy and the centre, given either the `action` J or the `swing` B (equations 47 and 48).

        At the minimum, <dR/dsigma> = 0 and 3B² = kA², with the stiffness k = 2 mu <cos(theta) dR/dsigma> / A.
        """
        centre, size = 0 * self._start, self._start
        for _ in range(8):
            places = centre[..., None] + size[..., None] * _SWING
            well, slope, bend = (chebyshev.chebval(places, series, tensor=False) for series in self._series)
            stiffness = 2 * (slope * _SWING).mean(-1) / size / self._half**2  # 3 B² = stiffness A²
            amplitude = (
                np.sqrt(3 / stiffness) * np.asarray(swing) if action is None else (12 * action**2 / stiffness) ** 0.25
            )
            centre, size = centre - slope.mean(-1) / bend.mean(-1), amplitude / self._half
        strayed = np.abs(centre) + size > 1.3  # far outside the range of the Chebyshev series
        energy = well.mean(-1) + stiffness * amplitude**2 / 4
        return np.where(strayed, np.nan, amplitude), energy, self._middle + centre * self._half


def _direct_rates(system: System, inclination: Array) -> tuple[float, Array]:
    """Return what Saturn, Uranus and Neptune add to g at I = 0, and to s at each `inclination` (equation 61).

    Each planet is a circular ring of radius a, and m is its mass over the Sun's. It adds -m a <sin(u) sin(u') / Δ³> to
    s. The mean is over the angles u and u' of the Trojan and the planet from the node, and Δ is their distance. At
    I = 0, the term in g is minus the term in s.
    """
    jupiter, angles = system.bodies["jupiter"], 2 * np.pi * (np.arange(24) + 0.5) / 24
    tilts, rates = np.linspace(1e-3, 1.2, 60), 0.0
    for name in ("saturn", "uranus", "neptune"):
        a, mass = system.bodies[name].orbit.a[0] / jupiter.orbit.a[0], (system.bodies[name].mass / system.star_mass)[0]
        sines = np.outer(np.sin(angles), np.sin(angles))
        product = a * (np.outer(np.cos(angles), np.cos(angles)) + np.cos(tilts)[:, None, None] * sines)
        rates = rates - mass * (a * sines * (1 + a * a - 2 * product) ** -1.5).mean(axis=(1, 2))
    return -float(np.asarray(rates)[0]), np.interp(inclination, tilts, rates)


class _Perihelion(NamedTuple):
    """The eccentricity vector's ellipse: apse = forced + u - squeeze conj(u), where u turns at rate g.

    The second axis of each array has three cases: the body's own tilt, its node advanced by 90°, and its inclination
    increased by `_TILT_STEP`. The *ring* is the circle of apses on which `_perihelion` samples the energy.
    """

    forced: Array
    squeeze: Array
    g: Array
    energy: Array  # its mean round the ring
    amplitude: Array  # of the libration, on the ring


def _perihelion(mu: float, mean: Mean, action: Array, direct_g: float) -> _Perihelion:
    """Solve for the perihelion's motion, with the libration's action fixed and the node frozen.

    The libration's energy, F of equation 50, is sampled on a ring of apses about an estimate of the forced
    eccentricity. A quadratic is fitted to those values, and its level curves are the ellipses.
    """
    tilt = mean.tilt - mean.planet_tilt
    tilts = np.stack([tilt, 1j * tilt, tilt + _TILT_STEP * np.exp(1j * np.angle(tilt))], 1)
    guess = (mean.planet_apse * np.exp(1j * np.sign(mean.sigma) * np.pi / 3))[:, None]
    radius = np.maximum(np.abs(mean.apse[:, None] - guess), 0.02)
    ring = guess[..., None] + radius[..., None] * _RING
    amplitude, energy, _ = _Libration(mu, mean, ring, tilts[..., None]).solve(action)
    level, first, second = ((energy[..., 1:] * _RING[1:] ** order).mean(-1) for order in range(3))
    # With w = apse - guess, F = alpha |w|² + 2 Re(conj(b) w + conj(beta) w²), and dw/dt = 2i dF/d conj(w).
    alpha = (level.real - energy[..., 0]) / radius**2 + direct_g / 2
    b, beta = first / radius + direct_g / 2 * guess, second / radius**2
    root = np.sqrt(alpha**2 - 4 * np.abs(beta) ** 2)
    forced = guess - (alpha * b - 2 * beta * b.conj()) / root**2  # the centre of equation 56
    return _Perihelion(forced, 2 * beta / (alpha + root), 2 * root, level.real, amplitude[..., 1:])


def _traded(free: Array, circle: Array, squeeze: Array, forced_change: Array) -> Array:
    """Return cos I minus its mean over the perihelion's cycle, during which e and I exchange action.

    `circle` is u of `_Perihelion`, and `free` = u - squeeze conj(u) is the free eccentricity. `forced_change` is the
    forced eccentricity minus its value with the node advanced by 90°.
    """
    excess = (np.abs(free) ** 2 - np.abs(circle) ** 2 * (1 - np.abs(squeeze) ** 2)) / 2
    return np.asarray(excess + (free.conj() * forced_change).real)


class Solution:
    """The motion of some Trojans, from their mean elements at an epoch."""

    def __init__(self, mean: Mean, system: System, epoch: float, modes: Mapping[str, Mode]) -> None:
        jupiter, self._mean = system.bodies["jupiter"], mean
        self._mu, self._a = float((jupiter.mass / (system.star_mass + jupiter.mass))[0]), float(jupiter.orbit.a[0])
        self._motion = float(np.sqrt(jupiter.gm[0] / self._a**3))  # radians a year
        self._arcseconds = np.degrees(self._motion) * 3600  # converts a rate to arcseconds a year
        self._modes = {  # equation 57, as rates and complex amplitudes
            kind: np.array([(m.frequency / self._arcseconds, m.at(epoch)) for n, m in modes.items() if n[0] == kind]).T
            for kind in "gs"
        }
        tilt = mean.tilt - mean.planet_tilt
        inclination = np.abs(tilt)
        direct_g, direct_s = _direct_rates(system, inclination)

        # Section 4.1. The libration's action is the first invariant.
        swing = mean.swing[:, None, None]
        amplitude = _Libration(self._mu, mean, mean.apse[:, None, None], tilt[:, None, None]).solve(swing=swing)[0]
        self._action, self._first_rate = amplitude * swing / 2, (3 * swing / amplitude).ravel()

        # Sections 4.2 and 4.3.1. The forced eccentricity follows each of Jupiter's modes, amplified by g/(g - g_k).
        self._perihelion = found = _perihelion(self._mu, mean, self._action, direct_g)
        self._g, (rates, sizes) = found.g[:, :2].mean(axis=1), self._modes["g"]
        self._gain = found.forced[:, :2].mean(axis=1) / mean.planet_apse
        self._lagging = self._gain[:, None] * sizes * rates / (self._g[:, None] - rates)
        free, squeeze = mean.apse - found.forced[:, 0] - self._lagging.sum(axis=1), found.squeeze[:, 0]
        self._free_apse = (free + squeeze * free.conj()) / (1 - np.abs(squeeze) ** 2)

        # The node, with the perihelion's cycle averaged out.
        traded = _traded(free, self._free_apse, squeeze, found.forced[:, 0] - found.forced[:, 1])
        own = np.arccos(np.minimum(np.cos(inclination) - traded, 1.0)) * np.exp(1j * np.angle(tilt))
        # s is the slope of the energy against the action 1 - cos I, plus its mean change with the node.
        here, turned, tilted = found.energy.T
        self._s = direct_s + (tilted - here) / (np.cos(inclination) - np.cos(inclination + _TILT_STEP))
        self._s += (turned - here) / np.maximum(2 - 2 * np.cos(inclination), 1e-3)
        # The other planets turn Jupiter's plane at the rate -direct_g, and the Trojan's at direct_s. Each mode forces a
        # tilt between the two planes, in proportion to the difference.
        rates, sizes = self._modes["s"]
        gap, softening = rates.real - self._s[:, None], _SOFTENING / self._arcseconds
        self._forced_tilts = -sizes * rates * (direct_s / direct_g + 1)[:, None] * gap / (gap**2 + softening**2)
        self._free_tilt = own - self._forced_tilts.sum(axis=1)

    def proper_elements(self) -> dict[str, Array]:
        """Return the proper elements of equation 63, and the three frequencies.

        For equation 62, the libration is averaged over the perihelion's ring and over the node.
        """
        amplitude = self._perihelion.amplitude[:, :2]
        swing = np.sqrt(((2 * self._action / amplitude) ** 2).mean(axis=(1, 2)))
        libration = (6 * self._action / amplitude**2).mean(axis=(1, 2))
        return {
            "proper_da": 2 * self._a * swing,
            "proper_amplitude": np.degrees(3 * swing / libration),
            "proper_e": np.abs(self._free_apse),
            "proper_sin_i": np.sin(np.abs(self._free_tilt)),
            "freq_libration": libration * self._arcseconds / 3600,
            "freq_g": self._g * self._arcseconds,
            "freq_s": self._s * self._arcseconds,
        }

    def at(self, body: int, years: Array) -> tuple[Mean, Array, Array]:
        """Return one body's mean elements, its a in au, and its centre of libration, at these `years` after the epoch.

        This applies the inverse transformations of equations 49 and 53.
        """
        time, mean = self._motion * years, Mean(*(np.full(len(years), x[body]) for x in self._mean))
        waves = {kind: np.exp(1j * np.outer(time, rates)) for kind, (rates, _) in self._modes.items()}
        planet_apse, planet_tilt = (waves[kind] @ self._modes[kind][1] for kind in "gs")
        node = np.exp(1j * self._s[body] * time)
        tilt = self._free_tilt[body] * node + waves["s"] @ self._forced_tilts[body]
        (forced, turned_forced), (squeeze, turned_squeeze) = (x[body, :2] for x in self._perihelion[:2])
        circle, forced_change = (
            self._free_apse[body] * np.exp(1j * self._g[body] * time),
            (forced - turned_forced) * node**2,
        )
        squeeze = (squeeze + turned_squeeze + (squeeze - turned_squeeze) * node**2) / 2
        free = circle - squeeze * circle.conj()
        apse = self._gain[body] * planet_apse + waves["g"] @ self._lagging[body] + forced_change / 2 + free
        cosine = np.minimum(np.cos(np.abs(tilt)) + _traded(free, circle, squeeze, forced_change), 1.0)
        tilt = np.arccos(cosine) * np.exp(1j * np.angle(tilt))
        mean = mean._replace(apse=apse, tilt=tilt + planet_tilt, planet_apse=planet_apse, planet_tilt=planet_tilt)
        well = _Libration(self._mu, mean, apse[:, None, None], tilt[:, None, None])
        amplitude, _, centre = (x.ravel() for x in well.solve(self._action[body]))
        phase = mean.phase + self._first_rate[body] * time
        x = 2 * self._action[body].item() / amplitude * np.sin(phase)
        return mean._replace(sigma=centre + amplitude * np.cos(phase)), self._a * (1 + x) ** 2, centre
