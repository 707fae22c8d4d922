"""The stepper for a map, which applies it once per unit of time and reduces its angles to [0, 2π)."""

from __future__ import annotations

import math
from typing import Any

from ..engine import Clock, Core, Leg, Status, Stepper, status_from
from ..engine.event import is_running
from ..tracing.arithmetic import Dual, floor, total, value_of, where
from ..tracing.elementary import TURN
from ..tracing.flow import repeat
from ..tracing.functions import in_lanes


class Iteration(Stepper):
    def value_width(self, problem: Any) -> int:
        return problem.system.interleaved(len(problem.tangents), 4)

    def advance(self, leg: Leg) -> None:
        problem, system, record, clock = leg.problem, leg.system, leg.record, leg.clock
        count = floor(clock[Clock.leg_steps] * clock[Clock.step] + 0.5)
        with repeat(count, while_any=lambda: is_running(record)) as done:
            kept = record.only(is_running(record))
            state: list[Any] = list(map(in_lanes, system.rates(record, leg.state(), leg.forcing_at(done))))
            for angle in system.law.angles:
                place = system.law.variables.index(angle)
                turns = floor(value_of(state[place]) * (1 / TURN))
                state[place] = state[place] - turns * TURN
                if angle in system.counted:
                    kept[system.turns(angle)] = record[system.turns(angle)] + turns
            state = [x if isinstance(x, Dual) or not problem.tangent else Dual(x, in_lanes(0.0)) for x in state]
            now = leg.instant(state, leg.forcing_at(done + 1.0), clock[Clock.block_start] + done + 1.0)
            size = total([*(abs(value_of(x)) for x in state), now.tangent_squared if problem.tangent else 0.0])
            kept.update(system.state, state)
            status = status_from(problem.step_events, now)  # an event overrides FAILED, as it may explain a NaN
            kept[Core.status] = where(
                size < math.inf, status, where(in_lanes(status) > 0.0, status, float(Status.FAILED))
            )
            kept[Core.stop_time] = now.time
            problem.sample(kept, now)
