"""Parses a user's equations into graphs. A *law* is a Hamiltonian, a flow or a map, with its variables."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

from ..tracing.expressions import LONGEST_SERIES, Language
from ..tracing.functions import DEGREES, with_other_angles
from ..tracing.numeric import HYPERBOLIC, JUMPING
from .graph import Node, call, gradient, in_order, is_quadratic, named, node, switches

TIME = "t"


def _of(count: int, function: str) -> Callable[..., Node]:
    def applied(*arguments: Node) -> Node:
        if len(arguments) != count:
            raise TypeError
        return call(function, *arguments)

    return applied


_OF_RADIANS: dict[str, Callable[..., Node]] = {
    "sin": _of(1, "sin"),
    "cos": _of(1, "cos"),
    "tan": lambda x: call("sin", x) / call("cos", x),
}
_FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{name: _of(1, name) for name in ("abs", "exp", "log", "cbrt", "arcsin", "arccos", *HYPERBOLIC, *JUMPING)},
    **{name: _of(2, name) for name in ("min", "max", "arctan2")},
    **{f"{name}d": partial(lambda f, x: f(node(x) / DEGREES), each) for name, each in _OF_RADIANS.items()},
    "sqrt": lambda x: node(x) ** 0.5,
    "log10": lambda x: call("log", x) / math.log(10),
    "hypot": lambda x, y: (node(x) ** 2.0 + node(y) ** 2.0) ** 0.5,
    "arctan": lambda x: call("arctan2", x, 1.0),
}


def _of_nodes(function: Callable[..., Any]) -> Callable[..., Node]:
    return lambda *arguments: function(*map(node, arguments))


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: lambda x, y: x - y * call("floor", x / y),
    ast.USub: operator.neg,
    ast.UAdd: lambda x: x,
}
LANGUAGE = Language(
    {kind: _of_nodes(each) for kind, each in _OPERATORS.items()},
    with_other_angles(_FUNCTIONS, operator.mul) | _OF_RADIANS,
    "Use + - * / ** %, and functions such as sqrt, exp, log (the natural one), sin, tanh, abs, max and sign.",
    longest=LONGEST_SERIES,
)


def parsed(text: str, names: Mapping[str, Node]) -> Node:
    return node(LANGUAGE.evaluate(text, {"pi": math.pi, **names}))


def _unreduced(angle: Node) -> Node:
    """Remove a final `% (2*pi)` from a map's formula for an angle, so that the engine can count the angle's turns."""
    if angle.operation == "add":
        whole, (factor, turns) = angle.arguments[0], angle.arguments[1].factored
        if turns.operation == "floor" and math.isclose(factor, -math.tau):
            return whole
    return angle


@dataclass(frozen=True)
class Law:
    """A user's equations as text, and the graphs that follow from them.

    `formulas` is the Hamiltonian alone, or else one formula for each variable. A Hamiltonian's `variables` are the
    coordinates and then the momenta.
    """

    kind: Literal["hamiltonian", "flow", "map"]
    variables: tuple[str, ...]
    formulas: tuple[str, ...]
    definitions: tuple[tuple[str, str], ...] = ()
    parameters: tuple[str, ...] = ()
    angles: tuple[str, ...] = ()

    @cached_property
    def nodes(self) -> dict[str, Node]:
        """The node of each name that a formula may use: the variables, parameters, time and definitions."""
        found = {name: named(name) for name in (*self.variables, *self.parameters, TIME)}
        for name, text in self.definitions:
            found[name] = parsed(text, found)
        return found

    @property
    def is_map(self) -> bool:
        return self.kind == "map"

    @property
    def freedoms(self) -> int:
        return len(self.variables) // 2

    @property
    def momenta(self) -> tuple[str, ...]:
        return self.variables[self.freedoms :] if self.kind == "hamiltonian" else ()

    @cached_property
    def energy(self) -> Node:
        return parsed(self.formulas[0], self.nodes)

    @cached_property
    def _gradient(self) -> list[Node]:
        return gradient(self.energy, (*self.variables, TIME))

    @property
    def power(self) -> Node:
        """∂H/∂t, the rate at which the energy H changes along an orbit."""
        return self._gradient[-1]

    @cached_property
    def right_sides(self) -> list[Node]:
        """The rate of each variable, or for a map its next value. A Hamiltonian H gives q' = ∂H/∂p and p' = −∂H/∂q."""
        if self.kind != "hamiltonian":
            sides = zip(self.variables, (parsed(text, self.nodes) for text in self.formulas), strict=True)
            return [_unreduced(side) if self.is_map and name in self.angles else side for name, side in sides]
        by_coordinates, by_momenta = self._gradient[: self.freedoms], self._gradient[self.freedoms : -1]
        return [*by_momenta, *(-each for each in by_coordinates)]

    @cached_property
    def operations(self) -> int:
        return len(in_order(self.right_sides))

    @cached_property
    def switches(self) -> list[Node]:
        return switches(self.right_sides, (*self.variables, TIME))

    @cached_property
    def is_separable(self) -> bool:
        """Whether the law is a Hamiltonian of the form T(p) + V(q, t), with no kinks or jumps."""
        if self.kind != "hamiltonian" or self.switches:
            return False
        speeds, forces = self.right_sides[: self.freedoms], self.right_sides[self.freedoms :]
        places = {TIME, *self.variables[: self.freedoms]}
        return not any(x.names & places for x in speeds) and not any(x.names & set(self.momenta) for x in forces)

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether the Hamiltonian is a polynomial of at most the second degree in the momenta."""
        return is_quadratic(self.energy, self.momenta)

    def rate_of(self, of: Node) -> Node:
        """Return the derivative of a node g along the flow: ∂g/∂t + Σ (∂g/∂yᵢ) yᵢ', where the yᵢ are the variables."""
        *by_variables, found = gradient(of, (*self.variables, TIME))
        return sum((slope * rate for slope, rate in zip(by_variables, self.right_sides, strict=True)), found)
