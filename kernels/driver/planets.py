"""Moves the planets through a block, and fits their path."""

from __future__ import annotations

from ..layout import BLOCK_LENGTH, LEG_STEPS, PATH_INTERVALS, PATH_SPACING, PATH_TERMS, REJECTED, STEP, STEPS
from . import COMPONENTS, PLANET_FIELDS, PLANET_NODE, PLANET_STEP
from .basics import Doubles, call_kernel, copy, loop

_MOST_STEPS = 2**18  # in a block. Planets that need more have as good as collided.
MOVED, UNRESOLVED, NO_ROOM = range(3)


@loop
def fit_path(nodes: Doubles, intervals: int, components: int, hermite: Doubles, path: Doubles) -> None:
    size = 3 * components
    for interval in range(intervals):
        for component in range(components):
            # Relative to the interval's first point, so that the large constant cancels exactly.
            first = interval * size + component
            origin = nodes[first + size]
            for power in range(PATH_TERMS):
                # The interval's nodes are symmetric, so each power takes just the even or the odd part of the data.
                value, sign = (origin if power == 0 else 0.0), 1.0 - 2.0 * (power % 2)
                for node in range(2):
                    near, far, weight = first + node * size, first + (3 - node) * size, power * PATH_TERMS + 3 * node
                    value += hermite[weight] * ((nodes[near] - origin) + sign * (nodes[far] - origin))
                    value += hermite[weight + 1] * (nodes[near + components] - sign * nodes[far + components])
                    value += hermite[weight + 2] * (nodes[near + 2 * components] + sign * nodes[far + 2 * components])
                path[(interval * PATH_TERMS + power) * components + component] = value


@loop
def leap(plan: Doubles, before: Doubles, after: Doubles, planet_clock: Doubles, length: float) -> None:
    """Take the planets through a block with no path. If no step is short enough, they stay where they are."""
    steps = int(before[STEPS])
    copy(before, after, plan[PLANET_FIELDS])
    while steps <= _MOST_STEPS:
        planet_clock[STEP], planet_clock[LEG_STEPS] = length / steps, steps
        call_kernel(plan[PLANET_STEP], after, planet_clock, before, before)
        if after[REJECTED] == 0:
            return
        copy(before, after, plan[PLANET_FIELDS])
        steps *= 2


@loop
def _write_nodes(
    plan: Doubles, planets: Doubles, planet_clock: Doubles, steps: int, moving: Doubles, at_end: Doubles, nodes: Doubles
) -> bool:
    """Return whether every step was short enough. The fit needs one node before the block, and one after it."""
    for node in range(steps + 3):
        if node < 2:
            copy(planets, moving, plan[PLANET_FIELDS])
        if node != 1:
            planet_clock[STEP] = planet_clock[PATH_SPACING] if node else -planet_clock[PATH_SPACING]
            call_kernel(plan[PLANET_STEP], moving, planet_clock, nodes, nodes)
            if moving[REJECTED] != 0:
                return False
        call_kernel(plan[PLANET_NODE], moving, planet_clock, nodes[node * 3 * plan[COMPONENTS] :], nodes)
        if node == steps + 1:
            copy(moving, at_end, plan[PLANET_FIELDS])
    return True


@loop
def move(
    plan: Doubles, planets: Doubles, planet_clock: Doubles, clock: Doubles, hermite: Doubles, room: Doubles
) -> int:
    """Take the planets through a block, and leave their path at the start of `room`."""
    steps, fields, components = int(planets[STEPS]), plan[PLANET_FIELDS], plan[COMPONENTS]
    planet_clock[LEG_STEPS] = 1
    while steps <= _MOST_STEPS:
        path_size = steps * PATH_TERMS * components
        if path_size + 2 * fields + (steps + 3) * 3 * components > len(room):
            return NO_ROOM
        moving, at_end, nodes = room[path_size:], room[path_size + fields :], room[path_size + 2 * fields :]
        planet_clock[PATH_SPACING] = clock[BLOCK_LENGTH] / steps
        if _write_nodes(plan, planets, planet_clock, steps, moving, at_end, nodes):
            copy(at_end, planets, fields)
            clock[PATH_INTERVALS], clock[PATH_SPACING] = steps, planet_clock[PATH_SPACING]
            fit_path(nodes, steps, components, hermite, room)
            return MOVED
        steps *= 2
    return UNRESOLVED
