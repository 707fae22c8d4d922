"""The forces that perturb a body's Kepler orbit.

Each force is written once. Evaluating it on dual numbers gives its variational equations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

from ...engine import Part, Record
from ...tracing.arithmetic import Dual, Real, Vector, Vectors
from ..conics.arrangement import Arrangement
from ..conics.gravity import Radius
from ..conics.path import PerturberStates


@dataclass(frozen=True)
class Body:
    """The body with this `index` in a lane, relative to the central body. `known_radius` saves computing r again."""

    index: int
    position: Vector
    velocity: Vector
    known_radius: Radius | None = None
    # Its position relative to each perturber, more precise than a difference of positions.
    known_gaps: Sequence[Vector] = ()

    @cached_property
    def over_r(self) -> Real:
        radius = self.known_radius or Radius.of(self.position)
        return radius.divide(Dual(1.0, 0.0) if self.position.has_tangent else 1.0)


class Force(Part):
    """A force that acts on each body separately.

    In a system of massive bodies, `source` says how the force affects the central body:

    - "centre": the central body exerts the force, and recoils.
    - "outside": the force is an external field. It is evaluated at positions relative to the barycentre, and
      accelerates the central body too.
    - "none": the central body is not affected.
    """

    source: ClassVar[Literal["centre", "outside", "none"]] = "none"
    needs_velocity: ClassVar[bool] = False
    needs_time: ClassVar[bool] = False

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        raise NotImplementedError


class Pulls(NamedTuple):
    """The acceleration of each orbiting body, and that of the central body."""

    bodies: Vectors
    star: Vector


class JointForce(Force):
    """A force that depends on several bodies, or accelerates several."""

    def accelerations(self, record: Record, bodies: Arrangement) -> Pulls:
        raise NotImplementedError
