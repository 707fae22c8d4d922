"""The parameters that describe bodies and their orbits, which systems, forces and measures all read.

A body's index can differ from lane to lane, so a kernel cannot select a body by a fixed index. It takes a weighted sum
over all bodies instead, with a weight of one for the body that it wants.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...engine import Field, Parameter, Record
from ...tracing.arithmetic import Real, Vector, total
from .tree import Members, Tree

COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")
STAR_GM = Parameter("star_gm")
KEPLER_GM = Parameter("kepler_gm")  # the GM of each conic that the splitting follows, one field for each


@dataclass(frozen=True)
class WeightedSum:
    """The point Σ w_k x_k, for bodies at x_k. Each lane has its own weights w_k, and often just one is not zero."""

    name: str

    @property
    def weight(self) -> Parameter:
        return Parameter(self.name)

    def of(self, record: Record, vectors: Sequence[Vector], first: int = 0) -> Vector:
        return total(vector * record[self.weight[k]] for k, vector in enumerate(vectors, first))

    def set(self, record: Record, weights: Sequence[Real]) -> None:
        record.update(self.weight.first(len(weights)), weights)


class Orbit(WeightedSum):
    """A body whose orbit is measured. The weights select the body, and further parameters hold its GM and `Members`."""

    @property
    def gm(self) -> Parameter:
        return Parameter(f"{self.name}_gm")

    def _lists(self, tree: Tree) -> dict[str, tuple[Field, ...]]:
        """Return the fields for each list of `Members` that this tree can need."""
        names = ["satellites", "parent"] * tree.has_groups + ["inside"] * tree.has_barycentres
        found = {"body": self.weight} | {name: Parameter(f"{self.name}_{name}") for name in names}
        return {name: field.first(len(tree.parents)) for name, field in found.items()}

    def _limits(self, tree: Tree) -> dict[str, Field]:
        names = ["satellite_limit"] * tree.has_groups + ["centre_limit"] * tree.has_barycentres
        return {name: Parameter(f"{self.name}_{name}") for name in names}

    def fields(self, tree: Tree) -> tuple[Field, ...]:
        return (self.gm, *(field for own in self._lists(tree).values() for field in own), *self._limits(tree).values())

    def members(self, record: Record, tree: Tree) -> Members:
        found: dict[str, Any] = {name: record.vector(fields).components for name, fields in self._lists(tree).items()}
        found |= {name: record[field] for name, field in self._limits(tree).items()}
        return Members(**found)

    def describe(self, record: Record, tree: Tree, members: Members, gm: Real) -> None:
        record[self.gm] = gm
        for name, fields in self._lists(tree).items():
            record.update(fields, getattr(members, name) or [0.0] * len(fields))
        for name, field in self._limits(tree).items():
            record[field] = getattr(members, name)


SUBJECT = Orbit("subject")  # the body that is measured
HOST = Orbit("host")  # the body that it is compared with
CENTRE = WeightedSum("centre")  # the origin of a test particle's coordinates
BARYCENTRE_OF_PATH = WeightedSum("barycentre")
