"""Numbers, dual numbers and vectors. The same formula runs on floats, numpy arrays and lanes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

# A float, an array, Lanes, or a Dual of those.
Real: TypeAlias = Any
Array: TypeAlias = np.ndarray[Any, Any]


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

    @property
    def has_tangent(self) -> bool:
        return any(isinstance(component, Dual) for component in self)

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

    def plus(self, other: Vector, factor: Real) -> Vector:
        """Return self + other * factor, with every product of the tangent fused into a sum."""
        summed = self + other * value_of(factor)
        if not isinstance(factor, Dual):
            return summed
        return Vector(a + Dual(0.0, value_of(b) * factor.tangent) for a, b in zip(summed, other, strict=True))

    def dot(self, other: Vector) -> Real:
        return total(a * b for a, b in zip(self, other, strict=True))

    def squared(self) -> Real:
        values = self.values()
        if not self.has_tangent:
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


def _roots(values: Sequence[Real]) -> list[Real]:
    """A kernel for one system has lanes to spare, so there each root takes one."""
    if {getattr(value, "width", 0) for value in values} != {1}:
        return list(map(sqrt, values))
    roots = values[0].join(values).sqrt()
    return [roots.lane(k) for k in range(len(values))]


class Radius(NamedTuple):
    """The length of a vector. A drift hands it to the kick and to the next drift, which saves a root and a division."""

    r: Real
    over_r: Real
    stretch: Real  # the variation of log r along the tangent vector

    @classmethod
    def of(cls, offset: Vector) -> Radius:
        r = sqrt(offset.values().squared())
        return cls.knowing(offset, r, 1.0 / r)

    @classmethod
    def knowing(cls, offset: Vector, r: Real, over_r: Real) -> Radius:
        return cls(r, over_r, offset.values().dot(offset.map(tangent_of)) * (over_r * over_r))

    def divide(self, x: Real) -> Real:
        """Return x / r, with its tangent if x has one."""
        quotient = value_of(x) * self.over_r
        return Dual(quotient, x.tangent * self.over_r - quotient * self.stretch) if isinstance(x, Dual) else quotient


def radii_of(offsets: Sequence[Vector]) -> Sequence[Radius | None]:
    """Divide once for every four: the divider is what a sum over many bodies waits for."""
    if len(offsets) == 1:
        return [None]  # `inverse_square_field` does as well alone
    squares = [offset.values().squared() for offset in offsets]
    inverses = [inverse for first in range(0, len(offsets), 4) for inverse in _reciprocals(squares[first : first + 4])]
    lengths = _roots(squares)  # which the division need not wait for
    return [
        Radius.knowing(offset, r, r * inverse) for offset, r, inverse in zip(offsets, lengths, inverses, strict=True)
    ]


def inverse_square_field(offset: Vector, radius: Radius | None = None) -> tuple[Real, Vector]:
    """Return (k, w) such that k w = offset / |offset|^3. Callers fold their constants into k, which saves work."""
    values, tangents = offset.values(), offset.map(tangent_of)
    if radius is None:
        inverse_square = 1.0 / values.squared()
        cube = inverse_square * inverse_square * sqrt(values.squared())  # the root need not wait for the division
        thrice = (inverse_square + inverse_square + inverse_square) * values.dot(tangents)  # the adders are idle
    else:
        cube, thrice = radius.over_r * radius.over_r * radius.over_r, 3.0 * radius.stretch
    return cube, Vector(map(Dual, values, tangents - values * thrice)) if offset.has_tangent else offset
