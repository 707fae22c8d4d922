"""The equations of a system of massive bodies in each lane, in the hierarchical Jacobi coordinates of Beust (2003)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from ...engine import Parameter, Record
from ...tracing.arithmetic import Real, Vector, Vectors, total
from ..conics.bodies import KEPLER_GM, STAR_GM
from ..conics.gravity import Radius, inverse_square_field, radii_of
from ..conics.path import PerturberStates
from ..conics.tree import JACOBI
from ..forces import Body, JointForce
from . import Pair, PerturbedKepler


class NBody(PerturbedKepler):
    """Massive bodies in a tree, each with one conic.

    The conic is the orbit of the barycentre of the body's group (the body and all that orbits it). Its centre is the
    barycentre of the parent and the groups of the siblings that are listed earlier. So list siblings from the inside
    out. Any other order is equally correct, but slower.
    """

    has_mass = True
    gm = Parameter(per="bodies")
    share = Parameter(per="bodies")  # for each conic, the orbiting group's mass over that of the group and its centre

    @property
    def pairs(self) -> Sequence[Pair]:
        return [*((None, k) for k in range(self.bodies)), *itertools.combinations(range(self.bodies), 2)]

    def _children(self, body: int | None) -> list[int]:
        return [k for k in self.tree.children(body) if k < self.bodies]

    @property
    def conic_pairs(self) -> dict[Pair, int]:
        firsts = (self._children(parent)[:1] for parent in (None, *range(self.bodies)))
        return {(self.tree.parents[k], k): k for first in firsts for k in first if not self._children(k)}

    def lane_gm(self, record: Record) -> list[Real]:
        return [record[field] for field in self.gm.first(self.bodies)]

    def set_masses(self, record: Record, star_gm: Real, gm: Sequence[Real]) -> None:
        def group_gm(parent: int | None, inside: Real) -> Real:
            for k in self._children(parent):
                own = group_gm(k, gm[k])
                inside = inside + own
                record[KEPLER_GM[k]], record[self.share[k]] = inside, own / inside
            return inside

        record[STAR_GM] = star_gm
        record.update(self.gm.first(self.bodies), gm)
        group_gm(None, star_gm)

    def _group_gm(self, record: Record, body: int) -> Real:
        return record[KEPLER_GM[children[-1]]] if (children := self._children(body)) else record[self.gm[body]]

    def hidden_pull(self, record: Record, over_r: Sequence[Real]) -> Real:
        """Bound the parent's reflex acceleration due to a body's siblings. It does not affect Jacobi elements."""
        if self.tree.coordinates == JACOBI and self.tree.is_sorted and not self.tree.swept_has_own_centre:
            return 0.0
        with_siblings = [k for k in range(self.bodies) if len(self._children(self.tree.parents[k])) > 1]
        return sum((2.0 * self._group_gm(record, k) * over_r[k] * over_r[k] for k in with_siblings), 0.0)

    def pull_off_centre(self, record: Record, positions: Sequence[Vector], perturbers: PerturberStates) -> Real:
        """Sum the pulls between bodies and their parents: the mutual one for a satellite, and else that on the star."""
        found: Real = 0.0
        for k, parent in enumerate(self.tree.parents[: self.bodies]):
            if parent is None:
                found = found + self._group_gm(record, k) / positions[k].squared()
            else:
                found = found + record[KEPLER_GM[k]] / (positions[k] - positions[parent]).squared()
        return found

    def about_parents(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        """Convert Jacobi vectors, which join barycentres, to vectors from each body's parent to the body itself."""
        result = list(vectors)

        def barycentre_of_group(parent: int | None) -> Vector:
            barycentre = Vector([0.0] * self.dims)
            for k in self._children(parent):
                result[k] = vectors[k] + barycentre - barycentre_of_group(k)
                barycentre = barycentre + vectors[k] * record[self.share[k]]
            return barycentre

        barycentre_of_group(None)
        return result

    def about_centre(self, record: Record, vectors: Sequence[Vector]) -> list[Vector]:
        offsets = self.about_parents(record, vectors)
        return [self.tree.gap(offsets, k, None) for k in range(self.bodies)]

    def from_centre(self, record: Record, vectors: Sequence[Vector], star: Vector | None = None) -> list[Vector]:
        """Convert vectors about the central body to Jacobi ones. If the `star`'s is given too, any origin will do."""
        result = list(vectors)

        def barycentre_of_group(parent: int | None, barycentre: Vector) -> Vector:
            for k in self._children(parent):
                result[k] = barycentre_of_group(k, vectors[k]) - barycentre
                barycentre = barycentre + result[k] * record[self.share[k]]
            return barycentre

        barycentre_of_group(None, star or Vector([0.0] * self.dims))
        return result

    def _forced(
        self, record: Record, bodies: Sequence[Body], perturbers: PerturberStates
    ) -> tuple[list[Vector], Vector]:
        """Return the acceleration that the forces give each body, and the one that they give the star."""
        on_star = Vector([0.0] * self.dims)
        pulls = [on_star] * self.bodies
        for force in self.forces:
            if isinstance(force, JointForce):
                joint = force.accelerations(record, self.arranged_with(record, bodies, perturbers))
                pulls, on_star = [a + b for a, b in zip(pulls, joint.bodies, strict=False)], on_star + joint.star
                continue
            seen = bodies
            if force.source == "outside":
                moment = total(body.position * record[self.gm[body.index]] for body in bodies)
                star = moment * (-1.0 / record[KEPLER_GM[self._children(None)[-1]]])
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
        offsets, conics = self.about_parents(record, q), self.conic_pairs
        states = zip(self.about_centre(record, q), self.about_centre(record, v), strict=True)
        bodies = [Body(k, *state, radii[k] if (None, k) in conics else None) for k, state in enumerate(states)]
        # Skip each pair whose separation is a conic. Its attraction is that conic's Kepler term, and moves no
        # barycentre.
        pairs = [pair for pair in itertools.combinations(range(self.bodies), 2) if pair not in conics]
        far = [body for body in bodies if not body.known_radius]
        gaps = [*(self.tree.gap(offsets, a, b) for a, b in pairs), *(body.position for body in far)]
        fields = list(map(inverse_square_field, gaps, radii_of(gaps)))

        pulls, on_star = self._forced(record, bodies, perturbers)
        for body, (size, outward) in zip(far, fields[len(pairs) :], strict=True):
            pulls[body.index] = pulls[body.index] - outward * (size * record[STAR_GM])
            on_star = on_star + outward * (size * record[self.gm[body.index]])
        for (a, b), (size, toward_a) in zip(pairs, fields, strict=False):
            pulls[a] = pulls[a] - toward_a * (size * record[self.gm[b]])
            pulls[b] = pulls[b] + toward_a * (size * record[self.gm[a]])
        result = self.from_centre(record, pulls, on_star)
        for k in (k for k in range(self.bodies) if k not in conics.values()):
            size, outward = inverse_square_field(q[k], radii[k])
            result[k] = result[k] + outward * (size * record[KEPLER_GM[k]])
        return result
