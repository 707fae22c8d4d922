"""How large and how long tasks should be, and how many dask should have. Results never depend on it."""

from __future__ import annotations

import math
import time

from ...grids.models.plan import CohortKey, Plan
from ..store.layout import Layout
from ..tasks.integrate import largest_tile
from ..tasks.messages import TileResult

_LONGEST_TASK, _SHORTEST_TASK = 15.0, 0.2  # seconds, on a small cluster
_TASKS_A_SECOND, _MOST_TASKS_A_SECOND = 50, 200  # on a large one, whose tasks are longer to spare its scheduler
_FULL_TILE = 4096  # orbits, at least: enough to share the planets' cost
_FAIR_TILE = 256  # which shares most of it
_ADAPTIVE_SECONDS = 7.0  # of waiting work, for which dask's adaptive cluster starts a thread: its 5 s and a margin
_MOST_TASKS_A_THREAD, _MOST_TASKS = 32, 50_000


def _smallest_tile(plan: Plan) -> int:
    """Fewer orbits take no less time: they leave lanes empty, and the planets' path costs the same for any number."""
    cohorts = plan.model.cohort_grid.cells * plan.grid.sizes.get("direction", 1)
    return max(1, min(plan.grid.cells // cohorts, 16 if len(plan.cohort(CohortKey()).forcing.start) else 8))


class TaskSize:
    """`threads` is how many the cluster has, and `most_threads` how many it may grow to, if that is known."""

    def __init__(self, layout: Layout) -> None:
        self.smallest, self._largest = min(_smallest_tile(layout.plan), largest_tile(layout)), largest_tile(layout)
        self.threads = 1
        self.most_threads: float | None = 1
        self._seconds_per_cell, self._gain, self._last_seconds = math.inf, 0.0, _LONGEST_TASK
        self._began: float | None = None

    def note(self, result: TileResult) -> None:
        self._gain += result.gain
        if result.seconds:
            self._seconds_per_cell = result.seconds / max(result.gain, 1e-9)
            self._last_seconds += (result.seconds - self._last_seconds) / 4
        if self._began is None:
            self._began = time.monotonic() - result.seconds  # after the wait for workers and for the compiler

    def helpful_threads(self, cells: int) -> int:
        return -(-cells // self.smallest)

    @property
    def _elapsed(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    def seconds_left(self, work_left: float) -> float:
        return self._elapsed * max(work_left, 0.0) / self._gain if self._gain > 0 else math.inf

    def seconds(self, work_left: float) -> float:
        """Short at first, to show progress, and towards the end, to even out the workers' loads."""
        share = self.seconds_left(work_left) / 3 if self.threads > 1 else math.inf
        longest = max(_LONGEST_TASK, self.threads / _TASKS_A_SECOND)
        return max(_SHORTEST_TASK, self.threads / _MOST_TASKS_A_SECOND, min(longest, self._elapsed + 1, share))

    def full_tile(self, work_left: float) -> int:
        return min(self._largest, max(_FULL_TILE, int(0.8 * self.seconds(work_left) / self._seconds_per_cell)))

    def _planned_threads(self, pending: int) -> int:
        """Threads that are only hoped for get tiles too, but no poor ones until most of them have come."""
        threads = max(self.threads, 1)
        if self.most_threads is None:  # it may be adaptive, and would grow only for tasks that wait
            return max(threads, min(2 * threads, pending // (4 * _FAIR_TILE)))
        return int(max(threads, min(self.most_threads, max(4 * threads, pending // _FAIR_TILE), _MOST_TASKS)))

    def tasks(self, pending: int, work_left: float) -> int:
        """Return how many dask should have: more than can run only while there are full tiles for them."""
        planned, full_tiles = self._planned_threads(pending), pending // self.full_tile(work_left)
        queued = 0.5
        if self.most_threads is None or self.most_threads > self.threads:
            queued = min(_MOST_TASKS_A_THREAD, max(queued, _ADAPTIVE_SECONDS / self._last_seconds))
        return max(planned, min(full_tiles, planned + math.ceil(queued * planned), _MOST_TASKS))

    def cells(self, pending: int, waiting: int, free: int, work_left: float) -> int:
        """Return the size of the next tile. One that comes back goes out whole, unless a thread is free to share it."""
        fair = max(1, pending // (self._planned_threads(pending) * self.smallest)) * self.smallest
        parts = max(1, min(free, -(-waiting // fair)))
        size = -(-waiting // (parts * self.smallest)) * self.smallest
        return min(size, self.full_tile(work_left))
