"""How large and how long tasks should be. Results never depend on it."""

from __future__ import annotations

import math
import time

from .parcels import Result, Tile
from .store.layout import Layout

LONGEST_TASK, _SHORTEST_TASK = 15.0, 0.2  # seconds
SMALLEST_TILE, LARGEST_TILE = 4096, 16384  # enough to share the planets' cost, and few enough to stay in cache
_SMALLEST_SHARE = 16  # fewer would leave lanes empty
_TILE_BYTES = 2**25


def largest_tile(layout: Layout) -> int:
    return max(1, min(LARGEST_TILE, _TILE_BYTES // max(layout.cell_bytes, 8 * layout.model.record_size)))


def progress_in(tile: Tile, result: Result, duration: float) -> float:
    """Count in cells: a finished one is 1, and one under way is its fraction of the duration."""
    time = float(result.left.running.reached.sum() - tile.running.reached.sum())
    return len(tile) - len(result.left) + (time / abs(duration) if time else 0.0)


class Pacing:
    def __init__(self, layout: Layout, remaining: float) -> None:
        self._duration, self._largest = layout.model.duration, largest_tile(layout)
        self._seconds_per_cell = math.inf
        self._began: float | None = None
        self.total, self.done, self.slots = remaining, 0.0, 1

    def note(self, tile: Tile, result: Result) -> None:
        gain = progress_in(tile, result, self._duration)
        self.done += gain
        self._seconds_per_cell = result.seconds / max(gain, 1e-9)
        if self._began is None:
            self._began = time.monotonic() - result.seconds  # after the wait for workers and for the compiler

    @property
    def _elapsed(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._elapsed * max(self.total - self.done, 0.0) / self.done if self.done > 0 else math.inf

    @property
    def task_seconds(self) -> float:
        """Short at first, to show progress, and towards the end, to even out the workers' loads."""
        share = self.seconds_left / 3 if self.slots > 1 else math.inf
        return max(_SHORTEST_TASK, min(LONGEST_TASK, self._elapsed + 1, share))

    @property
    def full_tile(self) -> int:
        return min(self._largest, max(SMALLEST_TILE, int(0.8 * self.task_seconds / self._seconds_per_cell)))

    def tile_size(self, pending: int) -> int:
        return min(self.full_tile, max(_SMALLEST_SHARE, -(-pending // self.slots)))

    def window(self, pending: int) -> int:
        """Return how many tasks to keep in flight: more than run at once only while there is plenty of work."""
        return self.slots + (self.slots + 1) // 2 * (pending > self.slots * self.full_tile)
