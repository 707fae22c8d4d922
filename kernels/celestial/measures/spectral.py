"""The spectral number of Michtchenko, Beaugé and Roig (2001): how many peaks the spectrum of the filtered a(t) has."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...engine import Filter, Outcome, Quantity, Record
from ...engine.series import FEWEST_SAMPLES, PASSBAND, response
from ...tracing.arithmetic import Array, Numbers
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits

_SUBSTANTIAL = 0.05
_NOISE = 1e-9  # the least amplitude of a peak, over a. An unperturbed orbit has only rounding noise.


class SlowSize(Filter):
    name, channels, ring, watched = "slow", ("a",), 16384, 1

    def signals(self, record: Record, now: OrbitalInstant) -> Sequence[Numbers]:
        return [1.0 / now.subject.inverse_a]

    def spacing(self, start: InitialOrbits) -> Numbers:
        return slow_spacing(start.block, start.filter_period)


def slow_spacing(block: Numbers, filter_period: float) -> Numbers:
    return block * np.maximum(1, np.round(filter_period / block))


def count_lines(samples: Array, floor: float, hidden: float = 0.0) -> float:
    """Return how many peaks of the amplitude spectrum exceed both 5% of the tallest and `floor`.

    A peak does not count if it could be an alias of the faster motion that the filter suppressed. `hidden` is the root
    mean square of that motion.
    """
    window = np.hanning(len(samples))  # its side lobes, 2.7%, do not count as lines
    spectrum = np.abs(np.fft.rfft(window * (samples - np.average(samples, weights=window)))) * 2 / window.sum()
    frequency = np.fft.rfftfreq(len(samples))
    spectrum /= response(frequency)
    inner, frequency = spectrum[1:-1], frequency[1:-1]
    is_real = (frequency <= PASSBAND) & (inner * response(frequency) >= 2 * hidden * response(1 - frequency))
    peaks = inner[(inner > spectrum[:-2]) & (inner >= spectrum[2:]) & is_real]
    return float((peaks > max(_SUBSTANTIAL * peaks.max(initial=0.0), floor)).sum())


def _spectral_number(outcome: Outcome) -> Numbers:
    sizes = ((series.latest[0], series.hidden()) for series in SlowSize().read(outcome))
    return [
        count_lines(a, _NOISE * abs(a[0]), hidden) if len(a) >= FEWEST_SAMPLES and np.isfinite(a).all() else math.nan
        for a, hidden in sizes
    ]


SPECTRAL_NUMBER = Quantity(
    "spectral number of the semimajor axis",
    "1",
    _spectral_number,
    (SlowSize(),),
    why_nan="in a run of fewer than 16 samples: lengthen it, or shorten measure.filter_period",
)
