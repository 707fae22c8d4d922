"""The codes, fields and array indices that the compiled driver, the traced kernels and the Python code share."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from .fields import Accumulator, Control, Part

MOST_LEG_STEPS = 64
FALLBACK_REFINEMENT = 8  # the factor by which the number of steps may grow after an orbit moves to its fallback
NO_KERNEL = 0  # the null address
NO_STEPPER = -1


class Status(IntEnum):
    """What became of an orbit. It is PENDING while it runs. Cubes store these codes, so they never change."""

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
    CONDITION = 13


CROSSED = 100  # the status of an orbit that has reached a surface of section. It is never stored in a cube.
# A stepper's *verdict* on a leg. ACCEPT keeps the leg, and HAND_OVER has the adaptive stepper redo it. REFINE repeats
# the whole block with more steps, and FALL_BACK repeats it with the orbit's fallback stepper.
ACCEPT, HAND_OVER, REFINE, FALL_BACK = 0.0, 1.0, 2.0, 3.0


class Core(Part):
    """The fields that every orbit's record starts with."""

    cell = Accumulator()  # the orbit's number
    cohort = Accumulator()
    is_backward = Accumulator()
    block = Accumulator()  # the number of the next block to integrate
    status = Accumulator()
    stop_time = Accumulator()
    sampled_at = Accumulator()
    stepper = Accumulator()  # the index of the orbit's stepper in `Problem.steppers`
    steps = Accumulator(initial=1.0)  # the number of steps in a block
    most_steps = Accumulator(initial=1.0)  # `steps` is not refined further once it reaches this
    handovers = Accumulator()  # legs that the adaptive stepper has made since `steps` last changed
    verdict = Accumulator()
    fallback = Accumulator()  # the index of a later stepper to try before the adaptive one, or zero for none
    fallback_steps = Accumulator()


class Clock(Part):
    """The values that all lanes share, which tell a kernel what span of time to integrate.

    Times are negative in a backward run.
    """

    block_length = Control()
    fewest_steps = Control(initial=1.0)  # the fewest steps to take in a partial block
    may_turn_adaptive = Control(initial=1.0)  # whether an orbit that is often handed over may turn adaptive for good
    # The driver sets these.
    block = Control(initial=0.0)
    block_start = Control(initial=0.0)
    block_end = Control(initial=0.0)
    leg_start = Control(initial=0.0)  # counted from the start of the block, to limit rounding
    leg_steps = Control(initial=0.0)
    step = Control(initial=0.0)
    used_lanes = Control(initial=0.0)
    unbuilt = Control(initial=NO_STEPPER)  # the stepper that must be compiled before the block can go on
    # A forcing may set these.
    is_ready = Control(initial=1.0)
    covered = Control(initial=1.0)  # the fraction of the block for which the forcing is valid
    end_status = Control(initial=0.0)  # the status that the orbits get if `covered` ends their run


def places(names: Iterable[str]) -> Any:
    """Return a named tuple of each name's index, which numba takes as a constant."""
    listed = list(names)
    return namedtuple("Places", listed)(*range(len(listed)))


COLUMN = places(field.name for field in Core().fields)
CLOCK = places(field.name for field in Clock().fields)
# The entries of the integer arrays that describe a problem, and each of its steppers, to the driver.
CONFIG = places(["fields", "changing_fields", "adaptive", "channels", "start", "end_of_block", "update_forcing"])
STEPPER = places(["advance", "tabulate", "width", "filled"])  # the driver fills lanes in multiples of `filled`


def finer(steps: int) -> int:
    """Return the next larger number of steps in a block: two more, or from 19 on about a fifth more.

    An odd number stays odd, so that the steps sample many orbital phases. A power of two is doubled instead, which
    suits a stepper whose step must remain a whole number of periods.
    """
    if steps & (steps - 1) == 0:
        return 2 * steps
    return steps + 2 if steps < 19 else int(steps * 1.2) // 2 * 2 + 1
