"""What an integration gives: the states of the orbits that live, and results for the cube."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...kernels.engine.layout import BLOCK, CELL, COHORT
from ...kernels.tracing.arithmetic import Array

Planets = Mapping[tuple[int, int], Array]  # by cohort and block


@dataclass(frozen=True)
class States:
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

    def select(self, which: Any) -> States:
        records, planets = self.records[which], self.planets
        if planets:
            places = np.unique(records[:, [COHORT, BLOCK]].astype(np.int64), axis=0).tolist()
            planets = {(cohort, block): planets[cohort, block] for cohort, block in places}
        return States(records, self.reached[which], planets)

    @staticmethod
    def join(several: Iterable[States]) -> States:
        parts = [states for states in several if len(states)]
        if len(parts) < 2:
            return parts[0] if parts else States()
        planets = {place: state for part in parts for place, state in part.planets.items()}
        return States(np.concatenate([p.records for p in parts]), np.concatenate([p.reached for p in parts]), planets)


class Report(NamedTuple):
    """Values of the cube's variables for these cells, which hold at these snapshots."""

    slots: slice
    cells: Array
    values: dict[str, Array]

    def of(self, cells: Array) -> Report:
        chosen = np.isin(self.cells, cells)
        return Report(self.slots, self.cells[chosen], {name: value[chosen] for name, value in self.values.items()})

    def ends_orbits(self, slots: int) -> bool:
        """Tell whether it holds its cells' last results, in a cube with this many snapshots."""
        return "status" in self.values and self.slots.stop in (None, slots)

    def enter(self, values: dict[str, Array], cells: Array) -> None:
        """Copy it into the values of these cells, which are ascending."""
        places = np.searchsorted(cells, self.cells)
        for name, value in self.values.items():
            values[name][places, self.slots] = value.reshape(len(places), 1, -1)


def merged(reports: Iterable[Report]) -> list[Report]:
    """Return one report for each range of snapshots."""
    groups: dict[tuple[Any, ...], list[Report]] = {}
    for report in reports:
        if len(report.cells):
            groups.setdefault((report.slots.start, report.slots.stop, *report.values), []).append(report)
    return [
        Report(
            group[0].slots,
            np.concatenate([report.cells for report in group]),
            {name: np.concatenate([report.values[name] for report in group]) for name in group[0].values},
        )
        for group in groups.values()
    ]
