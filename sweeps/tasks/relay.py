"""Delivers the sweep to workers that cannot access the store.

A sweep may contain large tables, so it is not sent with every task. The driver posts it in the metadata of dask's
scheduler, and each worker fetches it once.
"""

from __future__ import annotations

import threading
import zlib
from dataclasses import replace
from typing import Any

from .messages import Job, Tile, TileResult
from .tile import advance_tile

_MOST_KEPT = 4  # sweeps cached on a worker, since several drivers may share it
_fetched: dict[str, str] = {}  # by run
_fetching = threading.Lock()


def _key(run: str) -> list[str]:
    return [f"libration-sweep-{run}"]


def post(client: Any, run: str, sweep: str | None) -> None:
    """Put the sweep on the scheduler, or remove it if `sweep` is None."""
    client.set_metadata(_key(run), sweep and zlib.compress(sweep.encode(), 1))


def _posted(run: str) -> str | None:
    from distributed import get_worker
    from distributed.utils import sync

    with _fetching:
        if run not in _fetched:
            worker = get_worker()
            if not (packed := sync(worker.loop, worker.scheduler.get_metadata, keys=_key(run), default=None)):
                return None
            if len(_fetched) == _MOST_KEPT:
                del _fetched[next(iter(_fetched))]
            _fetched[run] = zlib.decompress(packed).decode()
        return _fetched[run]


def advance_relayed_tile(job: Job, tile: Tile) -> TileResult | None:
    """Fetch the sweep and call `advance_tile`. Return None if the sweep is not on the scheduler."""
    sweep = _posted(job.run)
    return None if sweep is None else advance_tile(replace(job, sweep=sweep), tile)
