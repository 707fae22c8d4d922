"""Turns a sweep of a user's equations into a problem, and its cells into states."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....kernels import engine
from ....kernels.celestial.quantities import GALI, variables_of
from ....kernels.engine import ArrayRecord, Cohort, Core, Observer, Problem, Quantity, Status, Track, When
from ....kernels.equations.frequencies import Oscillation, Rotation, frequency_quantities
from ....kernels.equations.law import TIME
from ....kernels.equations.measures import ENERGY_DRIFT, Names, reduced, state_quantity
from ....kernels.equations.systems import EPOCH, Equations
from ....kernels.tracing.arithmetic import Array
from ....kernels.tracing.expressions import LONGEST, names_in
from ...errors import SweepError, suggestion
from ...physics.stepping import Demands
from ...spec.options import Options
from ...spec.tracks import as_given, check_formula
from ..base import Model, Spec
from .energy import momentum_at
from .keys import ENERGY, law_of
from .probing import unperiodic_angles
from .stepping import EquationsStepping

_OF_ANY_SYSTEM = ("fli", "megno", "lyapunov_time", "sali")
_NAMES = (*_OF_ANY_SYSTEM, "gali3", "lyapunov_spectrum", "initial_state", "final_state", "energy_drift")
_LONGEST_WRITTEN_OUT = 500  # characters
_TOO_SHORT = "in a run of less than 50 periods, or for a map 700 iterations"
_NO_LINE = (
    "where the variable is constant, drifts, or makes fewer than 6 cycles in the run. An angle that circulates belongs "
    "in system.angles. If its period is not within 0.5 to 80 times system.period, set that"
)


class _Start(NamedTuple):
    """The values that observers and events need in their `prepare`."""

    block: float
    as_given: Callable[[], Mapping[str, Array]]


class OwnEquations(Model):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.law = law_of(self.resolved["system"])
        self.components, self.final_state = self.law.variables, state_quantity(self.law, initial=False)
        self.left_out = next((name for name in self.law.momenta if name not in self.orbits), None)

    @property
    def has_energy(self) -> bool:
        return bool(self.law.momenta) and ENERGY in self.orbits

    def starts(self, cells: Array) -> dict[str, Array]:
        """Return the initial variables, parameters and time. A momentum is NaN if no value gives the energy."""
        law, values = self.law, self.grid.values(cells)
        found = {name: values[name] for name in law.parameters} | {TIME: np.zeros(len(cells))}
        if (rows := self.chart.given_rows(values)) is not None:
            return found | dict(zip(law.variables, rows.T, strict=True))
        found |= {name: values[name] for name in law.variables if name != self.left_out}
        if self.left_out:
            found[self.left_out] = momentum_at(law.energy, self.left_out, values[ENERGY], found, law.operations)
        return found

    def allowed(self, cells: Array) -> Array:
        """Return the cells, among these, in which the requested energy can be reached."""
        return cells[~np.isnan(self.starts(cells)[self.left_out])] if self.left_out and self.has_energy else cells

    @cached_property
    def some_starts(self) -> dict[str, Array]:
        cells = self.grid.spread(64)
        allowed = self.allowed(cells)
        allowed = allowed if len(allowed) > 3 or self.law.operations > 1000 else self.allowed(self.grid.spread(1024))
        return self.starts(allowed if len(allowed) else cells)

    def period(self, cohort: int) -> float:
        return float(self.resolved["system"].get("period") or self.derived["period"])

    def stepping(self, options: Options, demands: Demands | None) -> EquationsStepping:
        return EquationsStepping(self.law, options, demands)

    def cohort(self, number: int, block: float, options: Options) -> Cohort:
        return Cohort(block, options.stepping.controls(block))

    # Measures and stops.

    @cached_property
    def _written_out(self) -> dict[str, str]:
        """The text to substitute for a name in a flow's formulas: an angle modulo 2π, or a definition in full.

        Definitions are expanded because the variables are smooth between samples, whereas a definition may have a kink.
        A long definition is assumed to be smooth, and is not expanded unless a full turn of an angle changes it.
        """
        law = self.law
        if law.is_map:
            return {}
        found = {name: f"({name} % (2*pi))" for name in law.angles}
        for name, text in law.definitions:
            whole = _substituted(text, found)
            if len(whole) < _LONGEST_WRITTEN_OUT or unperiodic_angles(law, [law.nodes[name]], self.some_starts):
                found[name] = f"({whole[: LONGEST + 1]})"
        return found

    def named(self, path: str, formula: str, is_condition: bool = False) -> tuple[str, Names]:
        """Check a formula. Return it with `_written_out` substituted, and the names that it then uses."""
        nodes, moving = self.law.nodes, {TIME, *self.law.variables}
        axes = {
            f"{name}_0" if name in nodes else name: name for name in (*as_given(self.grid, [0]), *self.law.variables)
        }
        axes = {name: axis for name, axis in axes.items() if name not in nodes and axis not in self.law.parameters}
        changing = [name for name, node in nodes.items() if node.names & moving and not self.law.is_map]
        advice = "It can use t, the variables, the definitions, the parameters and the axes."
        check_formula(path, formula, changing, [*nodes, *axes], advice, "x > 2" if is_condition else None)
        formula = _substituted(formula, self._written_out)
        check_formula(path, formula, changing, [*nodes, *axes], advice, "x > 2" if is_condition else None)
        used = sorted(names_in(formula))
        return formula, Names(tuple(x for x in used if x in nodes), tuple((x, axes[x]) for x in used if x in axes))

    def tracks(self, options: Options) -> dict[str, Track]:
        given = enumerate(options.measure.get("track", {}).items())
        return {name: Track(*self.named(f"measure.track.{name}", text), k) for k, (name, text) in given}

    def conditions(self, options: Options) -> dict[str, When]:
        given = (options.escape or {}).get("when", {}).items()
        return {name: When(*self.named(f"escape.when.{name}", text, True)) for name, text in given}

    def _quantity(self, name: str) -> Quantity:
        if name in _OF_ANY_SYSTEM or GALI.fullmatch(name):
            return variables_of([name])[name]
        if name == "lyapunov_spectrum":
            return engine.lyapunov_spectrum(len(self.law.variables))
        if name in ("initial_state", "final_state"):
            return state_quantity(self.law, name == "initial_state")
        if name != "energy_drift":
            advice = 'measure.frequencies = ["x"]' if "freq" in name or "motion" in name else "measure.track"
            raise SweepError(
                f"measure.quantities has {name}, which is for orbiting bodies. Use {advice}, or choose from: "
                f"{', '.join(_NAMES)}."
            )
        if not self.law.momenta or TIME in self.law.energy.names:
            raise SweepError(
                "measure.quantities has energy_drift, which needs a system.hamiltonian without t. Follow another "
                "invariant with measure.track"
            )
        return ENERGY_DRIFT

    def _frequencies(self, name: str) -> dict[str, Quantity]:
        law, known = self.law, [*self.law.variables, *dict(self.law.definitions)]
        if name not in known:
            raise SweepError(f"measure.frequencies has '{name}', which is no variable. {suggestion(name, known)}")
        if name in law.angles:
            return frequency_quantities(Rotation(name), _TOO_SHORT)
        return frequency_quantities(Oscillation(name, law.is_map), _NO_LINE)

    def quantities(self, options: Options) -> dict[str, Quantity]:
        found = {name: self._quantity(name) for name in options.measure["quantities"]}
        for name in options.measure.get("frequencies", ()):
            self.add_quantities(found, "measure.frequencies", self._frequencies(name))
        return self.with_formulas(found, options, lambda track: "1")

    def problem(self, options: Options, observers: tuple[Observer, ...]) -> Problem:
        counted = sorted(each.variable for each in observers if isinstance(each, Rotation) and self.law.is_map)
        events = tuple(self.conditions(options).values())
        tracked = sorted(each.formula for each in observers if isinstance(each, Track) and not self.law.is_map)
        problem = Problem(
            Equations(self.law, tuple(counted), tuple(tracked)), options.stepping.steppers, observers, events
        )
        blocks = abs(options.duration) / options.stepping.block(self.period(0))
        return replace(problem, series_lengths=tuple(int(blocks * f.per_block) + 2 for f in problem.series.lengths))

    def fill(self, problem: Any, record: ArrayRecord, cells: Array, options: Options) -> None:
        law, starts, block = self.law, self.starts(cells), options.stepping.block(self.period(0))
        states = np.transpose([starts[name] for name in law.variables]) * (1 + options.nudge)
        record.update(problem.system.state, (reduced(law, states) if law.is_map else states).T)
        record.update(problem.system.parameters, (starts[name] for name in law.parameters))
        record[Core.status] = np.where(np.isnan(states).any(axis=1), Status.FORBIDDEN, Status.PENDING)
        if problem.tangent and (given := self.resolved["system"].get("tangent")):
            weights = [given.get(name, 1.0) for name in law.variables]
            record.update(problem.tangent, (weight / math.hypot(*weights) for weight in weights))
        if problem.system.has_epoch:
            record[EPOCH] = 0.0
        options.stepping.set_steps(record, block)
        start = _Start(block, functools.cache(lambda: as_given(self.grid, cells) | starts))
        for part in (*problem.observers, *problem.events):
            part.prepare(record, start)


def _substituted(formula: str, texts: Mapping[str, str]) -> str:
    return re.sub(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", lambda word: texts.get(word[0], word[0]), formula)
