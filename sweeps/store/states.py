"""What checkpoints hold: the states of the orbits that live, and results for the cube."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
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


@dataclass(frozen=True)
class Piece:
    """Unfinished cells of one chunk, and the checkpoint that has their states. Those that have none start from t = 0.

    `stamp` is that of the checkpoint when its results were collected. `progress` is the share of the work done.
    """

    chunk: int
    size: int
    packed_cells: bytes  # some tens of bytes, so that the driver can keep a hundred million cells under way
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

    def cut(self, size: int) -> tuple[Piece, Piece]:
        parts = (Piece.of(self.chunk, cells) for cells in np.split(self.cells, [size]))
        first, rest = (replace(self, size=part.size, packed_cells=part.packed_cells) for part in parts)
        return first, rest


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
