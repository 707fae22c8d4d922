"""What starlight does to the swept body."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Vector
from ..conics.path import Sky
from . import Body, Force


@dataclass(frozen=True)
class PoyntingRobertson(Force):
    """The drag of Burns, Lamy and Soter (1979). `light_drag` is beta GM / c. The pressure is part of the conic's GM."""

    needs_velocity = True

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("light_drag",)

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        over_r2 = body.over_r * body.over_r
        radial = body.position * (body.position.dot(body.velocity) * over_r2)
        return (body.velocity + radial) * (over_r2 * -record["light_drag"])


@dataclass(frozen=True)
class Yarkovsky(Force):
    """A push along the velocity that gives a steady da/dt: by Gauss's equation, da/dt = 2 a^2 v.f / GM."""

    needs_velocity = True

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("yarkovsky_rate",)

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        gm, speed2 = record["subject_gm"], body.velocity.squared()
        inverse_a = 2.0 * body.over_r - speed2 * (1.0 / gm)
        strength = 0.5 * gm * record["yarkovsky_rate"] * record[f"subject{body.slot}"]
        return body.velocity * (inverse_a * inverse_a * strength / speed2)
