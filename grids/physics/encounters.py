"""The encounter radius: the distance from a body at which an approach counts as a close encounter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Numbers
from ...kernels.tracing.elementary import cube_root
from .solar import G

_MOST_OF_PERICENTRE = 0.25
# A companion above this mass ratio counts as a star. It is just above Routh's limit for stable Trojans.
STELLAR = 0.04


def pericentre(conic: Conic) -> Numbers:
    return conic.momentum.squared() / (conic.gm * (1 + np.sqrt(conic.e_squared)))


def encounter_radius(
    escape: Mapping[str, Any], hill: Numbers, closest: Numbers, mass_ratio: Numbers, about: Conic
) -> Numbers:
    """Return a body's encounter radius: `escape.encounter` times its Hill radius `hill`, or a default.

    The default is min(hill, q / 4), where q is `closest`, the body's pericentre distance. The cap is needed because the
    Hill sphere of a heavy or eccentric companion overlaps stable orbits about the star.

    `about` is the approaching object's orbit about the body. If the body is a star, and the object starts bound to it
    and inside its Hill sphere, the object is one of its planets, and the default is zero.
    """
    if escape.get("encounter", 0.0) is not None:
        return escape.get("encounter", 0.0) * hill
    is_its_planet = (mass_ratio > STELLAR) & (about.r < hill) & (about.inverse_a > 0)
    return np.where(is_its_planet, 0.0, np.minimum(hill, _MOST_OF_PERICENTRE * closest))


def seen_from(body: Conic, other: Conic, gm: Numbers) -> Conic:
    return Conic(other.position - body.position, other.velocity - body.velocity, gm)


class Neighbour(NamedTuple):
    """A body, with the size and the pericentre of its own orbit, and its state about the star."""

    mass: Numbers
    parent_mass: Numbers
    size: Numbers
    pericentre: Numbers
    state: Conic

    def radius(self, escape: Mapping[str, Any], other: Conic, other_mass: Numbers = 0.0) -> Numbers:
        """Return this body's encounter radius for an object whose state about the star is `other`."""
        hill = self.size * cube_root(np.asarray(self.mass / (3 * self.parent_mass)))
        ratio = self.mass / (self.parent_mass + self.mass)
        return encounter_radius(
            escape, hill, self.pericentre, ratio, seen_from(self.state, other, G * (self.mass + other_mass))
        )

    def radius_of_either(self, escape: Mapping[str, Any], other: Neighbour) -> Numbers:
        """Return the encounter radius of two bodies with different parents.

        It is the larger of their own radii, or zero if one body is a planet of the other.
        """
        own, theirs = self.radius(escape, other.state, other.mass), other.radius(escape, self.state, self.mass)
        is_held = ((own == 0) & (self.mass > 0)) | ((theirs == 0) & (other.mass > 0))
        return np.where(is_held, 0.0, np.maximum(own, theirs))

    def mutual_radius(self, escape: Mapping[str, Any], sibling: Neighbour) -> Numbers:
        """Return the encounter radius of two siblings, from their mutual Hill radius."""
        both = self._replace(
            mass=self.mass + sibling.mass,
            size=(self.size + sibling.size) / 2,
            pericentre=np.maximum(self.pericentre, sibling.pericentre),
        )
        return both.radius(escape, sibling.state)
