"""The keys of [system] for a user's equations, and the `Law` of motion that they define."""

from __future__ import annotations

import functools
import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from ....kernels.equations.graph import Node, named
from ....kernels.equations.law import TIME, Law, parsed
from ....kernels.tracing.expressions import BadExpression, UnknownName
from ...errors import SweepError, suggestion
from ...values.keys import ANY_NUMBER, POSITIVE, Check, Key, accepted_by, accepts, as_table, checked, list_of
from ...values.symbolic import formula_text

ENERGY = "energy"
KINDS = ("hamiltonian", "flow", "map")
MOST_VARIABLES, MOST_OPERATIONS = 32, 20_000
_MEANINGS = {TIME: "time", "pi": "π", "λ": "lambda", "chart": "a key of [orbits]"}
# A variable or a parameter can be an axis, so it cannot have a name that cubes use for something else.
_CUBES_OWN = (
    "time", "duration", "direction", "component", "status", "escape_time", "chaotic_at", "retired_at", "resume",
    "sample", "body", "clone", "orbit", "configuration", "crossing", "state", "path",
)  # fmt: skip


@accepts(type="string")
def name_of(given: Any) -> str:
    name = formula_text(given)
    is_plain = name.isidentifier() and name == unicodedata.normalize("NFKC", name) and not name.startswith("__")
    if not is_plain or len(name) > 100 or (keyword.iskeyword(name) and name != "lambda"):
        usual = unicodedata.normalize("NFKC", name)
        raise ValueError(
            f"cannot have the name {name!r}: use a plain word, such as {'x or p1' if usual == name else usual}"
        )
    return name


@accepts(type=["number", "string"])
def formula_of(given: Any) -> str:
    """Return a formula as one line of text, without its comments."""
    if isinstance(given, int | float):
        return repr(ANY_NUMBER(given))
    return " ".join(re.sub(r"#.*", "", formula_text(given)).split())


