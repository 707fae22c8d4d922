"""One massless body per lane, under perturbers that all lanes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..arithmetic import Radius, Vector, total
from ..forces import Body, Force
from ..path import Path, Sky
from ..record import Record
from . import Dynamics


@dataclass(frozen=True)
class Particle(Dynamics):
    dims: int
    path: Path
    forces: tuple[Force, ...]
    bodies: int = 1

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        return [(None, 0), *((0, 1 + k) for k in range(self.path.bodies))]

    def perturbation(
        self,
        record: Record,
        positions: Sequence[Vector],
        velocities: Sequence[Vector],
        radii: Sequence[Radius],
        sky: Sky,
    ) -> list[Vector]:
        body = Body(0, positions[0], velocities[0], radii[0])
        return [total(force.acceleration(record, body, sky) for force in self.forces)]
