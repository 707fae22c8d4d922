"""A whole system of massive bodies per lane, in Jacobi coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from ...engine import Parameter, Record
from ...tracing.arithmetic import Real, Vector, Vectors, total
from ..conics.bodies import KEPLER_GM, STAR_GM
from ..conics.conic import Conic
from ..conics.gravity import Radius, inverse_square_field, radii_of
from ..conics.path import PerturberStates
from ..forces import Body
from . import PerturbedKepler


class NBody(PerturbedKepler):
    """Each body orbits the barycentre of the star and of the bodies before it, so list them from the inside out.

    The `moon` instead orbits the body just before it, and their barycentre takes that body's place in the chain.
    """

    has_mass = True
    gm = Parameter(per="bodies")
    share = Parameter(per="bodies")  # the outer part of each conic's mass

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        return [*((None, k) for k in range(self.bodies)), *itertools.combinations(range(self.bodies), 2)]

    def _chain(self) -> Iterator[int]:
        return (k for k in range(self.bodies) if k != self.moon)

    def set_masses(self, record: Record, star_gm: Real, gm: Sequence[Real]) -> None:
        record[STAR_GM] = inside = star_gm
        record.update(self.gm.first(self.bodies), gm)
        for k in self._chain():
            own = gm[k]
            if k + 1 == self.moon:
                own = own + gm[k + 1]
                record[KEPLER_GM[k + 1]], record[self.share[k + 1]] = own, gm[k + 1] / own
            inside = inside + own
            record[KEPLER_GM[k]], record[self.share[k]] = inside, own / inside

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        """The star's wobble, which Jacobi coordinates are free of."""
        if self.bodies == 1:
            return 0.0
        return total(2.0 * record[self.gm[k]] * over_r[k] * over_r[k] for k in range(self.bodies))

    def massive(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector]
    ) -> dict[int, tuple[Conic, Real]]:
        if self.jacobi:
            positions, velocities = (self.from_centre(record, vectors) for vectors in (positions, velocities))
        gm = {k: record[KEPLER_GM[k]] if self.jacobi else record[STAR_GM] + record[self.gm[k]] for k in self._chain()}
        return {k: (Conic(positions[k], velocities[k], gm[k]), 0.0) for k in self._chain()}

    def is_about_centre(self, body: int) -> bool:
        return body == 0 and self.moon != 1

    def about_centre(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        result, barycentre = list(vectors), Vector([0.0] * self.dims)
        for k in self._chain():
            result[k] = vectors[k] + barycentre
            barycentre = barycentre + vectors[k] * record[self.share[k]]
            if k + 1 == self.moon:
                result[k] = result[k] - vectors[k + 1] * record[self.share[k + 1]]
                result[k + 1] = result[k] + vectors[k + 1]
        return result

    def from_centre(self, record: Record, vectors: Sequence[Vector], star: Vector | None = None) -> list[Vector]:
        """With the `star`'s own, the vectors may be about any point."""
        result, barycentre = list(vectors), star or Vector([0.0] * self.dims)
        for k in self._chain():
            if k + 1 == self.moon:
                result[k + 1] = vectors[k + 1] - vectors[k]
                result[k] = vectors[k] + result[k + 1] * record[self.share[k + 1]]
            result[k] = result[k] - barycentre
            barycentre = barycentre + result[k] * record[self.share[k]]
        return result

    def _forced(
        self, record: Record, bodies: Sequence[Body], perturbers: PerturberStates
    ) -> tuple[list[Vector], Vector]:
        """Return what the forces give each body, and what they give the star."""
        on_star = Vector([0.0] * self.dims)
        pulls = [on_star] * self.bodies
        for force in self.forces:
            seen = bodies
            if force.source == "outside":
                moment = total(body.position * record[self.gm[body.index]] for body in bodies)
                star = moment * (-1.0 / record[KEPLER_GM[max(self._chain())]])
                seen = [Body(body.index, body.position + star, body.velocity) for body in bodies]
                on_star = on_star + force.acceleration(record, Body(0, star, bodies[0].velocity), perturbers)
            for body in seen:
                pull = force.acceleration(record, body, perturbers)
                pulls[body.index] = pulls[body.index] + pull
                if force.source == "centre":
                    on_star = on_star - pull * (record[self.gm[body.index]] / record[STAR_GM])
        return pulls, on_star

    def perturbation(
        self, record: Record, q: Vectors, v: Vectors, radii: Sequence[Radius], perturbers: PerturberStates
    ) -> list[Vector]:
        places = self.about_centre(record, q)
        bodies = [
            Body(k, place, velocity, radii[k] if self.is_about_centre(k) else None, (q[k], v[k]))
            for k, (place, velocity) in enumerate(zip(places, self.about_centre(record, v), strict=True))
        ]
        pairs, far = list(itertools.combinations(range(self.bodies), 2)), [b for b in bodies if not b.known_radius]
        # A moon's own coordinate has more digits than the difference of two distances from the star.
        gaps = [-q[b] if a + 1 == b == self.moon else places[a] - places[b] for a, b in pairs]
        offsets = [*gaps, *(body.position for body in far)]
        fields = list(map(inverse_square_field, offsets, radii_of(offsets)))
        of_star = dict(zip((body.index for body in far), fields[len(pairs) :], strict=True))

        pulls, on_star = self._forced(record, bodies, perturbers)
        for k, (size, outward) in of_star.items():
            pulls[k] = pulls[k] - outward * (size * record[STAR_GM])
            on_star = on_star + outward * (size * record[self.gm[k]])
        for (a, b), (size, toward_a) in zip(pairs, fields, strict=False):
            pulls[a] = pulls[a] - toward_a * (size * record[self.gm[b]])
            pulls[b] = pulls[b] + toward_a * (size * record[self.gm[a]])
        # The pull between the star and a body that orbits it alone is that body's conic, and moves no barycentre.
        result = self.from_centre(record, pulls, on_star)
        for k in of_star:
            size, outward = inverse_square_field(q[k], radii[k])
            result[k] = result[k] + outward * (size * record[KEPLER_GM[k]])
        return result
