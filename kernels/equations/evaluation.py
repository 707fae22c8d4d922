"""Evaluates the nodes of a graph, either in a kernel or in numpy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..tracing import elementary, functions
from ..tracing.arithmetic import Dual, Real, total, value_of
from .graph import NUMPY, Node, in_order, named, slopes

_ARITHMETIC: dict[str, Callable[..., Any]] = {"add": operator.add, "multiply": operator.mul}
_IN_NUMPY: dict[str, Callable[..., Any]] = {**NUMPY, **_ARITHMETIC, "sin_cos": lambda x: (np.sin(x), np.cos(x))}
_IN_KERNELS: dict[str, Callable[..., Any]] = {
    **functions.FUNCTIONS,
    **_ARITHMETIC,
    "sin_cos": elementary.sin_cos,
    "raise": functions.power,
}


class Evaluation:
    """The values of nodes at one point. Each node is computed once, when it is first needed.

    `given` has the value of each name, which may be a dual number.
    """

    def __init__(self, given: Mapping[str, Real], in_numpy: bool = False) -> None:
        self._given, self._functions = given, _IN_NUMPY if in_numpy else _IN_KERNELS
        self._tangents = {named(name): x.tangent for name, x in given.items() if isinstance(x, Dual)}
        self._values: dict[Node, Any] = {}
        self._waves: dict[Node, Any] = {}
        self._powers: dict[tuple[Node, float], Any] = {}

    def _power(self, base: Node, exponent: float) -> Any:
        """Compute a power by square roots and products if possible, so that it shares work with its derivatives."""
        if (base, exponent) not in self._powers:
            unit = next((unit for unit in (1.0, 0.5, 0.25) if not exponent % unit), 0.0)
            count = abs(exponent) / unit if unit else 0.0
            if not unit or count > 256:
                found = self._functions["raise"](self._values[base], exponent)
            elif count > 1:
                part = exponent / count * (count // 2)
                found = self._power(base, part) * self._power(base, exponent - part)
            elif exponent < 0:
                found = 1.0 / self._power(base, -exponent)
            else:
                found = self._values[base] if exponent == 1 else self._functions["sqrt"](self._power(base, 2 * unit))
            self._powers[base, exponent] = found
        return self._powers[base, exponent]

    def _computed(self, node: Node) -> Any:
        match node.operation:
            case "number":
                return node.detail
            case "name":
                return value_of(self._given[node.detail])
            case "scale":
                own = self._values[node.arguments[0]]
                return -own if node.detail == -1 else own * node.detail
            case "power":
                return self._power(node.arguments[0], node.detail)
            case "sin" | "cos":
                if (angle := node.arguments[0]) not in self._waves:
                    self._waves[angle] = self._functions["sin_cos"](self._values[angle])
                return self._waves[angle][node.operation == "cos"]
        return self._functions[node.operation](*(self._values[each] for each in node.arguments))

    def value(self, of: Node) -> Any:
        for node in in_order([of], self._values):
            self._values[node] = self._computed(node)
        return self._values[of]

    def _times(self, slope: Node, tangent: Any) -> Any:
        return -tangent if slope.is_number and slope.detail == -1 else tangent * self.value(slope)

    def __call__(self, results: Iterable[Node]) -> list[Any]:
        """Return the values of `results`. A result that depends on a dual number is a dual number too."""
        results, tangents = list(results), dict(self._tangents)
        for node in in_order(results):
            self.value(node)
            is_varied = any(argument in tangents for argument in node.arguments)
            if is_varied and (pairs := [pair for pair in slopes(node) if pair[0] in tangents]):
                tangents[node] = total(self._times(slope, tangents[argument]) for argument, slope in pairs)
        return [Dual(self.value(each), tangents[each]) if each in tangents else self.value(each) for each in results]

    def rounding(self, results: Iterable[Node], rounded: Iterable[str]) -> list[Any]:
        """Estimate the rounding error of each result, divided by the relative precision of a double.

        A node z with the arguments xᵢ has the error e(z) = |z| + Σ |∂z/∂xᵢ| e(xᵢ). Only nodes that depend on the names
        in `rounded` count, including those names themselves.
        """
        results, rounded, noise = list(results), set(rounded), dict[Node, Any]()
        for node in (node for node in in_order(results) if node.names & rounded):
            passed_on = (noise[each] * abs(self.value(slope)) for each, slope in slopes(node) if each in noise)
            # Products and powers leave out |z|, which would only double the error that they inherit.
            is_added = node.operation not in ("scale", "multiply", "power")
            noise[node] = total([*passed_on, abs(self.value(node)) if is_added else 0.0])
        return [noise.get(each, 0.0) for each in results]
