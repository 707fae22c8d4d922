"""One massless body per lane, under perturbers that all lanes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Radius, Real, Vector, inverse_square_field, sqrt, total
from ..conics.conic import Conic
from ..conics.path import Path, Sky
from ..forces import Body, Force
from . import Dynamics


@dataclass(frozen=True)
class Particle(Dynamics):
    """If it is `centred`, its coordinates too are about that centre, which moves with the bodies on the path.

    A body outside a binary is nearly Keplerian about the barycentre, and a moon about its planet.
    """

    dims: int
    path: Path
    forces: tuple[Force, ...]
    bodies: int = 1
    centred: bool = False
    jacobi: bool = False
    moon: int | None = None  # its place on the path, if a planet has one

    @property
    def own_fields(self) -> tuple[str, ...]:
        if self.centred:
            return ("star_gm", "felt_star_gm")
        return ("star_gm", *(f"barycentre{k}" for k in range(self.path.bodies)))

    def is_about_centre(self, body: int) -> bool:
        return not self.centred

    def origin(self, record: Record, on_path: Sequence[Vector]) -> Vector:
        """Return the position of the centre, or a derivative of it, from those of the bodies."""
        return self.weighed(on_path, [record[f"centre{1 + k}"] for k in range(self.path.bodies)])

    def everyone(self, record: Record, vectors: Sequence[Vector], on_path: Sequence[Vector]) -> list[Vector]:
        return [vectors[0] + self.origin(record, on_path) if self.centred else vectors[0], *on_path]

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], sky: Sky) -> Real:
        if not self.centred:
            return 0.0
        offset = positions[0] - self.origin(record, sky.positions)
        return sqrt(self.origin(record, sky.accelerations).squared()) + record["kepler_gm0"] / offset.squared()

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        return [(None, 0), *((0, 1 + k) for k in range(self.path.bodies))]

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        return (record["kepler_gm0"] - record["subject_gm"]) * over_r[0] * over_r[0]

    def massive(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector]
    ) -> dict[int, tuple[Conic, Real]]:
        planets = [(positions[1 + k], velocities[1 + k], record[f"planet_gm{k}"]) for k in range(self.path.bodies)]
        found, inside, centre = {}, record["star_gm"], [Vector([0.0] * self.dims)] * 2
        for k, (place, velocity, gm) in enumerate(planets):
            if k == self.moon:
                continue
            others = (other for other in planets if other[0] is not place)
            pull = sum(mass * (1.0 / (at - place).squared() + 1.0 / at.squared()) for at, _, mass in others)
            conic = Conic(place - centre[0], velocity - centre[1], inside + gm)
            found[1 + k] = conic, pull
            if self.jacobi:
                inside, own = conic.gm, (conic.position, conic.velocity)
                centre = [before + vector * (gm / inside) for before, vector in zip(centre, own, strict=True)]
        return found

    def perturbation(
        self,
        record: Record,
        positions: Sequence[Vector],
        velocities: Sequence[Vector],
        radii: Sequence[Radius],
        sky: Sky,
    ) -> list[Vector]:
        if not self.centred:
            body = Body(0, positions[0], velocities[0], radii[0])
            return [total(force.acceleration(record, body, sky) for force in self.forces)]
        body = Body(
            0, self.everyone(record, positions, sky.positions)[0], self.everyone(record, velocities, sky.velocities)[0]
        )
        pull = total(force.acceleration(record, body, sky) for force in self.forces)
        (size, outward), (own_size, own_outward) = (
            inverse_square_field(body.position),
            inverse_square_field(positions[0], radii[0]),
        )
        pull = pull - outward * (size * record["felt_star_gm"]) + own_outward * (own_size * record["kepler_gm0"])
        return [pull - self.origin(record, sky.accelerations)]


@dataclass(frozen=True)
class Barycentric(Particle):
    """A distant particle within one leg of the splitting. Its conic is about the barycentre, and all else as before.

    About the star it would feel the star's own wobble, which is large and quick. The perturbers must move by gravity
    alone, and no limit may be set on an element: `hidden_pull` knows nothing of that wobble.
    """

    def is_about_centre(self, body: int) -> bool:
        return False

    def origin(self, record: Record, on_path: Sequence[Vector]) -> Vector:
        return self.weighed(on_path, [record[f"barycentre{k}"] for k in range(self.path.bodies)])

    def everyone(self, record: Record, vectors: Sequence[Vector], on_path: Sequence[Vector]) -> list[Vector]:
        return [vectors[0] + self.origin(record, on_path), *on_path]

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], sky: Sky) -> Real:
        offset = positions[0] - self.origin(record, sky.positions)
        return sqrt(sky.reflex.squared()) * record["mass_scale"] + record["kepler_gm0"] / offset.squared()

    def perturbation(
        self,
        record: Record,
        positions: Sequence[Vector],
        velocities: Sequence[Vector],
        radii: Sequence[Radius],
        sky: Sky,
    ) -> list[Vector]:
        place = self.everyone(record, positions, sky.positions)[0]
        body = Body(0, place, self.everyone(record, velocities, sky.velocities)[0])
        inertial = sky._replace(reflex=Vector([0.0] * self.dims))
        pull = total(force.acceleration(record, body, inertial) for force in self.forces)
        (size, outward), (own_size, own) = inverse_square_field(place), inverse_square_field(positions[0], radii[0])
        return [pull - outward * (size * record["kepler_gm0"]) + own * (own_size * record["kepler_gm0"])]
