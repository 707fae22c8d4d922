"""Semi-analytical proper elements of Jupiter's Trojans, after Beaugé and Roig (2001).

From mean elements, the libration, the perihelion and the node are averaged in turn, each with the slower ones frozen.
Quadratures replace their series. Lengths are in Jupiter's a, and rates in its mean motion.
"""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

from ..analysis.bodies import Selection
from ..grids.models.planetary.particles import ParticleSweep
from ..grids.models.planetary.system import System
from ..grids.sweep import load
from ..kernels import naff
from ..kernels.measures.filtering import response
from ..kernels.measures.libration import Sigma
from ..kernels.measures.proper import ELEMENTS, FLAGS, MeanElements, kinds_of_motion
from ..kernels.measures.tracker import Outcome, Quantity
from .averaging import Array, mean_potential
from .secular import SYSTEM, secular_modes

MOST_AMPLITUDE, MOST_E = 35.0, 0.2
_BLOCKS, _BATCH = 11, 128
_NODES = chebyshev.chebpts1(9)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SWING = chebyshev.chebpts1(5)  # cos(theta) over a libration
_RING = np.append(0, np.exp(2j * np.pi * np.arange(8) / 8))
_TILT_STEP, _NEAR_S6 = 0.02, 2.0  # radians, and arcseconds a year


class Mean(NamedTuple):
    """Each body's, with the short periods filtered out. Tilts are I exp(i node), on the invariable plane."""

    sigma: Array
    reach: Array  # half the range of sigma
    swing: Array  # the amplitude of x = sqrt(a) - 1
    apse: Array
    tilt: Array
    planet_apse: Array
    planet_tilt: Array


def _mean_elements(checked: ParticleSweep) -> tuple[Mean, Array, float]:
    """Integrate some three librations. Also return their kinds of motion, and the epoch of the means."""
    model = load(checked.resolved, checked.derived)  # whose kernels are not settled yet
    model.quantities["mean"] = Quantity("", "", lambda outcome: None, (MeanElements(), Sigma()))
    records, engine = model.records(np.arange(model.grid.cells)), model.engine(0)
    engine.start(records)
    engine.advance(records, engine.planets_at_start.copy(), 0, _BLOCKS)
    record = model.problem.in_arrays(records)
    series = Outcome(model.problem.dynamics, record, 0.0, 1.0, model.tapes).series(MeanElements())
    shape = max(one.latest.shape for one in series)
    samples = np.array([one.latest if one.latest.shape == shape else np.full(shape, np.nan) for one in series])
    weights, spacing = naff.window(shape[1], 1), series[0].spacing
    size, sigma, *vectors = (samples @ weights).T
    swing = np.sqrt(2 * (samples[:, 0] - size[:, None]) ** 2 @ weights) / 2 / response(spacing / 150)
    apse, pole, planet_apse, planet_pole = (x + 1j * y for x, y in zip(vectors[::2], vectors[1::2], strict=True))
    tilt, planet_tilt = (np.arcsin(np.abs(p)) * np.exp(1j * np.angle(p)) for p in (pole, planet_pole))
    kinds = kinds_of_motion(record)
    epoch = model.resolved["system"]["epoch"] + 365.25 * spacing * (shape[1] + 5) / 2
    return Mean(sigma, np.ptp(samples[:, 1], axis=1) / 2, swing, apse, tilt, planet_apse, planet_tilt), kinds, epoch


