"""The input of the model for a user's own equations, and the combinations that it refuses."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from ....kernels.equations.graph import in_order
from ....kernels.tracing.expressions import names_in
from ...errors import SweepError
from ...values.keys import ANY_NUMBER, Key
from ..base import Spec, check_tangents
from ..plan import Plan
from ..schema import Schema, check_quantities, check_times, warn_of_survey
from .description import EquationsDescription
from .keys import ENERGY, SYSTEM_KEYS, checked_law, law_of
from .model import OwnEquations
from .probing import has_a_step, typical_period, unperiodic_angles

_MOST_PERIODS = 1e11
_MOST_WORK = 80_000  # arithmetic operations in the equations and in their tangents, which limits the time to compile
# For each table that all models share: the keys that this model takes, and the advice if another key is given.
_TAKEN = {
    "measure": (("quantities", "track", "frequencies"), "Use measure.track"),
    "escape": (("when",), "Stop an orbit with escape.when"),
    "force": ((), "Write it into the equations"),
}


class EquationsSchema(Schema):
    model, description, charts, system_keys = OwnEquations, EquationsDescription, ("state",), SYSTEM_KEYS
    units: ClassVar = {"time": "1"}
    other_orbit_key = Key(ANY_NUMBER, None, "initial value of a variable, or the energy in place of one momentum")

    def components(self, system: Mapping[str, Any]) -> tuple[str, ...]:
        return law_of(system).variables

    def check_system(self, system: Mapping[str, Any]) -> None:
        checked_law(system)

    def keys_of_orbits(self, system: Mapping[str, Any]) -> Mapping[str, Key]:
        law = law_of(system)
        names = (*law.variables, *[ENERGY] * bool(law.momenta))
        return {name: Key(ANY_NUMBER, None, name, "rad" if name in law.angles else "1") for name in names}

    def derive(self, spec: Spec, folder: Path) -> dict[str, Any]:
        model = OwnEquations(spec)
        self.check_model(model)
        if model.law.is_map or "period" in spec.resolved["system"]:
            return {"period": 1.0}
        return {"period": typical_period(model.law, model.some_starts)}

    def check_model(self, model: OwnEquations) -> None:
        law = model.law
        if not model.orbits:
            raise SweepError("this is for orbiting bodies, and the system has equations of its own")
        if "orbit" not in model.grid:
            _check_start(model)
        if law.momenta and has_a_step(law, model.some_starts):
            raise SweepError("system.hamiltonian jumps, and a step has no finite force: write a wall with max or tanh")
        if law.is_map and "period" in model.resolved["system"]:
            raise SweepError("system.period is for a flow or a Hamiltonian: a map counts iterations")
        for angle in [] if law.is_map or not law.angles else unperiodic_angles(law, law.right_sides, model.some_starts):
            raise SweepError(
                f"system.angles has {angle}, and the equations change when it grows by 2π. Leave it out of that list, "
                f"or write {angle} % (2*pi) in them"
            )

    def check_plan(self, plan: Plan) -> None:
        model: Any = plan.model
        for table, (taken, advice) in _TAKEN.items():
            for key in (key for key in plan.resolved.get(table, {}) if key not in taken):
                raise SweepError(f"{table}.{key} is for orbiting bodies. {advice}.")
        check_quantities(plan)
        _check_tangents(plan)
        (_check_iterations if model.law.is_map else _check_method)(plan)
        warn_of_survey(plan)
        if "tangent" in plan.resolved["system"] and not plan.problem.tangent:
            warnings.warn("system.tangent has no effect: no indicator is measured", stacklevel=2)
        check_times(plan)
        formulas = [*plan.measure.get("track", {}).values(), *(plan.escape or {}).get("when", {}).values()]
        formulas += [*model.law.formulas, *dict(model.law.definitions).values()]
        used = set().union(*map(names_in, formulas), *(each.inputs for each in plan.grid.parameters.values()))
        for name in (name for name in model.law.parameters if name not in used):
            warnings.warn(f"system.parameters.{name} has no effect: no formula uses it", stacklevel=2)


def _check_start(model: OwnEquations) -> None:
    law, missing = model.law, [name for name in model.law.variables if name not in model.orbits]
    if not model.has_energy:
        for name in missing:
            other = ", or orbits.energy in its place" if name in law.momenta else ""
            raise SweepError(f"orbits.{name} is missing: give every variable its initial value{other}")
        return
    if len(missing) != 1 or missing[0] not in law.momenta:
        found = f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'}" if missing else "none is"
        raise SweepError(f"orbits.energy gives the one momentum that is left out, and {found} left out")
    if missing[0] not in law.energy.names:
        raise SweepError(f"orbits.energy cannot give {missing[0]}, which the Hamiltonian does not depend on")
    if any(each.operation in ("sin", "cos", "floor") and missing[0] in each.names for each in in_order([law.energy])):
        raise SweepError(
            f"orbits.energy cannot give {missing[0]}, which is in a periodic function: no root is greatest"
        )


def _check_tangents(plan: Plan) -> None:
    model: Any = plan.model
    for name, quantity in plan.quantities.items():
        count = max((each.tangents for each in quantity.observers), default=0)
        check_tangents(name, count, len(model.law.variables))
        if (1 + count) * model.law.operations > _MOST_WORK:
            raise SweepError(
                f"measure.quantities has {name}, which needs {count} tangent vectors. For equations this long the "
                f"limit is {_MOST_WORK // model.law.operations - 1}, since more would take too long to compile"
            )


def _check_iterations(plan: Plan) -> None:
    integration = plan.integration
    defaults = {"method": "auto", "precision": "standard", "step": None, "tolerance": None, "direction": None}
    for key in (key for key, default in defaults.items() if integration.get(key) != default):
        raise SweepError(f"integration.{key} is not for a map, which is only iterated, and only forwards: leave it out")


def _check_method(plan: Plan) -> None:
    model: Any = plan.model
    method = plan.integration["method"]
    if abs(plan.duration) > _MOST_PERIODS * model.period(0):
        raise SweepError(
            f"integration.duration is over {_MOST_PERIODS:g} times the period of these orbits, which is about "
            f"{model.period(0):.1g}. Check the units, or give system.period"
        )
    if method == "mapping":
        raise SweepError(
            "integration.method 'mapping' is for the restricted model. A map of your own goes in system.map"
        )
    if method == "symplectic" and not model.law.is_separable:
        raise SweepError("integration.method 'symplectic' needs a smooth Hamiltonian of the form T(p) + V(q, t)")
    if "tolerance" in plan.integration and plan.stepping.splits:
        advice = 'Add method = "adaptive", or set integration.precision'
        warnings.warn(f"integration.tolerance has no effect on the splitting. {advice}", stacklevel=2)
