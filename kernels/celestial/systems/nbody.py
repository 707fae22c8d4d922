"""A whole system of massive bodies per lane, in Jacobi coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Radius, Real, Vector, inverse_square_field, radii_of, total
from ..conics.conic import Conic
from ..conics.path import Path, Sky
from ..forces import Body, Force
from . import Dynamics

_NO_PATH = Path(0, 3, periodic=False)


@dataclass(frozen=True)
class NBody(Dynamics):
    """Each body orbits the barycentre of the star and of the bodies before it, so list them from the inside out.

    The `moon` instead orbits the body just before it, and their barycentre takes that body's place in the chain.
    """

    dims: int
    bodies: int
    moon: int | None = None
    path: Path = _NO_PATH
    forces: tuple[Force, ...] = ()
    centred: bool = False
    jacobi: bool = False

    @property
    def own_fields(self) -> tuple[str, ...]:
        return ("star_gm", *(f"{name}{k}" for name in ("gm", "share") for k in range(self.bodies)))

    @property
    def pairs(self) -> Sequence[tuple[int | None, int]]:
        return [*((None, k) for k in range(self.bodies)), *itertools.combinations(range(self.bodies), 2)]

    def _chain(self) -> Iterator[int]:
        return (k for k in range(self.bodies) if k != self.moon)

    def masses(self, star_gm: Real, gm: Sequence[Real]) -> dict[str, Real]:
        """Return the fields that follow from the masses. A `share` is the outer part of its conic's mass."""
        fields, inside = {"star_gm": star_gm, **{f"gm{k}": value for k, value in enumerate(gm)}}, star_gm
        for k in self._chain():
            own = gm[k]
            if k + 1 == self.moon:
                own = own + gm[k + 1]
                fields |= {f"kepler_gm{k + 1}": own, f"share{k + 1}": gm[k + 1] / own}
            inside = inside + own
            fields |= {f"kepler_gm{k}": inside, f"share{k}": own / inside}
        return fields

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        """The star's wobble, which Jacobi coordinates are free of."""
        if self.bodies == 1:
            return 0.0
        return total(2.0 * record[f"gm{k}"] * over_r[k] * over_r[k] for k in range(self.bodies))

    def massive(
        self, record: Record, positions: Sequence[Vector], velocities: Sequence[Vector]
    ) -> dict[int, tuple[Conic, Real]]:
        if self.jacobi:
            positions, velocities = (self.from_centre(record, vectors) for vectors in (positions, velocities))
        gm = {
            k: record[f"kepler_gm{k}"] if self.jacobi else record["star_gm"] + record[f"gm{k}"] for k in self._chain()
        }
        return {k: (Conic(positions[k], velocities[k], gm[k]), 0.0) for k in self._chain()}

    def is_about_centre(self, body: int) -> bool:
        return body == 0 and self.moon != 1

    def about_centre(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        result, barycentre = list(vectors), Vector([0.0] * self.dims)
        for k in self._chain():
            result[k] = vectors[k] + barycentre
            barycentre = barycentre + vectors[k] * record[f"share{k}"]
            if k + 1 == self.moon:
                result[k] = result[k] - vectors[k + 1] * record[f"share{k + 1}"]
                result[k + 1] = result[k] + vectors[k + 1]
        return result

    def from_centre(self, record: Record, vectors: Sequence[Vector], star: Vector | None = None) -> list[Vector]:
        """With the `star`'s own, the vectors may be about any point."""
        result, barycentre = list(vectors), star or Vector([0.0] * self.dims)
        for k in self._chain():
            if k + 1 == self.moon:
                result[k + 1] = vectors[k + 1] - vectors[k]
                result[k] = vectors[k] + result[k + 1] * record[f"share{k + 1}"]
            result[k] = result[k] - barycentre
            barycentre = barycentre + result[k] * record[f"share{k}"]
        return result

    def _forced(self, record: Record, bodies: Sequence[Body], sky: Sky) -> tuple[list[Vector], Vector]:
        """Return what the forces give each body, and what they give the star."""
        on_star = Vector([0.0] * self.dims)
        pulls = [on_star] * self.bodies
        for force in self.forces:
            seen = bodies
            if force.source == "outside":
                moment = total(body.position * record[f"gm{body.slot}"] for body in bodies)
                star = moment * (-1.0 / record[f"kepler_gm{max(self._chain())}"])
                seen = [Body(body.slot, body.position + star, body.velocity) for body in bodies]
                on_star = on_star + force.acceleration(record, Body(0, star, bodies[0].velocity), sky)
            for body in seen:
                pull = force.acceleration(record, body, sky)
                pulls[body.slot] = pulls[body.slot] + pull
                if force.source == "centre":
                    on_star = on_star - pull * (record[f"gm{body.slot}"] / record["star_gm"])
        return pulls, on_star

    def perturbation(
        self,
        record: Record,
        positions: Sequence[Vector],
        velocities: Sequence[Vector],
        radii: Sequence[Radius],
        sky: Sky,
    ) -> list[Vector]:
        places = self.about_centre(record, positions)
        bodies = [
            Body(k, place, velocity, radii[k] if self.is_about_centre(k) else None, (positions[k], velocities[k]))
            for k, (place, velocity) in enumerate(zip(places, self.about_centre(record, velocities), strict=True))
        ]
        pairs, far = list(itertools.combinations(range(self.bodies), 2)), [b for b in bodies if not b.known_radius]
        # A moon's own coordinate has more digits than the difference of two distances from the star.
        gaps = [-positions[b] if a + 1 == b == self.moon else places[a] - places[b] for a, b in pairs]
        offsets = [*gaps, *(body.position for body in far)]
        fields = list(map(inverse_square_field, offsets, radii_of(offsets)))
        of_star = dict(zip((body.slot for body in far), fields[len(pairs) :], strict=True))

        pulls, on_star = self._forced(record, bodies, sky)
        for k, (size, outward) in of_star.items():
            pulls[k] = pulls[k] - outward * (size * record["star_gm"])
            on_star = on_star + outward * (size * record[f"gm{k}"])
        for (a, b), (size, toward_a) in zip(pairs, fields, strict=False):
            pulls[a] = pulls[a] - toward_a * (size * record[f"gm{b}"])
            pulls[b] = pulls[b] + toward_a * (size * record[f"gm{a}"])
        # The pull between the star and a body that orbits it alone is that body's conic, and moves no barycentre.
        result = self.from_centre(record, pulls, on_star)
        for k in of_star:
            size, outward = inverse_square_field(positions[k], radii[k])
            result[k] = result[k] + outward * (size * record[f"kepler_gm{k}"])
        return result
