"""The parameters of bodies that systems, forces and measures all read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine import Parameter, Record
from ...tracing.arithmetic import Real, Vector, total

COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")
STAR_GM = Parameter("star_gm")
KEPLER_GM = Parameter("kepler_gm")  # numbered: that of each conic that the splitting follows


@dataclass(frozen=True)
class WeightedSum:
    """A point that is a weighted sum of the bodies, and often just one. The weights differ from orbit to orbit."""

    name: str

    @property
    def gm(self) -> Parameter:
        """That of its orbit."""
        return Parameter(f"{self.name}_gm")

    @property
    def weight(self) -> Parameter:
        return Parameter(self.name)

    def of(self, record: Record, vectors: Sequence[Vector], first: int = 0) -> Vector:
        return weighted(vectors, [record[self.weight[first + k]] for k in range(len(vectors))])

    def set(self, record: Record, weights: Sequence[Real]) -> None:
        record.update(self.weight.first(len(weights)), weights)


def weighted(vectors: Sequence[Vector], weights: Sequence[Real]) -> Vector:
    return total(vector * weight for vector, weight in zip(vectors, weights, strict=True))


SUBJECT = WeightedSum("subject")  # the body that is measured
CENTRE = WeightedSum("centre")  # what its elements are about
HOST = WeightedSum("host")  # the body that it is compared with
BARYCENTRE_OF_PATH = WeightedSum("barycentre")
