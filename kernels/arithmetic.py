"""Numbers, dual numbers and vectors. The same formula runs on floats, numpy arrays and lanes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

# A float, an array, Lanes, or a Dual of those.
Real: TypeAlias = Any


def sqrt(x: Real) -> Real:
    return x.sqrt() if hasattr(x, "sqrt") else np.sqrt(x)


def floor(x: Real) -> Real:
    return x.floor() if hasattr(x, "floor") else np.floor(x)


def where(condition: Any, if_true: Real, if_false: Real) -> Real:
    if hasattr(condition, "select"):
        return condition.select(if_true, if_false)
    return np.where(condition, if_true, if_false)


def maximum(first: Real, second: Real) -> Real:
    """Return the larger value, and `second` if either is NaN."""
    return where(first > second, first, second)


def minimum(first: Real, second: Real) -> Real:
    """Return the smaller value, and `second` if either is NaN."""
    return where(first < second, first, second)


def total(terms: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, terms)


def either(conditions: Iterable[Any]) -> Any:
    return functools.reduce(operator.or_, conditions)


def polynomial(x: Real, coefficients: Sequence[Real]) -> Real:
    """Evaluate a polynomial whose coefficients start with the constant."""
    return functools.reduce(lambda result, coefficient: coefficient + result * x, reversed(coefficients))


class Dual:
    """A value with its derivative along the tangent vector: a force written once gives its own variation.

    The value is computed exactly as it would be alone, so asking for an indicator never changes an orbit.
    """

    __array_ufunc__ = None

    def __init__(self, value: Real, tangent: Real) -> None:
        self.value, self.tangent = value, tangent

    def __add__(self, other: Real) -> Dual:
        return Dual(self.value + value_of(other), self.tangent + tangent_of(other))

    def __radd__(self, other: Real) -> Dual:
        return Dual(other + self.value, self.tangent)

    def __neg__(self) -> Dual:
        return Dual(-self.value, -self.tangent)

    def __sub__(self, other: Real) -> Dual:
        return self + -other

    def __rsub__(self, other: Real) -> Dual:
        return other + -self

    def __mul__(self, other: Real) -> Real:
        if isinstance(other, Vector):
            return NotImplemented
        if isinstance(other, int | float) and other == 0:  # so that tracing drops a term that is switched off
            return 0.0
        factor = value_of(other)
        return Dual(self.value * factor, self.tangent * factor + self.value * tangent_of(other))

    __rmul__ = __mul__

    def __truediv__(self, other: Real) -> Dual:
        quotient = self.value / value_of(other)
        return Dual(quotient, (self.tangent - quotient * tangent_of(other)) / value_of(other))

    def __rtruediv__(self, other: Real) -> Dual:
        return Dual(other, 0.0) / self

    def sqrt(self) -> Dual:
        root = sqrt(self.value)
        return Dual(root, 0.5 * self.tangent / root)


def value_of(x: Real) -> Real:
    return x.value if isinstance(x, Dual) else x


def tangent_of(x: Real) -> Real:
    return x.tangent if isinstance(x, Dual) else 0.0


class Vector:
    """Two or three components. Planar problems just have two, which is all there is to their fast path."""

    __array_ufunc__ = None

    def __init__(self, components: Iterable[Real]) -> None:
        self.components = tuple(components)

    def __iter__(self) -> Iterator[Real]:
        return iter(self.components)

    def __len__(self) -> int:
        return len(self.components)

    def map(self, function: Callable[[Real], Real]) -> Vector:
        return Vector(map(function, self))

    def values(self) -> Vector:
        return self.map(value_of)

    def __add__(self, other: Vector) -> Vector:
        return Vector(a + b for a, b in zip(self, other, strict=True))

    def __neg__(self) -> Vector:
        return self.map(operator.neg)

    def __sub__(self, other: Vector) -> Vector:
        return self + -other

    def __mul__(self, factor: Real) -> Vector:
        return self.map(lambda component: component * factor)

    __rmul__ = __mul__

    def dot(self, other: Vector) -> Real:
        return total(a * b for a, b in zip(self, other, strict=True))

    def squared(self) -> Real:
        values = self.values()
        if not any(isinstance(component, Dual) for component in self):
            return values.dot(values)
        return Dual(values.dot(values), 2.0 * values.dot(self.map(tangent_of)))

    def spatial(self) -> Vector:
        return Vector((*self, 0.0)[:3])

    def cross(self, other: Vector) -> Vector:
        (ax, ay, az), (bx, by, bz) = self.spatial(), other.spatial()
        return Vector((ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx))


def _reciprocals(values: Sequence[Real]) -> list[Real]:
    if len(values) < 2:
        return [1.0 / value for value in values]
    pairs = list(zip(values[::2], values[1::2], strict=False))
    inverses = _reciprocals([a * b for a, b in pairs] + list(values[2 * len(pairs) :]))
    paired = [x for (a, b), both in zip(pairs, inverses, strict=False) for x in (both * b, both * a)]
    return paired + inverses[len(pairs) :]


def inverse_distances(offsets: Sequence[Vector]) -> list[Real]:
    """Divide once for every four: the divider is what a sum over many bodies waits for."""
    if len(offsets) == 1:
        return [None]  # `inverse_square_field` does as well alone
    distances = [sqrt(offset.values().squared()) for offset in offsets]
    return [inverse for first in range(0, len(offsets), 4) for inverse in _reciprocals(distances[first : first + 4])]


def inverse_square_field(offset: Vector, inverse_distance: Real = None) -> tuple[Real, Vector]:
    """Return (k, w) such that k w = offset / |offset|^3. Callers fold their constants into k, which saves work."""
    values = offset.values()
    if inverse_distance is None:
        inverse_square = 1.0 / values.squared()
        cube = inverse_square * inverse_square * sqrt(values.squared())  # the root need not wait for the division
    else:
        inverse_square = inverse_distance * inverse_distance
        cube = inverse_square * inverse_distance
    if not any(isinstance(component, Dual) for component in offset):
        return cube, offset
    tangents = offset.map(tangent_of)
    thrice = inverse_square + inverse_square + inverse_square  # the adders are idle, and the multipliers are not
    tide = tangents - values * (thrice * values.dot(tangents))
    return cube, Vector(map(Dual, values, tide))
