"""Everything that shapes a kernel's code, and the record that follows from it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..celestial.events.rules import STOPS
from ..celestial.steppers.schemes import ABA864, GAUSS, Scheme
from ..celestial.systems import Dynamics
from ..celestial.systems.instant import Scene
from ..celestial.systems.particle import Barycentric, Particle
from ..tracing.arithmetic import Array, Real, where
from ..tracing.flow import Memory, when
from .layout import BARYCENTRIC, CORE_FIELDS, GAUSSIAN
from .observer import Tracker
from .record import ArrayRecord, LaneRecord, Record, vector_fields
from .series import Filter

_RESCALING = 2.0**-100  # a power of two, so that it is exact


@dataclass(frozen=True)
class Problem:
    """`constants` are fields whose value is built into the code. Keep them to zeros and ones: each set compiles."""

    dynamics: Dynamics
    measured: tuple[Tracker, ...] = ()
    stops: tuple[str, ...] = ()
    constants: tuple[tuple[str, float], ...] = ()
    scheme: Scheme = ABA864

    @cached_property
    def trackers(self) -> tuple[Tracker, ...]:
        needed = (*self.measured, *(tracker for name in self.stops for tracker in STOPS[name].trackers))
        return tuple(sorted(set(needed), key=repr))

    @cached_property
    def filters(self) -> tuple[Filter, ...]:
        return tuple(tracker for tracker in self.trackers if isinstance(tracker, Filter))

    @cached_property
    def has_tangent(self) -> bool:
        return any(tracker.needs_tangent for tracker in self.trackers)

    @cached_property
    def fields(self) -> tuple[str, ...]:
        names = [*CORE_FIELDS, "sampled_at"]
        for vector in ("q", "v", "dq", "dv") if self.has_tangent else ("q", "v"):
            names += vector_fields(vector, self.dynamics.bodies, self.dynamics.dims)
        if self.has_tangent:
            names += ["log_rescaled", "per_length_squared", "per_speed_squared"]
        parts: list[Any] = [self.dynamics, *self.trackers, *(STOPS[name] for name in self.stops)]
        names += [name for part in parts for name in part.fields]
        return tuple(name for name in dict.fromkeys(names) if name not in dict(self.constants))

    @cached_property
    def parameters(self) -> range:
        """The places of the dynamics' own fields, which no kernel changes."""
        places = [place for place, name in enumerate(self.fields) if name in self.dynamics.fields]
        return range(places[0], places[-1] + 1) if places else range(0)

    @cached_property
    def settings(self) -> tuple[str, ...]:
        """The fields that a new record is given, and that say nothing of what the orbit has done since."""
        limits = (field for name in self.stops for field in STOPS[name].fields)
        return tuple(name for name in (*self.dynamics.fields, *limits) if name in self.fields)

    def split_by(self, splitting: int) -> Problem:
        """Return it as an orbit with this in its field `splitting` is integrated. The record is the same."""
        if splitting == BARYCENTRIC:
            own = {field.name: getattr(self.dynamics, field.name) for field in dataclasses.fields(Particle)}
            return dataclasses.replace(self, dynamics=Barycentric(**own), scheme=GAUSS)
        return dataclasses.replace(self, scheme=GAUSS) if splitting == GAUSSIAN else self

    def in_lanes(self, memory: Memory, width: int) -> LaneRecord:
        return LaneRecord(self.fields, dict(self.constants), memory, width)

    def in_arrays(self, rows: Array) -> ArrayRecord:
        return ArrayRecord(self.fields, dict(self.constants), rows)

    def sample(self, record: Record, scene: Scene) -> None:
        """Show the scene to every tracker, then keep the tangent vector from overflowing."""
        elapsed: Real = abs(scene.time - record["sampled_at"])
        for tracker in self.trackers:
            tracker.sample(record, scene, elapsed)
        record["sampled_at"] = scene.time
        if self.has_tangent:
            large = scene.tangent_squared > _RESCALING**-2
            with when(large, likely=False):
                factor = where(large, _RESCALING, 1.0)
                record["log_rescaled"] = record["log_rescaled"] + where(large, -math.log(_RESCALING), 0.0)
                for name in ("dq", "dv"):
                    record.set_vectors(name, [vector * factor for vector in record.vectors(name)])
                for name in (name for tracker in self.trackers for name in tracker.rescaled_fields):
                    record[name] = record[name] * (factor * factor)
