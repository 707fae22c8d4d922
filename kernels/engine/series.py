"""Low-pass filtered time series, recorded during the run in memory that does not grow with the duration.

A `Filter` records one or more signals, called *channels*. A *sample* of a signal x(t) is the weighted mean

    xₖ = ∫ x(t) B(t/Δ − k + 5) dt / Δ

where Δ is the spacing of the samples, and B is the quintic B-spline on [0, 6]. So each step contributes to six samples.
A kernel adds to those six, and shifts finished samples along a short *queue*. After each block the driver copies the
queue to the channel's series, at the end of the orbit's record. A series keeps the first samples of the run (the
*head*) and the latest ones (in the *ring*, a circular buffer).

A series that is to cover the whole run is instead *thinned* whenever it is full, which doubles Δ. A B-spline is a
weighted sum of seven B-splines of half its width, so thinning gives exactly the samples that the doubled Δ would have
given from the start.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..tracing.arithmetic import Array, Condition, Numbers, Real, polynomial, where
from ..tracing.elementary import wrap
from ..tracing.flow import when
from .fields import Accumulator, Field, Parameter, State
from .layout import Clock, Core, places
from .naff import window
from .observer import Observer, Outcome
from .record import ArrayRecord, Record
from .system import Instant

ORDER = 6
PASSBAND = 0.35  # in cycles per sample. The filter weakens anything that aliases into this band at least 40 times.
FEWEST_SAMPLES = 16
# The columns of the driver's table of channels. A name that ends in "_at" is an index into the record, and the others
# are lengths.
CHANNEL = places(
    ["count_at", "queue_at", "queued", "series_at", "length", "head", "ring", "rate_at", "least_rate_at", "offset_at"]
)
NOT_WATCHED = -1  # the `offset_at` of a channel that is not watched (see `Filter`)
# The weights of the seven narrow B-splines that sum to a wide one.
THINNING = tuple(math.comb(ORDER, k) / 2**ORDER for k in range(ORDER + 1))


def _spline_piece(piece: int) -> list[float]:
    """Return the coefficients of B(piece + u) as a polynomial in u, for 0 <= u < 1. B is the B-spline."""
    degree = ORDER - 1
    return [
        math.comb(degree, power)
        * sum((-1) ** j * math.comb(ORDER, j) * (piece - j) ** (degree - power) for j in range(piece + 1))
        / math.factorial(degree)
        for power in range(ORDER)
    ]


_PIECES = [_spline_piece(piece) for piece in range(ORDER)]


def response(frequency: Numbers) -> Numbers:
    """Return the filter's gain, (sin(π f) / (π f))⁶, at a frequency f in cycles per sample."""
    return np.sinc(frequency) ** ORDER


