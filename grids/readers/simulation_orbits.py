"""Converts the states of a simulation's bodies into the keys of a sweep file, in astrocentric or Jacobi coordinates.

Bodies are numbered, and 0 is the star. A body's *group* is the body with everything that orbits it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic, Elements, conic_from
from ...kernels.tracing.arithmetic import Array, Vector
from ..physics.solar import G

# Outside a body with this fraction of its parent's mass, elements about the parent alone mean little.
_STELLAR = 0.01
_TOLERANCE = 1e-11  # the relative error allowed in a state that is rebuilt from its elements
# A satellite must start within this many Hill radii of its parent, well short of the five at which it is ejected.
_FURTHEST = 3
_STATE = ("x", "y", "z", "vx", "vy", "vz")


class Orbit(NamedTuple):
    """`keys` are elements or a state. `size` is the semimajor axis of an ellipse, and otherwise the distance."""

    keys: dict[str, float]
    size: float
    centre_mass: float

    @property
    def is_hyperbola(self) -> bool:
        return self.keys.get("a", 0.0) < 0


def _as_state(relative: Array, centre_mass: float) -> Orbit:
    return Orbit(dict(zip(_STATE, relative.tolist(), strict=True)), float(np.linalg.norm(relative[:3])), centre_mass)


def _orbit(relative: Array, centre_mass: float, mass: float) -> Orbit:
    """Return the orbit as elements, or as a state where those lose precision: near a parabola or a radial fall."""
    column, gm = relative[:, None], G * (centre_mass + mass)
    elements, state = Conic(Vector(column[:3]), Vector(column[3:]), gm).elements(), _as_state(relative, centre_mass)
    keys = dict(zip(Elements._fields, np.ravel(elements).tolist(), strict=True))
    if not (all(map(math.isfinite, keys.values())) and keys["a"] * (1 - keys["e"]) > 0):
        return state
    back = conic_from(elements, gm)
    errors = np.ravel([*back.position, *back.velocity]) - relative
    if not np.abs(errors / np.repeat([state.size, np.linalg.norm(relative[3:])], 3)).max() < _TOLERANCE:
        return state
    return Orbit(keys, keys["a"] if keys["a"] > 0 else state.size, centre_mass)


class _Family:
    """A parent and the groups that orbit it. `masses` and `states` list the parent first, and then each group."""

    def __init__(self, children: Sequence[int], masses: Array, states: Array) -> None:
        self.children, self.masses, self.states = children, masses, states
        self.mass = float(masses.sum())
        self.barycentre = masses @ states / self.mass if children else states[0]

    def _is_bound(self, k: int) -> bool:
        """Tell whether a group is bound to all the rest."""
        rest = np.delete(self.masses, k)
        relative = self.states[k] - rest @ np.delete(self.states, k, axis=0) / rest.sum()
        return bool(np.linalg.norm(relative[:3]) * (relative[3:] @ relative[3:]) < 2 * G * self.mass)

    def astrocentric(self) -> dict[int, Orbit]:
        orbits = {}
        for k, child in enumerate(self.children, 1):
            relative = self.states[k] - self.states[0]
            orbit = _orbit(relative, self.masses[0], self.masses[k])
            # The parent's reflex motion can make a bound orbit look hyperbolic. A sweep would treat such elements as
            # those of an unbound body, so give the state instead.
            orbits[child] = _as_state(relative, self.masses[0]) if orbit.is_hyperbola and self._is_bound(k) else orbit
        return orbits

    def _in_order(self, order: Sequence[int]) -> dict[int, Orbit]:
        masses, states = self.masses[[0, *order]], self.states[[0, *order]]
        inside = np.cumsum(masses)[:-1]
        relative = states[1:] - np.cumsum(masses[:, None] * states, axis=0)[:-1] / inside[:, None]
        return dict(zip(order, map(_orbit, relative, inside, masses[1:]), strict=True))

    def jacobi(self, may_reorder: bool) -> dict[int, Orbit] | None:
        """Return the Jacobi orbits, or None if no consistent order of the bodies is found.

        Jacobi elements depend on the order of the bodies, and a sweep infers that order from the elements. The two
        orders must agree.
        """
        distances = np.linalg.norm(self.states[:, :3] - self.states[0, :3], axis=1)
        order = sorted(range(1, len(self.masses)), key=lambda k: distances[k])
        for _ in range(len(self.masses) if may_reorder else 1):
            orbits = self._in_order(order)
            # Near a parabola, rounding decides whether a state counts as a hyperbola. The order must hold either way.
            ranks = (
                {k: (orbit.is_hyperbola or (last and "x" in orbit.keys), orbit.size, k) for k, orbit in orbits.items()}
                for last in (False, True)
            )
            implied, otherwise = (sorted(rank, key=rank.__getitem__) for rank in ranks)
            if order == implied == otherwise and all(orbit.size > 0 for orbit in orbits.values()):
                return {self.children[k - 1]: orbit for k, orbit in orbits.items()}
            order = implied
        return None


def _families(parents: Mapping[int, int], masses: Array, states: Array, head: int = 0) -> list[_Family]:
    """Return the family of the body `head`, followed by all the families below it."""
    children = [child for child, parent in parents.items() if parent == head]
    below = [_families(parents, masses, states, child) for child in children]
    own = _Family(
        children,
        np.array([masses[head], *(families[0].mass for families in below)]),
        np.array([states[head], *(families[0].barycentre for families in below)]),
    )
    return [own, *(family for families in below for family in families)]


def _ellipses(orbits: Mapping[int, Orbit]) -> int:
    return sum(orbit.keys.get("a", 0.0) > 0 for orbit in orbits.values())


def _chosen(families: Sequence[_Family]) -> tuple[dict[int, Orbit], bool]:
    """Return the orbits in the coordinates that suit the system better, and whether those are Jacobi coordinates."""
    astrocentric = {child: orbit for family in families for child, orbit in family.astrocentric().items()}
    is_heavy = any(family.masses[1:].max(initial=0) > _STELLAR * family.masses[0] for family in families)
    # If every orbit is an ellipse about the star, keep astrocentric elements, unless the Jacobi orbits are also all
    # ellipses and are in order of distance.
    is_plain = len(families[0].children) == len(astrocentric) == _ellipses(astrocentric)
    jacobi: dict[int, Orbit] = {}
    for family in families:
        if (orbits := family.jacobi(may_reorder=not is_plain)) is None:
            return astrocentric, False
        jacobi |= orbits
    gained = _ellipses(jacobi) - _ellipses(astrocentric)
    is_better = gained > 0 or (is_heavy and not (is_plain and gained))
    return (jacobi, True) if is_better else (astrocentric, False)


def _hill_radius(orbit: Orbit, mass: float) -> float:
    return orbit.size * min(math.cbrt(mass / (3 * orbit.centre_mass)), 1.0)


def orbits_in(
    parents: Mapping[int, int], masses: Array, states: Array
) -> tuple[dict[int, int], dict[int, Orbit], bool]:
    """Return each body's parent, its orbit, and whether the orbits are in Jacobi coordinates.

    The parents may differ from those given. A sweep computes a Hill radius from the size of the parent's orbit, not
    from its present distance. A satellite that is too far out by that measure is moved up to its parent's parent.
    """
    parents = dict(parents)
    while True:
        with np.errstate(all="ignore"):
            orbits, is_jacobi = _chosen(_families(parents, masses, states))
        for child, parent in parents.items():
            distance = np.linalg.norm(states[child, :3] - states[parent, :3])
            if parent and distance > _FURTHEST * _hill_radius(orbits[parent], masses[parent]):
                parents[child] = parents[parent]
                break
        else:
            return parents, orbits, is_jacobi
