"""How near the bodies come to each other."""

from __future__ import annotations

import math

from ...engine import Accumulator, Clock, Observer, Record
from ...tracing.arithmetic import Real, maximum, minimum, polynomial, sqrt, where
from ...tracing.flow import when
from ..systems.instant import OrbitalInstant


class Closest(Observer):
    """Tracks the least squared distance between the bodies of each of the system's `measured_pairs`.

    Between two samples, the squared distance is interpolated by the cubic that matches its values and slopes at both.
    That is exact for a flyby on a straight line.
    """

    pairs: int
    closest = Accumulator(initial=math.inf, per="pairs")
    last_gap, last_slope = Accumulator(per="pairs"), Accumulator(per="pairs")

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        sign = where(now.clock[Clock.block_length] < 0.0, -2.0, 2.0)
        gaps = (now.system.separations(part, now.system.measured_pairs) for part in (now.positions, now.velocities))
        for k, (q, v) in enumerate(zip(*gaps, strict=True)):
            closest, gap, slope = self.closest[k], q.squared(), q.dot(v) * sign
            last_gap, last_slope = record[self.last_gap[k]], record[self.last_slope[k]]
            record[closest] = minimum(gap, record[closest])
            passed = (last_slope < 0.0) & (slope > 0.0)
            with when(passed):
                first, last, rise = last_slope * elapsed, slope * elapsed, gap - last_gap
                bend, twist = 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise
                when_least = -first / (bend + sqrt(bend * bend - 3.0 * twist * first))
                least = maximum(polynomial(when_least, [last_gap, first, bend, twist]), 0.0)
                record[closest] = where(passed, minimum(least, record[closest]), record[closest])
            record[self.last_gap[k]], record[self.last_slope[k]] = gap, slope
