"""Measurements (`Track`) and stopping conditions (`When`) that a user gives as formulas.

They work for any system that has a `Variables` class, which gives values to the names in a formula.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..tracing.arithmetic import (
    Array,
    Condition,
    Dual,
    Real,
    maximum,
    minimum,
    polynomial,
    sqrt,
    tangent_of,
    value_of,
    where,
)
from ..tracing.expressions import calls_in, names_in
from ..tracing.flow import Variable, loop, repeat, when
from ..tracing.functions import in_lanes, traced
from ..tracing.intervals import Interval, may_hold
from ..tracing.numeric import JUMPING
from .event import GRAZE, Event, TimeToLimit
from .fields import Accumulator, Field, Part
from .layout import Clock, Core, Status
from .observer import Observer, Outcome, Quantity
from .record import Record
from .system import Instant

SUFFIXES = ("min", "max", "mean", "final")
# Bisections to locate an extreme between two samples. The value at a kink is then off by about 1/2,000 of the formula's
# change between them.
_BISECTIONS = 11
_PARTS = 64  # evaluations between two samples, where a formula jumps


class Variables(Part):
    """Gives the names that one formula uses their values."""

    def values(self, now: Any) -> Mapping[str, Real]:
        """Return the value of each name.

        A variable that changes much within a step should be a dual number, with its time derivative as the tangent.
        """
        raise NotImplementedError

    def time_scale_squared(self, now: Any) -> Real:
        """Return τ², where τ is the time in which the phase of these variables advances by one radian."""
        found: Real = now.system.time_scale_squared(now)
        return found

    def bounds(self, now: Any, pull_squared: Real, time: Real) -> Mapping[str, Interval | Real]:
        """Return bounds on each variable that hold from `time` before this instant to `time` after it.

        `pull_squared` is an upper bound on the square of the perturbing acceleration.
        """
        raise NotImplementedError


class _OfFormula(Part):
    formula: str
    variables: Variables

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *self.variables.fields)

    def prepare(self, record: Any, start: Any) -> None:
        self.variables.prepare(record, start)


class Track(_OfFormula, Observer):
    """Keeps the minimum, maximum, time average and last value of a formula.

    Between two samples, a variable whose rate is known is interpolated by the cubic that matches its values and rates.
    """

    number: int
    tracks_extremes = True
    low, high = Accumulator("track{0.number}_min", math.inf), Accumulator("track{0.number}_max", -math.inf)
    last, last_rate = Accumulator("track{0.number}_last"), Accumulator("track{0.number}_rate")
    integral = Accumulator("track{0.number}_integral")

    @property
    def _last_variables(self) -> dict[str, tuple[Field, Field]]:
        """For each variable, the fields of its value and its rate at the last sample."""
        names = sorted(names_in(self.formula) - {"pi"})
        return {name: (self.last[f"_{name}"], self.last_rate[f"_{name}"]) for name in names}

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *itertools.chain(*self._last_variables.values()))

    @property
    def _can_wrap(self) -> bool:
        return "%" in self.formula or any("tan2" in name or name in JUMPING for name, _ in calls_in(self.formula))

    def _widen(self, record: Record, value: Real) -> None:
        record[self.low], record[self.high] = minimum(value, record[self.low]), maximum(value, record[self.high])

    def start(self, record: Record, now: Instant) -> None:
        self.sample(record, now, 0.0)

    def sample_extremes(self, record: Record, now: Instant) -> None:
        self._widen(record, value_of(traced(self.formula, self.variables.values(now))))

    def _between(self, record: Record, variables: Mapping[str, Real], span: Real, share: Real) -> dict[str, Real]:
        """Interpolate the variables at the fraction `share` of the time `span` since the last sample.

        A variable with a rate becomes a dual number, whose tangent is its derivative with respect to `share`.
        """
        found = {}
        for name, (last, last_rate) in self._last_variables.items():
            variable, first = variables[name], record[last]
            if isinstance(variable, Dual):
                rise, early, late = variable.value - first, record[last_rate] * span, variable.tangent * span
                cubic = [first, early, 3.0 * rise - 2.0 * early - late, early + late - 2.0 * rise]
                found[name] = polynomial(Dual(share, 1.0), cubic)
            else:  # take the nearer sample, since this may be an angle that has wrapped around
                found[name] = where(share < 0.5, first, variable)
        return found

    def _turning_value(self, record: Record, variables: Mapping[str, Real], span: Real) -> Real:
        """Return the formula's extreme between two samples, by bisection on the sign of its rate.

        Interpolating the variables, rather than the formula itself, also gives the right value at a kink.
        """
        share, reach, value = Variable(0.5), Variable(0.25, shared=True), Variable(math.nan)
        with repeat(_BISECTIONS):
            found = traced(self.formula, self._between(record, variables, span, share.get()))
            is_early = in_lanes(tangent_of(found) * (record[self.last_rate] * span)) > 0.0
            value.set(value_of(found))
            share.set(share.get() + where(is_early, reach.get(), -reach.get()))
            reach.set(0.5 * reach.get())
        return value.get()

    def _across_jumps(self, record: Record, variables: Mapping[str, Real], span: Real) -> list[Real]:
        """Return the minimum, maximum and mean of the formula at 64 even times between two samples.

        This is for a formula that jumps, whose values and rates at the two samples say nothing about what lies between.
        """
        low, high, summed = Variable(math.inf), Variable(-math.inf), Variable(0.0)
        with repeat(_PARTS) as part:
            value = value_of(traced(self.formula, self._between(record, variables, span, (part + 0.5) * (1 / _PARTS))))
            low.set(minimum(value, low.get()))
            high.set(maximum(value, high.get()))
            summed.set(summed.get() + value)
        return [low.get(), high.get(), summed.get() * (1 / _PARTS)]

    def _mean_if_it_jumps(
        self, record: Record, variables: Mapping[str, Real], span: Real, now: Dual, mean: Real
    ) -> Real:
        """Return the mean since the last sample: `mean`, or a finer one if the formula jumped. Update the extremes too.

        A jump shows as a change that the rates at the two samples do not account for.
        """
        early, late, found = record[self.last_rate] * span, now.tangent * span, Variable(mean)
        unexplained = in_lanes(now.value - record[self.last] - 0.5 * (early + late))
        with when(has_jumped := (abs(unexplained) > 0.1 * (abs(early) + abs(late))) & (abs(span) > 0.0)):
            *extremes, finer_mean = self._across_jumps(record, variables, span)
            for extreme in extremes:
                self._widen(record, where(has_jumped & (abs(extreme) < math.inf), extreme, now.value))
            found.set(finer_mean, has_jumped)
        return found.get()

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        variables = self.variables.values(now)
        found = traced(self.formula, variables)
        value, mean = value_of(found), 0.5 * (record[self.last] + value_of(found))
        self._widen(record, value)
        if isinstance(found, Dual):
            span, last_rate = where(now.clock[Clock.block_length] < 0.0, -elapsed, elapsed), record[self.last_rate]
            rate = where(abs(in_lanes(found.tangent)) < math.inf, found.tangent, 0.0)
            # The mean of the cubic with the values f₀, f₁ and rates f₀′, f₁′ is (f₀ + f₁)/2 + (f₀′ − f₁′) span/12.
            mean = mean + (last_rate - rate) * (span * (1 / 12))
            with when(has_turned := last_rate * rate < 0.0):
                self._widen(record, where(has_turned, self._turning_value(record, variables, span), value))
            if self._can_wrap:
                mean = self._mean_if_it_jumps(record, variables, span, Dual(value, rate), mean)
            record[self.last_rate] = rate
            for name, fields in self._last_variables.items():
                record.update(fields, (value_of(variables[name]), tangent_of(variables[name])))
        record[self.last], record[self.integral] = value, record[self.integral] + mean * elapsed

    def _extreme(self, field: Field, outcome: Outcome) -> Array:
        return np.where(outcome.record[self.low] <= outcome.record[self.high], outcome.record[field], np.nan)

    def _mean(self, outcome: Outcome) -> Array:
        elapsed = np.abs(outcome.record[Core.sampled_at])
        return np.where(elapsed > 0, outcome.record[self.integral] / elapsed, outcome.record[self.last])

    def quantities(self, name: str, units: str) -> dict[str, Quantity]:
        reports = {
            "least": lambda outcome: self._extreme(self.low, outcome),
            "greatest": lambda outcome: self._extreme(self.high, outcome),
            "mean": self._mean,
            "last": lambda outcome: outcome.record[self.last],
        }
        why = f"where {self.formula} is undefined, as the root of a negative number or a hyperbola's period is"
        return {
            f"{name}_{suffix}": Quantity(f"{word} {name}", units, report, (self,), origin=None, why_nan=why)
            for suffix, (word, report) in zip(SUFFIXES, reports.items(), strict=True)
        }


class When(_OfFormula, Event):
    """Stops an orbit when a user's condition holds."""

    status, can_be_grazed = Status.CONDITION, True

    def fires(self, now: Instant) -> Condition:
        holds: Condition = traced(self.formula, self.variables.values(now))
        return holds

    def time_scale_squared(self, now: Instant) -> Real:
        return self.variables.time_scale_squared(now)

    def may_fire_within(self, now: Instant, pull_squared: Real, time: Real) -> Condition:
        return may_hold(self.formula, self.variables.bounds(now, pull_squared, abs(time)))

    def time_to_limit(self, now: Instant, pull_squared: Real) -> Iterator[TimeToLimit]:
        """Start from a time that no step exceeds, and halve it until the condition cannot hold within that time."""
        time = Variable(minimum(sqrt(now.system.time_scale_squared(now)), abs(now.clock[Clock.block_length])))
        shortest = GRAZE * sqrt(self.time_scale_squared(now))
        with loop() as go_on_while:
            is_near = self.may_fire_within(now.afresh(), pull_squared, time.get()) & (time.get() > shortest)
            go_on_while(is_near)
            time.set(0.5 * time.get(), is_near)
        yield TimeToLimit(time.get() * time.get(), 1.0)


class _WhichCondition(Observer):
    """Records which of the conditions stopped an orbit, counting from one."""

    conditions: tuple[When, ...]
    met = Accumulator("condition_met")

    def start(self, record: Record, now: Instant) -> None:
        found: Real = 0.0
        for number, condition in reversed(list(enumerate(self.conditions, 1))):
            found = where(condition.fires(now), float(number), found)
        record[self.met] = found

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        with when(record[Core.status] > 0.0, likely=False):
            self.start(record, now.afresh())


def condition_met(names: Sequence[str], conditions: Sequence[When]) -> Quantity:
    def report(outcome: Outcome) -> Array:
        is_by_one = outcome.record[Core.status] == Status.CONDITION
        return np.where(is_by_one, outcome.record[_WhichCondition.met], 0).astype(np.int8)

    observers = (_WhichCondition(tuple(conditions)),)
    return Quantity("condition that stopped the orbit", "1", report, observers, flags=("none", *names), origin=None)
