"""The driver: the numba loops that pass orbits to the kernels. They hold no physics, so all systems share their code.

Time is cut into *blocks* of a fixed length, and a block into *legs* of at most 64 steps. An orbit's *setting* is the
pair (index of its stepper, its number of steps in a block). For each leg, the live orbits that have the same setting
are copied into lanes, advanced, and copied back if the leg is accepted. So stopped orbits cost nothing, and no orbit's
result depends on the others.

`layout` explains the *verdicts* with which a stepper accepts or rejects a leg.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import carray

from ..tracing.jit import Doubles, call_kernel, copy_into, inlined
from .layout import (
    ACCEPT,
    CLOCK,
    COLUMN,
    CONFIG,
    FALLBACK_REFINEMENT,
    HAND_OVER,
    MOST_LEG_STEPS,
    NO_KERNEL,
    NO_STEPPER,
    REFINE,
    STEPPER,
    Status,
    finer,
)  # fmt: skip
from .series import CHANNEL
from .series_loops import store_samples, thin_series

_HANDOVERS_TO_REFINE = 2
_PENDING = float(Status.PENDING)
_finer = inlined(finer)


class Workspace(NamedTuple):
    """The orbits' records, and the other arrays that the driver and the kernels work with."""

    config: Doubles
    steppers: Doubles
    records: Doubles
    lanes: Doubles
    clock: Doubles
    table: Doubles
    forcing_data: Doubles