class Filter(Observer):
    """An observer that records a filtered time series for each of its `channels`.

    The first `watched` channels are *watched*: the filter also sums the square of their change within each sample. That
    estimates the power of the motion that is too fast to show in the series.
    """

    channels: ClassVar[tuple[str, ...]]
    per_block: ClassVar[int] = 1  # the most samples in a block
    head: ClassVar[int] = 0
    ring: ClassVar[int]
    watched: ClassVar[int] = 0
    needs_even_steps: ClassVar[bool] = True  # true if the pattern of uneven steps would show as false spectral lines
    rate = State("{0.name}_rate")  # samples per unit of time
    least_rate = Parameter("{0.name}_least_rate")  # thinning stops at this rate. The driver may raise it.
    count = Accumulator("{0.name}_count")

    @property
    def name(self) -> str:
        raise NotImplementedError

    def signals(self, record: Record, now: Any) -> Sequence[Real]:
        raise NotImplementedError

    def spacing(self, start: Any) -> Any:
        """Return the time between samples. It must not depend on the duration, or a run could not be extended."""
        raise NotImplementedError

    def widest_spacing(self, start: Any) -> Any:
        """Return the spacing at which thinning stops. If it exceeds `spacing`, the filter must have no head."""
        return self.spacing(start)

    def prepare(self, record: ArrayRecord, start: Any) -> None:
        record[self.rate], record[self.least_rate] = 1 / self.spacing(start), 1 / self.widest_spacing(start)

    def _of(self, channel: str, *parts: str | int) -> list[Field]:
        return [Accumulator(f"{self.name}_{channel}_{part}") for part in parts]

    def offset(self, channel: str) -> Field:
        """Return the field of the channel's initial value, which is subtracted from the signal before filtering."""
        return self._of(channel, "first")[0]

    def samples(self, channel: str) -> list[Field]:
        """Return the fields of the ORDER samples that are being summed, and then of the queue, newest first."""
        return self._of(channel, *range(ORDER + self.per_block + 1))

    @property
    def fields(self) -> tuple[Field, ...]:
        own = (field for name in self.channels for field in (*self._of(name, "first", "last"), *self.samples(name)))
        watching = (field for name in self.channels[: self.watched] for field in self._of(name, "held", "hidden"))
        return (*super().fields, *own, *watching)

    def start(self, record: Record, now: Instant) -> None:
        record.update(map(self.offset, self.channels), self.signals(record, now))

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        rate, count = record[self.rate], record[self.count]
        phase = (abs(now.time) - 0.5 * elapsed) * rate - count
        passed = phase >= 1.0
        with when(passed):
            record[self.count] = count + where(passed, 1.0, 0.0)
            for samples in map(self.samples, self.channels):
                for place in reversed(range(len(samples))):
                    newer = record[samples[place - 1]] if place else 0.0
                    record[samples[place]] = where(passed, newer, record[samples[place]])
        weights = [polynomial(phase - where(passed, 1.0, 0.0), piece) for piece in _PIECES]
        for channel, area in zip(self.channels, self._areas(record, now, elapsed, passed), strict=True):
            for sample, weight in zip(self.samples(channel), weights, strict=False):
                record[sample] = record[sample] + weight * area

    def _areas(self, record: Record, now: Instant, elapsed: Real, passed: Condition) -> Iterator[Real]:
        """Yield ∫ x dt / Δ since the last instant for each channel x, by the trapezoidal rule. Δ is the spacing.

        `passed` is true for the orbits that have just begun a new sample.
        """
        for channel, signal in zip(self.channels, self.signals(record, now), strict=True):
            first, last, held, hidden = self._of(channel, "first", "last", "held", "hidden")
            value = signal - record[first]  # so that a large constant part cannot leak into the spectrum
            yield (value + record[last]) * (0.5 * elapsed * record[self.rate])
            record[last] = value
            if channel in self.channels[: self.watched]:
                record[hidden] = record[hidden] + (value - record[held]) * (value - record[held]) * elapsed
                record[held] = where(passed, value, record[held])

    def read(self, outcome: Outcome) -> list[Series]:
        """Return each orbit's series."""
        record, layout = outcome.record, outcome.problem.series
        start, length = len(outcome.problem.fields) + layout.start(self), layout.lengths[self]
        stored = record.rows[:, start : start + length * len(self.channels)].reshape(-1, len(self.channels), length)
        offsets = np.transpose([record[self.offset(channel)] for channel in self.channels])
        # For a fast oscillation, the mean square of the change between two times is twice its own mean square.
        moved = np.array([record[self._of(channel, "hidden")[0]] for channel in self.channels[: self.watched]])
        hidden = (0.5 * moved.reshape(-1, len(stored)) / np.maximum(np.abs(record[Core.sampled_at]), 1e-300)).T
        first, found = ORDER - 1, []  # earlier samples are incomplete: their B-splines begin before the run
        for orbit, (count, rate) in enumerate(zip(record[self.count].astype(int), record[self.rate], strict=True)):
            samples = stored[orbit] + offsets[orbit][:, None]
            if count <= self.head + self.ring:
                latest = early = samples[:, first : count if count <= length else 0]
                half = latest.shape[1] // 2
            else:
                latest = samples[:, self.head + (np.arange(count - self.ring, count) - self.head) % self.ring]
                early = samples[:, first : self.head]
                half = min(early.shape[1], self.ring)
            found.append(Series(1 / rate, latest, early[:, :half], latest[:, latest.shape[1] - half :], hidden[orbit]))
        return found


