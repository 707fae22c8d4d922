"""How near the bodies come to each other."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...engine.layout import BLOCK_LENGTH
from ...engine.observer import Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, maximum, minimum, polynomial, sqrt, where
from ...tracing.flow import when
from ..systems.instant import Scene


@dataclass(frozen=True)
class Closest(Tracker):
    """The least squared distance within each of the dynamics' pairs.

    Between two samples it follows the cubic that has their values and slopes, which is exact for a straight flyby.
    """

    pairs: int

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"{name}{k}" for k in range(self.pairs) for name in ("closest", "last_gap", "last_slope"))

    def start(self, record: Record, scene: Scene) -> None:
        for k in range(self.pairs):
            record[f"closest{k}"] = math.inf
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        sign = where(scene.clock[BLOCK_LENGTH] < 0.0, -2.0, 2.0)
        for k, (q, v) in enumerate(
            zip(*map(scene.dynamics.separations, (scene.positions, scene.velocities)), strict=True)
        ):
            gap, slope, last_gap, last_slope = (
                q.squared(),
                q.dot(v) * sign,
                record[f"last_gap{k}"],
                record[f"last_slope{k}"],
            )
            record[f"closest{k}"] = minimum(gap, record[f"closest{k}"])
            passed = (last_slope < 0.0) & (slope > 0.0)
            with when(passed):
                first, last, rise = last_slope * elapsed, slope * elapsed, gap - last_gap
                bend, twist = 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise
                when_least = -first / (bend + sqrt(bend * bend - 3.0 * twist * first))
                least = maximum(polynomial(when_least, [last_gap, first, bend, twist]), 0.0)
                record[f"closest{k}"] = where(passed, minimum(least, record[f"closest{k}"]), record[f"closest{k}"])
            record[f"last_gap{k}"], record[f"last_slope{k}"] = gap, slope
