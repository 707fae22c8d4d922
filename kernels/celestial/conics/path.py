"""Where the perturbers are: a piecewise polynomial that all orbits of a cohort share, and can read at any time."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...engine.layout import PATH_INTERVALS, PATH_KNOTS, PATH_SPACING, PATH_START, PATH_TERMS, TABLE_STRIDE
from ...engine.record import Record
from ...tracing.arithmetic import Array, Real, Vector, floor, inverse_square_field, maximum, minimum, polynomial, total
from ...tracing.elementary import arctan2, sin_cos_degrees
from ...tracing.flow import Memory, Variable, loop, repeat, when
from ...tracing.lanes import Lanes
from .conic import Elements, conic_from


class Sky(NamedTuple):
    """The perturbers at one instant, relative to the central body, and that body's acceleration towards them."""

    positions: Sequence[Vector]
    velocities: Sequence[Vector]
    reflex: Vector
    accelerations: Sequence[Vector] = ()


def _among_knots(knots: Memory, count: Lanes, time: Lanes) -> tuple[Real, Real, Real]:
    """Find each time's interval by bisection. Return it, the place within it, and one over its length."""

    def knot(numbers: Lanes) -> Lanes:
        return Lanes.join([knots[numbers.lane(lane)] for lane in range(time.width)])

    low, high = (Variable(value, shared=time.width == 1) for value in (0.0, count))
    with loop() as go_on_while:
        is_open = high.get() - low.get() > 1.0
        go_on_while(is_open)
        middle = floor(0.5 * (low.get() + high.get()))
        is_past = abs(time) >= abs(knot(middle))
        low.set(middle, is_open & is_past)
        high.set(middle, is_open & ~is_past)
    per_time = 1.0 / (knot(high.get()) - knot(low.get()))
    return low.get(), (time - knot(low.get())) * per_time - 0.5, per_time


@dataclass(frozen=True)
class Path:
    """The shape of a path. Its coefficients lie in memory as [interval, power, body, axis]."""

    bodies: int
    dims: int
    periodic: bool
    has_accelerations: bool = False

    @property
    def components(self) -> int:
        return self.bodies * self.dims

    @property
    def table_rows(self) -> int:
        return (3 if self.has_accelerations else 2) * self.components + self.dims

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
        offset = place - interval - 0.5
        if not self.periodic:
            found = [Variable(value, shared=time.width == 1) for value in (interval, offset, per_time)]
            with when(clock[PATH_KNOTS] > 0.0, likely=False):
                for variable, value in zip(
                    found, _among_knots(coefficients + clock[PATH_KNOTS], count, time), strict=True
                ):
                    variable.set(value)
            interval, offset, per_time = (variable.get() for variable in found)
        start = interval * float(PATH_TERMS * self.components)
        values, slopes, bends = [], [], []
        for lane in range(time.width):  # within a lane, the vector runs across components
            memory = coefficients + start.lane(lane)
            terms = [(memory + power * self.components).load(self.components) for power in range(PATH_TERMS)]
            values.append(polynomial(offset.lane(lane), terms))
            slopes.append(polynomial(offset.lane(lane), [terms[power] * power for power in range(1, PATH_TERMS)]))
            if self.has_accelerations:
                bends.append(polynomial(offset.lane(lane), [terms[n] * (n * (n - 1)) for n in range(2, PATH_TERMS)]))

        def transposed(rows: Sequence[Lanes]) -> list[Vector]:
            return self._vectors([Lanes.join([row.lane(k) for row in rows]) for k in range(self.components)])

        positions = transposed(values)
        fields = map(inverse_square_field, positions)
        reflex = total(toward * (record[f"planet_gm{k}"] * size) for k, (size, toward) in enumerate(fields))
        accelerations = [bend * (per_time * per_time) for bend in transposed(bends)] if bends else []
        return Sky(positions, [slope * per_time for slope in transposed(slopes)], reflex, accelerations)

    def write(self, sky: Sky, table: Memory, width: int) -> None:
        values = (
            value for vector in (*sky.positions, *sky.velocities, sky.reflex, *sky.accelerations) for value in vector
        )
        for row, value in enumerate(values):
            (table + row * TABLE_STRIDE).store(value, width)

    def read(self, table: Memory) -> Sky:
        vectors = self._vectors([table[row * TABLE_STRIDE] for row in range(self.table_rows)])
        count = self.bodies
        return Sky(vectors[:count], vectors[count : 2 * count], vectors[2 * count], vectors[2 * count + 1 :])


@functools.cache
def hermite_matrix() -> Array:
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


def fit(components: int, nodes: Memory, clock: Memory, path: Memory, unused: Memory) -> None:
    """Fit each interval through the four nodes about it. Here lanes are components."""
    hermite, size = hermite_matrix().tolist(), 3 * components
    with repeat(clock[PATH_INTERVALS]) as interval:
        first = nodes + interval * float(size)
        data = [[(first + (3 * node + order) * components).load(components) for order in range(3)] for node in range(4)]
        origin = data[1][0]  # taken out, so that the large constant cancels exactly
        data = [[place - origin, *derivatives] for place, *derivatives in data]
        # The nodes are symmetric, so each power takes just the even or the odd part of the data.
        parts = [
            [
                data[node][order] + data[3 - node][order]
                if (odd + order) % 2 == 0
                else data[node][order] - data[3 - node][order]
                for node in range(2)
                for order in range(3)
            ]
            for odd in range(2)
        ]
        for power, weights in enumerate(hermite):
            value = total(part * weight for part, weight in zip(parts[power % 2], weights, strict=False))
            place = path + interval * float(PATH_TERMS * components) + power * components
            place.store(value if power else value + origin, components)


def kepler_nodes(orbit: Elements, dims: int, intervals: int) -> Array:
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


def secular_nodes(modes: Sequence[Sequence[float]], start: float, spacing: float, intervals: int, dims: int) -> Array:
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
