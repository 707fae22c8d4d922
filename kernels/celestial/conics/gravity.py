"""Distances and inverse-square fields, computed with as few square roots and divisions as possible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...tracing.arithmetic import Dual, Real, Vector, sqrt, tangent_of, value_of


def _reciprocals(values: Sequence[Real]) -> list[Real]:
    """Return 1/x for each value with a single division, by applying 1/a = b/(ab) and 1/b = a/(ab) recursively."""
    if len(values) < 2:
        return [1.0 / value for value in values]
    pairs = list(zip(values[::2], values[1::2], strict=False))
    inverses = _reciprocals([a * b for a, b in pairs] + list(values[2 * len(pairs) :]))
    paired = [x for (a, b), both in zip(pairs, inverses, strict=False) for x in (both * b, both * a)]
    return paired + inverses[len(pairs) :]


def _roots(values: Sequence[Any]) -> list[Real]:
    """Return the square roots. A kernel for a single system has spare lanes, so it takes them all in one operation."""
    if {getattr(value, "width", 0) for value in values} != {1}:
        return list(map(sqrt, values))
    roots = values[0].join(values).sqrt()
    return [roots.lane(k) for k in range(len(values))]


class Radius(NamedTuple):
    """The length r of a vector, with 1/r. A drift passes it on, so the kick and the next drift need not compute it."""

    r: Real
    over_r: Real
    stretch: Real  # δr/r, the variation of log r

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
    """Return the `Radius` of each offset, with one division for every four: division limits the speed of a long sum."""
    if len(offsets) == 1:
        return [None]  # for one offset, `inverse_square_field` is as fast without a radius
    squares = [offset.values().squared() for offset in offsets]
    inverses = [inverse for first in range(0, len(offsets), 4) for inverse in _reciprocals(squares[first : first + 4])]
    lengths = _roots(squares)  # independent of the division, so the two can overlap
    return [
        Radius.knowing(offset, r, r * inverse) for offset, r, inverse in zip(offsets, lengths, inverses, strict=True)
    ]


def inverse_square_field(offset: Vector, radius: Radius | None = None) -> tuple[Real, Vector]:
    """Return (k, w) such that k w = x/|x|³, where x is the offset.

    k = 1/|x|³ is a plain number, and w has the value of x and carries the whole variation. Callers multiply their
    constants into k, which is less work than multiplying a vector.
    """
    values, tangents = offset.values(), offset.map(tangent_of)
    if radius is None:
        inverse_square = 1.0 / values.squared()
        cube = inverse_square * inverse_square * sqrt(values.squared())  # the root and the division can overlap
        # Tripled by adding, since the processor's adders are otherwise idle.
        thrice = (inverse_square + inverse_square + inverse_square) * values.dot(tangents)
    else:
        cube, thrice = radius.over_r * radius.over_r * radius.over_r, 3.0 * radius.stretch
    return cube, Vector(map(Dual, values, tangents - values * thrice)) if offset.has_tangent else offset
