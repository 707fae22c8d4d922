"""Where the perturbers are: a piecewise polynomial that all orbits of a cohort share, and can read at any time."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .arithmetic import Real, Vector, floor, inverse_square_field, maximum, minimum, polynomial, total
from .conic import Elements, conic_from
from .elementary import arctan2, sin_cos_degrees
from .layout import PATH_INTERVALS, PATH_SPACING, PATH_START, PATH_TERMS, TABLE_STRIDE
from .record import Record
from .simd.flow import Memory
from .simd.lanes import Lanes


class Sky(NamedTuple):
    """The perturbers at one instant, relative to the central body, and that body's acceleration towards them."""

    positions: Sequence[Vector]
    velocities: Sequence[Vector]
    reflex: Vector


@dataclass(frozen=True)
class Path:
    """The shape of a path. Its coefficients lie in memory as [interval, power, body, axis]."""

    bodies: int
    dims: int
    periodic: bool

    @property
    def components(self) -> int:
        return self.bodies * self.dims

    @property
    def table_rows(self) -> int:
        return 2 * self.components + self.dims

    def _vectors(self, values: Sequence[Real]) -> list[Vector]:
        return [Vector(values[start : start + self.dims]) for start in range(0, len(values), self.dims)]

    def sky(self, record: Record, clock: Memory, coefficients: Memory, time: Lanes) -> Sky:
        """Evaluate the path at each lane's own time, counted from the start of the block."""
        if not self.bodies:
            return Sky([], [], Vector([0.0] * self.dims))
        count, per_time = clock[PATH_INTERVALS], 1.0 / clock[PATH_SPACING]
        place = (time + clock[PATH_START]) * per_time
        if self.periodic:
            place = place - count * floor(place * (1.0 / count))
        interval = maximum(minimum(floor(place), count - 1.0), 0.0)
        interval = (interval >= 0.0).select(interval, 0.0)  # a NaN must not become an address
        offset, start = place - interval - 0.5, interval * float(PATH_TERMS * self.components)
        values, slopes = [], []
        for lane in range(time.width):  # within a lane, the vector runs across components
            memory = coefficients + start.lane(lane)
            terms = [(memory + power * self.components).load(self.components) for power in range(PATH_TERMS)]
            values.append(polynomial(offset.lane(lane), terms))
            slopes.append(polynomial(offset.lane(lane), [terms[power] * power for power in range(1, PATH_TERMS)]))

        def transposed(rows: Sequence[Lanes]) -> list[Vector]:
            return self._vectors([Lanes.join([row.lane(k) for row in rows]) for k in range(self.components)])

        positions = transposed(values)
        fields = map(inverse_square_field, positions)
        reflex = total(toward * (record[f"planet_gm{k}"] * size) for k, (size, toward) in enumerate(fields))
        return Sky(positions, [slope * per_time for slope in transposed(slopes)], reflex)

    def write(self, sky: Sky, table: Memory, width: int) -> None:
        values = (value for vector in (*sky.positions, *sky.velocities, sky.reflex) for value in vector)
        for row, value in enumerate(values):
            (table + row * TABLE_STRIDE).store(value, width)

    def read(self, table: Memory) -> Sky:
        vectors = self._vectors([table[row * TABLE_STRIDE] for row in range(self.table_rows)])
        return Sky(vectors[: self.bodies], vectors[self.bodies : -1], vectors[-1])


@functools.cache
def hermite_matrix() -> np.ndarray[Any, Any]:
    """Map (x, x', x'') at -3/2, -1/2, 1/2 and 3/2 to the polynomial through them. Exact, so alike everywhere."""
    conditions = [(Fraction(node, 2), order) for node in (-3, -1, 1, 3) for order in range(3)]
    rows = [
        [math.perm(power, order) * node ** max(power - order, 0) for power in range(PATH_TERMS)]
        + [Fraction(row == column) for column in range(PATH_TERMS)]
        for row, (node, order) in enumerate(conditions)
    ]
    for column in range(PATH_TERMS):
        pivot = rows.pop(next(row for row in range(column, PATH_TERMS) if rows[row][column]))
        pivot = [value / pivot[column] for value in pivot]
        rows = [[value - row[column] * lead for value, lead in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(column, pivot)
    return np.array([row[PATH_TERMS:] for row in rows], dtype=float)


def kepler_nodes(orbit: Elements, dims: int, intervals: int) -> np.ndarray[Any, Any]:
    """Return [node, order, axis] of one turn of an ellipse, with derivatives taken per interval."""
    anomaly = orbit.mean_anomaly + 360.0 * np.arange(-1, intervals + 2) / intervals
    conic = conic_from(orbit._replace(a=1.0, mean_anomaly=anomaly), 1.0)
    size, outward = inverse_square_field(conic.position)
    spacing = 2 * math.pi / intervals
    derivatives = (conic.position, conic.velocity * spacing, outward * (-size * spacing * spacing))
    return np.ascontiguousarray(orbit.a * np.array([tuple(vector)[:dims] for vector in derivatives]).transpose(2, 0, 1))


def secular_orbit(modes: Sequence[Sequence[Real]], time: Real) -> Elements:
    """Return the orbit with a = n = 1 whose e exp(i varpi) is the sum of these (amplitude, frequency, phase)."""
    longitude = time * (180 / math.pi)
    h, k = total(Vector(sin_cos_degrees(phase + rate * longitude)) * size for size, rate, phase in modes)
    varpi = arctan2(h, k) * (180 / math.pi)
    return Elements(1.0, np.sqrt(h * h + k * k), 0.0, 0.0, varpi, longitude - varpi)


def secular_nodes(
    modes: Sequence[Sequence[float]], start: float, spacing: float, intervals: int, dims: int
) -> np.ndarray[Any, Any]:
    """Like `kepler_nodes`. The derivatives are central differences of order 12."""
    reach, offsets = 6, spacing * np.arange(-7, intervals + 8)
    shifted = [
        (size, rate, phase + math.fmod(rate * start, 2 * math.pi) * (180 / math.pi)) for size, rate, phase in modes
    ]
    orbit = secular_orbit(shifted, offsets)  # from the start of the stretch, so that late ones keep their digits
    orbit = orbit._replace(mean_anomaly=orbit.mean_anomaly + math.fmod(start, 2 * math.pi) * (180 / math.pi))
    points = np.transpose(tuple(conic_from(orbit, 1.0).position)[:dims])
    here, first, second = points[reach:-reach], 0.0, 0.0
    for k in range(1, reach + 1):
        weight = (-1) ** (k + 1) * math.comb(2 * reach, reach + k) / (k * math.comb(2 * reach, reach))
        after, before = (points[reach + j : len(points) - reach + j] for j in (k, -k))
        first, second = first + weight * (after - before), second + 2 * weight / k * (after + before - 2 * here)
    return np.stack(np.broadcast_arrays(here, first, second), axis=1)
