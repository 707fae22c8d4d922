"""Numbers, dual numbers and vectors, with which one formula runs on floats, numpy arrays and `Lanes`.

A *dual number* carries a value x together with its *tangent* δx: the first-order change of x when the orbit is
displaced along a tangent vector. Evaluating the equations of motion on dual numbers gives the variational equations.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias, cast

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Numbers: TypeAlias = Any  # a float, an array or any `Real`, for formulas that are also used with numpy


class Condition(Protocol):
    """One truth value for each orbit."""

    def __and__(self, other: Any, /) -> Condition: ...
    def __or__(self, other: Any, /) -> Condition: ...
    def __invert__(self) -> Condition: ...


class Real(Protocol):
    """A float, an array, `Lanes`, or a `Dual` of one of them. Code for a kernel may use only these operators."""

    def __add__(self, other: Any, /) -> Real: ...
    def __radd__(self, other: Any, /) -> Real: ...
    def __sub__(self, other: Any, /) -> Real: ...
    def __rsub__(self, other: Any, /) -> Real: ...
    def __mul__(self, other: Any, /) -> Real: ...
    def __rmul__(self, other: Any, /) -> Real: ...
    def __truediv__(self, other: Any, /) -> Real: ...
    def __rtruediv__(self, other: Any, /) -> Real: ...
    def __neg__(self) -> Real: ...
    def __abs__(self) -> Real: ...
    def __lt__(self, other: Any, /) -> Condition: ...
    def __le__(self, other: Any, /) -> Condition: ...
    def __gt__(self, other: Any, /) -> Condition: ...
    def __ge__(self, other: Any, /) -> Condition: ...


def sqrt(x: Numbers) -> Real:
    return x.sqrt() if hasattr(x, "sqrt") else np.sqrt(x)


def floor(x: Numbers) -> Real:
    return x.floor() if hasattr(x, "floor") else np.floor(x)


def where(condition: Condition, if_true: Real, if_false: Real) -> Real:
    """Return `if_true` for the orbits where the condition holds and `if_false` for the others, as `np.where` does."""
    if isinstance(if_true, Dual) or isinstance(if_false, Dual):
        return Dual(*(where(condition, part(if_true), part(if_false)) for part in (value_of, tangent_of)))
    if (count := max(len(parts_of(if_true)), len(parts_of(if_false)))) > 1:
        pairs = zip(parts_of(if_true, count), parts_of(if_false, count), strict=True)
        return joined([where(condition, *pair) for pair in pairs])
    if hasattr(condition, "select"):
        return condition.select(if_true, if_false)
    return np.where(*cast(Any, (condition, if_true, if_false)))


def maximum(first: Real, second: Real) -> Real:
    """Return the larger value, and `second` if either is NaN."""
    return where(first > second, first, second)


def minimum(first: Real, second: Real) -> Real:
    """Return the smaller value, and `second` if either is NaN."""
    return where(first < second, first, second)


def total(terms: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, terms)


def either(conditions: Iterable[Condition]) -> Condition:
    return functools.reduce(operator.or_, conditions)


def polynomial(x: Real, coefficients: Sequence[Real]) -> Real:
    """Return c₀ + c₁ x + c₂ x² + ... by Horner's rule, where the c are the `coefficients`."""
    return functools.reduce(lambda result, coefficient: coefficient + result * x, reversed(coefficients))


class Tangents:
    """The derivatives of one value along several tangent vectors.

    It has only linear operations, so it can stand for a single tangent in any formula that is linear in the tangent.
    """

    __array_ufunc__ = None

    def __init__(self, parts: Iterable[Real]) -> None:
        self.parts = tuple(parts)

    def __add__(self, other: Real) -> Tangents:
        return Tangents(a + b for a, b in zip(self.parts, parts_of(other, len(self.parts)), strict=True))

    def __mul__(self, factor: Real) -> Tangents:
        return Tangents(part * factor for part in self.parts)

    __rmul__ = __mul__

    def __radd__(self, other: Real) -> Tangents:
        return Tangents(other + part for part in self.parts)

    def __neg__(self) -> Tangents:
        return Tangents(-part for part in self.parts)

    def __sub__(self, other: Real) -> Tangents:
        return self + -other

    def __rsub__(self, other: Real) -> Tangents:
        return (-self).__radd__(other)

    def __truediv__(self, divisor: Real) -> Tangents:
        return Tangents(part / divisor for part in self.parts)


def joined(parts: Sequence[Real]) -> Real:
    """Pack one derivative for each tangent vector into a `Tangents`. A single derivative is returned as it is."""
    return parts[0] if len(parts) == 1 else cast(Real, Tangents(parts))


def parts_of(tangent: Numbers, count: int = 1) -> Sequence[Real]:
    """Undo `joined`. A single number, such as the zero tangent of a constant, is repeated `count` times."""
    return tangent.parts if isinstance(tangent, Tangents) else [tangent] * count


class Dual:
    """A value x with its tangent δx. A function f of it gives f(x) with the tangent f′(x) δx.

    So a force that is written once also gives its variational equations. The value is computed by exactly the same
    operations as without a tangent, so carrying a tangent does not change how it is rounded.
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

    def __rsub__(self, other: Real) -> Real:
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

    def __abs__(self) -> Dual:
        return Dual(abs(self.value), where(self.value < 0.0, -self.tangent, self.tangent))

    def __lt__(self, other: Real) -> Condition:
        return self.value < value_of(other)

    def __le__(self, other: Real) -> Condition:
        return self.value <= value_of(other)

    def __gt__(self, other: Real) -> Condition:
        return self.value > value_of(other)

    def __ge__(self, other: Real) -> Condition:
        return self.value >= value_of(other)

    def sqrt(self) -> Dual:
        root = sqrt(self.value)
        return Dual(root, 0.5 * self.tangent / root)


def value_of(x: Real) -> Real:
    return x.value if isinstance(x, Dual) else x


def tangent_of(x: Real) -> Real:
    return x.tangent if isinstance(x, Dual) else 0.0


class Vector:
    """A vector of `Real` components. Planar problems are faster simply because they use two instead of three."""

    __array_ufunc__ = None

    def __init__(self, components: Iterable[Real]) -> None:
        self.components: tuple[Numbers, ...] = tuple(components)

    def __iter__(self) -> Iterator[Numbers]:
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

    def varied(self, variation: Vector) -> Vector:
        """Return this vector with `variation` added to its tangent."""
        return Vector(Dual(value_of(x), tangent_of(x) + dx) for x, dx in zip(self, variation, strict=True))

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
        """Return self + other * factor, ordered so that every product in the tangent becomes a fused multiply-add."""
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

    def cut(self, dims: int) -> Vector:
        return Vector(self.components[:dims])

    def spatial(self) -> Vector:
        """Return the vector with three components. A planar one gets z = 0."""
        return Vector((*self, 0.0)[:3])

    def cross(self, other: Vector) -> Vector:
        (ax, ay, az), (bx, by, bz) = self.spatial(), other.spatial()
        return Vector((ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx))


Vectors: TypeAlias = Sequence[Vector]
