"""The position and velocity of the swept body about the central one."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real
from ..systems.instant import Scene
from ..systems.particle import Particle

COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")


@dataclass(frozen=True)
class Origin(Tracker):
    """Holds the state of the point that a particle's coordinates are about, at the last sample."""

    fields = tuple(f"origin_{name}" for name in COMPONENTS)

    def start(self, record: Record, scene: Scene) -> None:
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        assert isinstance(scene.dynamics, Particle)
        vectors = (
            scene.dynamics.origin(record, part).spatial() for part in (scene.sky.positions, scene.sky.velocities)
        )
        for field, value in zip(self.fields, itertools.chain(*vectors), strict=True):
            record[field] = value


def _state(outcome: Outcome) -> Real:
    dynamics, record = outcome.dynamics, outcome.record
    weights = [record[f"subject{k}"] for k in range(dynamics.bodies)]
    position, velocity = (dynamics.weighed(dynamics.about_centre(record, record.vectors(x)), weights) for x in "qv")
    origin = np.transpose([record[field] for field in Origin.fields]) if Origin.fields[0] in record else 0.0
    return np.stack(np.broadcast_arrays(*position.spatial(), *velocity.spatial()), axis=-1) + origin


INITIAL = Quantity("initial position and velocity", "state", _state, components=COMPONENTS, initial=True)
FINAL = Quantity("final position and velocity", "state", _state, components=COMPONENTS)
