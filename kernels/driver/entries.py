"""The driver's loops as Python calls them, with a pointer for each array."""

from __future__ import annotations

import numpy as np
from numba import carray

from ..layout import BLOCK, BLOCK_LENGTH, BLOCK_START, PATH_PERIOD, PATH_START, STATUS, Status
from . import ADAPTIVE_WIDTH, FIELDS, PLANET_FIELDS, PLANET_STEP, START, TAPES
from .basics import Doubles
from .orbits import Bench, enter_next_block, fill_tapes, run, run_block
from .planets import MOVED, NO_ROOM, fit_path, leap, move

_FAILED = float(Status.FAILED)


def start(
    plan: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles, clock: Doubles, table: Doubles,
    path: Doubles,
) -> int:  # fmt: skip
    bench, listed = Bench(plan, carray(rows, (count, size)), lanes, clock, table, path), carray(lists, (2, count))
    return int(run(bench, plan[START], plan[ADAPTIVE_WIDTH], listed[0], listed[1]))


def advance(
    plan: Doubles, rows: Doubles, count: int, size: int, lists: Doubles, lanes: Doubles, clock: Doubles, table: Doubles,
    path: Doubles, saved: Doubles, tape_plan: Doubles, first_block: int, end: int, part: float, planets: Doubles,
    planet_clock: Doubles, hermite: Doubles, path_size: int,
) -> int:  # fmt: skip
    """Run whole blocks, or `part` of one, until no orbit that has been reached is alive.

    Return `end`, or the block whose planets need more room for their path.
    """
    records, tapes = carray(rows, (count, size)), carray(tape_plan, (plan[TAPES], 7))
    bench = Bench(plan, records, lanes, clock, table, path)
    for block in range(first_block, end):
        clock[BLOCK_START], outcome = block * clock[BLOCK_LENGTH], MOVED
        if plan[PLANET_STEP]:
            outcome = move(plan, planets, planet_clock, clock, hermite, carray(path, path_size))
        elif clock[PATH_PERIOD]:
            turns = block * (clock[BLOCK_LENGTH] / clock[PATH_PERIOD])
            clock[PATH_START] = (turns - np.floor(turns)) * clock[PATH_PERIOD]
        if outcome == NO_ROOM:
            return block
        if outcome == MOVED:
            run_block(bench, block, part, carray(lists, (3, count)), carray(saved, (count, plan[FIELDS])))
        alive = False
        for record in records:
            if len(tapes) and record[BLOCK] == block:
                fill_tapes(record, tapes)
            if record[STATUS] != 0 or record[BLOCK] != block:
                continue
            if outcome != MOVED:
                record[STATUS] = _FAILED
            elif part == 1:
                alive = True
                enter_next_block(record)
        if not alive:
            break
    return end


def fit(nodes: Doubles, intervals: int, components: int, hermite: Doubles, path: Doubles) -> int:
    fit_path(nodes, intervals, components, hermite, path)
    return 0


def follow(plan: Doubles, rows: Doubles, blocks: int, planet_clock: Doubles, length: float) -> int:
    """Fill in the planets' record after each block, from the one at the start."""
    history = carray(rows, (blocks + 1, plan[PLANET_FIELDS]))
    for block in range(blocks):
        leap(plan, history[block], history[block + 1], planet_clock, length)
    return 0
