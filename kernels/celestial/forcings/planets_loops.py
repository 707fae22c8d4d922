"""Moves the planets through a block, and fits their path."""

from __future__ import annotations

from ...engine.driver import (
    COMPONENTS,
    MOVED,
    NO_KERNEL,
    NO_ROOM,
    PLANET_ADAPTIVE,
    PLANET_FIELDS,
    PLANET_FIT,
    PLANET_NODE,
    PLANET_STEP,
)
from ...engine.driver.basics import Doubles, call_kernel, copy, loop
from ...engine.layout import (
    BLOCK_LENGTH,
    LEG_STEPS,
    PATH_INTERVALS,
    PATH_KNOTS,
    PATH_REACH,
    PATH_SPACING,
    PATH_TERMS,
    REJECTED,
    STATUS,
    STEP,
    STEPS,
)

_MOST_SHORTENING = 4  # of the planets' even steps, past which the adaptive method takes the block
_MOST_STEPS = _MOST_INTERVALS = 2**18  # in a block. Planets that need more have as good as collided.
_SHORTEST_SHARE = 2.0**-44  # of a block, for one interval
_NEGLIGIBLE = 1e-10  # of a planet's distance


@loop
def _fit(plan: Doubles, planet_clock: Doubles, nodes: Doubles, intervals: int, path: Doubles) -> None:
    planet_clock[PATH_INTERVALS] = intervals
    call_kernel(plan[PLANET_FIT], nodes, planet_clock, path, path)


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
def _write_piece(plan: Doubles, planet_clock: Doubles, length: float, moving: Doubles, nodes: Doubles) -> bool:
    """Take the planets on by the adaptive method, through four nodes. Return whether they arrived."""
    planet_clock[STEP] = planet_clock[PATH_SPACING] = length / 3
    for node in range(4):
        if node:
            call_kernel(plan[PLANET_ADAPTIVE], moving, planet_clock, nodes, nodes)
        call_kernel(plan[PLANET_NODE], moving, planet_clock, nodes[node * 3 * plan[COMPONENTS] :], nodes)
    return bool(moving[STATUS] == 0)


@loop
def _fit_piece(plan: Doubles, planet_clock: Doubles, nodes: Doubles, piece: Doubles) -> bool:
    """Fit one interval from the first node to the last. Return whether its highest terms are negligible."""
    _fit(plan, planet_clock, nodes, 1, piece)
    components, stretch, is_smooth = plan[COMPONENTS], 1.0, True
    for power in range(PATH_TERMS):
        for component in range(components):
            piece[power * components + component] *= stretch
        stretch *= 3.0
    for first in range(0, components, 3):
        size = abs(piece[first]) + abs(piece[first + 1]) + abs(piece[first + 2])
        for power in range(PATH_TERMS - 2, PATH_TERMS):
            for axis in range(3):
                is_smooth &= abs(piece[power * components + first + axis]) < _NEGLIGIBLE * size * (1 << power)
    return is_smooth


@loop
def _move_unevenly(plan: Doubles, planets: Doubles, planet_clock: Doubles, clock: Doubles, room: Doubles) -> int:
    """Cut the path into intervals as short as an encounter needs. It ends early if the planets collide."""
    fields, components = plan[PLANET_FIELDS], plan[COMPONENTS]
    size, scratch = PATH_TERMS * components, 2 * fields + 12 * components
    most = (len(room) - scratch - 1) // (size + 1)
    reached, moving, nodes = room[-scratch:], room[fields - scratch :], room[2 * fields - scratch :]
    knots, count, done, share = room[most * size :], 0, 0.0, 1 / 64  # powers of two add up exactly
    copy(planets, reached, fields)
    knots[0] = 0.0
    while done < 1 and share > _SHORTEST_SHARE and count < _MOST_INTERVALS:
        if count >= most:
            return NO_ROOM
        share = min(share, 1 - done)
        copy(reached, moving, fields)
        arrived = _write_piece(plan, planet_clock, share * clock[BLOCK_LENGTH], moving, nodes)
        if arrived and _fit_piece(plan, planet_clock, nodes, room[count * size :]):
            copy(moving, reached, fields)
            count, done, share = count + 1, done + share, 2 * share
            knots[count] = done * clock[BLOCK_LENGTH]
        else:
            share /= 2
    copy(reached, planets, fields)
    clock[PATH_INTERVALS], clock[PATH_KNOTS], clock[PATH_REACH] = count, most * size, done
    return MOVED


@loop
def move(plan: Doubles, planets: Doubles, planet_clock: Doubles, clock: Doubles, room: Doubles) -> int:
    """Take the planets through a block, and leave their path at the start of `room`."""
    steps, fields, components = int(planets[STEPS]), plan[PLANET_FIELDS], plan[COMPONENTS]
    planet_clock[LEG_STEPS], clock[PATH_KNOTS], clock[PATH_REACH] = 1, 0, 1
    while steps <= _MOST_SHORTENING * planets[STEPS]:
        path_size = steps * PATH_TERMS * components
        if path_size + 2 * fields + (steps + 3) * 3 * components > len(room):
            return NO_ROOM
        moving, at_end, nodes = room[path_size:], room[path_size + fields :], room[path_size + 2 * fields :]
        planet_clock[PATH_SPACING] = clock[BLOCK_LENGTH] / steps
        if _write_nodes(plan, planets, planet_clock, steps, moving, at_end, nodes):
            copy(at_end, planets, fields)
            clock[PATH_INTERVALS], clock[PATH_SPACING] = steps, planet_clock[PATH_SPACING]
            _fit(plan, planet_clock, nodes, steps, room)
            return MOVED
        steps *= 2
    if not plan[PLANET_ADAPTIVE]:
        return NO_KERNEL
    return _move_unevenly(plan, planets, planet_clock, clock, room)
