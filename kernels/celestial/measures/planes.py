"""A co-orbital body's a, e and i at the moment when its angles are nearest to those at which a map starts.

A map fixes the initial σ, Δϖ and ΔΩ: the body's mean longitude, longitude of pericentre and node, each minus the
host's. Those three values define the map's *plane*. The *miss* is √(Σ (w Δ)²) over the three angles, where Δ is an
angle's difference from its value on the plane, and w its weight.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...engine import Accumulator, ArrayRecord, Observer, Outcome, Parameter, Quantity, Record
from ...tracing.arithmetic import Array, Real, where
from ...tracing.elementary import angle_from, wrap
from ..systems.instant import OrbitalInstant
from ..systems.start import HAS_HOST, InitialOrbits

# Each weight is roughly how far a difference in that angle moves a, e and i across a map, relative to one in σ.
WEIGHTS = {"sigma": 1.0, "delta_varpi": 0.3, "delta_node": 0.05}
_PLANE = tuple(Parameter(f"plane_{name}") for name in WEIGHTS)


class Nearest(Observer):
    sigma, delta_varpi, delta_node = _PLANE
    miss = Accumulator("nearest_miss", math.inf)
    # These stay NaN if the orbit is never bound.
    inverse_a, e_squared, cos_i = (Accumulator(f"nearest_{x}", math.nan) for x in "aei")
    requires = (HAS_HOST,)

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        record.update(_PLANE, (math.radians(start.plane[name]) for name in WEIGHTS))

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        own, host = now.subject, now.host
        node = angle_from(host.momentum.components[:2], own.momentum.components[:2])
        flat, flat_host = now.relative
        angles = [flat.mean_longitude - flat_host.mean_longitude, angle_from(flat_host.apse, flat.apse), node]
        misses = [wrap(x - record[at]) * weight for x, at, weight in zip(angles, _PLANE, WEIGHTS.values(), strict=True)]
        miss = misses[0] * misses[0] + misses[1] * misses[1] + misses[2] * misses[2]
        nearer, cos_i = miss < record[self.miss], own.momentum.components[2] / own.h
        found = {self.miss: miss, self.inverse_a: own.inverse_a, self.e_squared: own.e_squared, self.cos_i: cos_i}
        for field, value in found.items():
            record[field] = where(nearer, value, record[field])


def _miss(outcome: Outcome) -> Array:
    return np.degrees(np.sqrt(outcome.record[Nearest.miss]))


def _quantity(long_name: str, units: str, report: Callable[[Outcome], Array]) -> Quantity:
    return Quantity(long_name, units, report, (Nearest(),), why_nan="where the orbit is never bound")


ON_PLANE = {
    "plane_a": _quantity("semimajor axis on the plane", "length", lambda o: 1 / o.record[Nearest.inverse_a]),
    "plane_e": _quantity("eccentricity on the plane", "1", lambda o: np.sqrt(o.record[Nearest.e_squared])),
    "plane_i": _quantity(
        "inclination on the plane", "degree", lambda o: np.degrees(np.arccos(o.record[Nearest.cos_i]))
    ),
    "plane_miss": _quantity("weighted angle by which the plane is missed", "degree", _miss),
}
