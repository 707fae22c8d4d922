"""The driver's loop: keep a bounded window of tasks in flight, and enter what comes back."""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import queue
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..kernels.layout import COHORT
from . import worker
from .backlog import Backlog
from .errors import RunError
from .ledger import Ledger
from .pacing import Pacing
from .parcels import Result, Tile
from .progress import Progress
from .store.store import Store
from .version import build

if TYPE_CHECKING:
    from ..cluster.workers import Workers

_POLL_SECONDS = 0.25
_TRIAL_SECONDS, _HEAD_START_SECONDS = 0.15, 1.0  # on one core of several; and on all, which covers the start of dask
_MOST_LOSSES = 6  # of tasks in a row, per slot. dask has tried each on four workers by then.


@dataclass
class Effort:
    """The seconds are summed over workers."""

    tasks: int = 0
    task_seconds: float = 0.0
    kernel_seconds: float = 0.0


async def _fetch(future: Any) -> Any:
    return await future


class Scheduler:
    def __init__(self, store: Store, ledger: Ledger, progress: Progress, effort: Effort) -> None:
        self._model, self._ledger, self._progress = store.model, ledger, progress
        self._backlog = Backlog(ledger, store.model)
        self._pacing = Pacing(store.layout, ledger.pending - ledger.head_start)
        self._job = worker.Job.of(store.model)
        self._in_flight: dict[concurrent.futures.Future[Result], tuple[Any, Tile]] = {}  # with dask's future
        self._arrived: queue.SimpleQueue[concurrent.futures.Future[Result]] = queue.SimpleQueue()
        self._numbers, self._losses, self._cells = itertools.count(), 0, ledger.cells
        self.effort = effort

    def begin_here(self, cores: int) -> None:
        """Start on plain threads, which work while dask is imported. A sweep of one tile may never need it."""
        if self._ledger.pending <= self._pacing.full_tile:
            seconds = _TRIAL_SECONDS if cores > 1 else _HEAD_START_SECONDS
            tile = self._backlog.take(self._ledger.pending)
            self._enter(tile, worker.run_tile(self._job, tile, seconds))
        self._pacing.slots, threads = cores, concurrent.futures.ThreadPoolExecutor(cores)
        while len(self._in_flight) < cores and len(tile := self._take()):
            if not self._in_flight:  # compile in this thread, since two threads' imports can deadlock
                first = self._model.records(tile.fresh[:1]) if len(tile.fresh) else tile.running.records
                self._model.engine(int(first[0, COHORT]))
            self._await(threads.submit(worker.run_tile, self._job, tile, _HEAD_START_SECONDS), None, tile)
        threads.shutdown(wait=False)

    def run(self, start_workers: Callable[[], Workers]) -> None:
        try:
            written_at = 0.0
            if self._ledger.pending:
                self._workers = start_workers()
            while self._ledger.pending:
                slots = self._pacing.slots = self._workers.tend()
                self._submit()
                if time.monotonic() - written_at > _POLL_SECONDS:
                    self._ledger.write()
                    written_at = time.monotonic()
                    done = self._cells - self._pacing.total + self._pacing.done
                    self._progress.update(done / self._cells, self._pacing.seconds_left, slots)
                with suppress(queue.Empty):
                    self._receive(self._arrived.get(timeout=_POLL_SECONDS), slots)
        finally:
            if self._in_flight:
                worker.halted.add(self._job.run)
            for fetch in self._in_flight:
                fetch.cancel()
            self._in_flight.clear()
            self._ledger.write(everything=True)

    def _take(self) -> Tile:
        return self._backlog.take(self._pacing.tile_size(self._ledger.pending))

    def _await(self, fetch: concurrent.futures.Future[Result], future: Any, tile: Tile) -> None:
        self._in_flight[fetch] = future, tile
        fetch.add_done_callback(self._arrived.put)

    def _submit(self) -> None:
        client, window = self._workers.client, self._pacing.window(self._ledger.pending)
        if any(future is None for future, _ in self._in_flight.values()):
            window = self._pacing.slots  # dask would not queue behind a thread that is not its own
        while len(self._in_flight) < window and len(tile := self._take()):
            key = f"tile-{self._job.run}-{next(self._numbers)}"
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # each tile is sent once, by design
                future = client.submit(worker.work, build(), self._job, tile, self._pacing.task_seconds, key=key)
            # Fetched on dask's own loop: if the worker dies first, a blocking fetch would wait for its replacement.
            self._await(asyncio.run_coroutine_threadsafe(_fetch(future), client.loop.asyncio_loop), future, tile)

    def _receive(self, fetch: concurrent.futures.Future[Result], slots: int) -> None:
        from distributed import KilledWorker

        future, tile = self._in_flight.pop(fetch)
        try:
            result = fetch.result()
        except (KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            self._losses += 1
            if self._losses > _MOST_LOSSES * max(slots, 1):
                raise RunError(f"workers keep dying before they finish a task; see their logs. {error}") from None
            self._backlog.add(tile)
            return
        except RunError:
            raise
        except Exception as error:
            if isinstance(error, ImportError) or "deserializ" in str(error):
                raise RunError(
                    f"the cluster's scheduler and workers need libration {build()} installed, like the driver: {error}"
                ) from error
            raise
        finally:
            if future is not None:
                future.release()
        self._losses = 0
        self._workers.note_result()
        self._enter(tile, result)

    def _enter(self, tile: Tile, result: Result) -> None:
        self._ledger.enter(result)
        self._backlog.add(result.left)
        self._pacing.note(tile, result)
        self.effort.tasks += 1
        self.effort.task_seconds += result.seconds
        self.effort.kernel_seconds += result.kernel_seconds
