"""Chooses the number of cells in a task, its length in seconds, and how many tasks to submit at a time.

These choices affect only the speed of a run, never its results.
"""

from __future__ import annotations

import math
import time

from ...grids.models.plan import CohortKey, Plan
from ..store.layout import Layout
from ..tasks.integrate import largest_tile
from ..tasks.messages import TileResult

_LONGEST_TASK, _SHORTEST_TASK = 15.0, 0.2  # seconds, on a small cluster
_TASKS_A_SECOND, _MOST_TASKS_A_SECOND = 50, 200  # on a large cluster, tasks are lengthened to keep below these rates
_FULL_TILE = 4096  # orbits, at least. Each tile integrates the planets anew, and this many orbits make that cheap.
_FAIR_TILE = 256  # orbits: enough to get most of that saving
# dask's adaptive cluster starts a thread for every 5 s of queued work. This is that time plus a margin.
_ADAPTIVE_SECONDS = 7.0
_MOST_TASKS_A_THREAD, _MOST_TASKS = 32, 50_000


def _smallest_tile(plan: Plan) -> int:
    """Return the number of orbits below which a tile takes no less time.

    Fewer orbits leave SIMD lanes empty, and integrating the planets costs the same for any number of orbits.
    """
    cohorts = plan.model.cohort_grid.cells * plan.grid.sizes.get("direction", 1)
    return max(1, min(plan.grid.cells // cohorts, 16 if len(plan.cohort(CohortKey()).forcing.start) else 8))


class TaskSize:
    """Sizes new tasks from the timing of finished ones.

    `threads` is the cluster's number of threads, and `most_threads` the number that it may grow to, or None if that is
    unknown. `work_left` is in cells, as in `Results`.
    """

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
            self._began = time.monotonic() - result.seconds  # leaves out the wait for workers and for compilation

    def helpful_threads(self, cells: int) -> int:
        return -(-cells // self.smallest)

    @property
    def _elapsed(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    def seconds_left(self, work_left: float) -> float:
        return self._elapsed * max(work_left, 0.0) / self._gain if self._gain > 0 else math.inf

    def seconds(self, work_left: float) -> float:
        """Return how long the next task should run.

        Tasks are short at first, to show progress, and again towards the end, to balance the workers' loads.
        """
        share = self.seconds_left(work_left) / 3 if self.threads > 1 else math.inf
        longest = max(_LONGEST_TASK, self.threads / _TASKS_A_SECOND)
        return max(_SHORTEST_TASK, self.threads / _MOST_TASKS_A_SECOND, min(longest, self._elapsed + 1, share))

    def full_tile(self, work_left: float) -> int:
        """Return the size of a full tile: what a task can finish in its time, but at least `_FULL_TILE` if allowed."""
        return min(self._largest, max(_FULL_TILE, int(0.8 * self.seconds(work_left) / self._seconds_per_cell)))

    def _planned_threads(self, pending: int) -> int:
        """Return the number of threads to make tiles for, including threads that the cluster may still start.

        Small tiles are inefficient, so the plan exceeds four times the present number of threads only as far as each
        gets `_FAIR_TILE` cells.
        """
        threads = max(self.threads, 1)
        if self.most_threads is None:  # the cluster may be adaptive, and would then grow only if tasks are queued
            return max(threads, min(2 * threads, pending // (4 * _FAIR_TILE)))
        return int(max(threads, min(self.most_threads, max(4 * threads, pending // _FAIR_TILE), _MOST_TASKS)))

    def tasks(self, pending: int, work_left: float) -> int:
        """Return how many tasks to keep submitted. This exceeds the planned threads only if every tile can be full."""
        planned, full_tiles = self._planned_threads(pending), pending // self.full_tile(work_left)
        queued = 0.5
        if self.most_threads is None or self.most_threads > self.threads:
            queued = min(_MOST_TASKS_A_THREAD, max(queued, _ADAPTIVE_SECONDS / self._last_seconds))
        return max(planned, min(full_tiles, planned + math.ceil(queued * planned), _MOST_TASKS))

    def cells(self, pending: int, waiting: int, free: int, work_left: float) -> int:
        """Return the number of cells for the next tile, when `waiting` cells are to be shared among `free` tasks.

        The cells that a task returns unfinished are submitted again as one tile, unless a free thread can share them.
        """
        fair = max(1, pending // (self._planned_threads(pending) * self.smallest)) * self.smallest
        parts = max(1, min(free, -(-waiting // fair)))
        size = -(-waiting // (parts * self.smallest)) * self.smallest
        return min(size, self.full_tile(work_left))
