"""The one task that workers run. It is pure, and ends when its time is up, so it can be lost or run twice."""

from __future__ import annotations

import functools
import json
import socket
import time
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grids.models.base import Model
from ..grids.sweep import load
from ..kernels.layout import CELL, COHORT
from .errors import RunError
from .parcels import Parcel, Report, Result, Tile
from .timeline import Timeline
from .version import build

# Runs whose tasks should end at once. dask cannot cancel a task, and a local worker would hold up the exit.
halted: set[str] = set()


@dataclass(frozen=True)
class Job:
    """`sweep` is the resolved sweep and its derived data, as JSON."""

    run: str
    sweep: str

    @classmethod
    def of(cls, model: Model) -> Job:
        return cls(uuid.uuid4().hex[:12], json.dumps([model.resolved, model.derived]))


@functools.lru_cache(maxsize=4)
def _model(sweep: str) -> Model:
    return load(*json.loads(sweep))


@functools.cache
def _first_task_at() -> float:
    return time.monotonic()


def work(driver_build: str, *arguments: Any) -> Result:
    """Every version keeps this name and first argument, so that any two can tell that they differ."""
    if driver_build != build():
        raise RunError(
            f"the worker on {socket.gethostname()} has libration {build()}, and the driver has {driver_build}. "
            "Install the same version for both, or have the workers use the driver's environment."
        )
    job, tile, seconds = arguments
    # No task outlasts the worker's life so far, so even a walltime of seconds lets some of them finish.
    return run_tile(job, tile, min(seconds, 0.5 + time.monotonic() - _first_task_at()))


def run_tile(job: Job, tile: Tile, seconds: float) -> Result:
    model = _model(job.sweep)
    began = time.perf_counter()
    new, old = model.records(tile.fresh) if len(tile.fresh) else Parcel().records, tile.running.records
    cohorts = np.unique(np.concatenate([new[:, COHORT], old[:, COHORT]]))
    reports: list[Report] = []
    running, parked, kernel_seconds = [], [], 0.0

    def seconds_left() -> float:
        return 0.0 if job.run in halted else seconds - (time.perf_counter() - began)

    for cohort in cohorts:
        compiling = time.perf_counter()
        timeline = Timeline(model, int(cohort), reports)
        if cohort == cohorts[0]:
            began += time.perf_counter() - compiling
        if (old[:, COHORT] == cohort).any():
            timeline.resume(old[old[:, COHORT] == cohort], tile.running.planets)
        if (new[:, COHORT] == cohort).any():
            timeline.start(new if len(cohorts) == 1 else new[new[:, COHORT] == cohort])
        unfinished, survivors = timeline.run(seconds_left)
        running.append(unfinished)
        parked.append(survivors)
        kernel_seconds += timeline.kernel_seconds
        if seconds_left() <= 0:
            break

    running.append(tile.running.select(old[:, COHORT] > cohort))
    left = Tile(new[new[:, COHORT] > cohort, CELL].astype(np.int64), Parcel.join(running))
    return Result(reports, left, Parcel.join(parked), time.perf_counter() - began, kernel_seconds)
