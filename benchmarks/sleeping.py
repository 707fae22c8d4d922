"""Real dask workers whose kernels sleep in place of computing, so that two cores can stand in for many.

With "kernels", all else is the product's, and one orbit takes `cost` seconds for a block. With "tasks", no states
are made either, for want of memory, and one orbit takes `cost` seconds in all. The driver sees the same messages.
"""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
import numpy as np
from distributed import Worker

from libration.kernels.engine import COLUMN, Report, Solver, solution
from libration.sweeps import worker
from libration.sweeps.store.states import Piece
from libration.sweeps.tasks import tile
from libration.sweeps.tasks.messages import ChunkResult, Job, Tile, TileResult


class Timing(NamedTuple):
    """`work` is the seconds of sleep that the task's orbits asked for, without any wait for a core or for the GIL."""

    began: float
    ended: float
    work: float


@dataclass(frozen=True)
class TimedResult(TileResult):
    timing: Timing


def sleep_in_kernels(cost: float) -> None:
    this_task, untimed = threading.local(), tile.advance_tile

    def advance(solver: Solver, records: Any, forcing: Any, first: int, blocks: int, part: float = 1.0) -> None:
        owed = np.clip(first + blocks - records[:, COLUMN.block], 0, None)
        time.sleep(cost * owed.sum())
        this_task.work += cost * owed.sum()
        records[:, COLUMN.block] += owed

    def advance_tile(job: Job, given: Tile) -> TileResult | None:
        began, this_task.work = time.time(), 0.0
        result = untimed(job, given)
        return result and TimedResult(**vars(result), timing=Timing(began, time.time(), this_task.work))

    Solver.advance, tile.advance_tile = advance, advance_tile
    # Up to a thousand threads share one GIL here, so each must wake seldom. The driver sees nothing of that.
    solution._CALL_SECONDS, tile.CHECKPOINT_SECONDS = 60.0, 600.0
    tile._first_task_at = lambda: -600.0


def sleep_in_tasks(cost: float) -> None:
    """A task is a coroutine, which takes one of dask's slots but no thread of the system.

    Ten thousand threads cannot share a process: once some hundreds wake together, their contest for the GIL starves
    the workers' event loop, and no result or heartbeat leaves it again.
    """
    rng, sleepless = np.random.default_rng(), worker.work
    noise = rng.random(2**22)  # of which results are views, since they wait in memory while their tasks sleep

    async def work(*arguments: Any) -> TimedResult:
        began, result = time.time(), sleepless(*arguments)
        await asyncio.sleep(result.seconds)
        return TimedResult(**vars(result), timing=Timing(began, time.time(), result.seconds))

    def advance_tile(job: Job, given: Tile) -> TileResult:
        share = min(given.seconds / (cost * given.size), max(1 - piece.progress for piece in given.pieces))
        chunks = []
        for number in {piece.chunk for piece in given.pieces}:
            own = [piece for piece in given.pieces if piece.chunk == number]
            cells = np.concatenate([piece.cells for piece in own])
            key, progress = f"resume/{number}/{given.name}.checkpoint", share + min(piece.progress for piece in own)
            if progress < 1 - 1e-9:
                chunks.append(ChunkResult(number, [], Piece.of(number, cells, key, "", progress), key, False))
            else:
                starts = {name: rng.integers(len(noise) - len(cells)) for name in ("fli", "megno", "escape_time")}
                values = {name: noise[start : start + len(cells)] for name, start in starts.items()}
                report = Report(slice(0, None), cells, values | {"status": np.ones(len(cells), dtype=np.int8)})
                chunks.append(ChunkResult(number, [report], None, key, True))
        return TileResult(chunks, share * given.size, share * cost * given.size, 0.0, {})

    worker.work, tile.advance_tile = work, advance_tile


async def _serve(address: str, workers: int, threads: int) -> None:
    dask.config.set({"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.interval": "1h"})
    dask.config.set({"distributed.admin.tick.interval": "5s", "distributed.admin.tick.limit": "1h"})
    logging.disable(logging.WARNING)
    options = {"nthreads": threads, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    started = [await Worker(address, **options) for _ in range(workers)]
    await started[0].finished()


def serve(address: str, workers: int, threads: int, sleeping: str, cost: float) -> None:
    """Turn this process into that many workers."""
    {"kernels": sleep_in_kernels, "tasks": sleep_in_tasks}[sleeping](cost)
    asyncio.run(_serve(address, workers, threads))
