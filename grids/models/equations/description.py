"""Describes a user's own equations to the cube and the figures."""

from __future__ import annotations

from typing import NoReturn

from ....kernels.tracing.arithmetic import Array
from ...errors import SweepError
from ...values.parameters import Parameter
from ..description import Description
from .model import OwnEquations


class EquationsDescription(Description):
    model: OwnEquations
    has_bodies, regular_margin = False, 3.0

    @property
    def why_failed(self) -> str:  # type: ignore[override]
        advice = "To count an orbit that runs away as an escape, stop it with escape.when"
        if self.model.law.is_map:
            return f"the state or its tangent became infinite or undefined. {advice}"
        return (
            "the state or its rate became infinite or undefined, or slid along a jump, or the equations are stiff "
            f"there, and took over 100,000 steps in system.period. {advice}. If it is just quick, give a shorter period"
        )

    def why_forbidden(self) -> str:
        return f"no value of {self.model.left_out} gives orbits.energy there"

    def is_phase(self, parameter: Parameter) -> bool:
        return parameter.path in (f"orbits.{name}" for name in self.model.resolved["system"].get("angles", ()))

    def centre_name(self, body: str | None) -> None:
        return None

    def outline(self) -> list[str]:
        law = self.model.law
        if law.is_map:
            return [f"a map of {', '.join(law.variables)}"]
        kind = "a flow" if not law.momenta else f"{'a separable' if law.is_separable else 'an inseparable'} Hamiltonian"
        return [f"{kind} of {', '.join(law.variables)}, with system.period = {self.model.period(0):g}"]

    def _refuse(self) -> NoReturn:
        raise SweepError("this is for orbiting bodies, and the sweep has equations of its own")

    def periods(self, cells: Array) -> NoReturn:
        self._refuse()

    def point_masses(self, cells: Array) -> NoReturn:
        self._refuse()

    def _own_elements(self, cell: int) -> NoReturn:
        self._refuse()

    def bodies(self, cell: int) -> NoReturn:
        self._refuse()
