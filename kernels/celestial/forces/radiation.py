"""What starlight does to the swept body."""

from __future__ import annotations

from typing import Any

from ...engine import Parameter, Record
from ...tracing.arithmetic import Vector
from ..conics.bodies import SUBJECT
from ..conics.path import PerturberStates
from . import Body, Force


class PoyntingRobertson(Force):
    """The drag of Burns, Lamy and Soter (1979). `light_drag` is beta GM / c. The pressure is part of the conic's GM."""

    needs_velocity = True
    light_drag = Parameter()

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        over_r2 = body.over_r * body.over_r
        radial = body.position * (body.position.dot(body.velocity) * over_r2)
        return (body.velocity + radial) * (over_r2 * -record[self.light_drag])


class Yarkovsky(Force):
    """A push along the velocity that gives a steady da/dt: by Gauss's equation, da/dt = 2 a^2 v.f / GM."""

    needs_velocity = True
    rate = Parameter("yarkovsky_rate")

    def prepare(self, record: Record, start: Any) -> None:
        record[self.rate] = start.values["yarkovsky"] / 1e6

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        gm, speed2 = record[SUBJECT.gm], body.velocity.squared()
        inverse_a = 2.0 * body.over_r - speed2 * (1.0 / gm)
        strength = 0.5 * gm * record[self.rate] * record[SUBJECT.weight[body.index]]
        return body.velocity * (inverse_a * inverse_a * strength / speed2)
