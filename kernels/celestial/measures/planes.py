"""A co-orbital body's a, e and i when it is nearest to the plane of initial angles that a map has."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, where
from ...tracing.elementary import angle_from, wrap
from ..systems.instant import Scene

# What a miss in each angle counts, beside one in sigma: about how far it moves a, e and i across a map.
WEIGHTS = {"sigma": 1.0, "delta_varpi": 0.3, "delta_node": 0.05}


@dataclass(frozen=True)
class Nearest(Tracker):
    fields = (*(f"plane_{name}" for name in WEIGHTS), "nearest_miss", "nearest_a", "nearest_e", "nearest_i")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["nearest_miss"] = math.inf
        record["nearest_a"] = record["nearest_e"] = record["nearest_i"] = math.nan  # which an unbound orbit keeps
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        own, host = scene.subject, scene.host
        node = angle_from(host.momentum.components[:2], own.momentum.components[:2])
        flat, flat_host = scene.relative
        angles = [flat.mean_longitude - flat_host.mean_longitude, angle_from(flat_host.apse, flat.apse), node]
        misses = [
            wrap(angle - record[f"plane_{name}"]) * WEIGHTS[name] for name, angle in zip(WEIGHTS, angles, strict=True)
        ]
        miss = misses[0] * misses[0] + misses[1] * misses[1] + misses[2] * misses[2]
        nearer = miss < record["nearest_miss"]
        now = {"miss": miss, "a": own.inverse_a, "e": own.e_squared, "i": own.momentum.components[2] / own.h}
        for name, value in now.items():
            record[f"nearest_{name}"] = where(nearer, value, record[f"nearest_{name}"])


def _miss(outcome: Outcome) -> Real:
    return np.degrees(np.sqrt(outcome.record["nearest_miss"]))


_NEAREST = (Nearest(),)
ON_PLANE = {
    "plane_a": Quantity("semimajor axis on the plane", "length", lambda o: 1 / o.record["nearest_a"], _NEAREST),
    "plane_e": Quantity("eccentricity on the plane", "1", lambda o: np.sqrt(o.record["nearest_e"]), _NEAREST),
    "plane_i": Quantity(
        "inclination on the plane", "degree", lambda o: np.degrees(np.arccos(o.record["nearest_i"])), _NEAREST
    ),
    "plane_miss": Quantity("weighted angle by which the plane is missed", "degree", _miss, _NEAREST),
}
