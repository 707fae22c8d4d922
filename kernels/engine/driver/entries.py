"""The driver's loops as Python calls them, with a pointer for each array."""

from __future__ import annotations

import numpy as np
from numba import carray

from ...celestial.forcings.planets_loops import leap, move
from ..layout import BLOCK, BLOCK_LENGTH, BLOCK_START, PATH_PERIOD, PATH_REACH, PATH_START, STATUS, STOP_TIME, Status
from . import ADAPTIVE_WIDTH, FIELDS, MAY_GIVE_UP, MOVED, OUTCOME, PLANET_FIELDS, PLANET_STEP, START, TAPES
from .basics import Doubles
from .orbits import Bench, enter_next_block, fill_tapes, is_chaotic, run, run_block

_PLANETS_MET, _CHAOTIC = float(Status.PLANETS_MET), float(Status.CHAOTIC)


def start(
    plan: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles, clock: Doubles, table: Doubles,
    path: Doubles,
) -> int:  # fmt: skip
    bench, listed = Bench(plan, carray(rows, (count, size)), lanes, clock, table, path), carray(lists, (2, count))
    return int(run(bench, plan[START], plan[ADAPTIVE_WIDTH], listed[0], listed[1]))


def advance(
    plan: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles, clock: Doubles, table: Doubles,
    path: Doubles, saved: Doubles, tape_plan: Doubles, first_block: int, end: int, part: float, planets: Doubles,
    planet_clock: Doubles, path_size: int,
) -> int:  # fmt: skip
    """Run whole blocks, or `part` of one, until no orbit that has been reached is alive.

    Return `end`, or the block whose planets need more room for their path, or a kernel that is not built yet.
    """
    records, tapes = carray(rows, (count, size)), carray(tape_plan, (plan[TAPES], 7))
    bench = Bench(plan, records, lanes, clock, table, path)
    for block in range(first_block, end):
        clock[BLOCK_START] = block * clock[BLOCK_LENGTH]
        if plan[PLANET_STEP]:
            plan[OUTCOME] = move(plan, planets, planet_clock, clock, carray(path, path_size))
            if plan[OUTCOME] != MOVED:
                return block
        elif clock[PATH_PERIOD]:
            turns = block * (clock[BLOCK_LENGTH] / clock[PATH_PERIOD])
            clock[PATH_START] = (turns - np.floor(turns)) * clock[PATH_PERIOD]
        reach = min(part, clock[PATH_REACH])
        if reach:
            run_block(bench, block, reach, carray(lists, (3, count)), carray(saved, (count, plan[FIELDS])))
        alive = False
        for record in records:
            if len(tapes) and record[BLOCK] == block:
                fill_tapes(record, tapes)
            if record[STATUS] != 0 or record[BLOCK] != block:
                continue
            if reach < part:
                record[STATUS], record[STOP_TIME] = _PLANETS_MET, (block + reach) * clock[BLOCK_LENGTH]
            elif part == 1 and is_chaotic(record, plan, (block + 1) * abs(clock[BLOCK_LENGTH])):
                record[STATUS], record[STOP_TIME] = _CHAOTIC, (block + 1) * clock[BLOCK_LENGTH]
            elif part == 1:
                alive = True
                enter_next_block(record, plan[MAY_GIVE_UP])
        if not alive:
            break
    return end


def follow(plan: Doubles, rows: Doubles, blocks: int, planet_clock: Doubles, length: float) -> int:
    """Fill in the planets' record after each block, from the one at the start."""
    history = carray(rows, (blocks + 1, plan[PLANET_FIELDS]))
    for block in range(blocks):
        leap(plan, history[block], history[block + 1], planet_clock, length)
    return 0
