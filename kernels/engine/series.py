"""Low-passed time series, taken as the run goes, in memory that does not grow with the duration.

The filter is a convolution with a quintic B-spline. A kernel adds each step to the six samples that it touches, and
shifts finished samples along a short queue. After each block the driver copies that queue to the signal's tape, which
lies at the end of the orbit's record and holds the first samples and, as a ring, the latest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..celestial.systems.instant import Scene
from ..tracing.arithmetic import Array, Real, polynomial, where
from ..tracing.flow import when
from .observer import Tracker
from .record import ArrayRecord, Record

ORDER = 6
PASSBAND = 0.35  # cycles per sample. What aliases into it is at least 40 times weaker than it was.
FEWEST_SAMPLES = 16


def _spline_piece(piece: int) -> list[float]:
    degree = ORDER - 1
    return [
        math.comb(degree, power)
        * sum((-1) ** j * math.comb(ORDER, j) * (piece - j) ** (degree - power) for j in range(piece + 1))
        / math.factorial(degree)
        for power in range(ORDER)
    ]


_PIECES = [_spline_piece(piece) for piece in range(ORDER)]


def response(frequency: Real) -> Real:
    """Return the filter's gain at a frequency in cycles per sample."""
    return np.sinc(frequency) ** ORDER


class Scales(NamedTuple):
    """What a filter chooses its spacing from. Times are in the units of the equations."""

    block: Real
    period: Real  # of the host
    mass_ratio: Real  # of the host to the central body
    precession: Real = 0.0  # what all else adds to the pericentre's turns in one period, roughly
    filter_period: float = 0.0
    distance: Real = 1.0  # from the host at the start, over the host's from the centre


@dataclass(frozen=True)
class Filter(Tracker):
    """For its first `watched` channels it also sums how far they move within a sample: what the filter hides."""

    name: ClassVar[str]
    channels: ClassVar[tuple[str, ...]]
    per_block: ClassVar[int] = 1  # the most samples in a block
    head: ClassVar[int] = 0
    ring: ClassVar[int]
    watched: ClassVar[int] = 0

    def signals(self, record: Record, scene: Scene) -> Sequence[Real]:
        raise NotImplementedError

    def spacing(self, scales: Scales) -> Real:
        """Return the time between samples. It must not depend on the duration, or a run could not be extended."""
        raise NotImplementedError

    @property
    def queue(self) -> int:
        return self.per_block + 1

    def field(self, channel: str, part: str | int) -> str:
        return f"{self.name}_{channel}_{part}"

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        parts = ("first", "last", *range(ORDER + self.queue))
        own = (self.field(channel, part) for channel in self.channels for part in parts)
        held = (self.field(channel, part) for channel in self.channels[: self.watched] for part in ("held", "hidden"))
        return (f"{self.name}_rate", f"{self.name}_count", *own, *held)

    def start(self, record: Record, scene: Scene) -> None:
        for channel, value in zip(self.channels, self.signals(record, scene), strict=True):
            record[self.field(channel, "first")] = value

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        rate, count = record[f"{self.name}_rate"], record[f"{self.name}_count"]
        phase = (abs(scene.time) - 0.5 * elapsed) * rate - count
        passed = phase >= 1.0
        with when(passed):
            record[f"{self.name}_count"] = count + where(passed, 1.0, 0.0)
            for channel in self.channels:
                for place in reversed(range(ORDER + self.queue)):
                    newer = record[self.field(channel, place - 1)] if place else 0.0
                    record[self.field(channel, place)] = where(passed, newer, record[self.field(channel, place)])
        weights = [polynomial(phase - where(passed, 1.0, 0.0), piece) for piece in _PIECES]
        for channel, signal in zip(self.channels, self.signals(record, scene), strict=True):
            value = signal - record[self.field(channel, "first")]  # so that a large constant leaks nowhere
            area = (value + record[self.field(channel, "last")]) * (0.5 * elapsed * rate)
            for place, weight in enumerate(weights):
                record[self.field(channel, place)] = record[self.field(channel, place)] + weight * area
            record[self.field(channel, "last")] = value
            if channel in self.channels[: self.watched]:
                held, hidden = self.field(channel, "held"), self.field(channel, "hidden")
                record[hidden] = record[hidden] + (value - record[held]) * (value - record[held]) * elapsed
                record[held] = where(passed, value, record[held])


class Series(NamedTuple):
    """One orbit's samples, as [channel, sample]. `early` and `late` are equally long, and do not overlap."""

    spacing: float
    latest: Array  # the longest unbroken stretch that ends now
    early: Array
    late: Array
    hidden: float  # the root mean square of the motion that is too quick for the samples


class Tapes:
    """Where each filter's channels lie after a record's fields. A short run needs only the start of each tape."""

    def __init__(self, filters: Sequence[Filter], lengths: Sequence[int]) -> None:
        self.lengths = {f: min(length, f.head + f.ring) for f, length in zip(filters, lengths, strict=True)}
        self.sizes = [length for f, length in self.lengths.items() for _ in f.channels]
        self.size = sum(self.sizes)

    def _start(self, wanted: Filter) -> int:
        earlier = list(self.lengths)[: list(self.lengths).index(wanted)]
        return sum(self.lengths[f] * len(f.channels) for f in earlier)

    def plan(self, fields: Sequence[str]) -> Array:
        """Return a row for each channel: its count, its queue and that queue's length; its tape and three lengths."""
        rows = [
            (fields.index(f"{f.name}_count"), fields.index(f.field(channel, ORDER)), f.queue,
             len(fields) + self._start(f) + k * length, length, f.head, f.ring)
            for f, length in self.lengths.items() for k, channel in enumerate(f.channels)
        ]  # fmt: skip
        return np.array(rows, dtype=np.int64).reshape(-1, 7)

    def read(self, f: Filter, record: ArrayRecord) -> list[Series]:
        length, start, first = self.lengths[f], self._start(f), ORDER - 1  # earlier samples began before the run did
        offsets = np.transpose([record[f.field(channel, "first")] for channel in f.channels])
        found = []
        # A quick line moves by twice its own mean square.
        moved = sum(record[f.field(channel, "hidden")] for channel in f.channels[: f.watched])
        hiddens = np.sqrt(0.5 * moved / np.maximum(np.abs(record["sampled_at"]), 1e-300))
        for row, offset, count, rate, hidden in zip(
            record.series,
            offsets,
            record[f"{f.name}_count"].astype(int),
            record[f"{f.name}_rate"],
            hiddens,
            strict=True,
        ):
            tape = row[start : start + length * len(f.channels)].reshape(len(f.channels), length) + offset[:, None]
            if count <= f.head + f.ring:
                latest = early = tape[:, first : count if count <= length else 0]
                half = latest.shape[1] // 2
            else:
                latest = tape[:, f.head + (np.arange(count - f.ring, count) - f.head) % f.ring]
                early = tape[:, first : f.head]
                half = min(early.shape[1], f.ring)
            found.append(Series(1 / rate, latest, early[:, :half], latest[:, latest.shape[1] - half :], hidden))
        return found