def _by_name(path: str, check: Check, example: str) -> Check:
    @accepts(type="object", additionalProperties=accepted_by(check))
    def check_all(given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise ValueError(f"must be a table by name, as in {example}")
        found = {name_of(name): value for name, value in as_table(path, given).items()}
        if len(found) < len(given):
            raise ValueError("has one name twice")
        return {name: checked(f"{path}.{name}", check, value) for name, value in found.items()}

    return check_all


SYSTEM_KEYS = {
    "hamiltonian": Key(formula_of, help="formula of the Hamiltonian"),
    "momenta": Key(
        _by_name("system.momenta", name_of, 'momenta = { x = "px" }'), help="momenta.NAME is the momentum of NAME"
    ),
    "flow": Key(_by_name("system.flow", formula_of, 'flow.x = "v"'), help="flow.NAME is the formula of d NAME / dt"),
    "map": Key(_by_name("system.map", formula_of, 'map.x = "x + p"'), help="map.NAME is the next value of NAME"),
    "define": Key(
        _by_name("system.define", formula_of, 'define.r = "sqrt(x**2 + y**2)"'),
        help="define.NAME is a formula, for use in later ones",
    ),
    "parameters": Key(
        _by_name("system.parameters", lambda value: value, "parameters.k = 1"),
        each=Key(ANY_NUMBER, None, "a parameter of the equations"),
        help="parameters.NAME is a number, or an axis",
    ),
    "angles": Key(list_of(name_of), help="the variables that are reduced to [0, 2π)"),
    "tangent": Key(
        _by_name("system.tangent", ANY_NUMBER, "tangent.y = 0.618"),
        help="tangent.NAME is that component of the first tangent vector",
    ),
    "period": Key(POSITIVE, help="a typical period of a flow or a Hamiltonian"),
}


@functools.lru_cache(maxsize=8)
def _shared(law: Law) -> Law:
    """Reuse an equal, earlier law. A sweep is loaded many times, and a long series takes a second to differentiate."""
    return law


def law_of(system: Mapping[str, Any]) -> Law:
    kind: Any = next(kind for kind in KINDS if kind in system)
    momenta = system.get("momenta", {})
    variables = (*momenta, *momenta.values()) if kind == "hamiltonian" else tuple(system[kind])
    formulas = (system[kind],) if kind == "hamiltonian" else tuple(system[kind].values())
    rest = tuple(system.get("define", {}).items()), tuple(system.get("parameters", {})), tuple(system.get("angles", ()))
    return _shared(Law(kind, variables, formulas, *rest))


def read_formula(path: str, formula: str, names: Mapping[str, Node], later: Iterable[str] = ()) -> Node:
    """Parse a formula. An error shows where the mistake is. `later` are the names that are not defined yet."""
    try:
        return parsed(formula, names)
    except UnknownName as error:
        advice = f"{suggestion(error.name, names)} Or give it a value in system.parameters."
        advice = "Define it before it is used." if error.name in later else advice
        raise SweepError(f"{path} {error} {advice}{error.pointed(formula)}") from None
    except BadExpression as error:
        raise SweepError(f"{path} {error}{error.pointed(formula)}") from None


def _check_names(system: Mapping[str, Any], law: Law, variables_path: str) -> None:
    if not 0 < len(law.variables) <= MOST_VARIABLES:
        raise SweepError(f"{variables_path} has {len(law.variables)} variables, and takes from 1 to {MOST_VARIABLES}")
    seen: dict[str, str] = {}
    tables = {variables_path: law.variables, "system.parameters": law.parameters}
    for path, names in (tables | {"system.define": tuple(system.get("define", {}))}).items():
        for name in names:
            if name in _MEANINGS or name in _CUBES_OWN or (name == ENERGY and path in tables and law.momenta):
                meaning = _MEANINGS.get(name, "something else in a cube")
                raise SweepError(f"{path} cannot have the name {name}, which means {meaning}: choose another")
            if name in seen:
                raise SweepError(f"{path} has the name {name}, which {seen[name]} has already")
            seen[name] = path
    for key in ("angles", "tangent"):
        for name in (name for name in system.get(key, ()) if name not in law.variables):
            raise SweepError(f"system.{key} has '{name}', which is no variable. {suggestion(name, law.variables)}")
    if not any(system.get("tangent", {}).get(name, 1) for name in law.variables):
        raise SweepError("system.tangent is zero, and so has no direction")
    if len(set(law.angles)) < len(law.angles):
        raise SweepError("system.angles has one name twice")


def checked_law(system: Mapping[str, Any]) -> Law:
    kinds = [kind for kind in KINDS if kind in system]
    if len(kinds) != 1:
        given = f"and has {' and '.join(kinds)}" if kinds else 'as in flow.x = "v"'
        raise SweepError(f"[system] needs just one of hamiltonian, flow and map, {given}")
    if ("momenta" in system) != (kinds == ["hamiltonian"]):
        raise SweepError('system.hamiltonian and system.momenta each need the other, as in momenta = { x = "px" }')
    law = law_of(system)
    _check_names(system, law, "system.momenta" if "momenta" in system else f"system.{law.kind}")
    names = {name: named(name) for name in (*law.variables, *law.parameters, TIME)}
    for name, formula in law.definitions:
        names[name] = read_formula(f"system.define.{name}", formula, names, system["define"])
    paths = ["system.hamiltonian"] if law.momenta else [f"system.{law.kind}.{name}" for name in law.variables]
    for path, formula in zip(paths, law.formulas, strict=True):
        read_formula(path, formula, names)
    try:
        operations = law.operations
    except ArithmeticError as error:
        raise SweepError(f"system.hamiltonian has no derivative: {error}") from None
    if operations > MOST_OPERATIONS:
        raise SweepError(
            f"the equations take {operations:,} operations, and the limit is {MOST_OPERATIONS:,}, since more would "
            "take too long to compile: leave out the smallest terms"
        )
    return law
