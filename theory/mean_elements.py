"""Mean elements from a short integration, filtered, as in section 5 of Beaugé and Roig (2001)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grids.models.planetary.particles import ParticleSweep
from ..grids.sweep import load
from ..kernels.celestial.measures.libration import Sigma
from ..kernels.celestial.measures.proper import MeanElements, kinds_of_motion
from ..kernels.engine import naff
from ..kernels.engine.observer import Outcome, Quantity
from ..kernels.engine.series import response
from ..kernels.tracing.arithmetic import Array

_BLOCKS = 11  # of four periods of Jupiter
_LIBRATION_YEARS = 150.0  # near enough for the filter's gain, and for the phase at the middle of the window


class Mean(NamedTuple):
    """Each body's, with the short periods filtered out. Tilts are I exp(i node), on the invariable plane."""

    sigma: Array
    reach: Array  # half the range of sigma
    swing: Array  # the amplitude of x = sqrt(a) - 1
    apse: Array
    tilt: Array
    planet_apse: Array
    planet_tilt: Array
    phase: Array  # of the libration, at which sigma is greatest at 0


def mean_elements(checked: ParticleSweep) -> tuple[Mean, Array, float]:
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
    swing = np.sqrt(2 * (samples[:, 0] - size[:, None]) ** 2 @ weights) / 2 / response(spacing / _LIBRATION_YEARS)
    apse, pole, planet_apse, planet_pole = (x + 1j * y for x, y in zip(vectors[::2], vectors[1::2], strict=True))
    tilt, planet_tilt = (np.arcsin(np.abs(p)) * np.exp(1j * np.angle(p)) for p in (pole, planet_pole))
    kinds = kinds_of_motion(record)
    epoch = model.resolved["system"]["epoch"] + 365.25 * spacing * (shape[1] + 5) / 2  # with the lag of the filter
    turns = (np.arange(shape[1]) - (shape[1] - 1) / 2) * spacing / _LIBRATION_YEARS
    phase = np.angle((samples[:, 1] - sigma[:, None]) * np.exp(-2j * np.pi * turns) @ weights)
    reach = np.ptp(samples[:, 1], axis=1) / 2
    return Mean(sigma, reach, swing, apse, tilt, planet_apse, planet_tilt, phase), kinds, epoch
