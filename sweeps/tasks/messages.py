"""What the driver and a task tell each other. They name the orbits' states, and carry them only as a last resort."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numcodecs import Zstd

from ...kernels.engine import Report
from ...kernels.tracing.arithmetic import Array
from ..store.folders import Folder

_CODEC = Zstd(level=1)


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


@dataclass(frozen=True)
class Job:
    """One run of a driver. Workers that see its `folder` read the sweep there, and write their checkpoints there.

    For others the driver relays: it gives `sweep`, the resolved sweep with its derived data and its nudge, as JSON.
    """

    run: str
    fingerprint: str
    folder: Folder | None
    sweep: str | None = None


@dataclass(frozen=True)
class Tile:
    """One task's work. Its checkpoints take its `name`. `files` are those of its pieces, if the driver relays."""

    name: str
    pieces: list[Piece]
    seconds: float
    files: dict[str, bytes] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)


class ChunkResult(NamedTuple):
    chunk: int
    reports: list[Report]
    left: Piece | None
    checkpoint: str | None
    has_survivors: bool


@dataclass(frozen=True)
class TileResult:
    """`gain` is in cells. `files` are the checkpoints, if the driver relays."""

    chunks: list[ChunkResult]
    gain: float
    seconds: float
    kernel_seconds: float
    files: dict[str, bytes]
