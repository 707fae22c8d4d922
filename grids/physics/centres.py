"""The points that orbital elements can refer to.

A body's *group* is the body with everything that orbits it. A *family* is a parent with the groups of its children. The
*centre* of an orbit is either the parent itself, or the barycentre of the parent and some of those groups, as in Jacobi
coordinates. A parent of None is the star.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...kernels.celestial.conics.arrangement import orbit_gm
from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.conics.tree import ASTROCENTRIC
from ...kernels.tracing.arithmetic import Numbers, Vector
from .solar import G

STAR, BARYCENTRE = "star", "barycentre"
_LAST = 1e100  # a hyperbola's distance is multiplied by this, so that it sorts after every ellipse


class Centre(NamedTuple):
    """The point that an orbit is measured from, with the total `mass` that it stands for.

    `inside` maps the parent's other children to 1 in the cells where their group is part of the centre, and otherwise
    to 0.
    """

    parent: str | None
    parent_mass: Numbers
    inside: Mapping[str, Numbers]
    mass: Numbers
    coordinates: str

    def gm(self, group_mass: Numbers) -> Numbers:
        return G * orbit_gm(self.coordinates, self.parent_mass, self.mass, group_mass)


class Family(NamedTuple):
    """A parent, and the masses of its children's groups."""

    parent: str | None
    parent_mass: Numbers
    masses: Mapping[str, Numbers]

    @property
    def mass(self) -> Numbers:
        return sum(self.masses.values(), self.parent_mass)

    def centre(self, inside: Mapping[str, Any] | None = None, coordinates: str = ASTROCENTRIC) -> Centre:
        """Return the barycentre of the parent and the groups marked in `inside`: by default, the parent alone."""
        marks = {name: np.where(is_inside, 1.0, 0.0) for name, is_inside in (inside or {}).items()}
        mass = sum((self.masses[name] * mark for name, mark in marks.items()), self.parent_mass)
        return Centre(self.parent, self.parent_mass, marks, mass, coordinates)

    def barycentre(self, without: str | None = None) -> Centre:
        return self.centre({name: True for name in self.masses if name != without})


class Ordering(NamedTuple):
    """Orders siblings from the inside out. Sizes within the relative `tolerance` count as equal, to absorb rounding."""

    tolerance: float = 1e-12
    are_hyperbolas_last: bool = True

    def place(self, size: Numbers, is_unbound: Any) -> Numbers:
        """Return the number that an orbit is sorted by."""
        return np.where(is_unbound & self.are_hyperbolas_last, _LAST * size, size)

    def inside(self, places: Mapping[str, Numbers], own: Numbers, name: str | None = None) -> dict[str, Any]:
        """Return, for each body in `places`, whether it lies inside the orbit whose place is `own`.

        In a tie, the bodies that are listed before `name` count as inside.
        """
        earlier = list(places)[: list(places).index(name)] if name else []
        return {
            other: place <= own * (1 + self.tolerance) if other in earlier else place < own * (1 - self.tolerance)
            for other, place in places.items()
            if other != name
        }


def shifted(conic: Conic, position: Vector, velocity: Vector, gm: Numbers) -> Conic:
    """Return the same motion about a new origin. `position` and `velocity` are the old origin's, seen from the new."""
    planar = len(conic.position) == 2
    position, velocity = (Vector(vector.components[:2]) if planar else vector for vector in (position, velocity))
    return Conic(conic.position + position, conic.velocity + velocity, gm)
