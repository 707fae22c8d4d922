"""The [force] table: a formula for an acceleration, and its parameters, which can be axes."""

from __future__ import annotations

import keyword
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...kernels.celestial.forces.formula import FUNCTIONS, NAMES, Formula
from ...kernels.celestial.quantities import QUANTITIES, variables_of
from ...kernels.tracing.arithmetic import Vector
from ...kernels.tracing.expressions import names_in
from ..errors import SweepError
from ..values.formulas import explained
from ..values.keys import ANY_NUMBER, REQUIRED, Key, accepts, text

# These quantities' names are reserved only in a sweep that measures them, since older sweeps may use them for keys.
_FREE = ("sali", "gali3", "lyapunov_spectrum", "mean_motion", "mean_motion_diffusion", "stopped_by", "closest_approach")
CUBES_OWN = (*variables_of(name for name in QUANTITIES if name not in _FREE), "time", "duration", "direction",
             "body", "clone", "name", "H", "component", "planet", "status", "escape_time")  # fmt: skip
_RESERVED = (*NAMES, *FUNCTIONS, *CUBES_OWN)
FORCE_PARAMETER = Key(ANY_NUMBER, None, "a parameter of the acceleration", takes_units=False)


def force_keys(table: Mapping[str, Any], taken: Collection[str]) -> dict[str, Key]:
    """Return the keys of this table. `taken` are the names of the sweep's other parameters."""
    parameters = [name for name in table if name != "acceleration"]
    for name in parameters:
        if not str(name).isidentifier() or keyword.iskeyword(name) or name in _RESERVED or name in taken:
            raise SweepError(f"force.{name} cannot name a parameter: choose a plain word that means nothing else here")

    @accepts(type="string")
    def formula(given: Any) -> str:
        source = textwrap.dedent(text(given)).strip()
        trial = np.array([[1.1], [0.7], [0.3]])
        with explained("force.acceleration", [*parameters, *NAMES, "t"], "Or give it a value in [force]."):
            numbers = dict.fromkeys((*parameters, "gm", "swept"), trial[0])
            Formula(source, tuple(parameters)).evaluate(Vector(trial), Vector(trial[::-1]), numbers, trial[1])
        used = names_in(source)
        for name in set(parameters) - used:
            raise ValueError(f"does not use force.{name}")
        return source

    return {"acceleration": Key(formula, REQUIRED, help="formula of the extra acceleration, as a vector")} | {
        name: replace(FORCE_PARAMETER, long_name=name) for name in parameters
    }


def forces_of(resolved: Mapping[str, Any], time_unit: float = 1.0) -> tuple[Formula, ...]:
    table = dict(resolved.get("force", {}))
    return (Formula(table.pop("acceleration"), tuple(sorted(table)), time_unit),) if table else ()
