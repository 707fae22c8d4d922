"""The rules that stop an orbit. Their thresholds are fields of the record, so one kernel serves any values."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .arithmetic import Real, either, where
from .layout import Status
from .measures.crossings import ApseTrailing, Pericentre
from .measures.libration import Sigma, has_circulated, has_left
from .measures.tracker import Tracker
from .scene import Scene


class Stop(NamedTuple):
    status: Status
    fires: Callable[[Scene], Any]
    fields: tuple[str, ...] = ()
    trackers: tuple[Tracker, ...] = ()


def _collision(scene: Scene) -> Any:
    return either(pair.distance_squared < pair.collision_radius * pair.collision_radius for pair in scene.approaches)


def _encounter(scene: Scene) -> Any:
    return either(pair.distance_squared < pair.encounter_radius * pair.encounter_radius for pair in scene.approaches)


def _far_away(scene: Scene) -> Any:
    limit = scene.record["r_max"]
    return either(position.squared() > limit * limit for position in scene.positions[: scene.dynamics.bodies])


def _left_tadpole(scene: Scene) -> Any:
    return has_left(scene, scene.record["sigma"], math.pi)


# Where several fire at once, the first gives the status.
STOPS = {
    "collision": Stop(Status.COLLISION, _collision),
    "encounter": Stop(Status.ENCOUNTER, _encounter),
    "r_max": Stop(Status.EJECTED, _far_away, ("r_max",)),
    "a_min": Stop(Status.BOUNDS, lambda s: s.subject.inverse_a * s.record["a_min"] > 1.0, ("a_min",)),
    "a_max": Stop(Status.BOUNDS, lambda s: s.subject.inverse_a * s.record["a_max"] < 1.0, ("a_max",)),
    "e_max": Stop(Status.BOUNDS, lambda s: s.subject.e_squared > s.record["e_max"] * s.record["e_max"], ("e_max",)),
    "tadpole": Stop(Status.LEFT_RESONANCE, _left_tadpole, trackers=(Sigma(),)),
    "coorbital": Stop(Status.LEFT_RESONANCE, has_circulated, trackers=(Sigma(),)),
    # For return maps, not for sweep files.
    "pericentre": Stop(Status.BOUNDS, Pericentre().fires, trackers=(Pericentre(),)),
    "apse_trailing": Stop(Status.BOUNDS, ApseTrailing().fires, trackers=(ApseTrailing(),)),
}


def verdict(names: tuple[str, ...], scene: Scene) -> Real:
    """Return the status that these rules give: PENDING where none fires."""
    status = float(Status.PENDING)
    for name in reversed(STOPS):
        if name in names:
            status = where(STOPS[name].fires(scene), float(STOPS[name].status), status)
    return status
