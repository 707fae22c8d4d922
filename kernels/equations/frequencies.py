"""The frequency of a variable, and its *diffusion*: the change from the start to the end of the run (Laskar 1993)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..engine import Accumulator, Core, Filter, Instant, Outcome, Quantity, RateFilter, Record
from ..engine.naff import lines
from ..engine.series import FEWEST_SAMPLES, ORDER, Series, response
from ..tracing.arithmetic import Array, Condition, Real, value_of
from ..tracing.elementary import TURN

SAMPLES_PER_BLOCK = 32
_FEWEST_CYCLES = 3.0  # a spectral line counts only if the samples span this many of its cycles
_LEAST_POWER = 0.15  # at least this fraction of a signal's variance must pass the filter
_NEAR = 0.05  # a line whose frequency moves by less than this fraction counts as the same line


class Rotation(RateFilter):
    """Measures the frequency of an angle as its mean rate. The state gives the whole turns, so none need be guessed."""

    variable: str

    @property
    def name(self) -> str:
        return f"rotation_{self.variable}"

    def spacing(self, start: Any) -> Any:
        return start.block / self.per_block

    def angle(self, record: Record, now: Any) -> tuple[Real, Real]:
        law, place = now.system.law, now.system.law.variables.index(self.variable)
        if law.is_map:
            return value_of(now.state[place]) + record[now.system.turns(self.variable)] * TURN, 0.0
        return value_of(now.state[place]), now.plain.value(law.right_sides[place])

    def _areas(self, record: Record, now: Instant, elapsed: Real, passed: Condition) -> Iterator[Real]:
        (last, first), (angle, _) = self._of("rate", "last", "first"), self._onward(record, now)
        turned = angle - record[last]
        record[last], record[self.travel] = angle, record[self.travel] + turned
        yield (turned - record[first] * elapsed) * record[self.rate]

    def frequencies(self, outcome: Outcome) -> Array:
        return self.mean_rates(outcome)


class Oscillation(Filter):
    """Measures the frequency of a variable or a definition as that of the strongest line in its spectrum."""

    variable: str
    is_iterated: bool  # true for a map, whose iterates are stored as the samples, unfiltered
    channels, per_block, head, ring = ("value",), SAMPLES_PER_BLOCK, 2048, 2048
    summed, squares = Accumulator("{0.name}_sum"), Accumulator("{0.name}_squares")

    @property
    def name(self) -> str:
        return f"oscillation_{self.variable}"

    def spacing(self, start: Any) -> Any:
        return start.block / self.per_block

    def signals(self, record: Record, now: Any) -> Sequence[Real]:
        return [now.plain.value(now.system.law.nodes[self.variable])]

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        value = self.signals(record, now)[0] - record[self.offset("value")]
        record[self.summed] = record[self.summed] + value * elapsed
        record[self.squares] = record[self.squares] + value * value * elapsed
        if not self.is_iterated:
            super().sample(record, now, elapsed)
            return
        queue = self.samples("value")[ORDER:]
        record.update(queue, [value, *record.vector(queue[:-1])])
        record[self.count] = record[self.count] + 1.0

    def _strongest(self, signal: Array, near: float | None = None) -> float:
        """Return the frequency of the strongest line, in cycles per sample, or NaN. `near` narrows the search."""
        size = len(signal)
        if size < FEWEST_SAMPLES or not np.isfinite(signal).all() or (near is not None and math.isnan(near)):
            return math.nan
        reach = 0.5 if near is None else max(_NEAR * near, 2 / size)
        band = max((near or 0.0) - reach, 0.0), min((near or 0.0) + reach, 0.5)
        # Search the negative frequencies, since the FFT lists half a cycle per sample among those.
        found = list(itertools.islice(lines(signal, -band[1], -band[0]), 3 if near is None else 1))
        gains = [1.0 if self.is_iterated else response(line.frequency) for line in found]
        heights = [abs(line.amplitude) / gain for line, gain in zip(found, gains, strict=True)]
        frequency = abs(found[int(np.argmax(heights))].frequency) if found else math.nan
        return min(frequency, 1 - frequency) if frequency * size >= _FEWEST_CYCLES else math.nan

    def _of_series(self, series: Series, variance: float) -> list[float]:
        if not series.latest.size or not (self.is_iterated or series.latest.var() > _LEAST_POWER * variance):
            return [math.nan] * 3
        whole = self._strongest(series.latest[0])
        halves = (self._strongest(half[0], whole) for half in (series.early, series.late))
        return [TURN * cycles / series.spacing for cycles in (whole, *halves)]

    def frequencies(self, outcome: Outcome) -> Array:
        """Return the frequency in the latest samples, at the start of the run and at its end, as [part, orbit]."""
        record, time = outcome.record, np.abs(outcome.record[Core.sampled_at])
        variances = record[self.squares] / time - (record[self.summed] / time) ** 2
        return np.transpose(list(map(self._of_series, self.read(outcome), variances)))


def frequency_quantities(observer: Rotation | Oscillation, why_nan: str) -> dict[str, Quantity]:
    def frequency(outcome: Outcome) -> Array:
        return np.asarray(outcome.shared(observer.frequencies)[0])

    def diffusion(outcome: Outcome) -> Array:
        _, early, late = outcome.shared(observer.frequencies)
        return np.abs(late - early)

    name = observer.variable
    titles = {"frequency": f"frequency of {name}", "diffusion": f"diffusion of the frequency of {name}"}
    return {
        f"{name}_{kind}": Quantity(titles[kind], "1", report, (observer,), origin=None, why_nan=why_nan)
        for kind, report in (("frequency", frequency), ("diffusion", diffusion))
    }
