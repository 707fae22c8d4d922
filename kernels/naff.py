"""Laskar's frequency analysis: the lines of a signal, one by one, each refined far past the FFT's bin."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from .simd.cache import compile_cached

Array = np.ndarray[Any, Any]


class Line(NamedTuple):
    """A term amplitude * exp(2 pi i frequency k), with k counted in samples from the middle of the signal."""

    frequency: float
    amplitude: complex


def _refine(weighted: Array, frequency: float) -> tuple[float, complex]:
    """Climb to the peak of |<signal, exp(2 pi i f k)>| by Newton's method, and return it with that product."""
    size = len(weighted)
    middle, value = (size - 1) / 2, 0j
    for _ in range(12):
        turn, phasor = np.exp(-2j * math.pi * frequency), np.exp(2j * math.pi * frequency * middle)
        value, first, second = 0j, 0j, 0j
        for k in range(size):
            term = weighted[k] * phasor
            value, first, second = value + term, first + term * (k - middle), second + term * (k - middle) ** 2
            phasor *= turn
        slope, bend = (first / value).imag, ((first / value) ** 2 - second / value).real  # of its logarithm
        step = -slope / bend / (2 * math.pi) if bend < 0 else math.copysign(1.0, slope)
        if abs(step) * size < 1e-9:
            break
        frequency += max(-0.5 / size, min(0.5 / size, step))
    return frequency, value


@functools.cache
def _compiled() -> Any:
    signature = numba.types.Tuple((numba.float64, numba.complex128))(numba.complex128[::1], numba.float64)
    return compile_cached(_refine, numba.njit, signature, nogil=True)


@functools.lru_cache(maxsize=16)
def window(size: int, order: int = 2) -> Array:
    """Return a power of Hann's window, which sums to one. A line's error then falls as size^-(2 order + 2)."""
    weights = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** (2 * order)
    return np.asarray(weights / weights.sum())


def lines(
    signal: Array, low: float = -0.5, high: float = 0.5, floor: float = 0.0, order: int = 2, centred: bool = True
) -> Iterator[Line]:
    """Yield the strongest line from `low` to `high` cycles a sample, subtract it, and so on, down to `floor`.

    If `centred`, the signal's constant part is taken out first, and is no line.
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
        line = Line(*_compiled()(weighted, frequencies[band[heights.argmax()]]))
        yield line
        rest -= line.amplitude * np.exp(2j * np.pi * line.frequency * (np.arange(size) - (size - 1) / 2))