@inlined
def _run(work: Workspace, kernel: int, width: int, filled: int, members: Doubles, rejected: Doubles) -> int:
    """Run a kernel on the live orbits among `members`, `width` at a time. Return how many it did not accept.

    Their indices are left at the start of `rejected`. That array first lists all the live orbits, and is overwritten
    from the front as they are done. Spare lanes, up to a multiple of `filled`, get copies of the last orbit.
    """
    records, lanes, live, rejections = work.records, work.lanes, 0, 0
    fields, changing_fields = work.config[CONFIG.fields], work.config[CONFIG.changing_fields]
    for orbit in members:
        if records[orbit, COLUMN.status] == _PENDING:
            rejected[live] = orbit
            live += 1
    for batch in range((live + width - 1) // width):
        first = batch * width
        used = work.clock[CLOCK.used_lanes] = min(width, live - first)
        for lane in range(min(width, (used + filled - 1) // filled * filled)):
            record = records[rejected[first + min(lane, used - 1)]]
            for field in range(fields):
                lanes[field * width + lane] = record[field]
        call_kernel(kernel, lanes, work.clock, work.table, work.forcing_data)
        for lane in range(used):
            orbit, verdict = rejected[first + lane], lanes[COLUMN.verdict * width + lane]
            record = records[orbit]
            if verdict == ACCEPT:
                for field in range(changing_fields):
                    record[field] = lanes[field * width + lane]
            else:
                rejected[rejections], record[COLUMN.verdict] = orbit, verdict
                rejections += 1
    return rejections


@inlined
def _step(work: Workspace, stepper: int, members: Doubles, rejected: Doubles) -> int:
    """Take `members` through the current leg with one stepper. List the rejected orbits, and return their count."""
    kernels = work.steppers[stepper]
    if kernels[STEPPER.tabulate] != NO_KERNEL and len(members):
        call_kernel(kernels[STEPPER.tabulate], work.records[members[0]], work.clock, work.table, work.forcing_data)
    return _run(work, kernels[STEPPER.advance], kernels[STEPPER.width], kernels[STEPPER.filled], members, rejected)


@inlined
def _next_setting(records: Doubles, block: int, last: tuple[float, float], members: Doubles) -> tuple[Any, int]:
    """Find the smallest setting after `last` among the live orbits at `block`.

    List the orbits that have it in `members`, and return the setting and their count.
    """
    least, count = (np.inf, np.inf), 0
    for orbit in range(len(records)):
        setting = records[orbit, COLUMN.stepper], records[orbit, COLUMN.steps]
        if (
            records[orbit, COLUMN.status] == _PENDING
            and records[orbit, COLUMN.block] == block
            and last < setting <= least
        ):
            if setting < least:
                least, count = setting, 0
            members[count] = orbit
            count += 1
    return least, count


@inlined
def _still_at(setting: tuple[float, float], records: Doubles, listed: Doubles) -> Doubles:
    """Return the listed orbits that still have this setting. `listed` is overwritten."""
    kept = 0
    for orbit in listed:
        listed[kept] = orbit
        kept += (records[orbit, COLUMN.stepper], records[orbit, COLUMN.steps]) == setting
    return listed[:kept]


@inlined
def _fall_back(record: Doubles) -> None:
    """Move an orbit to its fallback stepper for good."""
    record[COLUMN.stepper], record[COLUMN.steps] = record[COLUMN.fallback], record[COLUMN.fallback_steps]
    record[COLUMN.most_steps] = FALLBACK_REFINEMENT * record[COLUMN.steps]
    record[COLUMN.fallback], record[COLUMN.handovers] = 0, 0


@inlined
def _try_leg(work: Workspace, setting: Any, members: Doubles, rejected: Doubles, saved: Doubles, leg: int) -> Doubles:
    """Make a leg with the orbits' own stepper, and return the orbits that are handed over to the adaptive stepper.

    An orbit that needs more steps, or its fallback stepper, repeats the whole block. Its step then changes before the
    difficult passage: changing it during the passage would give several times the error.
    """
    records, stepper, steps = work.records, int(setting[0]), int(setting[1])
    if stepper == work.config[CONFIG.adaptive]:
        copy_into(members, rejected, len(members))
        return rejected[: len(members)]
    count = _step(work, stepper, members, rejected)
    for orbit in rejected[:count]:
        record, verdict = records[orbit], records[orbit, COLUMN.verdict]
        if verdict != HAND_OVER and leg > 0:  # go back to the start of the block
            copy_into(saved[orbit], record, work.config[CONFIG.fields])
        if verdict == HAND_OVER:
            record[COLUMN.handovers] += 1
        elif verdict == REFINE:
            record[COLUMN.steps] = _finer(steps)
        else:
            _fall_back(record)
        record[COLUMN.verdict] = ACCEPT
    return _still_at(setting, records, rejected[:count])


@inlined
def _make_block(work: Workspace, block: int, part: float, lists: Doubles, saved: Doubles) -> None:
    """Advance the orbits that are at the start of `block` through the fraction `part` of it, one setting at a time.

    If the block is a single leg, orbits that are handed over wait until the end, so that they can fill the adaptive
    stepper's lanes together. If a stepper has not been compiled yet, this function notes its index in the clock's
    `unbuilt` and returns early. The next call resumes with that stepper.
    """
    records, clock, adaptive = work.records, work.clock, work.config[CONFIG.adaptive]
    listed, waiting, spare, waited = lists[0], lists[1], lists[2], 0
    span = clock[CLOCK.block_length] * part
    setting, count = _next_setting(records, block, (clock[CLOCK.unbuilt], 0.0), listed)
    clock[CLOCK.unbuilt] = NO_STEPPER
    while count:
        if work.steppers[int(setting[0]), STEPPER.advance] == NO_KERNEL:
            clock[CLOCK.unbuilt] = setting[0]
            break
        members = listed[:count]
        # A part of a block takes its share of the steps, but no fewer than the measures need.
        steps = int(max(np.ceil(setting[1] * part - 1e-9), min(setting[1], clock[CLOCK.fewest_steps]), 1.0))
        legs = (steps + MOST_LEG_STEPS - 1) // MOST_LEG_STEPS
        clock[CLOCK.step] = span / steps
        if legs > 1:
            for orbit in members:
                copy_into(records[orbit], saved[orbit], work.config[CONFIG.fields])
        for leg in range(legs):
            first = leg * steps // legs
            clock[CLOCK.leg_start] = first * clock[CLOCK.step]
            clock[CLOCK.leg_steps] = (leg + 1) * steps // legs - first
            left = _try_leg(work, setting, members, waiting[waited:], saved, leg)
            if legs == 1:
                waited += len(left)
            else:
                members = _still_at(setting, records, members)
                _step(work, adaptive, left, spare)
        setting, count = _next_setting(records, block, setting, listed)
    clock[CLOCK.leg_start], clock[CLOCK.leg_steps], clock[CLOCK.step] = 0, MOST_LEG_STEPS, span / MOST_LEG_STEPS
    _step(work, adaptive, waiting[:waited], spare)


@inlined
def _enter_next_block(work: Workspace, record: Doubles) -> None:
    """Count a finished block, and change the setting of an orbit that keeps being handed over.

    Each switch between steppers shifts an orbit slightly, and many such shifts look like chaos. So the orbit gets more
    steps, or else its fallback stepper, or else stays with the adaptive stepper if the clock allows it.
    """
    record[COLUMN.block] += 1
    if record[COLUMN.handovers] < _HANDOVERS_TO_REFINE:
        return
    if record[COLUMN.steps] < record[COLUMN.most_steps]:
        record[COLUMN.steps], record[COLUMN.handovers] = _finer(int(record[COLUMN.steps])), 0
    elif record[COLUMN.fallback]:
        _fall_back(record)
    elif work.clock[CLOCK.may_turn_adaptive]:
        record[COLUMN.stepper], record[COLUMN.steps], record[COLUMN.most_steps] = work.config[CONFIG.adaptive], 1, 1


def start(
    config: Doubles, steppers: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles,
    clock: Doubles, table: Doubles, data: Doubles, width: int,
) -> int:  # fmt: skip
    """Run the start kernel on new orbits. Python calls this, like `advance`, with a pointer for each array."""
    work = Workspace(config, steppers, carray(rows, (count, size)), lanes, clock, table, data)
    listed = carray(lists, (2, count))
    return _run(work, config[CONFIG.start], width, width, listed[0], listed[1])


def advance(
    config: Doubles, steppers: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles,
    clock: Doubles, table: Doubles, data: Doubles, forcing_settings: Doubles, forcing_state: Doubles, saved: Doubles,
    channels: Doubles, first_block: int, end: int, part: float,
) -> int:  # fmt: skip
    """Advance the orbits from `first_block` up to the block `end`, or through the fraction `part` of one block.

    Return `end`, or the block at which the forcing or a stepper is not ready. If no orbit is left alive among those
    that made a block, the loop stops early and also returns `end`.
    """
    records, kernels = carray(rows, (count, size)), carray(steppers, (config[CONFIG.adaptive] + 1, len(STEPPER)))
    work, length = Workspace(config, kernels, records, lanes, clock, table, data), clock[CLOCK.block_length]
    series = carray(channels, (config[CONFIG.channels], len(CHANNEL)))
    for block in range(first_block, end):
        clock[CLOCK.block] = block
        clock[CLOCK.block_start], clock[CLOCK.block_end] = block * length, (block + 1) * length
        if config[CONFIG.update_forcing] != NO_KERNEL and clock[CLOCK.unbuilt] == NO_STEPPER:
            call_kernel(config[CONFIG.update_forcing], forcing_settings, forcing_state, clock, data)
        if not clock[CLOCK.is_ready]:
            return block
        covered, is_any_alive = min(part, clock[CLOCK.covered]), False
        if covered:
            _make_block(work, block, covered, carray(lists, (3, count)), carray(saved, (count, config[CONFIG.fields])))
        if clock[CLOCK.unbuilt] != NO_STEPPER:
            return block
        for record in records:
            if record[COLUMN.block] != block:
                continue
            store_samples(record, series, length)
            thin_series(record, series, saved)
            if record[COLUMN.status] == _PENDING and covered < part:
                record[COLUMN.status], record[COLUMN.stop_time] = clock[CLOCK.end_status], (block + covered) * length
            if record[COLUMN.status] == _PENDING and part == 1 and config[CONFIG.end_of_block] != NO_KERNEL:
                call_kernel(config[CONFIG.end_of_block], record, clock, table, data)
            if record[COLUMN.status] == _PENDING and part == 1:
                is_any_alive = True
                _enter_next_block(work, record)
        if not is_any_alive:
            break
    return end
