"""Takes the orbits of one cohort through a sweep's snapshots.

The orbits themselves only ever move by whole blocks. A snapshot inside a block is taken from a copy. So an orbit's path
is the same whatever the snapshots, the duration and the interruptions are.
"""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Callable

import numpy as np

from ...grids.models.base import Model
from ...kernels.engine.layout import BLOCK, CELL, STATUS, STOP_TIME, Status
from ...kernels.engine.observer import Outcome
from ...kernels.tracing.arithmetic import Array
from .states import Planets, Report, States

_CALL_SECONDS = 0.3  # between looks at the clock
# A shorter orbit is run again sooner than its state is stored.
_FEWEST_BLOCKS_KEPT, _BLOCKS_PER_SAMPLE_KEPT = 16, 8


def split_times(times: list[float], block: float) -> tuple[list[int], list[float]]:
    """Return the whole blocks before each time, and the part of a block that is left."""
    exact = np.abs(times) / block
    exact = np.where(np.abs(exact - np.round(exact)) <= 4e-16 * exact, np.round(exact), exact)
    return np.floor(exact).astype(np.int64).tolist(), (exact - np.floor(exact)).tolist()


class Timeline:
    def __init__(self, model: Model, cohort: int, reports: list[Report]) -> None:
        self._model, self._cohort, self._reports = model, cohort, reports
        self._block = model.block_of(cohort)
        self._engine = model.engine(cohort)
        self._marks, self._parts = split_times(model.times, self._block)
        self._planets = {0: self._engine.planets_at_start}
        self._records = np.zeros((0, model.record_size))
        self._state_fields = [k for k, name in enumerate(model.problem.fields) if name.lstrip("d")[:2] in ("q0", "v0")]
        self.kernel_seconds = 0.0

    def prepare(self, *groups: Array) -> None:
        for records in filter(len, groups):
            self._engine.prepare(records)

    def start(self, records: Array) -> None:
        self._engine.start(records)
        self._report(records, slice(None), initial=True)
        self._keep_live(np.concatenate([self._records, records]) if len(self._records) else records, first_slot=0)

    def resume(self, records: Array, planets: Planets) -> None:
        self._records = np.concatenate([self._records, records])
        self._planets |= {block: state for (cohort, block), state in planets.items() if cohort == self._cohort}

    def run(self, seconds_left: Callable[[], float]) -> tuple[States, States]:
        """Return the orbits that still have some way to go, and those that survived to the end."""
        stride = 1
        while len(self._records):
            block = int(self._records[:, BLOCK].min())
            next_slot = bisect.bisect_right(self._marks, block)
            for slot in range(bisect.bisect_left(self._marks, block), next_slot):
                self._snapshot(slot, block)
            if next_slot == len(self._marks):
                worth_keeping = block >= _FEWEST_BLOCKS_KEPT + _BLOCKS_PER_SAMPLE_KEPT * self._model.tapes.size
                return States(), self._states() if worth_keeping else States()

            blocks, began = min(stride, self._marks[next_slot] - block), time.perf_counter()
            planets = self._advance(self._records, block, blocks)
            self._keep_live(self._records, next_slot)
            if len(planets):
                self._planets.setdefault(block + blocks, planets)
                self._planets = {int(b): self._planets[int(b)] for b in np.unique(self._records[:, BLOCK])}
            if (left := seconds_left()) <= 0:
                break
            stride = min(8 * stride, math.ceil(blocks * min(left, _CALL_SECONDS) / (time.perf_counter() - began)))
        return self._states(), States()

    def _states(self) -> States:
        planets = {(self._cohort, block): state for block, state in self._planets.items() if len(state)}
        return States(self._records, self._records[:, BLOCK] * self._block, planets)

    def _advance(self, records: Array, block: int, blocks: int, part: float = 1.0) -> Array:
        planets = self._planets[block if len(self._engine.planets_at_start) else 0].copy()
        began = time.perf_counter()
        self._engine.advance(records, planets, block, blocks, part)
        self.kernel_seconds += time.perf_counter() - began
        return planets

    def _keep_live(self, records: Array, first_slot: int) -> None:
        stopped = records[:, STATUS] != Status.PENDING
        self._report(records[stopped], slice(first_slot, None))
        self._records = records[~stopped] if stopped.any() else records

    def _snapshot(self, slot: int, block: int) -> None:
        here = np.flatnonzero(self._records[:, BLOCK] == block)
        copies = self._records[here]
        if self._parts[slot] and len(here):
            self._advance(copies, block, 1, self._parts[slot])
        stopped = copies[:, STATUS] != Status.PENDING
        self._report(copies[~stopped] if stopped.any() else copies, slice(slot, slot + 1))
        if stopped.any():
            # Prefer the stop that a run without this snapshot finds, which differs in its last digits.
            whole = self._records[here[stopped]]
            self._advance(whole, block, 1)
            in_time = np.abs(whole[:, STOP_TIME]) <= abs(self._model.times[slot]) * self._model.time_unit
            agrees = (whole[:, STATUS] != Status.PENDING) & in_time
            self._records[here[stopped]] = np.where(agrees[:, None], whole, copies[stopped])
            self._keep_live(self._records, slot)

    def _report(self, records: Array, slots: slice, initial: bool = False) -> None:
        model = self._model
        quantities = {name: quantity for name, quantity in model.quantities.items() if quantity.initial == initial}
        if not len(records) or (initial and not quantities):
            return
        status = np.where(records[:, STATUS] == Status.PENDING, Status.SURVIVED, records[:, STATUS]).astype(np.int8)
        status[~np.isfinite(records[:, self._state_fields]).all(axis=1) & (status != Status.FORBIDDEN)] = Status.FAILED
        stop_time = np.where(
            np.isin(status, (Status.SURVIVED, Status.FORBIDDEN)), np.nan, records[:, STOP_TIME] / model.time_unit
        )
        now = np.where(status == Status.SURVIVED, model.times[slots][0] * (-1 if self._cohort < 0 else 1), stop_time)
        outcome = Outcome(model.problem.dynamics, model.problem.in_arrays(records), now, model.time_unit, model.tapes)
        with np.errstate(all="ignore"):
            values = {name: np.array(quantity.report(outcome)) for name, quantity in quantities.items()}
        for array in values.values():
            blank = (status == Status.FORBIDDEN) | ((status == Status.FAILED) & (not initial))
            array[blank] = np.nan if array.dtype.kind == "f" else 0
        if not initial:
            values["escape_time"], values["status"] = (
                np.where(status == Status.CHAOTIC, np.nan, stop_time + 0.0),
                status,
            )
            if model.until:
                values["chaotic_at"] = np.where(status == Status.CHAOTIC, stop_time, np.nan)
        self._reports.append(Report(slots, records[:, CELL].astype(np.int64), values))
