"""Integrates some orbits for one slice of wall-clock time."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...grids.models.base import Model
from ...kernels.engine.layout import CELL, COHORT
from ...kernels.tracing.arithmetic import Array
from ..store.layout import Layout
from .states import Report, States
from .timeline import Timeline

LARGEST_TILE = 16384  # few enough orbits to stay in cache
_TILE_BYTES = 2**25
_building = threading.Lock()  # two threads that import numba at once can deadlock


@dataclass(frozen=True)
class Orbits:
    """Cells to start, and orbits to carry on."""

    fresh: Array
    running: States = field(default_factory=States)

    def __len__(self) -> int:
        return len(self.fresh) + len(self.running)


@dataclass(frozen=True)
class Slice:
    """`survivors` have reached the duration, and are kept for the day that the sweep is extended.

    `gain` is counted in cells: a finished one is 1, and one under way is its share of the duration.
    """

    reports: list[Report]
    left: Orbits
    survivors: States
    gain: float
    seconds: float
    kernel_seconds: float


def largest_tile(layout: Layout) -> int:
    return max(1, min(LARGEST_TILE, _TILE_BYTES // max(layout.cell_bytes, 8 * layout.model.record_size)))


def integrate(
    model: Model, tile: Orbits, seconds: float = math.inf, is_halted: Callable[[], bool] = lambda: False
) -> Slice:
    began = time.perf_counter()
    new, old = model.records(tile.fresh) if len(tile.fresh) else States().records, tile.running.records
    cohorts = np.unique(np.concatenate([new[:, COHORT], old[:, COHORT]]))
    reports: list[Report] = []
    running, parked, kernel_seconds = [], [], 0.0

    def seconds_left() -> float:
        return 0.0 if is_halted() else seconds - (time.perf_counter() - began)

    for cohort in cohorts:
        compiling = time.perf_counter()
        with _building:
            timeline = Timeline(model, int(cohort), reports)
            if cohort == cohorts[0]:
                timeline.prepare(new, old)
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
    left = Orbits(new[new[:, COHORT] > cohort, CELL].astype(np.int64), States.join(running))
    moved = float(left.running.reached.sum() - tile.running.reached.sum())
    gain = len(tile) - len(left) + (moved / abs(model.duration) if moved else 0.0)
    return Slice(reports, left, States.join(parked), gain, time.perf_counter() - began, kernel_seconds)


def time_needed(model: Model, cells: Array, seconds: float) -> tuple[float, bool]:
    """Return how long these cells would take, from a trial of some seconds, and whether that is extrapolated.

    Orbits that stop early are quick, and say nothing of the others. So the pace is that of the trial's second half.
    """
    first = integrate(model, Orbits(cells), seconds / 2)
    if not len(first.left):
        return first.seconds, False
    second = integrate(model, first.left, seconds / 2)
    if not len(second.left):
        return first.seconds + second.seconds, False
    before, after = (
        float(np.sum(done.left.running.reached)) / len(done.left) / (abs(model.duration) or 1.0)
        for done in (first, second)
    )
    pace = after - before if after > before else second.gain / len(first.left)
    return first.seconds + second.seconds * (1 + (1 - after) / max(pace, 1e-300)), True
