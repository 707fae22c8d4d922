"""The points that elements can be taken about: the star, a body, or the barycentre of several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Numbers, Vector

STAR, BARYCENTRE, JACOBI = "star", "barycentre", "jacobi"


class Centre(NamedTuple):
    """`weights` give its place about the star, from those of the bodies. `mass` is what an orbit about it feels."""

    weights: Mapping[str, Numbers]
    mass: Numbers

    def place(self, vectors: Mapping[str, Vector]) -> Vector:
        return sum((vectors[name] * weight for name, weight in self.weights.items()), Vector((0.0, 0.0, 0.0)))


def centre_of(about: str, star_mass: Numbers, masses: Mapping[str, Numbers], inside: Mapping[str, Numbers]) -> Centre:
    """`masses` are those of the other bodies, and `inside` tells which of them lie inside the orbit."""
    if about == STAR:
        return Centre({}, star_mass)
    if about not in (BARYCENTRE, JACOBI):
        return Centre({about: 1.0}, masses[about])
    counted = {name: np.where(about == BARYCENTRE or inside[name], mass, 0.0) for name, mass in masses.items()}
    total = sum(counted.values(), star_mass)
    return Centre({name: mass / total for name, mass in counted.items()}, total)


def shifted(conic: Conic, position: Vector, velocity: Vector, gm: Numbers) -> Conic:
    """Return the same motion from an origin about which the old one has this position and velocity."""
    planar = len(conic.position) == 2
    position, velocity = (Vector(vector.components[:2]) if planar else vector for vector in (position, velocity))
    return Conic(conic.position + position, conic.velocity + velocity, gm)
