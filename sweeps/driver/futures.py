"""Submits the waiting tiles to dask and collects their results. dask decides where and when each task runs."""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import math
import pickle
import queue
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..errors import RunError
from ..store.states import Piece
from ..store.store import Store
from ..tasks import relay
from ..tasks import tile as task
from ..tasks.messages import Job, Tile, TileResult
from ..version import build
from ..worker import work
from .progress import Progress
from .results import Results
from .task_size import TaskSize
from .tiling import Waiting

if TYPE_CHECKING:
    from ...cluster.workers import Workers

_POLL_SECONDS, _LAST_WRITE_SECONDS = 0.25, 5.0
# The lengths of the first tasks of a local run. A small sweep is first tried on just one of several cores. Then plain
# threads work on all the cores, for about as long as dask takes to start.
_TRIAL_SECONDS, _HEAD_START_SECONDS = 0.15, 1.0
# The run fails after this many lost tasks in a row, per thread. By default, dask tries a task on four workers before it
# gives the task up.
_MOST_LOSSES = 6
_MOST_FETCHES = 16  # results being fetched at once, which limits the memory that they take
_STALLED_SECONDS = 5.0  # a slower fetch is assumed to be waiting for dask to run its task again
_MOST_RELAYED_BYTES = 2**28
_BATCH = 200  # tasks submitted in one message


@dataclass
class Effort:
    """The number of tasks in a run, and their times summed over all workers."""

    tasks: int = 0
    task_seconds: float = 0.0
    kernel_seconds: float = 0.0


async def _fetch(future: Any) -> Any:
    return await future