class _Libration:
    """The best harmonic libration, sigma = centre + A cos(theta) and x = B sin(theta), in each of many frozen wells.

    Its action is J = AB/2, and its energy 3J²/A² + <mu R> is least at the true centre and A.
    """

    def __init__(self, mu: float, mean: Mean, apses: Array, tilts: Array) -> None:
        """`apses` and `tilts` broadcast to [body, ., .]."""
        self._half = (1.1 * mean.reach + 0.08)[:, None, None]
        sigma = mean.sigma[:, None, None, None] + self._half[..., None] * _NODES
        wells = mu * mean_potential(
            sigma, apses[..., None], mean.planet_apse[:, None, None, None], tilts[..., None], 16
        )
        series = np.moveaxis(wells @ _TO_SERIES.T, -1, 0)[..., None]
        self._series = [chebyshev.chebder(series, order) for order in range(3)]
        self._start = 0.9 * mean.reach[:, None, None] / self._half + np.zeros(wells.shape[:-1])

    def solve(self, action: Any = None, swing: Any = None) -> tuple[Array, Array]:
        """Return A and the energy at a given action, or at a given B."""
        centre, size = 0 * self._start, self._start
        for _ in range(8):
            places = centre[..., None] + size[..., None] * _SWING
            well, slope, bend = (chebyshev.chebval(places, series, tensor=False) for series in self._series)
            stiffness = 2 * (slope * _SWING).mean(-1) / size / self._half**2  # 3 B² = stiffness A²
            amplitude = swing * np.sqrt(3 / stiffness) if action is None else (12 * action**2 / stiffness) ** 0.25
            centre, size = centre - slope.mean(-1) / bend.mean(-1), amplitude / self._half
        strayed = np.abs(centre) + size > 1.3
        return np.where(strayed, np.nan, amplitude), well.mean(-1) + stiffness * amplitude**2 / 4


def _direct_rates(system: System, inclination: Array) -> tuple[float, Array]:
    """Return what the other planets, as circular rings, add to g at zero inclination, and to s at these."""
    jupiter, angles = system.bodies["jupiter"], 2 * np.pi * (np.arange(24) + 0.5) / 24
    tilts, rates = np.linspace(1e-3, 1.2, 60), 0.0
    for name in ("saturn", "uranus", "neptune"):
        a, mass = system.bodies[name].orbit.a[0] / jupiter.orbit.a[0], (system.bodies[name].mass / system.star_mass)[0]
        sines = np.outer(np.sin(angles), np.sin(angles))
        product = a * (np.outer(np.cos(angles), np.cos(angles)) + np.cos(tilts)[:, None, None] * sines)
        rates = rates - mass * (a * sines * (1 + a * a - 2 * product) ** -1.5).mean(axis=(1, 2))
    return -float(np.asarray(rates)[0]), np.interp(inclination, tilts, rates)


def _averaged(mean: Mean, system: System, epoch: float) -> dict[str, Array]:
    jupiter = system.bodies["jupiter"]
    mu, a = float((jupiter.mass / (system.star_mass + jupiter.mass))[0]), float(jupiter.orbit.a[0])
    arcseconds = float(np.degrees(np.sqrt(jupiter.gm[0] / a**3)) * 3600)
    modes = {name: (mode.frequency / arcseconds, mode.at(epoch)) for name, mode in secular_modes().items()}
    tilt = mean.tilt - mean.planet_tilt
    inclination, node = np.abs(tilt), np.exp(1j * np.angle(tilt))

    # The libration: its action is the first invariant.
    here = _Libration(mu, mean, mean.apse[:, None, None], tilt[:, None, None])
    action = here.solve(swing=mean.swing[:, None, None])[0] * mean.swing[:, None, None] / 2

    # The perihelion: the energy at that action, on a ring about the forced eccentricity, at this node and tilt, at a
    # node a quarter turn on, and at a little more tilt.
    guess = mean.planet_apse * np.exp(1j * np.sign(mean.sigma) * np.pi / 3)
    radius, tilts = (
        np.maximum(np.abs(mean.apse - guess), 0.02),
        np.stack([tilt, 1j * tilt, tilt + _TILT_STEP * node], 1),
    )
    ring = guess[:, None, None] + radius[:, None, None] * _RING
    amplitude, energy = _Libration(mu, mean, ring, tilts[..., None]).solve(action)
    level, first, second = ((energy[..., 1:] * _RING[1:] ** order).mean(-1) for order in range(3))
    direct_g, direct_s = _direct_rates(system, inclination)
    # With w = apse - guess, it is F = alpha |w|² + 2 Re(conj(b) w + conj(beta) w²), and dw/dt = 2i dF/d conj(w).
    alpha = (level.real - energy[..., 0]) / radius[:, None] ** 2 + direct_g / 2
    b, beta = first / radius[:, None] + direct_g / 2 * guess[:, None], second / radius[:, None] ** 2
    root = np.sqrt(alpha**2 - 4 * np.abs(beta) ** 2)
    forced = guess[:, None] - (alpha * b - 2 * beta * b.conj()) / root**2
    lagging = sum(size * rate / (2 * alpha[:, 0] - rate) for name, (rate, size) in modes.items() if name[0] == "g")
    free = mean.apse - forced[:, 0] - forced[:, :2].mean(axis=1) / mean.planet_apse * lagging
    squeeze = 2 * beta[:, 0] / (alpha[:, 0] + root[:, 0])  # the free motion is an ellipse, w = u - squeeze conj(u)
    e = np.abs(free + squeeze * free.conj()) / (1 - np.abs(squeeze) ** 2)

    # The node: take out what the perihelion's cycle adds to its action, and then what the planets' modes force.
    exchanged = (np.abs(free) ** 2 - e * e * (1 - np.abs(squeeze) ** 2)) / 2 + (
        free.conj() * (forced[:, 0] - forced[:, 1])
    ).real
    own = np.arccos(np.minimum(np.cos(inclination) - exchanged, 1.0))
    shared = (level[:, 2] - level[:, 0]).real / (np.cos(inclination) - np.cos(inclination + _TILT_STEP))
    shared += (level[:, 1] - level[:, 0]).real / np.maximum(2 - 2 * np.cos(inclination), 1e-3)  # its mean over the node
    s, tilt = shared + direct_s, own * node
    for rate, size in (mode for name, mode in modes.items() if name[0] == "s"):
        gap = rate - s
        tilt = tilt + size * rate * (direct_s / direct_g + 1) * gap / (gap**2 + (0.5 / arcseconds) ** 2)

    swing = np.sqrt(((2 * action / amplitude[:, :2, 1:]) ** 2).mean(axis=(1, 2)))
    libration = (6 * action / amplitude[:, :2, 1:] ** 2).mean(axis=(1, 2))
    return {
        "proper_da": 2 * a * swing,
        "proper_amplitude": np.degrees(3 * swing / libration),
        "proper_e": e,
        "proper_sin_i": np.sin(np.abs(tilt)),
        "freq_libration": libration * arcseconds / 3600,
        "freq_g": 2 * root[:, :2].mean(axis=1) * arcseconds,
        "freq_s": s * arcseconds,
    }


