"""The loop that all adaptive steppers share. Each lane has its own step size, and events are located by bisection.

A subclass supplies one trial step (`attempt`) and the rule for the next step size (`step_factor`).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from ..tracing.arithmetic import Condition, Real, either, maximum, minimum, sqrt, where
from ..tracing.flow import Variable, loop, when
from .event import GRAZE, is_running, status_from
from .fields import Control
from .layout import Clock, Core, Status
from .problem import Problem
from .record import Record
from .stepper import Leg, Stepper
from .system import Instant, System

_SHORTEST_STEP = 1e-15  # as a fraction of `clock_scale`. A double cannot resolve a shorter time.


class Attempt(NamedTuple):
    """The result of a trial step."""

    state: Sequence[Real]
    error_squared: Real  # (error / allowed error)², so the step is accurate enough if this is at most 1
    # Whether the step crossed a kink or a jump of the equations, which is then located like an event.
    has_switched: Condition | None = None


def _step_before_limits(problem: Problem, system: System, now: Instant) -> Real:
    """Return a step too short for the orbit to pass a limit and come back."""
    found = Variable(math.inf)
    with when(near := either(event.is_near(now) for event in problem.grazed_events)):
        inside = now.afresh()
        least: Real = math.inf
        pull_squared = system.pull_squared(inside)
        for event in problem.grazed_events:
            shortest = GRAZE**2 * event.time_scale_squared(inside)
            for room, rate in event.time_to_limit(inside, pull_squared):
                least = minimum(maximum(shortest, room / rate), least)
        found.set(sqrt(least), near)
    return found.get()


class AdaptiveStepper(Stepper):
    tolerance = Control(initial=1e-12)
    longest_step = Control(initial=math.inf)
    event_resolution: ClassVar[float] = 1e-9  # how closely an event is located, as a fraction of `clock_scale`
    # Whether the step returns at once to its full size after a limit has shortened it. If not, it grows gradually.
    resumes_at_once: ClassVar[bool] = False

    def attempt(self, leg: Leg, before: Instant, start: Real, h: Real, tolerance: Real) -> Attempt:
        """Try one step of size `h`, from the time `start`, which is counted from the start of the block."""
        raise NotImplementedError

    def step_factor(self, error_squared: Real) -> Real:
        """Return the ratio of the next step to the one that had this `Attempt.error_squared`."""
        raise NotImplementedError

    def tolerance_in(self, leg: Leg) -> Real:
        return leg.clock[self.tolerance]

    def most_attempts(self, share: Real) -> Real:
        """Return how many trial steps a leg may have used on reaching the fraction `share` of `clock_scale`.

        An orbit that needs more is marked as failed, so that it does not hold up the others.
        """
        return 1e6

    def clock_scale(self, block: Real, end: Real) -> Real:
        """Return the time against which the shortest step and the resolution of events are measured.

        `block` is the length of the block, and `end` is the end of the leg, counted from the start of the block.
        """
        return block

    def first_step(self, leg: Leg) -> Real:
        return abs(leg.clock[Clock.step])

    def remember_step(self, record: Record, step: Real) -> None:
        """Store the step size to try next, if `first_step` needs it for the next leg."""

    def advance(self, leg: Leg) -> None:
        problem, system, record, clock = leg.problem, leg.system, leg.record, leg.clock
        # Times below count forwards from the start of the block, whichever way the run goes.
        sign = where(clock[Clock.step] < 0.0, -1.0, 1.0)
        block = abs(clock[Clock.block_length])
        end = abs(clock[Clock.leg_start] + clock[Clock.step] * clock[Clock.leg_steps])
        scale = self.clock_scale(block, end)
        resolution, tolerance = self.event_resolution * scale, self.tolerance_in(leg)
        progress = Variable(abs(clock[Clock.leg_start]))
        proposed = Variable(self.first_step(leg))
        fired_by = Variable(math.inf)  # a time at which an event is known to have fired
        attempts = Variable(0.0, shared=True)

        def instant(state: Sequence[Real], time: Real) -> Instant:
            return leg.instant(state, leg.forcing_at(sign * time), clock[Clock.block_start] + sign * time)

        with loop() as go_on_while:
            start = progress.get()
            running = is_running(record) & (start < end)
            go_on_while(running)

            # Choose the step. If an event is known to fire further on, go halfway to that time.
            before = instant(leg.state(), start)
            unlimited = minimum(proposed.get(), clock[self.longest_step])
            natural = minimum(unlimited, system.longest_step(before))
            if problem.grazed_events:
                natural = minimum(_step_before_limits(problem, system, before), natural)
            then = minimum(start + minimum(natural, maximum(0.5 * (fired_by.get() - start), resolution)), end)
            h = then - start

            # Try the step. It is accepted if it is accurate and does not end well past an event.
            state, error_squared, has_switched = self.attempt(leg, before, sign * start, sign * h, tolerance)
            accurate, after = error_squared <= 1.0, instant(state, then)
            if has_switched is not None:  # no step across a jump is accurate, so bisection shortens it instead
                accurate = accurate | (has_switched & (error_squared < math.inf))
            status = status_from(problem.step_events, after)
            has_fired = where(accurate, status, 0.0) > 0.0
            has_met = has_fired if has_switched is None else has_fired | has_switched
            overshot = accurate & (h > 1.5 * resolution) & has_met
            accepted = running & accurate & ~overshot

            wanted = unlimited if self.resumes_at_once else natural
            was_cut_short = accurate & (h < 0.9 * wanted)
            proposed.set(where(was_cut_short, wanted, h * self.step_factor(error_squared)))
            is_past = then >= fired_by.get() if has_switched is None else (then >= fired_by.get()) | has_switched
            fired_by.set(where(overshot, then, where(accepted & is_past, math.inf, fired_by.get())))
            progress.set(then, accepted)
            self.remember_step(record.only(running), proposed.get())
            kept = record.only(accepted)
            kept.update(system.state, after.state)
            kept[Core.status], kept[Core.stop_time] = status, after.time
            problem.sample(kept, after)

            attempts.set(attempts.get() + 1.0)
            stuck = ~(proposed.get() > _SHORTEST_STEP * scale) | (
                attempts.get() > self.most_attempts(progress.get() / scale)
            )
            failed = record.only(running & is_running(record) & (progress.get() < end) & stuck)
            failed[Core.status], failed[Core.stop_time] = float(Status.FAILED), record[Core.sampled_at]
