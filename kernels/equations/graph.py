"""Formulas as a graph of operations, and their symbolic derivatives. Equal subexpressions are a single node.

A node is identified by a hash of what it computes. So a formula gives the same graph, and bit for bit the same results,
in any process.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from ..tracing.numeric import FUNCTIONS

NUMPY: dict[str, Callable[..., Any]] = {**FUNCTIONS, "raise": np.power}


class Node:
    """One operation on its `arguments`. Arithmetic on nodes builds new nodes, and simplifies them as it goes.

    `detail` is the value of a "number", the text of a "name", the constant factor of a "scale" or the constant exponent
    of a "power". `names` is the set of names that the node depends on.
    """

    __slots__ = ("arguments", "detail", "key", "names", "operation")

    def __init__(self, operation: str, arguments: Sequence[Node] = (), detail: Any = None) -> None:
        if isinstance(detail, float) and not math.isfinite(detail):
            raise ArithmeticError("a part of it is no finite number")
        self.operation, self.arguments, self.detail = operation, tuple(arguments), detail
        content = f"{operation} {detail!r}".encode() + b"".join(each.key for each in arguments)
        self.key: bytes = hashlib.blake2b(content, digest_size=16).digest()
        own = frozenset([detail] if operation == "name" else [])
        self.names: frozenset[str] = own.union(*(each.names for each in arguments))

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    @property
    def factored(self) -> tuple[float, Node]:
        """The pair (c, x), of a number and a node, for which this node equals c x."""
        if self.operation == "scale":
            return self.detail, self.arguments[0]
        return (self.detail, ONE) if self.is_number else (1.0, self)

    def __add__(self, given: Node | float) -> Node:
        other = node(given)
        (a, x), (b, y) = self.factored, other.factored
        if not a or not b:
            return self if a else other
        if x == y:
            return _scaled(a + b, x)
        if abs(a) == abs(b) != 1 and ONE not in (x, y):
            return _scaled(a, x + _scaled(b / a, y))
        return Node("add", (self, other))

    def __mul__(self, given: Node | float) -> Node:
        (a, x), (b, y) = self.factored, node(given).factored
        if ONE in (x, y):
            return _scaled(a * b, y if x == ONE else x)
        return _scaled(a * b, x**2.0 if x == y else Node("multiply", sorted((x, y), key=lambda each: each.key)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Node:
        return self * -1.0

    def __sub__(self, other: Node | float) -> Node:
        return self + -node(other)

    def __rsub__(self, other: float) -> Node:
        return -self + other

    def __truediv__(self, other: Node | float) -> Node:
        return self * node(other) ** -1.0

    def __pow__(self, given: Node | float) -> Node:
        exponent = node(given)
        if self.is_number and not exponent.is_number and self.detail > 0:
            return call("exp", exponent * math.log(self.detail))
        if self.is_number or not exponent.is_number:
            return call("raise", self, exponent)
        (factor, base), power = self.factored, exponent.detail
        if power in (0, 1):
            return self if power else ONE
        if factor != 1 and not power % 1:
            return _scaled(factor**power, base**power)
        # Merge (x^a)^b into x^(ab) only if safe: (x^2)^(1/2) is not x, and (x^(1/2))^2 is undefined for x < 0.
        if self.operation == "power" and not power % 1 and (not self.detail % 1 or self.detail * power % 1):
            return self.arguments[0] ** (self.detail * power)
        return Node("power", (self,), power)


def node(given: Node | float) -> Node:
    return given if isinstance(given, Node) else Node("number", (), float(given) + 0.0)


def named(name: str) -> Node:
    return Node("name", (), name)


ZERO, ONE = node(0), node(1)


def _scaled(factor: float, x: Node) -> Node:
    if x == ONE or not factor:
        return node(factor)
    inner, core = x.factored
    return core if factor * inner == 1 else Node("scale", (core,), factor * inner)


def call(function: str, *given: Node | float) -> Node:
    arguments = list(map(node, given))
    if all(each.is_number for each in arguments):
        with np.errstate(all="ignore"):
            return node(NUMPY[function](*(each.detail for each in arguments)))
    return Node(function, arguments)


def _choosing(sign: float) -> Callable[..., Sequence[Node]]:
    """Return the rule for the partial derivatives of max(x, y) if `sign` is 1, or of min(x, y) if it is -1."""
    return lambda _, x, y: [0.5 + call("sign", x - y) * (0.5 * side) for side in (sign, -sign)]


# The rules of differentiation. Each takes the node and its arguments, and returns the partial derivative with respect
# to each argument.
_SLOPES: dict[str, Callable[..., Sequence[Node]]] = {
    "add": lambda _, x, y: (ONE, ONE),
    "scale": lambda own, x: [node(own.detail)],
    "multiply": lambda _, x, y: (y, x),
    "power": lambda own, x: [x ** (own.detail - 1) * own.detail],
    "raise": lambda own, x, y: (y * x ** (y - 1.0), own * call("log", x) if not x.is_number else ZERO),
    "sin": lambda _, x: [call("cos", x)],
    "cos": lambda _, x: [-call("sin", x)],
    "exp": lambda own, x: [own],
    "log": lambda _, x: [x**-1.0],
    "cbrt": lambda own, x: [own**-2.0 / 3.0],
    "abs": lambda _, x: [call("sign", x)],
    "sign": lambda _, x: [ZERO],
    "floor": lambda _, x: [ZERO],
    "min": _choosing(-1.0),
    "max": _choosing(1.0),
    "sinh": lambda _, x: [call("cosh", x)],
    "cosh": lambda _, x: [call("sinh", x)],
    "tanh": lambda own, x: [1.0 - own * own],
    "arcsin": lambda _, x: [(1.0 - x * x) ** -0.5],
    "arccos": lambda _, x: [-((1.0 - x * x) ** -0.5)],
    "arctan2": lambda _, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
    "arcsinh": lambda _, x: [(x * x + 1.0) ** -0.5],
    "arccosh": lambda _, x: [(x * x - 1.0) ** -0.5],
    "arctanh": lambda _, x: [(1.0 - x * x) ** -1.0],
}


def slopes(of: Node) -> list[tuple[Node, Node]]:
    """Return the pair (argument, partial derivative) for each argument of a node whose derivative is not zero."""
    found = _SLOPES[of.operation](of, *of.arguments) if of.arguments else ()
    return [pair for pair in zip(of.arguments, found, strict=True) if pair[1] != ZERO]


def in_order(results: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Return the `results` and all the nodes that they need, each after its arguments, leaving out `known` nodes.

    This uses an explicit stack, since a long sum is too deep for recursion.
    """
    found: dict[Node, None] = {}
    stack = [(each, False) for each in reversed(list(results))]
    while stack:
        top, is_ready = stack.pop()
        if is_ready:
            found[top] = None
        elif top not in found and top not in known:
            stack += [(top, True), *((each, False) for each in reversed(top.arguments))]
    return list(found)


