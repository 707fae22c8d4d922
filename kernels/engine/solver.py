"""Compiles a problem's kernels, and calls the driver to run them on the orbits of a cohort."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..tracing.arithmetic import Array, where
from ..tracing.loops import DOUBLE, DOUBLES, INTEGER, INTEGERS, compiled_loop
from ..tracing.machine import register_width
from .event import status_from
from .fields import Field
from .forcing import Forcing
from .layout import CLOCK, CONFIG, NO_KERNEL, NO_STEPPER, STEPPER, Clock, Core, Status
from .problem import Problem
from .stepper import Leg, kernel_address

_DRIVER = f"{__package__}.driver"
_ORBITS = (INTEGERS, INTEGERS, DOUBLES, INTEGER, INTEGER, INTEGERS, *[DOUBLES] * 4)
_ARGUMENTS = {"start": (*_ORBITS, INTEGER), "advance": (*_ORBITS, *[DOUBLES] * 3, INTEGERS, INTEGER, INTEGER, DOUBLE)}


class Cohort(NamedTuple):
    """The settings that orbits must share to be integrated together."""

    block: float  # the length of a block, in the unit of the requested times. It is negative for a backward run.
    controls: Mapping[Field, float] = {}
    forcing: Forcing = Forcing()
    time_unit: float = 1.0  # the unit of the requested times, in the time unit of the equations


@functools.cache
def _compiled(name: str) -> Callable[..., int]:
    return compiled_loop(_DRIVER, name, *_ARGUMENTS[name])


def _aligned(size: int) -> Array:
    """Return an array of zeros that starts on a cache line, so that no vector load spans two lines."""
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][:size]


def _start(leg: Leg) -> None:
    time = leg.clock[Clock.block_start]
    now = leg.instant(leg.state(), leg.forcing_at(time), time)
    leg.problem.start(leg.record, now)
    status = status_from(leg.problem.step_events, now)
    leg.record[Core.status] = where(now.size_squared < math.inf, status, float(Status.FAILED))


def _end_of_block(leg: Leg) -> None:
    now = leg.instant(leg.state(), leg.forcing_at(leg.clock[Clock.block_length]), leg.clock[Clock.block_end])
    leg.record[Core.status] = status_from([event for event in leg.problem.events if event.at_block_end], now)
    leg.record[Core.stop_time] = now.time


class Solver:
    """Runs one problem on one cohort.

    Do not share a solver between threads, since it holds working arrays. Making one is cheap once its kernels are
    compiled.
    """

    def __init__(self, problem: Problem, cohort: Cohort) -> None:
        length = cohort.block * cohort.time_unit
        self._problem, self._forcing = problem, cohort.forcing.buffer(length)
        self._clock = problem.new_clock({**cohort.controls, Clock.block_length: length})
        self._channels = problem.series.channels(problem.fields)
        self._steppers = np.full((len(problem.steppers), len(STEPPER)), NO_KERNEL, dtype=np.int64)
        has_block_events = problem.step_events != problem.events
        config = CONFIG._replace(
            fields=len(problem.fields),
            changing_fields=len(problem.fields) - len(problem.parameters),
            adaptive=len(problem.steppers) - 1,
            channels=len(self._channels),
            start=kernel_address(_start, problem, register_width()),
            end_of_block=kernel_address(_end_of_block, problem, 1) if has_block_events else NO_KERNEL,
            update_forcing=self._forcing.update,
        )
        self._config = np.array(config, dtype=np.int64)
        self._build(config.adaptive)
        self._start, self._advance = map(_compiled, ("start", "advance"))
        widest = max(register_width(), *(stepper.width(problem) for stepper in problem.steppers))
        self._lanes = _aligned(len(problem.fields) * widest)
        self._table = _aligned(max(stepper.table_size(problem) for stepper in problem.steppers))

    def _build(self, index: int) -> None:
        problem, stepper = self._problem, self._problem.steppers[index]
        has_table = stepper.table_size(problem) > 0
        self._steppers[index] = STEPPER._replace(
            advance=kernel_address(stepper.advance, problem, stepper.width(problem), stepper.value_width(problem)),
            tabulate=kernel_address(stepper.tabulate, problem, register_width()) if has_table else NO_KERNEL,
            width=stepper.width(problem),
            filled=max(stepper.value_width(problem), 8),
        )

    def start(self, records: Array) -> None:
        """Start the observers of new orbits, and stop any orbit for which an event fires at the start."""
        lists, clock = np.tile(np.arange(len(records), dtype=np.int64), (2, 1)), self._clock.copy()
        clock[CLOCK.block_start] = 0.0
        self._start(
            self._config, self._steppers, records, *records.shape, lists, self._lanes, clock, self._table,
            self._forcing.at_start(), register_width(),
        )  # fmt: skip

    def advance(self, records: Array, forcing_state: Array, first_block: int, blocks: int, part: float = 1.0) -> None:
        """Advance the orbits and `forcing_state` in place, by whole blocks or by the fraction `part` of one.

        An orbit that is already past `first_block` waits until the others reach its block. If all the orbits that have
        started moving stop, the call ends early, and `forcing_state` is then no longer valid.
        """
        lists = np.empty((3, len(records)), dtype=np.int64)
        saved = np.empty(max(len(records) * len(self._problem.fields), records.shape[1]))  # also used to thin a series
        block, end, forcing = first_block, first_block + blocks, self._forcing
        while block < end:
            stop = forcing.cover(block, end)
            block = self._advance(
                self._config, self._steppers, records, *records.shape, lists, self._lanes, self._clock, self._table,
                forcing.data, forcing.settings, forcing_state, saved, self._channels, block, stop, part,
            )  # fmt: skip
            if self._clock[CLOCK.unbuilt] != NO_STEPPER:  # steppers are compiled on demand, as most maps need only one
                self._build(int(self._clock[CLOCK.unbuilt]))
