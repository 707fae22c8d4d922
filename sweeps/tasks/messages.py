"""What the driver and a task tell each other. They name the orbits' states, and carry them only as a last resort."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ...kernels.engine import Report
from ..store.folders import Folder
from ..store.states import Piece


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
