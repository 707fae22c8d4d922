"""Surfaces of section of the planar restricted problem. An orbit stops where a function rises through zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ...engine.observer import Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real
from ..systems.instant import Scene


@dataclass(frozen=True)
class Crossing(Tracker):
    fields = ("height",)

    def height(self, scene: Scene) -> Real:
        raise NotImplementedError

    def start(self, record: Record, scene: Scene) -> None:
        record["height"] = 1.0  # an orbit that starts on the surface is not about to cross it

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        record["height"] = self.height(scene)

    def fires(self, scene: Scene) -> Any:
        return (scene.record["height"] < 0.0) & (self.height(scene) >= 0.0)


@dataclass(frozen=True)
class Pericentre(Crossing):
    def height(self, scene: Scene) -> Real:
        return scene.subject.position.dot(scene.subject.velocity)


@dataclass(frozen=True)
class Axis(Crossing):
    """The line from the star to the planet."""

    def height(self, scene: Scene) -> Real:
        return scene.host.position.cross(scene.subject.position).components[2]


@dataclass(frozen=True)
class ApseTrailing(Crossing):
    """The pericentre lies 60 degrees behind the planet: the mirror image of the plane of the `proper` chart."""

    def height(self, scene: Scene) -> Real:
        (k, h), (x, y) = scene.subject.apse, scene.host.position
        return 0.5 * (k * y - h * x) - math.sqrt(0.75) * (k * x + h * y)
