"""The first post-Newtonian term of the central body's field, for a light body, in harmonic coordinates."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Vector
from ..conics.path import Sky
from . import Body, Force


@dataclass(frozen=True)
class Relativity(Force):
    """GM / (c^2 r^3) ((4 GM / r - v^2) r + 4 (r.v) v). `gravitational_radius` is GM / c^2."""

    source, needs_velocity = "centre", True

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("star_gm", "gravitational_radius")

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        r, v, over_r = body.position, body.velocity, body.over_r
        bracket = r * (4.0 * record["star_gm"] * over_r - v.squared()) + v * (4.0 * r.dot(v))
        return bracket * (over_r * over_r * over_r * record["gravitational_radius"])
