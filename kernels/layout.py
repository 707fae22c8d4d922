"""The numbers that the compiled driver, the traced kernels and Python agree on."""

from enum import IntEnum

from .schemes import MOST_STAGES


class Status(IntEnum):
    """What became of an orbit. Cubes store these codes, so they never change."""

    PENDING = 0
    SURVIVED = 1
    ENCOUNTER = 2
    COLLISION = 3
    EJECTED = 4
    BOUNDS = 5
    LEFT_RESONANCE = 6
    FAILED = 7
    RETIRED = 8
    SKIPPED = 9


# An orbit is one record of doubles, which starts with these fields. Its status is PENDING while it runs.
CORE_FIELDS = ("cell", "cohort", "block", "status", "stop_time", "steps", "most_steps", "strikes", "rejected")
CELL, COHORT, BLOCK, STATUS, STOP_TIME, STEPS, MOST_STEPS, STRIKES, REJECTED = range(len(CORE_FIELDS))
STRAINED = 2.0  # in place of one in `rejected`, if shorter steps of the same method will do

# The clock is an array that tells a kernel what to do. Times in it are negative in a backward run.
(
    BLOCK_LENGTH,
    ROUGHNESS_LIMIT,
    CROSSING_LIMIT,
    TOLERANCE,
    LONGEST_STEP,  # of the adaptive method
    FEWEST_STEPS,  # in a part of a block
    PATH_PERIOD,
    PATH_INTERVALS,
    PATH_SPACING,
    BLOCK_START,
    PATH_START,
    LEG_START,  # counted from the start of the block, to keep its digits
    LEG_STEPS,
    STEP,
    USED_LANES,
    CLOCK_SIZE,
) = range(16)

MOST_LEG_STEPS = 64
TABLE_STRIDE = MOST_LEG_STEPS * MOST_STAGES + 8  # every kick of a leg and its end, padded for the widest store
PATH_TERMS = 12


def finer(steps: int) -> int:
    """Return the next rung of the ladder of steps per block. Odd counts sample many orbital phases."""
    return max(int(steps * 1.2) // 2 * 2 + 1, steps + 2)
