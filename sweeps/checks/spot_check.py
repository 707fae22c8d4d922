"""The *spot check* that ends a run: it tests some cells as `verify` does, within a small share of the run's time."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass

import numpy as np

from ...grids.models.plan import Plan
from ...grids.sweep import load
from ...kernels.tracing.arithmetic import Array
from ..store.layout import Values
from ..store.sample import Sample
from ..store.store import Store
from ..tasks.integrate import Orbits, integrate, time_needed
from . import comparison

SHARE = 0.03  # of the run's time
_LONGEST = 600.0  # seconds
_SET_UP = 0.004  # seconds, to read and write the cube
_COMPILING = 5.0  # seconds, to compile kernels that the run itself did not need
_LANES, _MOST_CELLS, _MOST_CHUNKS = 8, 200, 4
_FEWEST_PERIODS = 50


@dataclass(frozen=True)
class SpotCheck:
    """The numbers of `cells` checked and found `wrong`, and the time `until` which they were integrated.

    `until` is less than the duration if full integrations would have taken too long. Both methods were then run from
    t = 0 to that time.
    """

    cells: int = 0
    wrong: int = 0
    until: float = 0.0
    verdict: str = "the run was too short for one. 'libration verify' takes its time."

    def __str__(self) -> str:
        return f"spot check: {self.verdict}"


class _OutOfTime(Exception):
    pass


class _Budget:
    """The wall-clock time left for the check. `integrate` raises _OutOfTime once it is used up."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def integrate(self, plan: Plan, cells: Array) -> Values:
        if self.left <= 0:
            raise _OutOfTime
        result, values = integrate(plan, Orbits(cells), self.left), Sample(plan, cells).values
        if len(result.left):
            raise _OutOfTime
        for report in result.reports:
            report.enter(values, cells)
        return values


def _shortened(plan: Plan, share: float) -> Plan:
    integration = {key: value for key, value in plan.resolved["integration"].items() if key != "snapshots"}
    duration = float(f"{plan.duration * share:.2g}")
    return load(plan.resolved | {"integration": integration | {"duration": duration}}, plan.derived)


def _affordable(plan: Plan, cells: Array, budget: _Budget) -> float:
    """Return how many times these cells could be integrated by the other method in the time left. It may be below 1."""
    seconds, _ = time_needed(comparison.other_plan(plan, may_compile=False), cells, budget.left / 20)
    return budget.left / seconds


def _judged(store: Store, budget: _Budget) -> SpotCheck:
    plan, random = store.plan, np.random.default_rng(0)
    chunks = np.sort(random.permutation(store.layout.chunks)[: 1 if budget.left < 1 else _MOST_CHUNKS])
    drawn, stored, _ = comparison.draw(store, _MOST_CELLS, 0, chunks.tolist())
    order = np.argsort(stored["ticket"])
    batches = [np.sort(order[first : first + _LANES]) for first in range(0, len(order), _LANES)]
    if not batches:
        return SpotCheck()
    share = _affordable(plan, drawn[batches[0]], budget) / 4  # 4 leaves time for the two nudged runs
    if is_shortened := share < 0.5:
        if share * abs(plan.duration) < _FEWEST_PERIODS * plan.reference_period:  # also if the time has run out
            return SpotCheck()
        plan = _shortened(plan, share)
    other, count, wrong, longest = (
        comparison.other_plan(plan, may_compile=False),
        0,
        comparison.Wrong([], [], []),
        0.0,
    )
    with suppress(_OutOfTime):
        for batch in batches:
            if (left := budget.left) < 2 * longest:
                break
            cells = drawn[batch]
            values = budget.integrate(plan, cells) if is_shortened else comparison.picked(stored, batch)
            found = comparison.wrong_cells(plan, cells, values, budget.integrate(other, cells), budget.integrate)
            wrong = comparison.Wrong(*(before + now for before, now in zip(wrong, found, strict=True)))
            count, longest = count + len(cells), max(longest, left - budget.left)
    if not count:
        return SpotCheck()
    done = f"{count} cells done again{f' to t = {plan.duration:g}' if is_shortened else ''}"
    verdict = f"{done}, and none is wrong"
    if wrong.cells:
        verdict = f"of {done}, {len(wrong.cells)} WRONG: {wrong}. {comparison.advice(plan)}"
    return SpotCheck(count, len(wrong.cells), plan.duration, verdict)


def spot_check(store: Store, run_seconds: float, ran_here: bool) -> SpotCheck:
    """Check a finished cube in this process, and record the outcome in its attribute `spot_check`."""
    plan = store.plan
    has_kernels = ran_here and plan.resolved["integration"]["method"] != "adaptive"
    seconds = min(0.8 * SHARE * run_seconds, _LONGEST) - _SET_UP
    is_possible = plan.duration and seconds > (_SET_UP if has_kernels else _COMPILING)
    found = _judged(store, _Budget(seconds)) if is_possible else SpotCheck()
    store.annotate("spot_check", json.dumps(asdict(found)))
    return found
