"""The compiled loop that feeds orbits to the kernels. It knows no physics, so it is compiled once for all models.

Time is cut into blocks of a fixed length, and a block into legs of at most 64 steps. For each leg, the live orbits
that take the same step are copied into lanes, stepped, and copied back unless rejected. So stopped orbits cost
nothing, and nothing that happens to an orbit depends on the others.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import float64, int64
from numba.extending import register_jitable

from .layout import (
    BLOCK,
    BLOCK_LENGTH,
    BLOCK_START,
    FEWEST_STEPS,
    LEG_START,
    LEG_STEPS,
    MOST_LEG_STEPS,
    MOST_STEPS,
    PATH_INTERVALS,
    PATH_PERIOD,
    PATH_SPACING,
    PATH_START,
    PATH_TERMS,
    REJECTED,
    STATUS,
    STEP,
    STEPS,
    STRAINED,
    STRIKES,
    USED_LANES,
    Status,
)
from .simd.cache import compile_cached
from .simd.kernel import call_kernel

Array = np.ndarray[Any, Any]

# The `plan`: kernel addresses (0 for one that is not used), then sizes.
(
    TABULATE, SPLIT, ADAPTIVE, PLANET_STEP, PLANET_NODE, FIELDS, SPLIT_WIDTH, ADAPTIVE_WIDTH, COMPONENTS, PLAN_SIZE,
) = range(10)  # fmt: skip

_FAILED = float(Status.FAILED)
_STRIKES_TO_REFINE = 2
_MOST_PLANET_STEPS = 2**18  # in a block. Planets that need more have as good as collided.


@register_jitable
def finer(steps: int) -> int:
    """Return the next rung of the ladder of steps per block. Odd counts sample many orbital phases."""
    return max(int(steps * 1.2) // 2 * 2 + 1, steps + 2)


@register_jitable(error_model="numpy")
def _run(
    kernel: int, width: int, fields: int, records: Array, members: Array, count: int, rejected: Array,
    lanes: Array, clock: Array, table: Array, path: Array,
) -> int:  # fmt: skip
    """Run a kernel over the live ones of `members`. List those it rejects, and return how many they are."""
    live, rejections = 0, 0
    for index in range(count):
        if records[members[index], STATUS] == 0:
            rejected[live] = members[index]
            live += 1
    for first in range(0, live, width):
        used = min(width, live - first)
        clock[USED_LANES] = used
        for lane in range(min(width, (used + 7) // 8 * 8)):  # whole registers
            record = records[rejected[first + min(lane, used - 1)]]
            for field in range(fields):
                lanes[np.uint64(field * width + lane)] = record[field]  # unsigned, to spare a test for a negative index
        call_kernel(kernel, lanes, clock, table, path)
        for lane in range(used):
            orbit = rejected[first + lane]
            if lanes[REJECTED * width + lane] != 0:
                rejected[rejections], records[orbit, REJECTED] = orbit, lanes[REJECTED * width + lane]
                rejections += 1
            else:
                record = records[orbit]
                for field in range(fields):
                    record[field] = lanes[np.uint64(field * width + lane)]
    return rejections


@register_jitable
def _copy(source: Array, target: Array, orbit: int, fields: int) -> None:
    for field in range(fields):
        target[orbit, field] = source[orbit, field]


@register_jitable
def _next_rung(records: Array, block: int, above: float, members: Array) -> tuple[float, int]:
    """List the live orbits at `block` with the fewest steps `above` that many. Return those steps, and their count."""
    rung, count = np.inf, 0
    for orbit in range(len(records)):
        if records[orbit, STATUS] == 0 and records[orbit, BLOCK] == block and above < records[orbit, STEPS] <= rung:
            if records[orbit, STEPS] < rung:
                rung, count = records[orbit, STEPS], 0
            members[count] = orbit
            count += 1
    return rung, count


@register_jitable
def _still_on(rung: float, records: Array, listed: Array, count: int) -> int:
    """Keep those of the listed orbits that take this many steps, and return how many they are."""
    kept = 0
    for orbit in listed[:count]:
        listed[kept] = orbit
        kept += records[orbit, STEPS] == rung
    return kept


@register_jitable(error_model="numpy")
def _run_block(
    plan: Array, records: Array, saved: Array, block: int, part: float, lists: Array, lanes: Array, clock: Array,
    table: Array, path: Array,
) -> None:  # fmt: skip
    """Take the orbits that stand at the start of `block` through `part` of it, one rung of the ladder at a time.

    A strained orbit goes back to the start and one rung up, so that its step changes before a rough passage: a change
    within one costs several times the error. Orbits whose one leg is rejected share the adaptive method's lanes at the
    end, whatever their rungs.
    """
    members, waiting, spare = lists[0], lists[1], lists[2]
    split, wide, adaptive, narrow = plan[SPLIT], plan[SPLIT_WIDTH], plan[ADAPTIVE], plan[ADAPTIVE_WIDTH]
    fields, span, waited = plan[FIELDS], clock[BLOCK_LENGTH] * part, 0
    rung, count = _next_rung(records, block, 0.0, members)
    while count:
        steps = int(max(np.ceil(rung * part - 1e-9), min(rung, clock[FEWEST_STEPS]), 1.0))
        legs, rejected = (steps + MOST_LEG_STEPS - 1) // MOST_LEG_STEPS, waiting[waited:]
        clock[STEP] = span / steps
        for orbit in members[: count if legs > 1 else 0]:
            _copy(records, saved, orbit, fields)
        for leg in range(legs):
            first, left = leg * steps // legs, count
            clock[LEG_START], clock[LEG_STEPS] = first * clock[STEP], (leg + 1) * steps // legs - first
            if split and count:
                call_kernel(plan[TABULATE], records[members[0]], clock, table, path)
                left = _run(split, wide, fields, records, members, count, rejected, lanes, clock, table, path)
            else:
                for index in range(count):
                    rejected[index] = members[index]
            for orbit in rejected[:left]:
                if records[orbit, REJECTED] == STRAINED:
                    _copy(saved, records, orbit, fields if leg else 0)
                    records[orbit, STEPS] = finer(int(rung))
                else:
                    records[orbit, STRIKES] += 1
                records[orbit, REJECTED] = 0
            left = _still_on(rung, records, rejected, left)
            if legs == 1:
                waited += left
            else:
                count = _still_on(rung, records, members, count)
                _run(adaptive, narrow, fields, records, rejected, left, spare, lanes, clock, table, path)
        rung, count = _next_rung(records, block, rung, members)
    if waited:
        clock[LEG_START], clock[LEG_STEPS], clock[STEP] = 0, MOST_LEG_STEPS, span / MOST_LEG_STEPS
        _run(adaptive, narrow, fields, records, waiting, waited, spare, lanes, clock, table, path)


@register_jitable(error_model="numpy")
def _fit_path(nodes: Array, intervals: int, components: int, hermite: Array) -> Array:
    path, size = np.empty(intervals * PATH_TERMS * components), 3 * components
    for interval in range(intervals):
        for component in range(components):
            # Relative to the interval's first point, so that the large constant cancels exactly.
            first = interval * size + component
            origin = nodes[first + size]
            for power in range(PATH_TERMS):
                # The interval's nodes are symmetric, so each power takes just the even or the odd part of the data.
                value, sign = (origin if power == 0 else 0.0), 1.0 - 2.0 * (power % 2)
                for node in range(2):
                    near, far = first + node * size, first + (3 - node) * size
                    value += hermite[power, 3 * node] * ((nodes[near] - origin) + sign * (nodes[far] - origin))
                    value += hermite[power, 3 * node + 1] * (nodes[near + components] - sign * nodes[far + components])
                    value += hermite[power, 3 * node + 2] * (
                        nodes[near + 2 * components] + sign * nodes[far + 2 * components]
                    )
                path[(interval * PATH_TERMS + power) * components + component] = value
    return path


@register_jitable(error_model="numpy")
def _move_planets(plan: Array, planets: Array, planet_clock: Array, clock: Array, hermite: Array) -> Array:
    """Take the planets through a block and return their path, or nothing if no step is short enough."""
    steps, size = int(planets[STEPS]), 3 * plan[COMPONENTS]
    moving, at_end = np.empty(len(planets)), np.empty(len(planets))
    while not plan[PLANET_NODE] and steps <= _MOST_PLANET_STEPS:  # no orbit needs the path
        for field in range(len(planets)):
            moving[field] = planets[field]
        planet_clock[STEP], planet_clock[LEG_STEPS] = clock[BLOCK_LENGTH] / steps, steps
        call_kernel(plan[PLANET_STEP], moving, planet_clock, at_end, at_end)
        if moving[REJECTED] == 0:
            for field in range(len(planets)):
                planets[field] = moving[field]
            return at_end
        steps *= 2
    planet_clock[LEG_STEPS] = 1
    while steps <= _MOST_PLANET_STEPS:
        nodes, h, resolved = np.empty((steps + 3) * size), clock[BLOCK_LENGTH] / steps, True
        planet_clock[PATH_SPACING] = h
        for node in range(steps + 3):  # the fit needs one node before the block and one after it
            if node < 2:
                for field in range(len(planets)):
                    moving[field] = planets[field]
            if node != 1:
                planet_clock[STEP] = h if node else -h
                call_kernel(plan[PLANET_STEP], moving, planet_clock, nodes, nodes)
                resolved = moving[REJECTED] == 0
                if not resolved:
                    break
            call_kernel(plan[PLANET_NODE], moving, planet_clock, nodes[node * size :], nodes)
            if node == steps + 1:
                for field in range(len(planets)):
                    at_end[field] = moving[field]
        if resolved:
            for field in range(len(planets)):
                planets[field] = at_end[field]
            clock[PATH_INTERVALS], clock[PATH_SPACING] = steps, h
            return _fit_path(nodes, steps, plan[COMPONENTS], hermite)
        steps *= 2
    return np.empty(0)


@register_jitable(error_model="numpy")
def _fill_tapes(record: Array, tapes: Array) -> None:
    """Copy each filter's latest samples to its tape. Doing so twice does no harm."""
    for row in range(len(tapes)):
        counter, queue, queued, tape, length, head, ring = tapes[row]
        count = int(record[counter])
        for age in range(min(queued, count)):
            place = count - 1 - age
            if place >= head + ring:
                place = head + (place - head) % ring
            if place < length:
                record[tape + place] = record[queue + age]


