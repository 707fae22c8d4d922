"""The tree that says which body orbits which. Coordinates, measures, forces and stopping rules all use it.

A body's *parent* is the body that it orbits, and its *siblings* are the others with that parent. A *satellite* is a
body whose parent is not the central body. A body's *group* is the body with everything that orbits it, at any depth.
Its *Jacobi centre* is the barycentre of its parent and the groups of the siblings further in. A *passer-by* is a body
that starts unbound and is not the swept one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...engine import Field, Parameter, Part, Record
from ...tracing.arithmetic import Real, Vector

ASTROCENTRIC, JACOBI, WISDOM_HOLMAN = "astrocentric", "jacobi", "wisdom-holman"
LOST_AT = 5  # a satellite has left its parent at this many of the parent's Hill radii
THROWN_OUT_AT = 2  # a body no longer counts in an orbit's centre beyond this many times the orbit's size
# Each of these parameters has one field for each body.
SATELLITE_LIMIT = Parameter("satellite_limit")  # the distance at which the body's satellites have left it
# No sibling that is nearer than this to the parent is dropped from the body's Jacobi centre.
CENTRE_LIMIT = Parameter("centre_limit")
RANK = Parameter("rank")  # the body's position among its siblings, from the inside out
STAYS = Parameter("stays")  # zero for a passer-by, and otherwise one


class Members(NamedTuple):
    """The bodies that define one orbit.

    The orbit is that of the barycentre of `body` and its `satellites`, about the barycentre of `parent` and the bodies
    `inside` the orbit. Each of these four is a list of *marks*, one for each body of the tree: 1 if the body is
    included, and 0 if not. An empty list stands for all zeros. If no `parent` is marked, the parent is the central
    body.
    """

    body: Sequence[Real]
    satellites: Sequence[Real] = ()
    parent: Sequence[Real] = ()
    inside: Sequence[Real] = ()
    satellite_limit: Real = 0.0
    centre_limit: Real = 0.0


class Tree(Part):
    """The parent of each body, by index. None stands for the central body.

    The bodies of a lane come first, and then those on the path. A body with mass comes before its satellites that have
    mass.
    """

    parents: tuple[int | None, ...] = ()
    particles: int = 0  # how many of the first bodies are test particles
    coordinates: str = ASTROCENTRIC  # the coordinates in which elements are measured
    swept_parent: int | None = None
    swept_has_own_centre: bool = False  # whether its orbit is about the star or the barycentre, in any coordinates
    has_barycentres: bool = False  # whether any measure or force needs an orbit about a barycentre
    # Whether siblings are listed from the inside out in every cell. If not, RANK gives the order.
    is_sorted: bool = True
    has_passers: bool = False

    @property
    def everyone(self) -> range:
        return range(len(self.parents))

    @property
    def massive(self) -> range:
        return self.everyone[self.particles :]

    @property
    def has_groups(self) -> bool:
        """Whether any satellite has mass."""
        return any(self.parents[k] is not None for k in self.massive)

    @property
    def fields(self) -> tuple[Field, ...]:
        found = [SATELLITE_LIMIT[k] for k in self.everyone if k in self.parents]
        found += [CENTRE_LIMIT[k] for k in self.massive if self.has_barycentres]
        found += [RANK[k] for k in self.massive if self.has_barycentres and not self.is_sorted]
        return (*found, *(STAYS[k] for k in self.massive if self.has_passers))

    def children(self, body: int | None) -> list[int]:
        return [k for k in self.everyone if self.parents[k] == body]

    def lineage(self, body: int | None) -> list[int]:
        """Return the body, its parent, that body's parent and so on, without the central body."""
        return [] if body is None else [body, *self.lineage(self.parents[body])]

    def group(self, body: int) -> list[int]:
        """Return the body and all that orbits it."""
        return [k for k in self.everyone if body in self.lineage(k)]

    def gap(self, offsets: Sequence[Vector], a: int | None, b: int | None) -> Vector:
        """Return the position of a relative to b, given each body's position relative to its parent.

        Only the offsets below their common ancestor are summed. So a close pair loses no precision, however far it is
        from the central body.
        """
        from_a, from_b = self.lineage(a), self.lineage(b)
        zero = Vector([0.0] * len(offsets[0]))
        up = sum((offsets[k] for k in reversed(from_a) if k not in from_b), zero)
        return up - sum((offsets[k] for k in reversed(from_b) if k not in from_a), zero)

    def marking(self, bodies: Sequence[int | None]) -> list[float]:
        return [float(k in bodies) for k in self.everyone]

    def stays(self, record: Record, body: int) -> Real:
        return record[STAYS[body]] if self.has_passers and body in self.massive else 1.0
