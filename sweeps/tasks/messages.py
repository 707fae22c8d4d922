"""The messages between the driver and its tasks.

A message normally names the checkpoint file that holds the orbits' states. If workers cannot access the store, the
driver *relays*: the files' contents travel in the messages, and the driver reads and writes the store for the workers.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ...kernels.engine import Report
from ..store.folders import Folder
from ..store.states import Piece


@dataclass(frozen=True)
class Job:
    """What all the tasks of one run share. `run` is the run's unique name, and `fingerprint` identifies its store.

    Workers that can access `folder` read the sweep from it and write their checkpoints to it. When the driver relays,
    `sweep` holds the sweep instead, as the JSON of `tile.sweep_text`.
    """

    run: str
    fingerprint: str
    folder: Folder | None
    sweep: str | None = None


@dataclass(frozen=True)
class Tile:
    """The work of one task: the cells in `pieces`, to be integrated for at most about `seconds`.

    The task's checkpoints are named after `name`. When the driver relays, `files` holds the pieces' checkpoints.
    """

    name: str
    pieces: list[Piece]
    seconds: float
    files: dict[str, bytes] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)


class ChunkResult(NamedTuple):
    """A task's results for one chunk of the cube. `left` is the cells that it did not finish."""

    chunk: int
    reports: list[Report]
    left: Piece | None
    checkpoint: str | None
    has_survivors: bool


@dataclass(frozen=True)
class TileResult:
    """What a task returns. `gain` is the work done, in cells. When the driver relays, `files` holds the checkpoints."""

    chunks: list[ChunkResult]
    gain: float
    seconds: float
    kernel_seconds: float
    files: dict[str, bytes]
