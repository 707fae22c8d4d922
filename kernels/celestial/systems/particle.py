"""One massless body per lane, under perturbers that all lanes share."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ...engine import Accumulator, Field, Observer, Parameter, Record
from ...tracing.arithmetic import Real, Vector, Vectors, sqrt, total
from ..conics.bodies import BARYCENTRE_OF_PATH, CENTRE, COMPONENTS, KEPLER_GM, STAR_GM, SUBJECT
from ..conics.conic import Conic
from ..conics.gravity import Radius, inverse_square_field
from ..conics.path import PLANET_GM, PerturberStates
from ..forces import Body
from ..forces.perturbers import Perturbers
from . import PerturbedKepler
from .instant import OrbitalInstant

FELT_STAR_GM = Parameter("felt_star_gm")  # less the pressure of its light


class Origin(Observer):
    """Holds the state of the point that a particle's coordinates are about, at the last sample."""

    @property
    def fields(self) -> tuple[Field, ...]:
        return tuple(Accumulator(f"origin_{name}") for name in COMPONENTS)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        q, v = (now.system.origin(record, part).spatial() for part in (now.forcing.positions, now.forcing.velocities))
        record.update(self.fields, (*q, *v))


class Particle(PerturbedKepler):
    """If it is `centred`, its coordinates too are about that centre, which moves with the bodies on the path.

    A body outside a binary is nearly Keplerian about the barycentre, and a moon about its planet.
    """

    has_mass = False

    @property
    def fields(self) -> tuple[Field, ...]:
        own = [FELT_STAR_GM] if self.centred else BARYCENTRE_OF_PATH.weight.first(self.path.bodies)
        return (*super().fields, *own)

    @property
    def needs(self) -> tuple[Observer, ...]:
        return (Origin(),) if self.centred else ()

    def subject_state(self, record: Record) -> list[Real]:
        own = Vector(super().subject_state(record))
        return list(own + record.vector(Origin().fields) if self.centred else own)

    def about_barycentre(self) -> Barycentric:
        return Barycentric(**{field.name: getattr(self, field.name) for field in dataclasses.fields(self)})

    def is_about_centre(self, body: int) -> bool:
        return not self.centred

    def origin(self, record: Record, on_path: Sequence[Vector]) -> Vector:
        """Return the position of the centre, or a derivative of it, from those of the bodies."""
        return CENTRE.of(record, on_path, first=1)

    def everyone(self, record: Record, vectors: Sequence[Vector], on_path: Sequence[Vector]) -> list[Vector]:
        return [vectors[0] + self.origin(record, on_path) if self.centred else vectors[0], *on_path]

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], perturbers: PerturberStates) -> Real:
        if not self.centred:
            return 0.0
        offset = positions[0] - self.origin(record, perturbers.positions)
        return sqrt(self.origin(record, perturbers.accelerations).squared()) + record[KEPLER_GM[0]] / offset.squared()

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        return [(None, 0), *((0, 1 + k) for k in range(self.path.bodies))]

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        return (record[KEPLER_GM[0]] - record[SUBJECT.gm]) * over_r[0] * over_r[0]

    def massive(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector]
    ) -> dict[int, tuple[Conic, Real]]:
        planets = [(positions[1 + k], velocities[1 + k], record[PLANET_GM[k]]) for k in range(self.path.bodies)]
        found, inside, centre = {}, record[STAR_GM], [Vector([0.0] * self.dims)] * 2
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
        self, record: Record, q: Vectors, v: Vectors, radii: Sequence[Radius], perturbers: PerturberStates
    ) -> list[Vector]:
        if not self.centred:
            body = Body(0, q[0], v[0], radii[0])
            return [total(force.acceleration(record, body, perturbers) for force in self.forces)]
        place = self.everyone(record, q, perturbers.positions)[0]
        body = Body(0, place, self.everyone(record, v, perturbers.velocities)[0])
        pull = total(force.acceleration(record, body, perturbers) for force in self.forces)
        (size, outward), (own_size, own_outward) = inverse_square_field(place), inverse_square_field(q[0], radii[0])
        pull = pull - outward * (size * record[FELT_STAR_GM]) + own_outward * (own_size * record[KEPLER_GM[0]])
        return [pull - self.origin(record, perturbers.accelerations)]


class Barycentric(Particle):
    """A distant particle within one leg of the splitting. Its conic is about the barycentre, and all else as before.

    About the star it would feel the star's own wobble, which is large and quick. The perturbers must move by gravity
    alone, and no limit may be set on an element: `hidden_pull` knows nothing of that wobble.
    """

    def is_about_centre(self, body: int) -> bool:
        return False

    def origin(self, record: Record, on_path: Sequence[Vector]) -> Vector:
        return BARYCENTRE_OF_PATH.of(record, on_path)

    def everyone(self, record: Record, vectors: Sequence[Vector], on_path: Sequence[Vector]) -> list[Vector]:
        return [vectors[0] + self.origin(record, on_path), *on_path]

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], perturbers: PerturberStates) -> Real:
        offset = positions[0] - self.origin(record, perturbers.positions)
        reflex = sqrt(perturbers.reflex.squared())
        return reflex * record[Perturbers.mass_scale] + record[KEPLER_GM[0]] / offset.squared()

    def perturbation(
        self, record: Record, q: Vectors, v: Vectors, radii: Sequence[Radius], perturbers: PerturberStates
    ) -> list[Vector]:
        place = self.everyone(record, q, perturbers.positions)[0]
        body = Body(0, place, self.everyone(record, v, perturbers.velocities)[0])
        inertial = perturbers._replace(reflex=Vector([0.0] * self.dims))
        pull = total(force.acceleration(record, body, inertial) for force in self.forces)
        (size, outward), (own_size, own) = inverse_square_field(place), inverse_square_field(q[0], radii[0])
        return [pull - outward * (size * record[KEPLER_GM[0]]) + own * (own_size * record[KEPLER_GM[0]])]