class Tasks:
    """Runs the tasks of one pass, until no wanted cell is pending."""

    def __init__(self, store: Store, results: Results, progress: Progress, effort: Effort) -> None:
        self._store, self._results, self._progress, self._effort = store, results, progress, effort
        self._waiting, self._size = Waiting(results), TaskSize(store.layout)
        self._sweep = task.sweep_text(store.plan)
        self._job = Job(uuid.uuid4().hex[:12], store.fingerprint, None, self._sweep)
        if store.is_durable:
            self._job = replace(self._job, folder=store.folder.from_anywhere(), sweep=None)
        self._tiles: dict[Any, Tile] = {}  # the tiles being integrated, by their dask or thread future
        self._fetches: dict[Any, tuple[Any, float]] = {}  # for each fetch, its dask future and its start time
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()  # futures and fetches that are done
        self._unfetched: deque[Any] = deque()
        self._names, self._keys = itertools.count(), itertools.count()
        self._cells_out = self._bytes_out = self._losses = self._own_threads = 0
        self._posted_with: Any = None  # the client, once the sweep is on its scheduler

    def run(self, start_workers: Callable[[], Workers], local_cores: int | None) -> None:
        folder, run_key, is_done = self._store.folder, task.run_key(self._job.run), False
        try:
            folder.write(run_key, self._sweep.encode())
            if local_cores and self._results.pending:
                self._begin_here(local_cores)
            if self._results.pending:
                self._gather(start_workers())
            is_done = True
        finally:
            if self._tiles:
                task.halted.add(self._job.run)
            for fetch in self._fetches:
                fetch.cancel()
            for future in self._tiles:
                with suppress(AttributeError):  # a thread's future has no `release`
                    future.release()
            with suppress(OSError, RunError):
                folder.delete([run_key])
            if self._posted_with and self._posted_with.status == "running":
                with suppress(OSError):
                    relay.post(self._posted_with, self._job.run, None)
            self._results.write_all(math.inf if is_done or not self._store.is_durable else _LAST_WRITE_SECONDS)

    def _begin_here(self, cores: int) -> None:
        """Start on plain threads, which work while dask is being imported. A sweep of one tile may never need dask."""
        if self._results.pending <= self._size.full_tile(self._results.work_left):
            tile = self._tile(self._waiting.take(self._results.pending), _TRIAL_SECONDS if cores > 1 else 1.0)
            self._enter(tile, task.advance_tile(self._job, tile))
        self._size.threads, threads = cores, concurrent.futures.ThreadPoolExecutor(cores)
        for tile in self._next_tiles(cores, _HEAD_START_SECONDS):
            if not self._own_threads:  # compile in this thread, since two threads' imports can deadlock
                self._store.plan.compile()
            self._own_threads += 1
            self._watch(threads.submit(task.advance_tile, self._job, tile), tile)
        threads.shutdown(wait=False)

    def _gather(self, workers: Workers) -> None:
        """Keep the workers supplied with tiles, and record their results, until the pass is finished."""
        results, size, shown_at = self._results, self._size, 0.0
        while results.pending:
            threads = size.threads = workers.tend(size.helpful_threads(results.pending + results.deferred))
            size.most_threads = workers.most_threads
            # dask does not know that our plain threads occupy cores, so queue no extra tasks while they run.
            tasks = threads if self._own_threads else size.tasks(results.pending, results.work_left)
            tiles = self._next_tiles(min(_BATCH, tasks - len(self._tiles)), size.seconds(results.work_left), tasks)
            self._submit(workers, tiles)
            if time.monotonic() - shown_at > _POLL_SECONDS:
                results.write_due()
                shown_at = time.monotonic()
                self._progress.update(
                    1 - results.work_left / results.cells, size.seconds_left(results.work_left), threads
                )
            with suppress(queue.Empty):
                self._handle(workers, self._events.get(timeout=0.01 if len(tiles) == _BATCH else _POLL_SECONDS))
                until = time.monotonic() + _POLL_SECONDS
                while time.monotonic() < until:
                    self._handle(workers, self._events.get_nowait())
            self._start_fetches(workers)

    def _tile(self, pieces: list[Piece], seconds: float) -> Tile:
        tile = self._with_files(Tile(f"{self._job.run}-{next(self._names)}", pieces, seconds))
        self._cells_out += tile.size
        return tile

    def _with_files(self, tile: Tile) -> Tile:
        """Attach the contents of the tile's checkpoints, if the driver is relaying for its workers."""
        if self._job.sweep is None:
            return tile
        keys = {piece.checkpoint for piece in tile.pieces if piece.checkpoint}
        files = {key: data for key in keys if (data := self._store.folder.read(key))}
        self._bytes_out += sum(map(len, files.values()))
        return replace(tile, files=files)

    def _next_tiles(self, count: int, seconds: float, wanted: int | None = None) -> list[Tile]:
        """Return up to `count` new tiles, sized as if to bring the number of submitted tasks up to `wanted`."""
        results, tiles = self._results, list[Tile]()
        while len(tiles) < count and (waiting := results.pending - self._cells_out):
            out = len(self._tiles) + len(tiles)
            if self._bytes_out > _MOST_RELAYED_BYTES and out >= min(self._size.threads, 32):
                break
            cells = self._size.cells(results.pending, waiting, (wanted or count) - out, results.work_left)
            tiles.append(self._tile(self._waiting.take(cells), seconds))
        return tiles

    def _watch(self, future: Any, tile: Tile) -> None:
        self._tiles[future] = tile
        future.add_done_callback(self._events.put)

    def _submit(self, workers: Workers, tiles: list[Tile]) -> None:
        if not tiles:
            return
        is_relayed = self._job.sweep is not None
        if is_relayed and not self._posted_with:
            relay.post(workers.client, self._job.run, self._sweep)
            self._posted_with = workers.client
        function = relay.advance_relayed_tile if is_relayed else task.advance_tile
        calls = [pickle.dumps((function, replace(self._job, sweep=None), tile)) for tile in tiles]
        keys = [(f"integrate-{self._job.run}", tile.pieces[0].chunk, next(self._keys)) for tile in tiles]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # only when the driver relays
            futures = workers.client.map(work, [build()] * len(calls), calls, key=keys)
        for future, tile in zip(futures, tiles, strict=True):
            self._watch(future, tile)

    def _start_fetches(self, workers: Workers) -> None:
        """Start to fetch the results of finished tasks, asynchronously on dask's event loop.

        If a worker died before its result was fetched, a blocking fetch would stall the driver until the worker was
        replaced.
        """
        now = time.monotonic()
        room = _MOST_FETCHES - sum(now - began < _STALLED_SECONDS for _, began in self._fetches.values())
        for _ in range(min(room, len(self._unfetched))):
            future = self._unfetched.popleft()
            fetch = asyncio.run_coroutine_threadsafe(_fetch(future), workers.client.loop.asyncio_loop)
            self._fetches[fetch] = future, now
            fetch.add_done_callback(self._events.put)

    def _handle(self, workers: Workers, done: Any) -> None:
        if done in self._fetches:
            self._receive(workers, self._fetches.pop(done)[0], done)
            self._start_fetches(workers)
        elif isinstance(done, concurrent.futures.Future):
            self._own_threads -= 1
            self._enter(self._tiles.pop(done), done.result())
        else:
            self._unfetched.append(done)

    def _receive(self, workers: Workers, future: Any, fetch: concurrent.futures.Future[TileResult | None]) -> None:
        from distributed import KilledWorker

        tile = self._tiles.pop(future)
        try:
            result = fetch.result()
        except (KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            self._losses += 1
            if self._losses > _MOST_LOSSES * max(self._size.threads, 1, len(self._tiles)):
                raise RunError(f"workers keep dying before they finish a task; see their logs. {error}") from None
            workers.check_connection()
            self._submit(workers, [tile])  # the tile keeps its name, so the new task finds the lost one's checkpoints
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
            future.release()
        self._losses = 0
        workers.note_result()
        self._enter(tile, result)

    def _confirm_run(self) -> None:
        folder = self._store.folder
        folder.confirm()
        if not folder.exists(key := task.run_key(self._job.run)):
            raise RunError(f"{folder}/{key} was removed during this run, which stops. Run it again to resume.")

    def _enter(self, tile: Tile, result: TileResult | None) -> None:
        """Record a task's result, and return its unfinished cells to the queue."""
        self._cells_out -= tile.size
        self._bytes_out -= sum(map(len, tile.files.values()))
        if result is None:  # the worker could not access the store or find the sweep, so relay from here on
            self._confirm_run()
            self._posted_with = None
            if self._job.sweep is None:
                advice = "so orbits' states pass through this process, which can feed some hundreds of cores"
                warnings.warn(f"a worker cannot read and write {self._store.folder}, {advice}", stacklevel=1)
            self._job = replace(self._job, sweep=self._sweep)
            self._waiting.add(tile.pieces)
            return
        self._results.enter(tile, result)
        self._waiting.add(chunk.left for chunk in result.chunks if chunk.left)
        self._size.note(result)
        self._effort.tasks += 1
        self._effort.task_seconds += result.seconds
        self._effort.kernel_seconds += result.kernel_seconds
