"""Surfaces of section of the planar restricted problem. An orbit crosses one when its `height` rises through zero."""

from __future__ import annotations

import math

from ...engine import Crossing
from ...tracing.arithmetic import Real
from ..systems.instant import OrbitalInstant


class Pericentre(Crossing):
    def height(self, now: OrbitalInstant) -> Real:
        return now.subject.position.dot(now.subject.velocity)


class Axis(Crossing):
    """The line from the star to the planet."""

    def height(self, now: OrbitalInstant) -> Real:
        return now.host.position.cross(now.subject.position).components[2]


class ApseTrailing(Crossing):
    """The pericentre lies 60 degrees behind the planet: the mirror image of the plane of the `proper` chart.

    The height is e r′ sin(θ′ − ϖ − 60°), where r′ and θ′ are the planet's distance and true longitude.
    """

    def height(self, now: OrbitalInstant) -> Real:
        (k, h), (x, y) = now.subject.apse, now.host.position
        return 0.5 * (k * y - h * x) - math.sqrt(0.75) * (k * x + h * y)
