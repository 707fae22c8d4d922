"""Takes orbits through a block.

Time is cut into blocks of a fixed length, and a block into legs of at most 64 steps. For each leg, the live orbits
that take the same step are copied into lanes, stepped, and copied back unless rejected. So stopped orbits cost
nothing, and nothing that happens to an orbit depends on the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import layout
from ..layout import (
    ADAPTIVE_ONLY,
    BLOCK,
    BLOCK_LENGTH,
    FEWEST_STEPS,
    LEG_START,
    LEG_STEPS,
    MOST_LEG_STEPS,
    MOST_STEPS,
    REJECTED,
    STATUS,
    STEP,
    STEPS,
    STRAINED,
    STRIKES,
    USED_LANES,
)
from . import (
    ADAPTIVE,
    ADAPTIVE_WIDTH,
    FIELDS,
    FIRST_PARAMETER,
    MEGNO_LIMIT,
    PAST_PARAMETERS,
    PEAK_SQUARED,
    PEAK_SQUARED_LIMIT,
    SPLIT,
    SPLIT_WIDTH,
    SPLITTING,
    TABULATE,
    Y_INTEGRAL,
)
from .basics import Doubles, call_kernel, copy, loop

_STRIKES_TO_REFINE = 2
_finer = loop(layout.finer)


class Bench(NamedTuple):
    """The orbits, and what the kernels work with."""

    plan: Doubles
    records: Doubles
    lanes: Doubles
    clock: Doubles
    table: Doubles
    path: Doubles


@loop
def run(bench: Bench, kernel: int, width: int, members: Doubles, rejected: Doubles) -> int:
    """Run a kernel over the live ones of `members`. List those it rejects, and return how many they are."""
    records, lanes, fields, live, rejections = bench.records, bench.lanes, bench.plan[FIELDS], 0, 0
    for orbit in members:
        if records[orbit, STATUS] == 0:
            rejected[live] = orbit
            live += 1
    for batch in range((live + width - 1) // width):
        first, used = batch * width, min(width, live - batch * width)
        bench.clock[USED_LANES] = used
        for lane in range(min(width, (used + 7) // 8 * 8)):  # whole registers
            record = records[rejected[first + min(lane, used - 1)]]
            for field in range(fields):
                lanes[field * width + lane] = record[field]
        call_kernel(kernel, lanes, bench.clock, bench.table, bench.path)
        for lane in range(used):
            orbit = rejected[first + lane]
            if lanes[REJECTED * width + lane] != 0:
                rejected[rejections], records[orbit, REJECTED] = orbit, lanes[REJECTED * width + lane]
                rejections += 1
            else:
                record = records[orbit]
                for field in range(bench.plan[FIRST_PARAMETER]):
                    record[field] = lanes[field * width + lane]
                for field in range(bench.plan[PAST_PARAMETERS], fields):
                    record[field] = lanes[field * width + lane]
    return rejections


@loop
def _next_rung(bench: Bench, block: int, above: float, members: Doubles) -> tuple[float, int]:
    """List the live orbits at `block` that come next `above` this rank. Return their rank, and their count.

    Orbits rank by their steps, and then by their splitting, which is the fraction.
    """
    records, splitting, least, count = bench.records, bench.plan[SPLITTING], np.inf, 0
    for orbit in range(len(records)):
        rank = records[orbit, STEPS] + 0.125 * records[orbit, splitting]  # ADAPTIVE_ONLY has no digits for it
        if records[orbit, STATUS] == 0 and records[orbit, BLOCK] == block and above < rank <= least:
            if rank < least:
                least, count = rank, 0
            members[count] = orbit
            count += 1
    return least, count


@loop
def _still_on(rung: float, records: Doubles, listed: Doubles) -> Doubles:
    """Keep those of the listed orbits that take this many steps."""
    kept = 0
    for orbit in listed:
        listed[kept] = orbit
        kept += records[orbit, STEPS] == rung
    return listed[:kept]


@loop
def _try_leg(bench: Bench, rung: float, members: Doubles, rejected: Doubles, saved: Doubles, is_first: bool) -> Doubles:
    """Make a leg by the fast method, and return the orbits that are left to the adaptive one.

    A strained orbit goes back to the start of the block and one rung up, so that its step changes before a rough
    passage: a change within one costs several times the error.
    """
    plan, records, left = bench.plan, bench.records, len(members)
    splitting = int(records[members[0], plan[SPLITTING]]) if left else 0
    if plan[SPLIT + splitting] and left:
        call_kernel(plan[TABULATE + splitting], records[members[0]], bench.clock, bench.table, bench.path)
        left = run(bench, plan[SPLIT + splitting], plan[SPLIT_WIDTH], members, rejected)
    else:
        copy(members, rejected, left)
    for orbit in rejected[:left]:
        if records[orbit, REJECTED] == STRAINED:
            copy(saved[orbit], records[orbit], 0 if is_first else plan[FIELDS])
            records[orbit, STEPS] = _finer(int(rung))
        else:
            records[orbit, STRIKES] += 1
        records[orbit, REJECTED] = 0
    return _still_on(rung, records, rejected[:left])


@loop
def run_block(bench: Bench, block: int, part: float, lists: Doubles, saved: Doubles) -> None:
    """Take the orbits that stand at the start of `block` through `part` of it, one rung of the ladder at a time.

    Orbits whose one leg is rejected, and those that have left the splitting, share the adaptive lanes at the end.
    """
    plan, records, clock = bench.plan, bench.records, bench.clock
    waiting, spare, span, waited = lists[1], lists[2], clock[BLOCK_LENGTH] * part, 0
    rank, count = _next_rung(bench, block, 0.0, lists[0])
    while count and rank < ADAPTIVE_ONLY:
        rung = np.floor(rank)
        steps = int(max(np.ceil(rung * part - 1e-9), min(rung, clock[FEWEST_STEPS]), 1.0))
        members, legs, clock[STEP] = lists[0][:count], (steps + MOST_LEG_STEPS - 1) // MOST_LEG_STEPS, span / steps
        for orbit in members[: count if legs > 1 else 0]:
            copy(records[orbit], saved[orbit], plan[FIELDS])
        for leg in range(legs):
            first = leg * steps // legs
            clock[LEG_START], clock[LEG_STEPS] = first * clock[STEP], (leg + 1) * steps // legs - first
            left = _try_leg(bench, rung, members, waiting[waited:], saved, leg == 0)
            if legs == 1:
                waited += len(left)
            else:
                members = _still_on(rung, records, members)
                run(bench, plan[ADAPTIVE], plan[ADAPTIVE_WIDTH], left, spare)
        rank, count = _next_rung(bench, block, rank, lists[0])
    copy(lists[0], waiting[waited:], count)
    waited += count
    if waited:
        clock[LEG_START], clock[LEG_STEPS], clock[STEP] = 0, MOST_LEG_STEPS, span / MOST_LEG_STEPS
        run(bench, plan[ADAPTIVE], plan[ADAPTIVE_WIDTH], waiting[:waited], spare)


@loop
def enter_next_block(record: Doubles, may_give_up: int) -> None:
    """Each change of method shifts an orbit a little, and many changes look like chaos. So they must come to an end."""
    record[BLOCK] += 1
    if record[STRIKES] >= _STRIKES_TO_REFINE and record[STEPS] < record[MOST_STEPS]:
        record[STEPS], record[STRIKES] = _finer(int(record[STEPS])), 0
    elif record[STRIKES] >= _STRIKES_TO_REFINE and record[MOST_STEPS] and may_give_up:
        record[STEPS] = ADAPTIVE_ONLY


@loop
def is_chaotic(record: Doubles, plan: Doubles, time: float) -> bool:
    if plan[MEGNO_LIMIT] and record[plan[Y_INTEGRAL]] > record[plan[MEGNO_LIMIT]] * time:
        return True
    return bool(plan[PEAK_SQUARED_LIMIT] and record[plan[PEAK_SQUARED]] > record[plan[PEAK_SQUARED_LIMIT]])


@loop
def fill_tapes(record: Doubles, tapes: Doubles) -> None:
    """Copy each filter's latest samples to its tape. Doing so twice does no harm."""
    for row in tapes:
        counter, queue, queued, tape, length, head, ring = row[0], row[1], row[2], row[3], row[4], row[5], row[6]
        count = int(record[counter])
        for age in range(min(queued, count)):
            place = count - 1 - age
            if place >= head + ring:
                place = head + (place - head) % ring
            if place < length:
                record[tape + place] = record[queue + age]
