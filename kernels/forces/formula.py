"""A user's own force, as a formula. It is parsed and never executed, so that a cube from a stranger is safe to open."""

from __future__ import annotations

import ast
import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..arithmetic import Real, Vector, sqrt
from ..path import Sky
from ..record import Record
from . import Body, Force

VELOCITIES = ("v", "vx", "vy", "vz")
NAMES = ("r", "x", "y", "z", *VELOCITIES, "gm", "swept")
# Each takes vectors or numbers, in this order.
FUNCTIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "dot": ("vv", Vector.dot),
    "cross": ("vv", Vector.cross),
    "norm": ("v", lambda vector: sqrt(vector.squared())),
    "sqrt": ("n", sqrt),
    "vector": ("nnn", lambda *components: Vector(components)),
}
_OPERATORS: dict[type, tuple[tuple[str, ...], Callable[..., Any]]] = {
    ast.Add: (("nn", "vv"), operator.add),
    ast.Sub: (("nn", "vv"), operator.sub),
    ast.Mult: (("nn", "nv", "vn"), lambda a, b: b * a if isinstance(b, Vector) else a * b),
    ast.Div: (("nn", "vn"), lambda a, b: a * (1.0 / b)),
    ast.USub: (("n", "v"), operator.neg),
    ast.UAdd: (("n", "v"), lambda a: a),
}


def _power(base: Real, exponent: Any) -> Real:
    """Roots and products alone, which vectorise and round alike everywhere."""
    if not isinstance(exponent, float) or abs(exponent) > 32 or exponent * 8 % 1:
        raise ValueError("has a power that is not a fixed multiple of 1/8, up to 32")
    while exponent % 1:
        base, exponent = sqrt(base), 2 * exponent
    product = functools.reduce(operator.mul, [base] * int(abs(exponent)), 1.0)
    return 1.0 / product if exponent < 0 else product


def _value(node: ast.AST, names: Mapping[str, Any]) -> Any:
    kinds: tuple[str, ...]
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return names[name]
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            kinds, function, parts = ("nn",), _power, [left, right]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            (kinds, function), parts = _OPERATORS[type(op)], [left, right]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            (kinds, function), parts = _OPERATORS[type(op)], [operand]
        case ast.Call(func=ast.Name(id=name), args=parts, keywords=[]) if name in FUNCTIONS:
            kinds, function = FUNCTIONS[name][:1], FUNCTIONS[name][1]
        case _:
            raise ValueError(f"cannot have '{ast.unparse(node)}'. Use + - * / **, and {', '.join(FUNCTIONS)}.")
    arguments = [_value(part, names) for part in parts]
    if "".join("v" if isinstance(argument, Vector) else "n" for argument in arguments) not in kinds:
        raise ValueError(f"has the wrong vectors or numbers in '{ast.unparse(node)}'")
    return function(*arguments)


@dataclass(frozen=True)
class Formula(Force):
    """Lines of `name = expression`, then the acceleration. An unknown name raises KeyError, and all else ValueError."""

    text: str
    parameters: tuple[str, ...]

    @property
    def needs_velocity(self) -> bool:  # type: ignore[override]
        return any(isinstance(node, ast.Name) and node.id in VELOCITIES for node in ast.walk(ast.parse(self.text)))

    def fields(self, bodies: int) -> tuple[str, ...]:
        return tuple(f"force_{name}" for name in self.parameters)

    def evaluate(self, r: Vector, v: Vector, given: Mapping[str, Real]) -> Vector:
        names = dict(zip(NAMES, (r, *r, v, *v), strict=False)) | dict(given)
        *definitions, result = ast.parse(self.text).body or [ast.Pass()]
        for line in definitions:
            match line:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    names[name] = _value(value, names)
                case _:
                    raise ValueError(
                        f"must have name = expression in each line but the last, not '{ast.unparse(line)}'"
                    )
        found = _value(result.value, names) if isinstance(result, ast.Expr) else None
        if not isinstance(found, Vector):
            raise ValueError("must end in a vector, such as -k * v")
        return found

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        given = {name: record[f"force_{name}"] for name in self.parameters}
        given |= {"gm": record["subject_gm"], "swept": record[f"subject{body.slot}"]}
        return self.evaluate(body.position, body.velocity, given)
