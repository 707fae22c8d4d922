"""`solve`, which integrates the orbits of a problem and reports their results at given times, the *snapshots*.

The orbits themselves only ever advance by whole blocks. For a snapshot inside a block, a copy is advanced instead. So
an orbit's path does not depend on the snapshots, the duration or any interruptions.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..tracing.arithmetic import Array
from ..tracing.cache import working_time
from .fields import FieldError
from .layout import COLUMN, Status
from .observer import Outcome, Quantity
from .problem import Problem
from .solver import Cohort, Solver

_CALL_SECONDS = 0.3  # the time that a call of the driver should take, since the deadline is checked between calls


class Report(NamedTuple):
    """The values of the quantities for some cells (orbits, by number), which hold for a range of snapshots."""

    snapshots: slice
    cells: Array
    values: dict[str, Array]

    def of(self, cells: Array) -> Report:
        chosen = np.isin(self.cells, cells)
        return Report(self.snapshots, self.cells[chosen], {name: value[chosen] for name, value in self.values.items()})

    def ends_orbits(self, snapshots: int) -> bool:
        """Tell whether this report has the final results of its cells, in a run with this many snapshots."""
        return "status" in self.values and self.snapshots.stop in (None, snapshots)

    def enter(self, values: dict[str, Array], cells: Array) -> None:
        """Copy this report into `values`: arrays of [cell, snapshot, ...], whose rows are the ascending `cells`."""
        places = np.searchsorted(cells, self.cells)
        for name, value in self.values.items():
            values[name][places, self.snapshots] = value.reshape(len(places), 1, *values[name].shape[2:])


def gathered(reports: Sequence[Report], snapshots: int) -> dict[str, Array]:
    """Combine reports into a [cell, snapshot, ...] array for each quantity. A stopped orbit keeps its last values."""
    cells, found = np.unique(np.concatenate([report.cells for report in reports])), {}
    for report in reports:
        for name, value in report.values.items():
            if name not in found:
                found[name] = np.zeros((len(cells), snapshots, *value.shape[1:]), dtype=value.dtype)
        report.enter(found, cells)
    return found


class Progress(NamedTuple):
    """What a run needs to resume: the records of the live orbits, each at the start of a block.

    `forcing` maps the number of each of those blocks to the state of the forcing there.
    """

    records: Array
    forcing: Mapping[int, Array]


class Solution(NamedTuple):
    """The result of `solve`.

    Besides the quantities, the reports have `status` and `escape_time`, and `chaotic_at` if an event can stop an orbit
    as chaotic.
    """

    reports: list[Report]
    live: Progress
    is_finished: bool  # if false, the run was interrupted, and can be resumed from `live`
    kernel_seconds: float
    snapshots: int

    def arrays(self) -> dict[str, Array]:
        return gathered(self.reports, self.snapshots)


def _split_times(times: Sequence[float], block: float) -> tuple[list[int], list[float]]:
    """Return the number of whole blocks before each time, and the fraction of a block that remains."""
    if not 0 < abs(block) < math.inf or not (np.diff(exact := np.divide(times, block), prepend=0) >= 0).all():
        raise ValueError("times must run from zero the way that the cohort's blocks do, which need a finite length")
    exact = np.where(np.abs(exact - np.round(exact)) <= 4e-16 * exact, np.round(exact), exact)
    return np.floor(exact).astype(np.int64).tolist(), (exact - np.floor(exact)).tolist()


class _Run:
    def __init__(
        self, problem: Problem, cohort: Cohort, times: Sequence[float], quantities: Mapping[str, Quantity]
    ) -> None:
        self._problem, self._times, self._quantities = problem, times, quantities
        self._solver, self._time_unit = Solver(problem, cohort), cohort.time_unit
        self._blocks, self._parts = _split_times(times, cohort.block)
        self._forcing = {0: cohort.forcing.start}
        self._records = np.zeros((0, problem.record_size))
        self._reports: list[Report] = []
        self._kernel_seconds = 0.0

    def resume(self, progress: Progress) -> None:
        self._records = progress.records
        self._forcing |= progress.forcing

    def start(self, records: Array) -> None:
        self._solver.start(records)
        self._report(records, slice(None), initial=True)
        self._keep_live(np.concatenate([self._records, records]) if len(self._records) else records, 0)

    def finish(self, seconds_left: Callable[[], float]) -> Solution:
        stride, is_finished = 1, True
        while len(self._records):
            block = int(self._records[:, COLUMN.block].min())
            upcoming = bisect.bisect_right(self._blocks, block)
            for snapshot in range(bisect.bisect_left(self._blocks, block), upcoming):
                self._take_snapshot(snapshot, block)
            if upcoming == len(self._blocks):
                break
            blocks, began = min(stride, self._blocks[upcoming] - block), working_time()
            forcing = self._advance(self._records, block, blocks)
            self._keep_live(self._records, upcoming)
            if len(forcing):
                self._forcing.setdefault(block + blocks, forcing)
                self._forcing = {int(b): self._forcing[int(b)] for b in np.unique(self._records[:, COLUMN.block])}
            if (left := seconds_left()) <= 0:
                is_finished = False
                break
            stride = min(8 * stride, math.ceil(blocks * min(left, _CALL_SECONDS) / (working_time() - began)))
        live = Progress(self._records, {block: state for block, state in self._forcing.items() if len(state)})
        return Solution(self._reports, live, is_finished, self._kernel_seconds, len(self._times))

    def _advance(self, records: Array, block: int, blocks: int, part: float = 1.0) -> Array:
        has_state = any(map(len, self._forcing.values()))
        forcing, began = self._forcing[block].copy() if has_state else np.zeros(0), working_time()
        self._solver.advance(records, forcing, block, blocks, part)
        self._kernel_seconds += working_time() - began
        return forcing

    def _keep_live(self, records: Array, first_snapshot: int) -> None:
        stopped = records[:, COLUMN.status] != Status.PENDING
        self._report(records[stopped], slice(first_snapshot, None))
        self._records = records[~stopped] if stopped.any() else records

    def _take_snapshot(self, snapshot: int, block: int) -> None:
        here = np.flatnonzero(self._records[:, COLUMN.block] == block)
        copies = self._records[here]
        if self._parts[snapshot] and len(here):
            self._advance(copies, block, 1, self._parts[snapshot])
        stopped = copies[:, COLUMN.status] != Status.PENDING
        self._report(copies[~stopped] if stopped.any() else copies, slice(snapshot, snapshot + 1))
        if stopped.any():
            # A run without this snapshot would find the stop within a whole block, with slightly different last digits.
            # Use that result where it also stops by the time of the snapshot.
            whole = self._records[here[stopped]]
            self._advance(whole, block, 1)
            in_time = np.abs(whole[:, COLUMN.stop_time]) <= abs(self._times[snapshot]) * self._time_unit
            agrees = (whole[:, COLUMN.status] != Status.PENDING) & in_time
            self._records[here[stopped]] = np.where(agrees[:, None], whole, copies[stopped])
            self._keep_live(self._records, snapshot)

    def _report(self, records: Array, snapshots: slice, initial: bool = False) -> None:
        problem = self._problem
        quantities = {name: quantity for name, quantity in self._quantities.items() if quantity.initial == initial}
        if not len(records) or (initial and not quantities):
            return
        status = records[:, COLUMN.status].astype(np.int8)
        status[status == Status.PENDING] = Status.SURVIVED
        state = records[:, len(COLUMN) : len(COLUMN) + len(problem.system.state) * (1 + len(problem.tangents))]
        status[~np.isfinite(state).all(axis=1) & ~np.isin(status, (Status.FORBIDDEN, Status.CONDITION))] = Status.FAILED
        has_survived, is_forbidden = status == Status.SURVIVED, status == Status.FORBIDDEN
        stop_time = np.where(has_survived | is_forbidden, np.nan, records[:, COLUMN.stop_time] / self._time_unit)
        now = np.where(has_survived, self._times[snapshots.start or 0], stop_time)
        outcome = Outcome(problem, problem.in_arrays(records), now, self._time_unit)
        with np.errstate(all="ignore"):
            values = {name: np.array(quantity.report(outcome)) for name, quantity in quantities.items()}
        for array in values.values():
            array[is_forbidden | ((status == Status.FAILED) & (not initial))] = np.nan if array.dtype.kind == "f" else 0
        if not initial:
            values |= {"escape_time": np.where(status == Status.CHAOTIC, np.nan, stop_time + 0.0), "status": status}
            if any(event.status == Status.CHAOTIC for event in problem.events):
                values["chaotic_at"] = np.where(status == Status.CHAOTIC, stop_time, np.nan)
        self._reports.append(Report(snapshots, records[:, COLUMN.cell].astype(np.int64), values))


def solve(
    problem: Problem,
    cohort: Cohort,
    records: Array,
    times: Sequence[float],
    quantities: Mapping[str, Quantity],
    resumed: Progress | None = None,
    seconds: float = math.inf,
    is_halted: Callable[[], bool] = lambda: False,
) -> Solution:
    """Integrate new `records` and any `resumed` orbits, and report the `quantities` at each of `times`.

    The run returns unfinished after about `seconds` of computing, or once `is_halted()` is true. Both `records` and the
    resumed records are overwritten.
    """
    for name in (name for name, quantity in quantities.items() if set(quantity.observers) - set(problem.observers)):
        raise FieldError(f"the problem must have the observers of the quantity {name} among those that are measured")
    if records[:, COLUMN.sampled_at].any():
        raise ValueError("these records have been solved already")
    run = _Run(problem, cohort, times, quantities)
    deadline = working_time() + seconds
    if resumed:
        run.resume(resumed)
    if len(records):
        run.start(records)
    return run.finish(lambda: 0.0 if is_halted() else deadline - working_time())
