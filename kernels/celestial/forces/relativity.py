"""The first post-Newtonian term of the central body's field, for a light body, in harmonic coordinates."""

from __future__ import annotations

from ...engine import Parameter, Record
from ...tracing.arithmetic import Vector
from ..conics.bodies import STAR_GM
from ..conics.path import PerturberStates
from . import Body, Force


class Relativity(Force):
    """GM / (c^2 r^3) ((4 GM / r - v^2) r + 4 (r.v) v). `gravitational_radius` is GM / c^2."""

    source, needs_velocity = "centre", True
    gravitational_radius = Parameter()

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        r, v, over_r = body.position, body.velocity, body.over_r
        bracket = r * (4.0 * record[STAR_GM] * over_r - v.squared()) + v * (4.0 * r.dot(v))
        return bracket * (over_r * over_r * over_r * record[self.gravitational_radius])
