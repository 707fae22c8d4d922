"""The spectral number of Michtchenko, Beaugé and Roig (2001): how many lines the slow part of a(t) has.

The low-pass filter is a B-spline convolution. A kernel only sums moments of a over the current interval; the driver
then spreads them over the samples they touch, in a ring of bounded length at the end of the orbit's record.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arithmetic import Real
from ..layout import BLOCK_LENGTH, FILTER_BLOCKS, FILTER_ORDER, FILTER_START
from ..record import Record
from ..scene import Scene
from .tracker import Outcome, Quantity, Tracker

MOST_SAMPLES = 16384
PASSBAND = 0.35  # cycles per sample. What aliases into it is at least 40 times weaker than it was.
FEWEST_SAMPLES = 16
_SUBSTANTIAL = 0.05
_NOISE = 1e-9  # of a. An unperturbed orbit has no lines, only rounding.


@dataclass(frozen=True)
class LowPass(Tracker):
    fields = (*(f"moment{power}" for power in range(FILTER_ORDER)), "first_a", "last_a")

    def start(self, record: Record, scene: Scene) -> None:
        record["first_a"] = 1.0 / scene.subject.inverse_a

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        per_time = 1.0 / (scene.clock[BLOCK_LENGTH] * scene.clock[FILTER_BLOCKS])
        phase, width = (scene.time - scene.clock[FILTER_START]) * per_time, elapsed * abs(per_time)
        a = 1.0 / scene.subject.inverse_a - record["first_a"]
        before, now = 0.5 * width * record["last_a"], 0.5 * width * a
        for power in range(FILTER_ORDER):
            record[f"moment{power}"] = record[f"moment{power}"] + (before + now)
            before, now = before * (phase - width), now * phase
        record["last_a"] = a


@functools.cache
def spline_matrix() -> np.ndarray[Any, Any]:
    """Entry [k, p] is the weight of moment p in the sample that will be complete k intervals later."""
    degree = FILTER_ORDER - 1

    def coefficient(piece: int, power: int) -> float:
        terms = ((-1) ** j * math.comb(FILTER_ORDER, j) * (piece - j) ** (degree - power) for j in range(piece + 1))
        return math.comb(degree, power) * sum(terms) / math.factorial(degree)

    return np.array([[coefficient(degree - k, power) for power in range(FILTER_ORDER)] for k in range(FILTER_ORDER)])


def count_lines(samples: np.ndarray[Any, Any], floor: float) -> float:
    """Return how many peaks of the amplitude spectrum exceed both 5% of the tallest and `floor`."""
    if len(samples) < FEWEST_SAMPLES or not np.isfinite(samples).all():
        return math.nan
    window = np.hanning(len(samples))  # its side lobes, 2.7%, do not count as lines
    spectrum = np.abs(np.fft.rfft(window * (samples - np.average(samples, weights=window)))) * 2 / window.sum()
    frequency = np.fft.rfftfreq(len(samples))
    spectrum /= np.sinc(frequency) ** FILTER_ORDER
    inner = spectrum[1:-1]
    peaks = inner[(inner > spectrum[:-2]) & (inner >= spectrum[2:]) & (frequency[1:-1] <= PASSBAND)]
    return float((peaks > max(_SUBSTANTIAL * peaks.max(initial=0.0), floor)).sum())


def _spectral_number(outcome: Outcome) -> Real:
    record, counts = outcome.record, []
    for ring, block, a in zip(record.series, record["block"], record["first_a"], strict=True):
        # The first samples began before the run did, and the ring's newest ones are still being summed.
        end = int(block) // outcome.filter_blocks
        start = max(FILTER_ORDER - 1, end + FILTER_ORDER - MOST_SAMPLES)
        counts.append(count_lines(ring[np.arange(start, end) % MOST_SAMPLES], _NOISE * abs(a)))
    return np.array(counts)


SPECTRAL_NUMBER = Quantity("spectral number of the semimajor axis", "1", _spectral_number, (LowPass(),))
