"""Finds each body's osculating orbit about its own centre, from the states of all bodies at one instant.

A body that has moved far away is left out of the barycentres that it belonged to, so that it does not distort the
orbits of the others. `tree.py` defines parents, groups and marks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...engine import Record
from ...tracing.arithmetic import Real, Vector, Vectors, maximum, where
from .bodies import SUBJECT, Orbit
from .conic import Conic
from .tree import (
    ASTROCENTRIC,
    CENTRE_LIMIT,
    RANK,
    SATELLITE_LIMIT,
    THROWN_OUT_AT,
    WISDOM_HOLMAN,
    Members,
    Tree,
)


class _Point(NamedTuple):
    position: Vector
    velocity: Vector
    gm: Real


def _marked(marks: Sequence[Real]) -> dict[int, Real]:
    """Return the marks by index, without those that are known to be zero in every lane when the kernel is built."""
    return {k: mark for k, mark in enumerate(marks) if not (isinstance(mark, float) and mark == 0)}


def orbit_gm(coordinates: str, parent: Real, centre: Real, group: Real) -> Real:
    """Return the GM of an orbit, given the GMs of its parent, of its whole centre, and of the orbiting group.

    It is centre + group, or in Wisdom–Holman coordinates parent × (centre + group) / centre.
    """
    return parent * ((centre + group) / centre) if coordinates == WISDOM_HOLMAN else centre + group


@dataclass
class Arrangement:
    """All bodies at one instant, with states relative to the central body. `swept` defines the subject's orbit."""

    tree: Tree
    record: Record
    star_gm: Real
    gm: Sequence[Real]
    positions: Vectors
    velocities: Vectors
    swept: Members

    @property
    def zero(self) -> Vector:
        return Vector([0.0] * len(self.positions[0]))

    def _point(self, weights: Sequence[Real]) -> _Point:
        """Return the weighted sum of the bodies. The central body has the remaining weight, 1 − Σ weights."""
        marked = _marked(weights)
        position = sum((self.positions[k] * weight for k, weight in marked.items()), self.zero)
        velocity = sum((self.velocities[k] * weight for k, weight in marked.items()), self.zero)
        gm = self.star_gm * (1.0 - sum(marked.values())) + sum(self.gm[k] * weight for k, weight in marked.items())
        return _Point(position, velocity, gm)

    def _within(self, point: _Point, marks: Sequence[Real], limit_squared: Real) -> dict[int, Real]:
        """Return the marks, with a zero for each body that is further from the point than the limit."""
        return {
            k: where((self.positions[k] - point.position).values().squared() > limit_squared, 0.0, mark)
            for k, mark in _marked(marks).items()
        }

    def gm_of(self, marks: Mapping[int, Real]) -> Real:
        return sum((self.gm[k] * mark for k, mark in marks.items()), 0.0)

    def _barycentre(self, point: _Point, others: Mapping[int, Real]) -> _Point:
        if not others:
            return point
        gm = point.gm + self.gm_of(others)
        over_gm, position, velocity = 1.0 / maximum(gm, 1e-300), point.position, point.velocity
        for k, mark in others.items():
            share = self.gm[k] * mark * over_gm
            position = position + (self.positions[k] - point.position) * share
            velocity = velocity + (self.velocities[k] - point.velocity) * share
        return _Point(position, velocity, gm)

    def group(self, members: Members) -> dict[int, Real]:
        """Return marks for the body and for each of its satellites that has not left it."""
        limit = members.satellite_limit
        found = self._within(self._point(members.body), members.satellites, limit * limit)
        return found | {k: found.get(k, 0.0) + mark for k, mark in _marked(members.body).items()}

    def orbit(self, members: Members, coordinates: str, first_gm: Real | None = None) -> Conic:
        """Return the conic of these members, leaving out the bodies that have moved too far away.

        `first_gm` is the orbit's GM as long as no body has been left out. By default the GM follows from the masses.
        """
        body, parent = self._point(members.body), self._point(members.parent)
        satellites = self._within(body, members.satellites, members.satellite_limit * members.satellite_limit)
        inside: dict[int, Real] = {}
        if _marked(members.inside):
            own = (body.position - parent.position).values().squared() * THROWN_OUT_AT**2
            inside = self._within(parent, members.inside, maximum(own, members.centre_limit * members.centre_limit))
        group, centre = self._barycentre(body, satellites), self._barycentre(parent, inside)
        gm = orbit_gm(coordinates, parent.gm, centre.gm, group.gm)
        if first_gm is not None:
            whole = parent.gm + self.gm_of(_marked(members.inside)), body.gm + self.gm_of(_marked(members.satellites))
            gm = first_gm + (gm - orbit_gm(coordinates, parent.gm, *whole)) if inside or satellites else first_gm
        return Conic(group.position - centre.position, group.velocity - centre.velocity, gm)

    @cached_property
    def subject(self) -> Conic:
        coordinates = ASTROCENTRIC if self.tree.swept_has_own_centre else self.tree.coordinates
        return self.orbit(self.swept, coordinates, self.record[SUBJECT.gm])

    def named(self, orbit: Orbit) -> Conic:
        if orbit == SUBJECT:
            return self.subject
        return self.orbit(orbit.members(self.record, self.tree), self.tree.coordinates, self.record[orbit.gm])

    def members_of(self, body: int, coordinates: str) -> Members:
        """Return the `Members` of the orbit of the body with this index."""
        tree, record, parent = self.tree, self.record, self.tree.parents[body]
        satellites = [k for k in tree.group(body) if k != body]
        limit = record[SATELLITE_LIMIT[body]] if satellites else 0.0
        found = Members(tree.marking([body]), tree.marking(satellites), tree.marking([parent]), satellite_limit=limit)
        siblings = [k for k in tree.children(parent) if k != body and k in tree.massive]
        if coordinates == ASTROCENTRIC or not siblings:
            return found
        inside: list[Real] = [0.0 for _ in tree.everyone]
        for other in siblings:
            mark = float(other < body) if tree.is_sorted else where(record[RANK[other]] < record[RANK[body]], 1.0, 0.0)
            for k in tree.group(other):
                inside[k] = mark
        return found._replace(inside=inside, centre_limit=record[CENTRE_LIMIT[body]])

    def orbit_of(self, body: int, coordinates: str) -> Conic:
        return self.orbit(self.members_of(body, coordinates), coordinates)
