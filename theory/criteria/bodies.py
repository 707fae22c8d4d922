"""The bodies of a system and their initial orbits, in the form that the criteria use. Each array runs over cells."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...grids.models.description import PointMass
from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array, Numbers, Vector, sqrt, total

COPLANAR = 10.0  # degrees
CIRCULAR = 0.1  # the greatest e at which a criterion for circular orbits is applied
ROUNDING = 1e-9


def joined(parts: Sequence[PointMass]) -> PointMass:
    """Return one point with the total mass of `parts`, at their barycentre, or at the first if all are massless."""
    gm = total(part.gm for part in parts)
    shares = [part.gm / np.where(gm > 0, gm, 1.0) for part in parts[1:]]
    position, velocity = (
        sum(((own - vectors[0]) * share for own, share in zip(vectors[1:], shares, strict=True)), vectors[0])
        for vectors in ([part.position for part in parts], [part.velocity for part in parts])
    )
    return PointMass(gm, position, velocity)


def either(condition: Array, first: PointMass, second: PointMass) -> PointMass:
    """Return `first` in the cells where `condition` holds, and `second` in the others."""
    position, velocity = (
        Vector([np.where(condition, a, b) for a, b in zip(getattr(first, part), getattr(second, part), strict=True)])
        for part in ("position", "velocity")
    )
    return PointMass(np.where(condition, first.gm, second.gm), position, velocity)


class Orbit(NamedTuple):
    body: PointMass
    centre: PointMass

    @property
    def conic(self) -> Conic:
        body, centre = self
        return Conic(body.position - centre.position, body.velocity - centre.velocity, body.gm + centre.gm)

    @property
    def a(self) -> Array:
        """The semimajor axis. It is NaN for an unbound orbit, to which no criterion applies."""
        inverse = self.conic.inverse_a
        return np.where(inverse > 0, 1 / inverse, np.nan)

    @property
    def e(self) -> Array:
        return np.asarray(np.sqrt(self.conic.e_squared))

    @property
    def mass_ratio(self) -> Numbers:
        return self.body.gm / self.centre.gm

    @property
    def pole(self) -> Vector:
        return self.conic.momentum * (1 / self.conic.h)

    def tilt(self, other: Orbit) -> Array:
        """Return the mutual inclination, in degrees."""
        return np.asarray(np.degrees(np.arccos(np.clip(np.asarray(self.pole.dot(other.pole)), -1, 1))))


class Bodies:
    """The bodies by name, each with the *parent* that it orbits. The `root`, usually the star, has no parent.

    `swept` names the body whose orbit the sweep varies, and whose stability is judged. If it is None, the whole system
    is judged.
    """

    def __init__(self, points: Mapping[str, PointMass], parents: Mapping[str, str | None], swept: str | None) -> None:
        self.points, self.parents, self.swept = points, parents, swept
        (self.root,) = self.children(None)

    def children(self, name: str | None) -> list[str]:
        return [child for child, parent in self.parents.items() if parent == name]

    def group(self, name: str) -> PointMass:
        """Return the body and all that orbits it, as one point at their barycentre."""
        return joined([self.points[name], *map(self.group, self.children(name))])

    def orbit(self, name: str) -> Orbit:
        """Return the orbit of the body's `group` about the body's parent."""
        return Orbit(self.group(name), self.points[self.parents[name] or self.root])

    @property
    def siblings(self) -> list[str]:
        """The bodies that have the swept body's parent, itself included. With no swept body, the star's planets."""
        return self.children(self.parents[self.swept] if self.swept else self.root)

    def pairs(self) -> Iterator[tuple[Orbit, Orbit]]:
        """Yield the (inner, outer) orbits of each pair of siblings that includes the swept body, if there is one."""
        for names in itertools.combinations(self.siblings, 2):
            if self.swept in (None, *names):
                first, second = map(self.orbit, names)
                inner, outer = (
                    either(first.a <= second.a, a.body, b.body) for a, b in ((first, second), (second, first))
                )
                yield Orbit(inner, first.centre), Orbit(outer, first.centre)

    def triple(self) -> tuple[PointMass, PointMass, PointMass] | None:
        """Return the inner pair's heavier body, its lighter one, and the third, or None unless there are just three."""
        if len(self.points) != 3:
            return None
        if len(planets := self.children(self.root)) == 1:
            first, second, third = (self.points[name] for name in (*planets, *self.children(planets[0]), self.root))
        else:
            one, other = map(self.orbit, planets)
            is_inner = np.asarray(one.conic.r <= other.conic.r)
            first, second = one.centre, either(is_inner, one.body, other.body)
            third = either(is_inner, other.body, one.body)
        return either(first.gm >= second.gm, first, second), either(first.gm >= second.gm, second, first), third


def length(vector: Vector) -> Array:
    return np.asarray(sqrt(vector.squared()))


def least(margins: Sequence[Array]) -> Array | None:
    """Return each cell's smallest margin, ignoring NaN, or None if there are no margins."""
    return np.asarray(np.fmin.reduce(np.broadcast_arrays(*margins))) if margins else None
