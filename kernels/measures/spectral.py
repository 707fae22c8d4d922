"""The spectral number of Michtchenko, Beaugé and Roig (2001): how many lines the slow part of a(t) has."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arithmetic import Real
from ..record import Record
from ..scene import Scene
from .filtering import FEWEST_SAMPLES, PASSBAND, Array, Filter, Scales, response
from .tracker import Outcome, Quantity

_SUBSTANTIAL = 0.05
_NOISE = 1e-9  # of a. An unperturbed orbit has no lines, only rounding.


@dataclass(frozen=True)
class SlowSize(Filter):
    name, channels, ring = "slow", ("a",), 16384

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        return [1.0 / scene.subject.inverse_a]

    def spacing(self, scales: Scales) -> Real:
        return scales.block * np.maximum(1, np.round(scales.filter_period / scales.block))


def count_lines(samples: Array, floor: float) -> float:
    """Return how many peaks of the amplitude spectrum exceed both 5% of the tallest and `floor`."""
    window = np.hanning(len(samples))  # its side lobes, 2.7%, do not count as lines
    spectrum = np.abs(np.fft.rfft(window * (samples - np.average(samples, weights=window)))) * 2 / window.sum()
    frequency = np.fft.rfftfreq(len(samples))
    spectrum /= response(frequency)
    inner = spectrum[1:-1]
    peaks = inner[(inner > spectrum[:-2]) & (inner >= spectrum[2:]) & (frequency[1:-1] <= PASSBAND)]
    return float((peaks > max(_SUBSTANTIAL * peaks.max(initial=0.0), floor)).sum())


def _spectral_number(outcome: Outcome) -> Real:
    sizes = (series.latest[0] for series in outcome.series(SlowSize()))
    return [
        count_lines(a, _NOISE * abs(a[0])) if len(a) >= FEWEST_SAMPLES and np.isfinite(a).all() else math.nan
        for a in sizes
    ]


SPECTRAL_NUMBER = Quantity("spectral number of the semimajor axis", "1", _spectral_number, (SlowSize(),))