class RateFilter(Filter):
    """Records the rate of an angle over the whole run.

    It integrates the rate exactly, by summing the changes of the angle, so uneven steps do no harm.
    """

    channels, per_block, ring, needs_even_steps = ("rate",), 8, 256, False
    travel = Accumulator("{0.name}_travel")

    def angle(self, record: Record, now: Any) -> tuple[Real, Real]:
        """Return the angle and its rate. The rate is used only to count the whole turns since the last instant."""
        raise NotImplementedError

    def widest_spacing(self, start: Any) -> Any:
        return math.inf

    def _onward(self, record: Record, now: Instant) -> tuple[Real, Real]:
        angle, rate = self.angle(record, now)
        return where(now.clock[Clock.block_length] < 0.0, -angle, angle), rate

    def start(self, record: Record, now: Instant) -> None:
        record.update(self._of("rate", "last", "first"), self._onward(record, now))

    def _areas(self, record: Record, now: Instant, elapsed: Real, passed: Condition) -> Iterator[Real]:
        (last, first), (angle, rate) = self._of("rate", "last", "first"), self._onward(record, now)
        turned = rate * elapsed + wrap(angle - record[last] - rate * elapsed)
        record[last], record[self.travel] = angle, record[self.travel] + turned
        yield (turned - record[first] * elapsed) * record[self.rate]

    def mean_rates(self, outcome: Outcome) -> Array:
        """Return the mean rate over the whole run, its first half and its second half, as [part, orbit].

        The means are weighted by a smooth window. They then converge to the same frequency as Laskar's frequency
        analysis, and as quickly. A run that is too short for a window gets its plain mean, and NaN for the halves.
        """
        found = np.full((3, len(outcome.time)), np.nan)
        found[0] = outcome.record[self.travel] / np.abs(outcome.record[Core.sampled_at])
        for orbit, series in enumerate(self.read(outcome)):
            if series.latest.shape[1] >= FEWEST_SAMPLES:
                parts = series.latest, series.early, series.late
                found[:, orbit] = [np.sum(part * window(part.size)) for part in parts]
        return found

    def diffusion(self, outcome: Outcome) -> Array:
        """Return |1 − ν₂/ν₁|, where ν₁ and ν₂ are the mean rates in the first and second halves of the run."""
        _, early, late = outcome.shared(self.mean_rates)
        return np.abs(1 - late / early)


class Series(NamedTuple):
    """One orbit's samples, as [channel, sample]. `early` and `late` are equally long, and do not overlap."""

    spacing: float
    latest: Array  # the longest unbroken stretch that ends at the newest sample
    early: Array
    late: Array
    hidden_power: Array  # the mean square of the motion that is too quick for the samples, in each watched channel

    def hidden(self, first: int = 0, count: int = 1) -> float:
        """Return the root mean square of the motion that is too fast to sample, in `count` channels from `first`."""
        return math.sqrt(self.hidden_power[first : first + count].sum())


class SeriesLayout:
    """Where each filter's series lie in a record, after its fields. `lengths` shortens them, for a short run."""

    def __init__(self, filters: Sequence[Filter], lengths: Sequence[int]) -> None:
        self.lengths = {f: f.head + f.ring for f in filters}
        self.lengths |= {  # with a margin, since a series is thinned a block before it is full
            f: min(length + 2 * (f.per_block + 1), f.head + f.ring) for f, length in zip(filters, lengths, strict=False)
        }
        self.sizes = [length for f, length in self.lengths.items() for _ in f.channels]
        self.size = sum(self.sizes)

    def start(self, wanted: Filter) -> int:
        earlier = list(self.lengths)[: list(self.lengths).index(wanted)]
        return sum(self.lengths[f] * len(f.channels) for f in earlier)

    def channels(self, fields: Sequence[Field]) -> Array:
        """Return the driver's table of channels: one row for each channel, with the columns of CHANNEL."""
        rows = [
            (fields.index(f.count), fields.index(f.samples(channel)[ORDER]), f.per_block + 1,
             len(fields) + self.start(f) + k * length, length, f.head, f.ring,
             fields.index(f.rate), fields.index(f.least_rate),
             fields.index(f.offset(channel)) if k < f.watched else NOT_WATCHED)
            for f, length in self.lengths.items() for k, channel in enumerate(f.channels)
        ]  # fmt: skip
        return np.array(rows, dtype=np.int64).reshape(-1, len(CHANNEL))
