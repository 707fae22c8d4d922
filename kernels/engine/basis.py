"""Indicators that need several tangent vectors: SALI, GALI and the Lyapunov spectrum.

The vectors are made orthonormal after each sample (Benettin et al. 1980), except that the first, which also gives the
FLI, is left unchanged. SALI and GALI are defined by vectors that are never made orthogonal. Those vectors are stored as
coordinates in the orthonormal basis, so the indices stay accurate far below the rounding error of a component.
"""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..tracing.arithmetic import Array, Real, Vector, maximum, sqrt, total, where
from ..tracing.elementary import log
from .fields import Accumulator
from .indicators import PeakGrowth
from .observer import Observer, Outcome, Quantity
from .record import Record
from .system import Instant

LEAST_INDEX = 1e-300
_NEGLIGIBLE = 1e-150  # a smaller coordinate is set to zero, since its square could be subnormal, which is slow
LAST_SQUARED = Accumulator("last_tangent_squared", 1.0, scales_with_tangent=True)
# The triangular matrix R of a QR factorisation, by column. Column k is the old basis vector k, evolved to the present,
# in terms of the new basis.
Triangle = Sequence[Sequence[Real]]


def generic_direction(number: int, size: int) -> list[float]:
    """Return a pseudo-random vector, which lies in no special subspace and is the same on every machine."""
    chance = random.Random(number)
    return [2 * chance.random() - 1 for _ in range(size)]


def orthonormalised(now: Instant, vectors: Sequence[Vector]) -> tuple[list[Vector], Triangle]:
    """Return the basis and the matrix R from the modified Gram–Schmidt method. The first vector is returned unchanged.

    Components beyond those of the state are transformed too, but do not count in lengths or inner products.
    """
    basis: list[Vector] = []
    triangle = []
    for vector in vectors:
        column = []
        for earlier in basis:
            column.append(now.tangent_product(earlier, vector))
            vector = vector - earlier * column[-1]
        length = sqrt(now.tangent_product(vector, vector))
        basis.append(vector * (1.0 / maximum(LEAST_INDEX, length)))  # a map can reduce a vector to zero
        triangle.append([*column, length])
    triangle[0][0] = triangle[0][0] / sqrt(now.record[LAST_SQUARED])
    return [vectors[0], *basis[1:]], triangle


class FurtherVector(Observer):
    """An observer of one of the tangent vectors after the first. The first has the `number` zero."""

    number: int
    needs_tangent = True

    @property
    def tangents(self) -> int:
        return self.number + 1

    def change_basis(self, record: Record, triangle: Triangle) -> None:
        raise NotImplementedError


class Stretch(FurtherVector):
    """Sums ln Rₖₖ, where k is `number` and R the `Triangle`. The sum divided by the time gives a Lyapunov exponent."""

    log_stretch = Accumulator("log_stretch{0.number}")

    def change_basis(self, record: Record, triangle: Triangle) -> None:
        length = triangle[self.number][-1]
        record[self.log_stretch] = record[self.log_stretch] + where(length > 0.0, log(length), -math.inf)


class Direction(FurtherVector):
    """The unit vector that tangent vector `number` would point along if it were never made orthogonal to the others.

    `along` holds its coordinates on the earlier basis vectors, and `across` its coordinate perpendicular to them all.
    """

    along = Accumulator("direction{0.number}_", per="number")
    across = Accumulator("direction{0.number}_across", 1.0)

    def change_basis(self, record: Record, triangle: Triangle) -> None:
        old = record.vector(self.fields).components
        new = Vector(total(triangle[k][row] * old[k] for k in range(row, len(old))) for row in range(len(old)))
        unit = new * (1.0 / sqrt(new.squared()))
        record.update(self.fields, (where(abs(x) < _NEGLIGIBLE, 0.0, x) for x in unit))


def _gali(directions: Sequence[Direction], outcome: Outcome) -> Array:
    """Return GALI, the volume that the unit tangent vectors span. It is the product of their `across` coordinates."""
    return np.maximum(np.prod([outcome.record[each.across] for each in directions], axis=0), LEAST_INDEX)


def _sali(outcome: Outcome) -> Array:
    """Return SALI = min |u ± w| = sin θ sqrt(2 / (1 + |cos θ|)), for unit tangent vectors u and w at an angle θ."""
    cosine, sine = outcome.record.vector(Direction(1).fields)
    return np.maximum(sine * np.sqrt(2 / (1 + np.abs(cosine))), LEAST_INDEX)


def _spectrum(stretches: Sequence[Stretch], outcome: Outcome) -> Array:
    record, problem = outcome.record, outcome.problem
    squared: Any = record[LAST_SQUARED] if stretches else record.vector(problem.tangent).squared()
    first = 0.5 * np.log(squared) + problem.system.log_scale(record)
    growths = np.transpose([first, *(record[each.log_stretch] for each in stretches)])
    return np.where(outcome.time[:, None] == 0, np.nan, -np.sort(-growths) / np.abs(outcome.time)[:, None])


SALI = Quantity("smaller alignment index", "1", _sali, (Direction(1),), origin=None)


def gali(order: int) -> Quantity:
    directions = tuple(map(Direction, range(1, order)))
    report = functools.partial(_gali, directions)
    return Quantity(f"generalised alignment index of order {order}", "1", report, directions, origin=None)


def lyapunov_spectrum(size: int) -> Quantity:
    """`size` is the number of components of the state."""
    stretches, numbers = tuple(map(Stretch, range(1, size))), tuple(range(1, size + 1))
    report = functools.partial(_spectrum, stretches)
    return Quantity(
        "Lyapunov exponents",
        "1/time",
        report,
        stretches or (PeakGrowth(),),
        numbers,
        dimension="exponent",
        origin=None,
        why_nan="at t = 0",
    )