def proper_elements(path: str | os.PathLike[str], select: Selection = None, *, where: str | None = None) -> xr.Dataset:
    """Return the variables that the quantity `proper_elements` gives, but for the errors, for a catalogue's Trojans.

    A body that the theory cannot treat has NaN, and its reason in `proper_flag`.
    """
    orbits = {"chart": "catalog", "host": "jupiter", "path": os.fspath(path), "select": select, "where": where}
    model = load({"system": SYSTEM, "orbits": orbits, "integration": {"duration": 600}})
    assert isinstance(model, ParticleSweep)
    (mean, kinds, epoch), system = _mean_elements(model), model.first_system()
    with np.errstate(all="ignore"):
        batches = (Mean(*(x[first : first + _BATCH] for x in mean)) for first in range(0, len(kinds), _BATCH))
        parts = [_averaged(batch, system, epoch) for batch in batches]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    treated = (found["proper_amplitude"] < MOST_AMPLITUDE) & (found["proper_e"] < MOST_E)
    faults = {
        "unresolved": ~(treated & np.isfinite(found["proper_sin_i"])),
        "secular_resonance": np.abs(found["freq_s"] - secular_modes()["s6"].frequency) < _NEAR_S6,
    }
    tadpoles = [FLAGS.index("l4"), FLAGS.index("l5")]
    flags = np.select([~np.isin(kinds, tadpoles), *faults.values()], [kinds, *map(FLAGS.index, faults)], kinds)
    flags, good = flags.astype(np.int8), np.isin(flags, tadpoles)

    def about(name: str) -> dict[str, Any]:
        return {
            "long_name": ELEMENTS[name].long_name,
            "units": model.units.get(ELEMENTS[name].units, ELEMENTS[name].units),
        }

    variables = {name: ("body", np.where(good, values, np.nan), about(name)) for name, values in found.items()}
    meanings = {"flag_values": list(range(len(FLAGS))), "flag_meanings": " ".join(FLAGS)}
    variables["proper_flag"] = ("body", flags, about("proper_flag") | meanings)
    bodies = model.derived["bodies"]
    return xr.Dataset(variables, {"body": bodies["labels"], "name": ("body", bodies["names"])})