def gradient(of: Node, names: Sequence[str]) -> list[Node]:
    """Return the derivatives of a node with respect to `names`.

    Reverse-mode differentiation makes all of them together cost only a few times as much as the function.
    """
    adjoints, wanted = {of: ONE}, set(names)
    for each in reversed(in_order([of])):
        for argument, slope in slopes(each) if each in adjoints else ():
            if argument.names & wanted:
                adjoints[argument] = adjoints.get(argument, ZERO) + adjoints[each] * slope
    return [adjoints.get(named(name), ZERO) for name in names]


def is_quadratic(of: Node, names: Sequence[str]) -> bool:
    """Tell whether a node is a polynomial of at most the second degree in `names`."""
    degrees: dict[Node, float] = {}
    for each in in_order([of]):
        own = [degrees[argument] for argument in each.arguments]
        if not any(own):
            degrees[each] = each.operation == "name" and each.detail in names
        elif each.operation in ("add", "scale", "multiply"):
            degrees[each] = sum(own) if each.operation == "multiply" else max(own)
        else:
            degrees[each] = 2 * own[0] if each.operation == "power" and each.detail == 2 else math.inf
    return degrees[of] <= 2


_SWITCHES: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("abs", "sign"), lambda x: x),
    **dict.fromkeys(("min", "max"), lambda x, y: x - y),
    "floor": lambda x: call("sin", x * math.pi),
    "arctan2": lambda y, x: ZERO if x.is_number else y,
}


def switches(results: Iterable[Node], names: Iterable[str]) -> list[Node]:
    """Return the *switches*: nodes that change sign where the results may have a kink or a jump, as `names` vary."""
    found = (_SWITCHES[each.operation](*each.arguments) for each in in_order(results) if each.operation in _SWITCHES)
    return [each for each in dict.fromkeys(found) if each.names & set(names)]
