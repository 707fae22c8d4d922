"""What measures and stopping rules see of the orbits at one instant. Each part costs nothing until it is used."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ...engine.record import Record
from ...tracing.arithmetic import Real, Vector, maximum, tangent_of, total, where
from ...tracing.elementary import log, wrap
from ...tracing.flow import Memory
from ..conics.conic import Conic
from ..conics.longitudes import Axes, in_axes, in_host_plane, read_axes
from ..conics.path import Sky
from . import Dynamics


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
        self._state, self.sky = state, sky
        self.positions = dynamics.everyone(record, [vector.values() for vector in state[0]], sky.positions)
        self.velocities = dynamics.everyone(record, [vector.values() for vector in state[1]], sky.velocities)

    def afresh(self) -> Scene:
        """Return it with nothing worked out yet. Use this within a branch, whose values do not outlive it."""
        return Scene(self.dynamics, self.record, self.clock, self._state, self.sky, self.time)

    @cached_property
    def subject(self) -> Conic:
        return self.dynamics.conic(self.record, "subject", self.positions, self.velocities)

    @cached_property
    def host(self) -> Conic:
        return self.dynamics.conic(self.record, "host", self.positions, self.velocities)

    def conic(self, role: str) -> Conic:
        return (
            self.subject
            if role == "subject"
            else self.dynamics.conic(self.record, role, self.positions, self.velocities)
        )

    @cached_property
    def massive(self) -> dict[int, tuple[Conic, Real]]:
        """The orbit of each massive body, by its place in `positions`. A swept one keeps its own centre."""
        found = self.dynamics.massive(self.record, self.positions, self.velocities)
        for k in (k for k in found if self.dynamics.centred and k < self.dynamics.bodies):
            is_swept, (own, more), swept = self.record[f"subject{k}"] > 0.5, found[k], self.subject
            pairs = (zip(swept.position, own.position, strict=True), zip(swept.velocity, own.velocity, strict=True))
            position, velocity = (Vector(where(is_swept, a, b) for a, b in pair) for pair in pairs)
            found[k] = Conic(position, velocity, where(is_swept, swept.gm, own.gm)), more
        return found

    @cached_property
    def axes(self) -> Axes | None:
        """Those in which longitudes are counted, if the system is tilted."""
        return read_axes(self.record, "frame") if "frame_0x" in self.record else None

    @cached_property
    def upright(self) -> tuple[Conic, Conic]:
        """The subject and the host, for their own longitudes."""
        return in_axes(self.axes, self.subject), in_axes(self.axes, self.host)

    @cached_property
    def relative(self) -> tuple[Conic, Conic]:
        """The subject and the host, for the differences of their longitudes."""
        return in_host_plane(self.axes, self.subject, self.host)

    @cached_property
    def sigma(self) -> Real:
        """The subject's mean longitude minus the host's, unwrapped from the last sample. NaN if either is unbound."""
        (own, host), last = self.relative, self.record["sigma"]
        return last + wrap(own.mean_longitude - host.mean_longitude - last)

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
