"""A symplectic map of the co-orbital problem averaged over the fast angle, after Dvorak, Lhotka and Zhou (2012).

The averaged perturbation is a mean over nodes, at each of which the body and the planet have both gone the same angle
further round. Each term's flow is exact: carry the body round to its node, and kick it. So the map is explicit, where
one from a generating function must be iterated. A step can span many periods. It is shortened if it does not resolve
the libration, and integrated directly where the average does not hold.
"""

from __future__ import annotations

import math

from ...engine.layout import BLOCK_START, LEG_START, LEG_STEPS, STEP, STRAINED, USED_LANES
from ...engine.problem import Problem
from ...engine.record import Record
from ...tracing.arithmetic import (
    Dual,
    Radius,
    Real,
    Vector,
    floor,
    inverse_square_field,
    minimum,
    sqrt,
    value_of,
    where,
)
from ...tracing.elementary import TURN
from ...tracing.flow import Memory, repeat
from ...tracing.groups import GroupVariable, cut, each_group, use_lanes
from ...tracing.lanes import tracing
from ..conics.kepler import follow, solve
from ..events.rules import verdict
from ..systems.instant import Scene

NODES = 12
_WIDEST = 0.1  # |a' / a - 1|, beyond which an orbit is not co-orbital
_STIFFEST = 0.25  # the square of the step, in radians of the fastest libration that it meets
_SPREAD = 0.9  # the most that the body may travel between nodes, over its least distance from the planet


def _drift(record: Record, time: Real, turns: Real) -> Radius:
    """Follow the conic for this time, and this many of its periods more, less whole turns. Return its radius."""
    position, velocity = record.vectors("q", dual=True)[0], record.vectors("v", dual=True)[0]
    inverse_a = 2.0 / sqrt(position.squared()) - velocity.squared()
    period = TURN / (inverse_a * sqrt(inverse_a))
    span = time + period * (turns - floor(time / value_of(period) + turns + 0.5))
    start = Radius.of(position)
    arc = solve(position, velocity, start, 1.0, value_of(span), "any")
    cut()
    position, velocity, radius = follow(arc, position, velocity, start)
    if isinstance(span, Dual):  # the span itself varies with the orbit's size
        delay, (size, outward) = Dual(0.0, span.tangent), inverse_square_field(position.values(), radius)
        position, velocity = position + velocity.values() * delay, velocity - outward * (delay * size)
    record.set_vectors("q", [position])
    record.set_vectors("v", [velocity])
    cut()
    return Radius.knowing(position, radius.r, radius.over_r)


def mapping_leg(problem: Problem, lanes: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    record, dynamics, h = problem.in_lanes(lanes, tracing.width), problem.dynamics, clock[STEP]
    use_lanes(clock[USED_LANES])
    nearest, travel = GroupVariable(), GroupVariable()
    sign = where(h < 0.0, -1.0, 1.0)  # so that a step back undoes a step
    with each_group():
        record["rejected"] = 0.0

    with repeat(clock[LEG_STEPS]) as step:
        start = clock[LEG_START] + h * step
        with each_group():
            nearest.set(math.inf)
            travel.set(0.0)
        with repeat(NODES) as node:
            first, phase = node < 0.5, sign * ((node + 0.5) * (1 / NODES) - 0.5)
            time, turns = where(first, 0.5 * h, 0.0), where(first, phase, sign * (1 / NODES))
            sky = dynamics.path.sky(record, clock, path, start + 0.5 * h + TURN * phase)
            with each_group():
                radius = _drift(record, time, turns)
                (position,), (velocity,) = (record.vectors(name, dual=True) for name in "qv")
                (pull,) = dynamics.perturbation(record, [position], [velocity], [radius], sky)
                record.set_vectors("v", [velocity + pull * (h * (1 / NODES))])
                gap = position.values() - sky.positions[0]
                relative = (
                    velocity.values()
                    - sky.velocities[0]
                    - Vector((-gap.components[1], gap.components[0], 0.0)[: len(gap)])
                )
                nearest.set(minimum(nearest.get(), gap.squared()))
                travel.set(travel.get() + relative.squared() * (1 / NODES))
        sky = dynamics.path.sky(record, clock, path, start + h)
        with each_group():
            _drift(record, 0.5 * h, sign * (0.5 / NODES - 0.5))
            state = record.vectors("q", dual=True), record.vectors("v", dual=True)
            scene = Scene(dynamics, record, clock, state, sky, clock[BLOCK_START] + (start + h))
            gap_squared = nearest.get()
            is_resolved = 6.0 * record["mass_scale"] * (h * h) < _STIFFEST * gap_squared * sqrt(gap_squared)
            holds = (abs(scene.subject.inverse_a - 1.0) < _WIDEST) & (
                travel.get() * (TURN / NODES) ** 2 < _SPREAD**2 * gap_squared
            )
            doubted = ~holds | (verdict(problem.stops, scene) > 0.0) if problem.stops else ~holds
            # Mean and osculating elements differ, so each stretch of direct integration shifts the libration a little.
            too_long = where(is_resolved, 0.0, where(record["steps"] < record["most_steps"], STRAINED, 1.0))
            first_fault = where(too_long > 0.0, too_long, where(doubted, 1.0, 0.0))
            record["rejected"] = where(record["rejected"] > 0.0, record["rejected"], first_fault)
            problem.sample(record, scene)
