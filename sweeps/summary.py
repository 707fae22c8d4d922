"""How far a cube is, and what became of its orbits."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path

from ..kernels.layout import Status
from .ledger import survey, under_way
from .parcels import Array
from .store.access import holder
from .store.header import read_header
from .store.store import Store


@dataclass(frozen=True)
class Summary:
    """`counts` has the cells of each status at the last snapshot. `fraction` also counts the orbits under way."""

    counts: dict[str, int]
    fraction: float
    damaged_chunks: int = 0
    driver: str | None = None  # the process that is running the store
    # What the run that this comes from took. The last two are summed over workers.
    seconds: float = 0.0
    tasks: int = 0
    task_seconds: float = 0.0
    kernel_seconds: float = 0.0

    def __str__(self) -> str:
        cells = sum(self.counts.values())
        kinds = ", ".join(f"{count:,} {name}" for name, count in self.counts.items() if count)
        return f"{cells:,} cell{'s' * (cells != 1)}: {kinds}"


def summarise(counts: Array) -> Summary:
    return Summary({s.name.lower(): int(counts[s]) for s in Status}, float(1 - counts[Status.PENDING] / counts.sum()))


def status(store: str | os.PathLike[str]) -> Summary:
    """Read a whole store, checksums included. It may be running."""
    path = Path(store).expanduser()
    opened = Store(path, read_header(path))
    found = survey(opened)
    summary = summarise(found.counts)
    partial = sum(under_way(opened, chunk) for chunk in found.unfinished) / opened.model.grid.cells
    fraction = 0.0 if "extending" in opened.header else summary.fraction + partial
    return replace(summary, fraction=fraction, damaged_chunks=len(found.damaged), driver=holder(path))
