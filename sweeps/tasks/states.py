"""What tasks pass on: the states of the orbits that live, and results for the cube."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...grids.models.plan import CohortKey
from ...kernels.engine import COLUMN, Report
from ...kernels.tracing.arithmetic import Array

ForcingStates = Mapping[tuple[CohortKey, int], Array]  # by cohort and block


def place_of(numbers: Sequence[int]) -> tuple[CohortKey, int]:
    cohort, is_backward, block = numbers
    return CohortKey(int(cohort), bool(is_backward)), block


@dataclass(frozen=True)
class States:
    """Live orbits, each at the start of a block, with the state of their forcing there.

    `reached` is the time of that block: positive, and in the sweep's unit.
    """

    records: Array = field(default_factory=lambda: np.zeros((0, len(COLUMN))))
    reached: Array = field(default_factory=lambda: np.zeros(0))
    forcing: ForcingStates = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.reached)

    @property
    def cells(self) -> Array:
        return self.records[:, COLUMN.cell].astype(np.int64)

    def select(self, which: Any) -> States:
        records, forcing = self.records[which], self.forcing
        if forcing:
            places = np.unique(records[:, [COLUMN.cohort, COLUMN.is_backward, COLUMN.block]].astype(np.int64), axis=0)
            forcing = {place: forcing[place] for place in map(place_of, places.tolist())}
        return States(records, self.reached[which], forcing)

    @staticmethod
    def join(several: Iterable[States]) -> States:
        parts = [states for states in several if len(states)]
        if len(parts) < 2:
            return parts[0] if parts else States()
        forcing = {place: state for part in parts for place, state in part.forcing.items()}
        return States(np.concatenate([p.records for p in parts]), np.concatenate([p.reached for p in parts]), forcing)


def merged(reports: Iterable[Report]) -> list[Report]:
    """Return one report for each range of snapshots."""
    groups: dict[tuple[Any, ...], list[Report]] = {}
    for report in reports:
        if len(report.cells):
            groups.setdefault((report.snapshots.start, report.snapshots.stop, *report.values), []).append(report)
    return [
        Report(
            group[0].snapshots,
            np.concatenate([report.cells for report in group]),
            {name: np.concatenate([report.values[name] for report in group]) for name in group[0].values},
        )
        for group in groups.values()
    ]
