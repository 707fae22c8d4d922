"""The zonal harmonics J2 and J4 of the central body, whose axis is z."""

from __future__ import annotations

from ...engine import Parameter, Record
from ...tracing.arithmetic import Vector
from ..conics.path import PerturberStates
from . import Body, Force


class Oblateness(Force):
    """The acceleration −∇U from the potential U = Σ GM J_n R^n P_n(z/r) / r^(n+1), summed over n = 2 and 4.

    R is the central body's radius, r the distance from its centre, and P_n a Legendre polynomial. The fields `gm_j2`
    and `gm_j4` hold GM J_n R^n.
    """

    source = "centre"
    gm_j2, gm_j4 = Parameter(), Parameter()

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        z, over_r2 = body.position.spatial().components[2], body.over_r * body.over_r
        sin2, over_r5 = z * z * over_r2, over_r2 * over_r2 * body.over_r
        j2, j4 = 1.5 * record[self.gm_j2], 0.625 * record[self.gm_j4] * over_r2
        outward = j4 * (3.0 + sin2 * (63.0 * sin2 - 42.0)) - j2 * (1.0 - 5.0 * sin2)
        upward = (j4 * (12.0 - 28.0 * sin2) - 2.0 * j2) * z
        return body.position * (outward * over_r5) + Vector((0.0, 0.0, upward * over_r5)[: len(body.position)])
