"""What is measured for a user's equations besides the indicators: the state, the energy and the names in formulas."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine import Accumulator, ArrayRecord, Field, Observer, Outcome, Parameter, Quantity, Record, Variables
from ..tracing.arithmetic import Array, Dual, Real, maximum, tangent_of, value_of
from ..tracing.elementary import TURN
from ..tracing.functions import in_lanes
from ..tracing.intervals import Interval
from .graph import ZERO, Node
from .law import Law
from .systems import EquationsInstant


def reduced(law: Law, states: Array) -> Array:
    """Reduce the angles in each row of `states` to [0, 2π). The second `%` handles a result that rounds up to 2π."""
    with np.errstate(invalid="ignore"):
        return np.where([name in law.angles for name in law.variables], states % TURN % TURN, states)


def states_in(outcome: Outcome) -> Array:
    system: Any = outcome.problem.system
    return reduced(system.law, np.transpose([outcome.record[field] for field in system.state]))


def state_quantity(law: Law, initial: bool) -> Quantity:
    title = f"{'initial' if initial else 'final'} state"
    return Quantity(title, "1", states_in, components=law.variables, initial=initial, origin=None)


class EnergyDrift(Observer):
    """Keeps the greatest |H − H(0)| so far, where H is the Hamiltonian."""

    first, greatest = Accumulator("first_energy"), Accumulator("energy_drift")

    def start(self, record: Record, now: EquationsInstant) -> None:
        record[self.first] = now.plain.value(now.system.law.energy)

    def sample(self, record: Record, now: EquationsInstant, elapsed: Real) -> None:
        drift = abs(now.plain.value(now.system.law.energy) - record[self.first])
        record[self.greatest] = maximum(record[self.greatest], drift)


ENERGY_DRIFT = Quantity(
    "greatest change of the energy", "1", lambda o: o.record[EnergyDrift.greatest], (EnergyDrift(),), origin=None
)


class Names(Variables):
    """Gives values to the names in a tracked formula or a stopping condition.

    `own` lists the names that the law defines. `axes` has a pair (name in the formula, axis) for each sweep axis that
    it uses.
    """

    own: tuple[str, ...]
    axes: tuple[tuple[str, str], ...] = ()

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(Parameter(f"axis_{axis}") for _, axis in self.axes)

    def prepare(self, record: ArrayRecord, start: Any) -> None:
        record.update(self.fields, (start.as_given()[axis] for _, axis in self.axes))

    def _fixed(self, now: EquationsInstant) -> dict[str, Real]:
        return {name: now.record[field] for (name, _), field in zip(self.axes, self.fields, strict=True)}

    def values(self, now: EquationsInstant) -> Mapping[str, Real]:
        law = now.system.law
        found = {name: now.plain.value(law.nodes[name]) for name in self.own}
        for name in (name for name in self.own if not law.is_map and _rate(law, name) != ZERO):
            found[name] = Dual(found[name], now.plain.value(_rate(law, name)))
        return self._fixed(now) | found

    def bounds(self, now: EquationsInstant, pull_squared: Real, time: Real) -> Mapping[str, Interval | Real]:
        """Bound each variable x by x ± (|x'| t + |x''| t²), where t is `time`. This allows x'' to double."""
        law, found = now.system.law, dict[str, Interval | Real](self._fixed(now))
        rates = now.moving(_rate(law, name) for name in self.own)
        for name, rate in zip(self.own, rates, strict=True):
            reach = (abs(value_of(rate)) + abs(tangent_of(rate)) * time) * time
            found[name] = Interval.about(in_lanes(now.plain.value(law.nodes[name])), reach)
        return found


@functools.lru_cache(maxsize=256)
def _rate(law: Law, name: str) -> Node:
    return law.rate_of(law.nodes[name])