def _advance(
    plan: Array, records: Array, saved: Array, first_block: int, blocks: int, part: float, lists: Array, lanes: Array,
    clock: Array, table: Array, path: Array, planets: Array, planet_clock: Array, hermite: Array, tapes: Array,
) -> None:  # fmt: skip
    """Run whole blocks, or `part` of one. Ends early once no orbit that has been reached is alive."""
    for block in range(first_block, first_block + blocks):
        clock[BLOCK_START] = block * clock[BLOCK_LENGTH]
        if plan[PLANET_STEP]:
            path = _move_planets(plan, planets, planet_clock, clock, hermite)
        elif clock[PATH_PERIOD]:
            turns = block * (clock[BLOCK_LENGTH] / clock[PATH_PERIOD])
            clock[PATH_START] = (turns - np.floor(turns)) * clock[PATH_PERIOD]
        if len(path):
            _run_block(plan, records, saved, block, part, lists, lanes, clock, table, path)
        alive = False
        for orbit in range(len(records)):
            record = records[orbit]
            if len(tapes) and record[BLOCK] == block:
                _fill_tapes(record, tapes)
            if record[STATUS] != 0 or record[BLOCK] != block:
                continue
            if not len(path):
                record[STATUS] = _FAILED
            elif part == 1:
                alive = True
                record[BLOCK] += 1
                if record[STRIKES] >= _STRIKES_TO_REFINE and record[STEPS] < record[MOST_STEPS]:
                    record[STEPS], record[STRIKES] = finer(int(record[STEPS])), 0
        if not alive:
            return


def _apply(
    kernel: int, width: int, fields: int, records: Array, lists: Array, lanes: Array, clock: Array, table: Array,
    path: Array,
) -> None:  # fmt: skip
    _run(kernel, width, fields, records, lists[0], len(records), lists[1], lanes, clock, table, path)


def _fit(nodes: Array, intervals: int, components: int, hermite: Array) -> Array:
    return _fit_path(nodes, intervals, components, hermite)


_ROW, _ROWS = float64[::1], float64[:, ::1]
_SIGNATURES: dict[str, tuple[Callable[..., Any], Any]] = {
    "advance": (
        _advance,
        numba.void(int64[::1], _ROWS, _ROWS, int64, int64, float64, int64[:, ::1], *[_ROW] * 6, _ROWS, int64[:, ::1]),
    ),
    "apply": (_apply, numba.void(int64, int64, int64, _ROWS, int64[:, ::1], *[_ROW] * 4)),
    "fit": (_fit, _ROW(_ROW, int64, int64, _ROWS)),
}


@functools.cache
def compiled(name: str) -> Any:
    function, signature = _SIGNATURES[name]
    return compile_cached(function, numba.njit, signature, nogil=True)
