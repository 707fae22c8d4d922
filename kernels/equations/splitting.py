"""The symplectic stepper for a Hamiltonian H = T(p) + V(q, t), with coordinates q and momenta p.

A step alternates *kicks*, p → p − τ ∂V/∂q, with *drifts*, q → q + τ ∂T/∂p, where each τ is a set fraction of the step.

A step is checked by repeating it as two half steps. That is done for the first step of each leg, and for any step whose
error in the energy is more than twice the largest among the steps already checked.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..engine import ACCEPT, HAND_OVER, REFINE, Accumulator, Clock, Control, Core, Leg, Stepper, status_from
from ..engine.runge_kutta import ErrorNorm
from ..tracing.arithmetic import Condition, Real, either, maximum, value_of, where
from ..tracing.flow import Memory, Variable, repeat, when
from ..tracing.functions import in_lanes
from ..tracing.groups import DualGroupVariable
from ..tracing.held import Held
from .evaluation import Evaluation
from .features import longest_step
from .graph import Node

# What the driver counts as one step is a *stride* of this many steps, so that a leg is long enough to be worth copying
# the records into lanes.
STEPS_PER_STRIDE = 4
_NEW_HEIGHT = 2.0  # a step is checked if its energy error exceeds this many times the largest checked so far
_REACH = 300.0  # see ErrorNorm


def _symmetric(*half: float) -> tuple[float, ...]:
    """Complete a symmetric scheme from its first coefficients, which are for kicks and drifts in turn.

    The middle three follow from the others, since the kicks sum to one and so do the drifts.
    """
    inner, middle = 0.5 - sum(half[len(half) % 2 :: 2]), 1 - 2 * sum(half[1 - len(half) % 2 :: 2])
    return (*half, inner, middle, inner, *half[::-1])


# Two schemes of order 6 from Blanes and Moan (2002): SRKN11b for a T that is quadratic in p, and S10 for any T.
NYSTROM = _symmetric(
    0.0414649985182624, 0.123229775946271, 0.198128671918067, 0.290553797799558, -0.0400061921041533,
    -0.127049212625417, 0.0752539843015807, -0.246331761062075, -0.0115113874206879, 0.357208872795928,
)  # fmt: skip
GENERAL = _symmetric(
    0.0502627644003922, 0.148816447901042, 0.413514300428344, -0.132385865767784, 0.0450798897943977,
    0.067307604692185, -0.188054853819569, 0.432666402578175, 0.541960678450780,
)  # fmt: skip


class _Point(NamedTuple):
    """A state within a step.

    `pulls` are the forces −∂H/∂q and the power ∂H/∂t at that state, without their constant factors. `work` is the
    integral of the power since the start of the step.
    """

    state: Sequence[Real]
    pulls: Sequence[Real]
    work: Real = 0.0


class SeparableSplitting(Stepper):
    tolerance = Control("splitting_tolerance")
    # The largest energy error of a checked step, and the value that `Core.steps` had at the time.
    checked_change, checked_steps = Accumulator(), Accumulator()

    def value_width(self, problem: Any) -> int:
        return problem.system.interleaved(len(problem.tangents), 4)

    def advance(self, leg: Leg) -> None:
        _Steps(leg).make()


def _factored(nodes: Sequence[Node]) -> tuple[Sequence[float], Sequence[Node]]:
    return [each.factored[0] for each in nodes], [each.factored[1] for each in nodes]


class _Steps:
    """Emits the code that takes the orbits through one leg."""

    def __init__(self, leg: Leg) -> None:
        self._leg, self._system, self._law = leg, leg.system, leg.system.law
        self._tangents, self._half = len(leg.problem.tangents), self._law.freedoms
        self._h = leg.clock[Clock.step] * (1 / STEPS_PER_STRIDE)
        self._speed_factors, self._speeds = _factored(self._law.right_sides[: self._half])
        self._pull_factors, self._pulls = _factored([*self._law.right_sides[self._half :], self._law.power])
        self._parameters = self._system.names(leg.record, leg.state(), 0.0)  # read once, outside the loops

    def _at(self, state: Sequence[Real], time: Real) -> Evaluation:
        moving = dict(zip((*self._law.variables, "t"), (*state, self._leg.forcing_at(time)), strict=True))
        return Evaluation(self._parameters | moving)

    def _kicked(self, point: _Point, span: Real) -> _Point:
        *gains, work = (pull * (span * factor) for pull, factor in zip(point.pulls, self._pull_factors, strict=True))
        momenta = (p + gain for p, gain in zip(point.state[self._half :], gains, strict=True))
        return _Point([*point.state[: self._half], *momenta], point.pulls, point.work + value_of(work))

    def _drifted(self, point: _Point, span: Real, then: Real) -> _Point:
        moves = zip(point.state, self._at(point.state, then)(self._speeds), self._speed_factors, strict=False)
        state = [*(q + speed * (span * factor) for q, speed, factor in moves), *point.state[self._half :]]
        return _Point(state, self._at(state, then)(self._pulls), point.work)

    def _step(self, point: _Point, start: Real, h: Real, is_unrolled: bool) -> _Point:
        scheme, size = NYSTROM if self._law.is_quadratic else GENERAL, len(point.state)
        ends = [math.fsum(scheme[1 : last + 1 : 2]) for last in range(1, len(scheme), 2)]
        rows, point = (scheme[1::2], scheme[2::2], ends), self._kicked(point, h * scheme[0])
        if is_unrolled:
            for drift, kick, time in zip(*rows, strict=True):
                point = self._kicked(self._drifted(point, h * drift, start + h * time), h * kick)
            return point
        drifts, kicks, times = map(Memory.constant, rows)
        held, work = Held([*point.state, *point.pulls], self._tangents), Variable(point.work)
        with repeat(len(scheme) // 2) as stage:
            point = _Point(held.get()[:size], (), work.get())
            point = self._kicked(self._drifted(point, h * drifts[stage], start + h * times[stage]), h * kicks[stage])
            held.set([*point.state, *point.pulls])
            work.set(point.work)
        return _Point(held.get()[:size], held.get()[size:], work.get())

    def _error_squared(self, before: _Point, start: Real, whole: Sequence[Real]) -> Real:
        """Return (error / allowed error)² for a step that ended at `whole`, by repeating it as two half steps."""
        leg, size, h = self._leg, len(whole), self._h
        held, travel = Held([*before.state, *before.pulls], self._tangents), Held([0.0] * size)
        with repeat(2) as half:
            first = _Point(held.get()[:size], held.get()[size:])
            last = self._step(first, start + 0.5 * h * half, 0.5 * h, is_unrolled=False)
            held.set([*last.state, *last.pulls])
            moves = zip(travel.get(), first.state, last.state, strict=True)
            travel.set([summed + abs(value_of(y) - value_of(x)) for summed, x, y in moves])
        now = leg.instant(before.state, leg.forcing_at(start), start)
        norm = ErrorNorm(now, travel.get(), h, leg.clock[SeparableSplitting.tolerance], _REACH)
        return norm.squared([x - y for x, y in zip(whole, held.get(), strict=False)], is_noisy=True)

    def _refuse(self, is_too_long: Condition) -> None:
        """Reject the leg where `is_too_long`: ask for more steps if allowed, and otherwise hand the leg over."""
        record = self._leg.record
        remedy = where(record[Core.steps] < record[Core.most_steps], REFINE, HAND_OVER)
        record.only(is_too_long & (record[Core.verdict] <= ACCEPT))[Core.verdict] = remedy

    def _judge(self, before: _Point, start: Real, after: _Point, change: Real, is_first: Condition) -> None:
        """Check a step if it is the first of its leg, or if `change`, its error in the energy, is unusually large."""
        record, verdict = self._leg.record, self._leg.record[Core.verdict]
        checked = record[SeparableSplitting.checked_change]
        is_due = (is_first | ~(change <= _NEW_HEIGHT * checked)) & (verdict <= ACCEPT)
        with when(is_due, likely=False):
            self._refuse(is_due & ~(self._error_squared(before, start, after.state) <= 1.0))
            record.only(is_due)[SeparableSplitting.checked_change] = maximum(change, checked)

    def _look_ahead(self, now: Any) -> None:
        """Reject the leg if the next step could skip a feature (see `features`), or if an event fires or soon could."""
        problem, record = self._leg.problem, self._leg.record
        if features := self._system.features:
            self._refuse(longest_step(features, now) < abs(self._h))
        if not problem.step_events:
            return
        grazed = (event.may_fire_within(now, 0.0, 0.6 * self._h) for event in problem.grazed_events)
        is_near = either([status_from(problem.step_events, now) > 0.0, *grazed])
        record.only(is_near & (record[Core.verdict] <= ACCEPT))[Core.verdict] = HAND_OVER

    def make(self) -> None:
        leg, record, clock, h = self._leg, self._leg.record, self._leg.clock, self._h
        record[Core.verdict] = ACCEPT
        is_same = abs(record[SeparableSplitting.checked_steps] - record[Core.steps]) < 0.5
        record[SeparableSplitting.checked_change] = where(is_same, record[SeparableSplitting.checked_change], 0.0)
        record[SeparableSplitting.checked_steps] = record[Core.steps]

        # The forces at the end of a step are reused at the start of the next.
        pulls, first = [DualGroupVariable(self._tangents) for _ in self._pulls], clock[Clock.leg_start]
        here = self._at(leg.state(), first)
        for variable, pull in zip(pulls, here(self._pulls), strict=True):
            variable.set(pull)
        energy, variations = Variable(here.value(self._law.energy)), [x for each in pulls for x in each.variations]
        self._look_ahead(leg.instant(leg.state(), leg.forcing_at(first), clock[Clock.block_start] + first))

        with repeat(clock[Clock.leg_steps] * STEPS_PER_STRIDE, lambda: record[Core.verdict] <= ACCEPT) as step:
            before, start = _Point(leg.state(), [each.get() for each in pulls]), first + h * step
            after, then = self._step(before, start, h, self._system.is_small(self._tangents)), start + h
            now = leg.instant(after.state, leg.forcing_at(then), clock[Clock.block_start] + then)
            new_energy = self._at(after.state, then).value(self._law.energy)
            change = abs(in_lanes(new_energy - energy.get() - after.work))
            energy.set(new_energy)
            self._judge(_Point(leg.state(), [each.get() for each in pulls]), start, after, change, step < 0.5)
            record.update(self._system.state, after.state)
            for variable, pull in zip(pulls, after.pulls, strict=True):
                variable.set(pull)
            self._look_ahead(now)
            leg.problem.sample(record, now, variations)
