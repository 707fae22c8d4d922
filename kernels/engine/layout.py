"""The numbers that the compiled driver, the traced kernels and Python agree on."""

from enum import IntEnum

from ..celestial.steppers.schemes import MOST_STAGES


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
    PLANETS_MET = 10
    FORBIDDEN = 11
    CHAOTIC = 12


# An orbit is one record of doubles, which starts with these fields. Its status is PENDING while it runs.
CORE_FIELDS = ("cell", "cohort", "block", "status", "stop_time", "steps", "most_steps", "strikes", "rejected")
CELL, COHORT, BLOCK, STATUS, STOP_TIME, STEPS, MOST_STEPS, STRIKES, REJECTED = range(len(CORE_FIELDS))
STRAINED = 2.0  # in place of one in `rejected`, if shorter steps of the same method will do
ADAPTIVE_ONLY = 2.0**52  # in `steps`, of an orbit that has left the splitting for good

# In the field `splitting`: the sweep's own scheme, or Gauss's, or Gauss's about the barycentre.
OWN_SCHEME, GAUSSIAN, BARYCENTRIC = SPLITTINGS = range(3)

# The clock is an array that tells a kernel what to do. Times in it are negative in a backward run.
(
    BLOCK_LENGTH,
    ROUGHNESS_LIMIT,
    ROUGHNESS_FLOOR,
    ALIASING_LIMIT,
    SHIFTS_KICKS,
    CROSSING_LIMIT,
    TOLERANCE,
    LONGEST_STEP,  # of the adaptive method
    FEWEST_STEPS,  # in a part of a block
    PATH_PERIOD,
    PATH_INTERVALS,
    PATH_SPACING,
    PATH_KNOTS,  # where in the path the ends of its intervals are listed, or 0 if they are evenly spaced
    PATH_REACH,  # the part of the block that the path covers
    BLOCK_START,
    PATH_START,
    LEG_START,  # counted from the start of the block, to keep its digits
    LEG_STEPS,
    STEP,
    USED_LANES,
    CLOCK_SIZE,
) = range(21)

MOST_LEG_STEPS = 64
TABLE_STRIDE = MOST_LEG_STEPS * MOST_STAGES + 8  # every kick of a leg and its end, padded for the widest store
LEG_START_ENTRY = TABLE_STRIDE - 1
PATH_TERMS = 12


def finer(steps: int) -> int:
    """Return the next rung of the ladder of steps per block. Odd counts sample many orbital phases.

    Only the mapping has powers of two. Its step must stay a whole number of periods, or the libration drifts.
    """
    if steps & (steps - 1) == 0:
        return 2 * steps
    return steps + 2 if steps < 19 else int(steps * 1.2) // 2 * 2 + 1
