"""Integrates a set of orbits for a limited wall-clock time, called a *slice*.

The engine advances orbits in *blocks* of simulated time, and can pause only between blocks. Cells that have the same
block length and the same forcing (such as the planets' motion) form a *cohort*, and are integrated together.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...grids.models.plan import Plan, cohorts_of
from ...kernels.engine import COLUMN, Progress, Report, gathered, solve
from ...kernels.tracing.arithmetic import Array
from ...kernels.tracing.cache import working_time
from ..store.layout import Layout
from ..store.states import States

LARGEST_TILE = 16384  # orbits: few enough to stay in the CPU's cache
_TILE_BYTES = 2**25
_PROGRESS_SECONDS = 0.3
# A survivor's final state is stored only after this many blocks, plus some for each sample of its time series. A
# shorter orbit is quicker to integrate again than to store.
_FEWEST_BLOCKS_KEPT, _BLOCKS_PER_SAMPLE_KEPT = 16, 8

# Is called a few times a second with the fraction that is done. It may raise an exception to stop the work.
OnProgress = Callable[[float], None]


@dataclass(frozen=True)
class Orbits:
    """The orbits to integrate: `fresh` lists cells that start at t = 0, and `running` holds those under way."""

    fresh: Array
    running: States = field(default_factory=States)

    def __len__(self) -> int:
        return len(self.fresh) + len(self.running)


@dataclass(frozen=True)
class Slice:
    """The outcome of one slice: the results in `reports`, and the unfinished orbits in `left`.

    `survivors` are the states of orbits that reached the duration, kept in case the sweep is extended. `gain` is the
    work done, in cells: a whole orbit counts as 1, and part of an orbit as its fraction of the duration.
    """

    reports: list[Report]
    left: Orbits
    survivors: States
    gain: float
    seconds: float
    kernel_seconds: float


def largest_tile(layout: Layout) -> int:
    return max(1, min(LARGEST_TILE, _TILE_BYTES // max(layout.cell_bytes, 8 * layout.plan.problem.record_size)))


def integrate(
    plan: Plan, tile: Orbits, seconds: float = math.inf, is_halted: Callable[[], bool] = lambda: False
) -> Slice:
    """Integrate the orbits one cohort at a time, until all finish, `seconds` have passed, or `is_halted()`."""
    began, old = working_time(), tile.running
    new = plan.records(tile.fresh) if len(tile.fresh) else States().records
    is_new_left, is_old_left = np.ones(len(new), dtype=bool), np.ones(len(old), dtype=bool)
    reports: list[Report] = []
    running, survivors, kernel_seconds, left = [], [], 0.0, seconds

    for key in sorted({*cohorts_of(new), *cohorts_of(old.records)}):
        is_new, is_old, cohort = key.holds(new), key.holds(old.records), plan.cohort(key)
        forcing = {block: state for (own, block), state in old.forcing.items() if own == key}
        resumed = Progress(old.records[is_old], forcing) if is_old.any() else None
        records = new if is_new.all() else new[is_new]
        found = solve(plan.problem, cohort, records, plan.times_of(key), plan.quantities, resumed, left, is_halted)
        blocks = found.live.records[:, COLUMN.block]
        forcing_states = {(key, block): state for block, state in found.live.forcing.items()}
        live = States(found.live.records, blocks * abs(cohort.block), forcing_states)
        if not found.is_finished:
            running.append(live)
        elif (blocks >= _FEWEST_BLOCKS_KEPT + _BLOCKS_PER_SAMPLE_KEPT * plan.problem.series.size).all():
            survivors.append(live)
        reports += found.reports
        kernel_seconds += found.kernel_seconds
        is_new_left[is_new] = is_old_left[is_old] = False
        if (left := seconds - (working_time() - began)) <= 0 or is_halted():
            break

    rest = Orbits(tile.fresh[is_new_left], States.join([*running, old.select(is_old_left)]))
    moved = float(rest.running.reached.sum() - old.reached.sum())
    gain = len(tile) - len(rest) + (moved / abs(plan.duration) if moved else 0.0)
    return Slice(reports, rest, States.join(survivors), gain, working_time() - began, kernel_seconds)


def results(plan: Plan, cells: Array, on_progress: OnProgress | None = None) -> dict[str, Array]:
    """Integrate these cells, which must be in ascending order, to the end in this thread.

    Return an array for each quantity, indexed by [cell, snapshot] and then by component if it has several.
    """
    reports: list[Report] = []
    done = 0.0
    for tile in np.array_split(cells, -(-len(cells) // largest_tile(Layout(plan)))):
        left = Orbits(tile)
        while len(left):
            found = integrate(plan, left, _PROGRESS_SECONDS if on_progress else math.inf)
            reports, left, done = reports + found.reports, found.left, done + found.gain
            if on_progress:
                on_progress(done / len(cells))
    return gathered(reports, len(plan.times))


def time_needed(plan: Plan, cells: Array, seconds: float) -> tuple[float, bool]:
    """Estimate the seconds that these cells need, from a trial run. Also return whether that is an extrapolation.

    The trial lasts `seconds`. Orbits that stop early are cheap, and would make the others look faster than they are, so
    the rate of progress is measured in the second half of the trial only.
    """
    first = integrate(plan, Orbits(cells), seconds / 2)
    if not len(first.left):
        return first.seconds, False
    second = integrate(plan, first.left, seconds / 2)
    if not len(second.left):
        return first.seconds + second.seconds, False
    before, after = (
        float(np.sum(done.left.running.reached)) / len(done.left) / (abs(plan.duration) or 1.0)
        for done in (first, second)
    )
    pace = after - before if after > before else second.gain / len(first.left)
    return first.seconds + second.seconds * (1 + (1 - after) / max(pace, 1e-300)), True
