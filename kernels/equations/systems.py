"""Presents a user's equations, a `Law`, to the engine as a `System`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..engine import Accumulator, Clock, Field, FirstOrderSystem, Instant, Parameter, Record, RungeKutta, State
from ..tracing.arithmetic import Dual, Real, minimum, value_of
from ..tracing.expressions import names_in
from ..tracing.flow import Memory
from .evaluation import Evaluation
from .features import Feature, features_of, leg_length, longest_step
from .graph import named
from .law import TIME, Law, parsed

EPOCH = Parameter("epoch")


class EquationsInstant(Instant):
    """An `Instant` of a user's equations. Its `forcing` is the value of `t` in the formulas."""

    @cached_property
    def plain(self) -> Evaluation:
        """Evaluates nodes at this instant, with no tangents."""
        return Evaluation(self.system.names(self.record, list(map(value_of, self.state)), self.forcing))

    @cached_property
    def moving(self) -> Evaluation:
        """Evaluates nodes at this instant as dual numbers, whose tangents are their rates along the orbit."""
        rates = self.plain(self.system.law.right_sides)
        state = [Dual(value_of(x), rate) for x, rate in zip(self.state, rates, strict=True)]
        return Evaluation(self.system.names(self.record, state, Dual(self.forcing, 1.0)))


class Equations(FirstOrderSystem):
    """The system for a user's law.

    A flow stores its angles unreduced, and reduces them only to show them. A map reduces them at each iteration, and
    counts the whole turns of those in `counted`.
    """

    law: Law
    counted: tuple[str, ...] = ()
    tracked: tuple[str, ...] = ()  # formulas that the steps must resolve too
    has_epoch: bool = False  # whether each orbit starts at its own time, which is the field EPOCH
    instant, may_contract = EquationsInstant, True

    @cached_property
    def state(self) -> tuple[Field, ...]:
        return State("variable").first(len(self.law.variables))

    @property
    def parameters(self) -> tuple[Field, ...]:
        return Parameter("parameter").first(len(self.law.parameters))

    def turns(self, angle: str) -> Field:
        return Accumulator("turns")[self.law.variables.index(angle)]

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*self.parameters, *map(self.turns, self.counted), *[EPOCH] * self.has_epoch)

    @property
    def operations(self) -> int:
        return self.law.operations

    def forcing_at(self, record: Record, clock: Record, data: Memory, time: Real) -> Real:
        return clock[Clock.block_start] + time + (record[EPOCH] if self.has_epoch else 0.0)

    def names(self, record: Record, state: Sequence[Real], time: Real) -> dict[str, Real]:
        values = (*state, *record.vector(self.parameters), time)
        return dict(zip((*self.law.variables, *self.law.parameters, TIME), values, strict=True))

    def rates(self, record: Record, state: Sequence[Real], forcing: Any) -> list[Real]:
        return Evaluation(self.names(record, state, forcing))(self.law.right_sides)

    def rounding(self, now: EquationsInstant) -> list[Real]:
        return now.plain.rounding(self.law.right_sides, (*self.law.variables, TIME))

    def switches(self, record: Record, state: Sequence[Real], forcing: Any) -> list[Real]:
        return Evaluation(self.names(record, state, forcing))(self.law.switches)

    @cached_property
    def features(self) -> list[Feature]:
        """The features that limit the step (see the module `features`).

        Those that depend on a sweep's axes, as a tracked formula may, are left out: the graph has no values for the
        axes.
        """
        law = self.law
        sampled = [parsed(text, {x: named(x) for x in names_in(text) - {"pi"}} | law.nodes) for text in self.tracked]
        found = features_of(law.right_sides, law.switches, sampled)
        return [each for each in found if each.argument.names <= law.nodes.keys()]

    def longest_step(self, now: Any) -> Real:
        """Also keep the step within 1/32 of the leg, so that even a smooth orbit in a short run gets enough samples."""
        return minimum(abs(leg_length(now)) * (1 / 32), longest_step(self.features, now))

    def time_scale_squared(self, now: Any) -> Real:
        scale = 2.0 * minimum(now.record[RungeKutta.next_step], abs(leg_length(now)) * (1 / 128))
        return scale * scale
