"""The kernel that looks at orbits before their first step."""

from __future__ import annotations

import math

from ..celestial.events.rules import verdict
from ..celestial.systems.instant import Scene
from ..tracing.arithmetic import Vector, total, where
from ..tracing.flow import Memory
from ..tracing.lanes import tracing
from .layout import BLOCK_START, Status
from .problem import Problem


def start(problem: Problem, lanes: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    record, dynamics, time = problem.in_lanes(lanes, tracing.width), problem.dynamics, clock[BLOCK_START]
    state = record.vectors("q", dual=True), record.vectors("v", dual=True)
    scene = Scene(dynamics, record, clock, state, dynamics.path.sky(record, clock, path, time), time)
    for tracker in problem.trackers:
        tracker.start(record, scene)
    size = total(Vector.squared(vector) for vector in (*scene.positions, *scene.velocities))
    record["status"] = where(size < math.inf, verdict(problem.stops, scene), float(Status.FAILED))
