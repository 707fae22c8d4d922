"""What measures and stopping rules see of the orbits at one instant. Each part costs nothing until it is used."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from .arithmetic import Real, Vector, maximum, tangent_of, total
from .conic import Conic
from .dynamics import Dynamics
from .elementary import log, wrap
from .path import Sky
from .record import Record
from .simd.flow import Memory


class Approach(NamedTuple):
    """Two bodies that could meet."""

    distance_squared: Real
    speed_squared: Real
    encounter_radius: Real
    collision_radius: Real

    @property
    def radius(self) -> Real:
        return maximum(self.encounter_radius, self.collision_radius)


class Scene:
    def __init__(
        self,
        dynamics: Dynamics,
        record: Record,
        clock: Memory,
        state: tuple[Sequence[Vector], Sequence[Vector]],
        sky: Sky,
        time: Real,
    ) -> None:
        self.dynamics, self.record, self.clock, self.time = dynamics, record, clock, time
        self._state = state
        self.positions = dynamics.everyone(record, [vector.values() for vector in state[0]], sky.positions)
        self.velocities = dynamics.everyone(record, [vector.values() for vector in state[1]], sky.velocities)

    @cached_property
    def subject(self) -> Conic:
        return self.dynamics.conic(self.record, "subject", self.positions, self.velocities)

    @cached_property
    def host(self) -> Conic:
        return self.dynamics.conic(self.record, "host", self.positions, self.velocities)

    @cached_property
    def sigma(self) -> Real:
        """The subject's mean longitude minus the host's, unwrapped from the last sample. NaN if either is unbound."""
        last = self.record["sigma"]
        return last + wrap(self.subject.mean_longitude - self.host.mean_longitude - last)

    @cached_property
    def tangent_squared(self) -> Real:
        """The squared norm of the tangent vector as stored, in the orbit's reference units."""
        lengths, speeds = (
            total(v.squared() for v in self.dynamics.about_centre(self.record, [v.map(tangent_of) for v in vectors]))
            for vectors in self._state
        )
        return lengths * self.record["per_length_squared"] + speeds * self.record["per_speed_squared"]

    @cached_property
    def log_growth(self) -> Real:
        return 0.5 * log(self.tangent_squared) + self.record["log_rescaled"]

    @cached_property
    def approaches(self) -> list[Approach]:
        pairs = zip(*map(self.dynamics.separations, (self.positions, self.velocities)), strict=True)
        return [
            Approach(q.squared(), v.squared(), self.record[f"encounter_radius{k}"], self.record[f"collision_radius{k}"])
            for k, (q, v) in enumerate(pairs)
        ]
