"""The path of one perturber with a prescribed motion: a fixed ellipse, or one that varies with secular modes."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...engine import Forcing, ForcingBuffer
from ...engine.layout import CLOCK
from ...tracing.arithmetic import Array, Numbers, Vector, floor, total
from ...tracing.elementary import arctan2, sin_cos_degrees
from ...tracing.flow import Memory
from ...tracing.groups import cut
from ...tracing.kernel import build_kernel, call
from ..conics.conic import Elements, conic_from
from ..conics.gravity import inverse_square_field
from ..conics.path import HEADER, HEADER_SIZE, PADDING, PATH_TERMS, fit_address

_STRETCH = 64  # a secular perturber's path is fitted for this many blocks at a time, called a stretch


@functools.lru_cache(maxsize=4)  # a return map asks again at every crossing
def _kepler_nodes(orbit: Elements, dims: int, intervals: int) -> Array:
    """Return the position and its first two derivatives at the nodes of one turn of an ellipse, as [node, order, axis].

    The unit of time for the derivatives is one interval of the path.
    """
    anomaly = orbit.mean_anomaly + 360.0 * np.arange(-1, intervals + 2) / intervals
    conic = conic_from(orbit._replace(a=1.0, mean_anomaly=anomaly), 1.0)
    size, outward = inverse_square_field(conic.position)
    spacing = 2 * math.pi / intervals
    derivatives = (conic.position, conic.velocity * spacing, outward * (-size * spacing * spacing))
    return np.ascontiguousarray(orbit.a * np.array([tuple(vector)[:dims] for vector in derivatives]).transpose(2, 0, 1))


def secular_orbit(modes: Sequence[Sequence[Numbers]], time: Numbers) -> Elements:
    """Return the planar orbit with a = n = 1 and e exp(iϖ) = Σ A exp(i(g t + φ)), at the time t.

    Each mode is (A, g, φ): an amplitude, a frequency in units of the mean motion n, and a phase in degrees.
    """
    longitude = time * (180 / math.pi)
    h, k = total(Vector(sin_cos_degrees(phase + rate * longitude)) * size for size, rate, phase in modes)
    varpi = arctan2(h, k) * (180 / math.pi)
    return Elements(1.0, np.sqrt(h * h + k * k), 0.0, 0.0, varpi, longitude - varpi)


def _secular_nodes(modes: Sequence[Sequence[float]], start: float, spacing: float, intervals: int, dims: int) -> Array:
    """Like `_kepler_nodes`. The derivatives are central differences of order 12."""
    reach, offsets = 6, spacing * np.arange(-7, intervals + 8)
    shifted = [
        (size, rate, phase + math.fmod(rate * start, 2 * math.pi) * (180 / math.pi)) for size, rate, phase in modes
    ]
    # Times count from the start of the stretch, to keep precision late in a run.
    orbit = secular_orbit(shifted, offsets)
    orbit = orbit._replace(mean_anomaly=orbit.mean_anomaly + math.fmod(start, 2 * math.pi) * (180 / math.pi))
    points = np.transpose(tuple(conic_from(orbit, 1.0).position)[:dims])
    here, first, second = points[reach:-reach], 0.0, 0.0
    for k in range(1, reach + 1):
        weight = (-1) ** (k + 1) * math.comb(2 * reach, reach + k) / (k * math.comb(2 * reach, reach))
        after, before = (points[reach + j : len(points) - reach + j] for j in (k, -k))
        first, second = first + weight * (after - before), second + 2 * weight / k * (after + before - 2 * here)
    return np.stack(np.broadcast_arrays(here, first, second), axis=1)


def _find_start(settings: Memory, state: Memory, clock: Memory, data: Memory) -> None:
    """Store in the path's header the time at which the block starts, modulo the path's period."""
    period = data[HEADER.period]
    turns = clock[CLOCK.block] * (clock[CLOCK.block_length] / period)
    cut()  # so that the product is rounded before its whole turns are taken out
    (data + HEADER.start).store((turns - floor(turns)) * period, 1)


class _FittedPath(ForcingBuffer):
    def __init__(self) -> None:
        self.update = build_kernel(_find_start, 1, "start of the path")

    def fit(self, nodes: Array, period: float) -> None:
        intervals, components = len(nodes) - 3, nodes.shape[-1]
        data = self.data = np.zeros(HEADER_SIZE + intervals * PATH_TERMS * components + PADDING)
        data[[HEADER.intervals, HEADER.spacing, HEADER.period]] = intervals, period / intervals, period
        call(fit_address(components), nodes.ravel(), data, data[HEADER_SIZE:], data)

    def at_start(self) -> Array:
        self.cover(0, 1)
        self.data[HEADER.start] = 0.0
        return self.data


@dataclass(frozen=True)
class KeplerPerturber(Forcing):
    orbit: Elements
    period: float
    intervals: int
    dims: int

    def buffer(self, block_length: float) -> ForcingBuffer:
        path = _FittedPath()
        path.fit(_kepler_nodes(self.orbit, self.dims, self.intervals), self.period)
        return path


@dataclass(frozen=True)
class SecularPerturber(Forcing):
    """A perturber on the `secular_orbit` of these modes."""

    modes: tuple[tuple[float, float, float], ...]
    intervals: int  # in a period
    dims: int

    def buffer(self, block_length: float) -> ForcingBuffer:
        return _SecularPath(self, _STRETCH * block_length)


class _SecularPath(_FittedPath):
    def __init__(self, perturber: SecularPerturber, span: float) -> None:
        super().__init__()
        self._perturber, self._span = perturber, span
        self._stretch: int | None = None

    def cover(self, block: int, end: int) -> int:
        stretch, span, own = block // _STRETCH, self._span, self._perturber
        if stretch != self._stretch:
            intervals = math.ceil(abs(span) / (2 * math.pi) * own.intervals)
            self.fit(_secular_nodes(own.modes, stretch * span, span / intervals, intervals, own.dims), span)
            self._stretch = stretch
        return min(end, (stretch + 1) * _STRETCH)
