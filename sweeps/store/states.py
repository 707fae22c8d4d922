"""The contents of checkpoints: the states of orbits that have not stopped, and reports of results for the cube.

The engine keeps each orbit's state in a *record*, one row of doubles. It can pause only between *blocks* of simulated
time. Orbits of one *cohort* have the same block length, and share a *forcing*, such as the planets' motion.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import Zstd

from ...grids.models.plan import CohortKey
from ...kernels.engine import COLUMN, Report
from ...kernels.tracing.arithmetic import Array

_CODEC = Zstd(level=1)
ForcingStates = Mapping[tuple[CohortKey, int], Array]  # by cohort and block


def place_of(numbers: Sequence[int]) -> tuple[CohortKey, int]:
    cohort, is_backward, block = numbers
    return CohortKey(int(cohort), bool(is_backward)), block


@dataclass(frozen=True)
class States:
    """The records of orbits that are paused at the start of a block, and the state of their forcing at that time.

    `reached` is the absolute value of that time for each orbit, in the sweep's unit.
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


@dataclass(frozen=True)
class Piece:
    """Some unfinished cells of one chunk, and the key of the checkpoint with their states.

    A cell with no saved state starts from t = 0. `stamp` is the checkpoint's stamp at the time when the driver
    collected its results. `progress` is the mean fraction of the duration that the cells have covered.
    """

    chunk: int
    size: int
    packed_cells: bytes  # compressed to tens of bytes, so that the driver can track 10⁸ cells
    checkpoint: str | None = None
    stamp: str = ""
    progress: float = 0.0

    @classmethod
    def of(
        cls, chunk: int, cells: Array, checkpoint: str | None = None, stamp: str = "", progress: float = 0.0
    ) -> Piece:
        packed = bytes(_CODEC.encode(np.diff(cells.astype(np.int64), prepend=0)))
        return cls(chunk, len(cells), packed, checkpoint, stamp, progress)

    @property
    def cells(self) -> Array:
        return np.cumsum(np.frombuffer(_CODEC.decode(self.packed_cells), dtype=np.int64))


def merged(reports: Iterable[Report]) -> list[Report]:
    """Merge the reports that have the same range of snapshots and the same quantities."""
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
