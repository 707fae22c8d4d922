"""Laskar's frequency analysis (NAFF), which finds the spectral lines of a signal one by one.

Each line is located by an FFT, refined to far better than the FFT's resolution, and then subtracted from the signal.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..tracing.arithmetic import Array
from ..tracing.loops import DOUBLES, INTEGER, compiled_loop


class Line(NamedTuple):
    """A term amplitude * exp(2 pi i frequency k), with k counted in samples from the middle of the signal."""

    frequency: float
    amplitude: complex


def sum_moments(signal: Any, size: int, values: Any) -> int:
    """Compute Σ sₖ pₖ kⁿ for n = 0, 1, 2, where sₖ is the signal and k is counted from its middle. numba compiles this.

    Both arrays hold complex numbers as pairs of doubles. `values` starts with the first phase factor p and the ratio
    pₖ₊₁/pₖ, and the three sums are written after them.
    """
    phasor, turn, middle = complex(values[0], values[1]), complex(values[2], values[3]), (size - 1) / 2
    value, first, second = 0j, 0j, 0j
    for k in range(size):
        term, offset = complex(signal[2 * k], signal[2 * k + 1]) * phasor, k - middle
        value, first, second = value + term, first + term * offset, second + term * (offset * offset)
        phasor *= turn
    for n, moment in enumerate((value, first, second)):
        values[4 + 2 * n], values[5 + 2 * n] = moment.real, moment.imag
    return 0


@functools.cache
def _compiled() -> Any:
    return compiled_loop(__name__, "sum_moments", DOUBLES, INTEGER, DOUBLES)


def refined(weighted: Array, frequency: float) -> Line:
    """Maximise |φ(f)| by Newton's method from f = `frequency`, and return the line with the amplitude φ(f).

    φ(f) = Σ sₖ exp(−2πi f k), where sₖ is the windowed signal and k is counted from its middle. Below, ω = 2πf.
    """
    size, values, value = len(weighted), np.empty(5, dtype=complex), 0j
    for _ in range(12):
        values[:2] = cmath.exp(1j * math.pi * frequency * (size - 1)), cmath.exp(-2j * math.pi * frequency)
        _compiled()(weighted.view(float), size, values.view(float))
        value, first, second = values[2:].tolist()
        slope, bend = (first / value).imag, ((first / value) ** 2 - second / value).real  # d/dω and d²/dω² of ln|φ|
        step = -slope / bend / (2 * math.pi) if bend < 0 else math.copysign(1.0, slope)
        if abs(step) * size < 1e-9:
            break
        frequency += max(-0.5 / size, min(0.5 / size, step))
    return Line(frequency, value)


@functools.lru_cache(maxsize=16)
def window(size: int, order: int = 2) -> Array:
    """Return weights proportional to sin(π (k + 1/2) / N)^(2p), for k = 0, ..., N − 1, which sum to one.

    N is `size` and p is `order`, so p = 1 is Hann's window. The error of a line's frequency falls as 1/N^(2p + 2).
    """
    weights = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** (2 * order)
    return np.asarray(weights / weights.sum())


def lines(
    signal: Array, low: float = -0.5, high: float = 0.5, floor: float = 0.0, order: int = 2, centred: bool = True
) -> Iterator[Line]:
    """Yield the lines between `low` and `high` cycles per sample, by finding the strongest and subtracting it in turn.

    The search ends when no peak is higher than `floor`. If `centred`, the signal's mean is removed first, and is not a
    line.
    """
    size, weights = len(signal), window(len(signal), order)
    rest = signal - np.sum(weights * signal) * centred + 0j
    padded = 1 << (size - 1).bit_length()
    frequencies = np.fft.fftfreq(padded)
    band = np.flatnonzero((frequencies >= low) & (frequencies <= high))
    while len(band):
        weighted = weights * rest
        heights = np.abs(np.fft.fft(weighted, padded)[band])
        if not heights.max() > floor:
            return
        line = refined(weighted, float(frequencies[band[heights.argmax()]]))
        yield line
        rest -= line.amplitude * np.exp(2j * np.pi * line.frequency * (np.arange(size) - (size - 1) / 2))
