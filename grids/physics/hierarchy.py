"""Which body orbits which, by name, and the index that each body has in the integrator.

A body's *group* is the body with everything that orbits it. A *slot* is a position in the integrator's list of bodies.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.celestial.conics.tree import ASTROCENTRIC, Tree
from ...kernels.tracing.arithmetic import Array


@dataclass(frozen=True)
class Hierarchy:
    """A tree of bodies. `parents` maps each body, in the order given, to the one that it orbits. None is the star.

    The integrator is compiled for one shape of tree, in which siblings take their slots in the `usual_order`. Siblings
    whose groups have the same shape may swap slots from cell to cell, so that they always run from the inside out. A
    `pinned` body never changes its slot.
    """

    parents: Mapping[str, str | None]
    coordinates: str = ASTROCENTRIC
    usual_order: tuple[str, ...] = ()
    pinned: tuple[str, ...] = ()

    @property
    def is_flat(self) -> bool:
        return not any(self.parents.values())

    def children(self, parent: str | None) -> list[str]:
        return [name for name, own in self.parents.items() if own == parent]

    def siblings(self, name: str) -> list[str]:
        return [other for other in self.children(self.parents[name]) if other != name]

    def lineage(self, name: str | None) -> list[str]:
        """Return the body, its parent, its parent's parent and so on, without the star."""
        return [] if name is None else [name, *self.lineage(self.parents[name])]

    def group(self, name: str) -> list[str]:
        """Return the body and all that orbits it."""
        return [other for other in self.parents if name in self.lineage(other)]

    def _inside_out(self, parent: str | None) -> list[str]:
        return [name for name in self.usual_order or self.parents if self.parents[name] == parent]

    def descend(self, parent: str | None = None) -> Iterator[str]:
        """Yield the bodies in their usual order of slots, each before its satellites."""
        for name in self._inside_out(parent):
            yield name
            yield from self.descend(name)

    def _shape(self, name: str) -> tuple[Any, ...]:
        return (name if name in self.pinned else None, *map(self._shape, self._inside_out(name)))

    @cached_property
    def _slots(self) -> list[str]:
        return list(self.descend())

    def slot(self, name: str | None, particles: int = 0) -> int | None:
        return None if name is None else particles + self._slots.index(name)

    def tree(self, has_barycentres: bool, particle_parents: tuple[str | None, ...] = ()) -> Tree:
        """Return the hierarchy as a `Tree` of indices, in which any test particles come first."""
        particles = len(particle_parents)
        parents = (*particle_parents, *(self.parents[name] for name in self._slots))
        return Tree(
            tuple(self.slot(parent, particles) for parent in parents),
            particles,
            self.coordinates,
            has_barycentres=has_barycentres,
            is_sorted=all(len(set(map(self._shape, self.children(p)))) < 2 for p in (None, *self.parents)),
        )

    def order(self, ranks: Mapping[str, Array], parent: str | None = None) -> list[Array]:
        """Return which body is in each slot, as [slot][cell]. A body is given by its index in `parents`.

        `ranks` says how many of each body's siblings are further in.
        """
        numbers, children = {name: k for k, name in enumerate(self.parents)}, self._inside_out(parent)
        groups: dict[str, Array] = {}
        for shape in set(map(self._shape, children)):
            alike = [name for name in self.children(parent) if self._shape(name) == shape]
            rows = np.array([[np.full(len(ranks[name]), numbers[name]), *self.order(ranks, name)] for name in alike])
            inside_out = np.argsort([ranks[name] for name in alike], axis=0, kind="stable")
            places = (name for name in children if name in alike)
            groups |= dict(zip(places, np.take_along_axis(rows, inside_out[:, None], axis=0), strict=True))
        return [row for name in children for row in groups[name]]
