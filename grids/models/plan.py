"""A plan is a model with the options of one run. It supplies all that `engine.solve` needs for any cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...kernels.engine import COLUMN, Cohort, Core, Event, GrowthLimit, MegnoLimit, Problem, Quantity, Solver
from ...kernels.tracing.arithmetic import Array
from ..physics.stepping import Demands
from ..spec.options import Options
from .base import Model
from .description import Description


class CohortKey(NamedTuple):
    """Identifies a cohort (see base.py). Cells that run backwards in time form a cohort of their own."""

    number: int = 0
    is_backward: bool = False

    def holds(self, records: Array) -> Array:
        return (records[:, COLUMN.cohort] == self.number) & (records[:, COLUMN.is_backward] == self.is_backward)


def cohorts_of(records: Array) -> list[CohortKey]:
    numbers, is_backward = records[:, COLUMN.cohort], records[:, COLUMN.is_backward]
    return [CohortKey(int(number), way) for way in (False, True) for number in np.unique(numbers[is_backward == way])]


class Plan(Options):
    """`resolved` is itself a valid sweep. `extra` adds quantities that a sweep file cannot ask for.

    `nudge` is a small relative change to the initial state, for testing how sensitive an orbit is.
    """

    def __init__(
        self,
        description: Description,
        resolved: dict[str, Any],
        nudge: float = 0.0,
        extra: Mapping[str, Quantity] | None = None,
        demands: Demands | None = None,
    ) -> None:
        self.model: Model = description.model
        super().__init__(resolved, nudge)
        self.stepping = self.model.stepping(self, demands)
        self.description, self.resolved, self._extra = description, resolved, dict(extra or {})
        self.grid, self.derived, self.units = self.model.grid, self.model.derived, self.model.units

    def spelt(self, units: str) -> str:
        """Replace each kind of unit by the model's own unit, so that "degree/time" may become "degree/yr"."""
        above, _, below = units.partition("/")
        if below not in self.units:
            return self.units.get(units, units)
        return above if self.units[below] == "1" else f"{above}/{self.units[below].removesuffix('s')}"

    def nudged(self, nudge: float) -> Plan:
        return Plan(self.description, self.resolved, nudge, self._extra, self.stepping.demands)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return self.model.quantities(self) | self._extra

    @cached_property
    def _until(self) -> dict[Event, float]:
        """The events that stop an orbit once it is known to be chaotic, each with its threshold."""
        found: dict[Event, float] = {MegnoLimit(): self.until["until_megno"]} if "until_megno" in self.until else {}
        return found | ({GrowthLimit(): 100.0 ** self.until["until_fli"]} if "until_fli" in self.until else {})

    @cached_property
    def problem(self) -> Problem:
        observers = {observer for quantity in self.quantities.values() for observer in quantity.observers}
        problem = self.model.problem(self, tuple(observers))
        return replace(problem, events=(*problem.events, *self._until))

    def records(self, cells: Array) -> Array:
        """Return the records of these cells at time zero."""
        record = self.problem.new_records(len(cells))
        record[Core.cell] = cells
        with np.errstate(all="ignore"):  # a cell that comes out as NaN is reported as failed
            self.model.fill(self.problem, record, cells, self)
        for event, limit in self._until.items():
            record.update(event.fields, [limit])
        if "direction" in self.grid:
            record[Core.is_backward] = self.grid.values(cells)["direction"] == "backward"
        return record.rows

    def block(self, cohort: int) -> float:
        """Return the length of the cohort's blocks: positive, and in the sweep's unit."""
        return float(self.stepping.block(self.model.period(cohort)))

    def blocks(self, records: Array) -> Array:
        numbers, inverse = np.unique(records[:, COLUMN.cohort], return_inverse=True)
        return np.array([self.block(int(number)) for number in numbers])[inverse]

    def shortest_block(self) -> float:
        return float(self.stepping.block(self.model.shortest_period()))

    @property
    def reference_period(self) -> float:
        """The period that indicators are judged against, in the sweep's unit."""
        return self.shortest_block() / self.stepping.periods_per_block

    def cohort(self, key: CohortKey) -> Cohort:
        sign = -1.0 if key.is_backward or self.duration < 0 else 1.0
        return self.model.cohort(key.number, sign * self.block(key.number), self)

    def times_of(self, key: CohortKey) -> list[float]:
        return [-time for time in self.times] if key.is_backward else self.times

    def compile(self) -> None:
        """Compile the kernels that every orbit of the plan needs."""
        Solver(self.problem, self.cohort(CohortKey()))
