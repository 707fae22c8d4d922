"""The orbits that wait for a worker, and how they are cut into tiles."""

from __future__ import annotations

import numpy as np

from ..grids.models.base import Model
from ..kernels.layout import BLOCK, COHORT
from .ledger import Ledger
from .parcels import Parcel, Tile

_OPEN_BYTES = 2**28


class Backlog:
    """Orbits under way go first, topped up with new cells, so the survivors of earlier tiles come to share lanes."""

    def __init__(self, ledger: Ledger, model: Model) -> None:
        self._has_many_systems = model.cohort_grid.cells > 1 or "direction" in model.grid
        self._ledger, self._fresh, self._running = ledger, np.zeros(0, dtype=np.int64), Parcel()

    def add(self, tile: Tile) -> None:
        self._fresh = np.concatenate([tile.fresh, self._fresh]) if len(tile.fresh) else self._fresh
        self._running = Parcel.join([self._running, tile.running])

    def take(self, size: int) -> Tile:
        """Return up to `size` orbits. A new chunk is opened only if memory allows, or there is nothing else to do."""
        while self._ledger.has_unopened and (waiting := len(self._fresh) + len(self._running)) < size:
            if waiting and self._ledger.open_bytes > _OPEN_BYTES:
                break
            opened = self._ledger.open_next()
            self._fresh = np.concatenate([self._fresh, opened.fresh])
            self._running = Parcel.join([self._running, opened.running])

        running, self._running = self._running, Parcel()
        if len(running) > size:
            order = np.lexsort((running.records[:, BLOCK], running.records[:, COHORT]))
            cohorts = running.records[order, COHORT]
            whole = int(np.searchsorted(cohorts, cohorts[size - 1], "right"))
            if running.planets and self._has_many_systems and whole <= 2 * size:
                size = whole  # the rest would have another tile integrate these planets too
            running, self._running = running.select(order[:size]), running.select(order[size:])
        fresh, self._fresh = np.split(self._fresh, [size - len(running)])
        return Tile(fresh, running)
