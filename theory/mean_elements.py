"""Finds Trojans' mean elements by filtering a short integration, as in section 5 of Beaugé and Roig (2001)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grids.models.base import Model
from ..grids.physics.stepping import PERIODS_PER_BLOCK
from ..grids.sweep import plan_for
from ..kernels.celestial.measures.libration import Sigma
from ..kernels.celestial.measures.proper import MeanElements, kinds_of_motion
from ..kernels.engine import Outcome, Quantity, naff
from ..kernels.engine.series import response
from ..kernels.tracing.arithmetic import Array
from ..sweeps.tasks.integrate import results

_BLOCKS = 11  # of four periods of Jupiter
# A typical period of libration. It is accurate enough to correct for the filter's gain, and to find the phase at the
# middle of the window.
_LIBRATION_YEARS = 150.0


class Mean(NamedTuple):
    """Each body's mean elements, with the short-period terms filtered out. Angles are in radians.

    `sigma` is the mean of lambda - lambda'. An apse is e exp(i varpi), and a tilt is I exp(i node), both referred to
    the invariable plane. The planet is Jupiter.
    """

    sigma: Array
    reach: Array  # half the range of sigma
    swing: Array  # the amplitude of x = sqrt(a) - 1
    apse: Array
    tilt: Array
    planet_apse: Array
    planet_tilt: Array
    phase: Array  # of the libration; it is 0 where sigma is greatest


def _samples(outcome: Outcome) -> Array:
    """Return the filtered elements as [orbit, channel, sample], padded with NaN after each orbit's last sample."""
    found = np.full((len(outcome.time), len(MeanElements.channels), MeanElements.ring), np.nan)
    for own, series in zip(found, MeanElements().read(outcome), strict=True):
        own[:, : series.latest.shape[1]] = series.latest
    return found


_MEASURED = {
    "samples": Quantity("filtered elements", "1", _samples, (MeanElements(),)),
    "spacing": Quantity("time between samples", "time", lambda outcome: 1 / outcome.record[MeanElements().rate]),
    "kind": Quantity("kind of motion", "1", lambda outcome: kinds_of_motion(outcome.record), (Sigma(),)),
}


def mean_elements(model: Model) -> tuple[Mean, Array, float]:
    """Integrate the model's bodies for about three librations, and average their filtered elements.

    Return the mean elements, each body's kind of motion (such as a tadpole at L4), and the Julian date of the means.
    """
    plan = plan_for(model, {"duration": _BLOCKS * PERIODS_PER_BLOCK * model.period(0)}, extra=_MEASURED)
    found = {name: values[:, 0] for name, values in results(plan, np.arange(model.grid.cells)).items()}
    count, spacing = np.isfinite(found["samples"][:, 0]).sum(axis=1).max(), np.nanmax(found["spacing"])
    samples, weights = found["samples"][..., :count], naff.window(count, 1)
    size, sigma, *vectors = (samples @ weights).T
    swing = np.sqrt(2 * (samples[:, 0] - size[:, None]) ** 2 @ weights) / 2 / response(spacing / _LIBRATION_YEARS)
    apse, pole, planet_apse, planet_pole = (x + 1j * y for x, y in zip(vectors[::2], vectors[1::2], strict=True))
    tilt, planet_tilt = (np.arcsin(np.abs(p)) * np.exp(1j * np.angle(p)) for p in (pole, planet_pole))
    epoch = model.resolved["system"]["epoch"] + 365.25 * spacing * (count + 5) / 2  # with the lag of the filter
    turns = (np.arange(count) - (count - 1) / 2) * spacing / _LIBRATION_YEARS
    phase = np.angle((samples[:, 1] - sigma[:, None]) * np.exp(-2j * np.pi * turns) @ weights)
    reach = np.ptp(samples[:, 1], axis=1) / 2
    return Mean(sigma, reach, swing, apse, tilt, planet_apse, planet_tilt, phase), found["kind"], epoch
