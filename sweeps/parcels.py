"""What passes between the driver, the workers and the checkpoints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..kernels.layout import BLOCK, CELL, COHORT

Array = np.ndarray[Any, Any]
Planets = Mapping[tuple[int, int], Array]  # by cohort and block


@dataclass(frozen=True)
class Parcel:
    """Live orbits, each at the start of a block, with the state of their planets there.

    `reached` is the time of that block: positive, and in the sweep's unit.
    """

    records: Array = field(default_factory=lambda: np.zeros((0, BLOCK + 1)))
    reached: Array = field(default_factory=lambda: np.zeros(0))
    planets: Planets = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.reached)

    @property
    def cells(self) -> Array:
        return self.records[:, CELL].astype(np.int64)

    def select(self, which: Any) -> Parcel:
        records, planets = self.records[which], self.planets
        if planets:
            places = np.unique(records[:, [COHORT, BLOCK]].astype(np.int64), axis=0).tolist()
            planets = {(cohort, block): planets[cohort, block] for cohort, block in places}
        return Parcel(records, self.reached[which], planets)

    @staticmethod
    def join(parcels: Iterable[Parcel]) -> Parcel:
        parts = [parcel for parcel in parcels if len(parcel)]
        if len(parts) < 2:
            return parts[0] if parts else Parcel()
        planets = {place: state for part in parts for place, state in part.planets.items()}
        return Parcel(np.concatenate([p.records for p in parts]), np.concatenate([p.reached for p in parts]), planets)


class Report(NamedTuple):
    """Values of the cube's variables for these cells, which hold at these snapshots."""

    slots: slice
    cells: Array
    values: dict[str, Array]


@dataclass(frozen=True)
class Tile:
    """One task's work: cells to start, and orbits to carry on."""

    fresh: Array
    running: Parcel

    def __len__(self) -> int:
        return len(self.fresh) + len(self.running)


@dataclass(frozen=True)
class Result:
    """`parked` are the survivors that reached the duration, kept for the day that the sweep is extended."""

    reports: list[Report]
    left: Tile
    parked: Parcel
    seconds: float
    kernel_seconds: float
