"""A symplectic map of the co-orbital problem averaged over the fast angle, after Dvorak, Lhotka and Zhou (2012).

The averaged perturbation is a mean over nodes, at each of which the body and the planet have both gone the same angle
further round. Each term's flow is exact: carry the body round to its node, and kick it. So the map is explicit, where
one from a generating function must be iterated. A step can span many periods. It is shortened if it does not resolve
the libration, and integrated directly where the average does not hold.
"""

from __future__ import annotations

import math

from ...engine import ACCEPT, HAND_OVER, REFINE, Clock, Core, Leg, Problem, Record, Stepper, status_from
from ...tracing.arithmetic import Dual, Real, Vector, floor, minimum, sqrt, value_of, where
from ...tracing.elementary import TURN
from ...tracing.flow import repeat
from ...tracing.groups import GroupVariable, cut, each_group, use_lanes
from ..conics.gravity import Radius, inverse_square_field
from ..conics.kepler import follow, solve_arc
from ..forces.perturbers import Perturbers
from ..systems import PerturbedKepler
from ..systems.instant import OrbitalInstant
from .splitting import lanes_for

NODES = 12
_WIDEST = 0.1  # |a' / a - 1|, beyond which an orbit is not co-orbital
_STIFFEST = 0.25  # the square of the step, in radians of the fastest libration that it meets
_SPREAD = 0.9  # the most that the body may travel between nodes, over its least distance from the planet


def _drift(record: Record, system: PerturbedKepler, time: Real, turns: Real) -> Radius:
    """Follow the conic for this time, and this many of its periods more, less whole turns. Return its radius."""
    position, velocity = record.vector(system.q[0], dual=True), record.vector(system.v[0], dual=True)
    inverse_a = 2.0 / sqrt(position.squared()) - velocity.squared()
    period = TURN / (inverse_a * sqrt(inverse_a))
    span = time + period * (turns - floor(time / value_of(period) + turns + 0.5))
    start = Radius.of(position)
    arc = solve_arc(position, velocity, start, 1.0, value_of(span), "any")
    cut()
    position, velocity, radius = follow(arc, position, velocity, start)
    if isinstance(span, Dual):  # the span itself varies with the orbit's size
        delay, (size, outward) = Dual(0.0, span.tangent), inverse_square_field(position.values(), radius)
        position, velocity = position + velocity.values() * delay, velocity - outward * (delay * size)
    record.set_vectors(system.q, [position])
    record.set_vectors(system.v, [velocity])
    cut()
    return Radius.knowing(position, radius.r, radius.over_r)


def _verdict(problem: Problem, now: OrbitalInstant, gap_squared: Real, speed_squared: Real) -> Real:
    """Judge a step by its least distance from the planet, and its mean speed in the planet's frame."""
    record, h = now.record, now.clock[Clock.step]
    is_resolved = 6.0 * record[Perturbers.mass_scale] * (h * h) < _STIFFEST * gap_squared * sqrt(gap_squared)
    is_near = abs(now.subject.inverse_a - 1.0) < _WIDEST
    fails = ~(is_near & (speed_squared * (TURN / NODES) ** 2 < _SPREAD**2 * gap_squared))
    if problem.step_events:
        fails = fails | (status_from(problem.step_events, now) > 0.0)
    # Mean and osculating elements differ, so each stretch of direct integration shifts the libration a little.
    if_too_long = where(record[Core.steps] < record[Core.most_steps], REFINE, HAND_OVER)
    return where(is_resolved, where(fails, HAND_OVER, ACCEPT), if_too_long)


class AveragedMapping(Stepper):
    def width(self, problem: Problem) -> int:
        return lanes_for(problem.system)

    def advance(self, leg: Leg) -> None:
        record, system, clock, h = leg.record, leg.system, leg.clock, leg.clock[Clock.step]
        use_lanes(clock[Clock.used_lanes])
        nearest, travel = GroupVariable(), GroupVariable()
        sign = where(h < 0.0, -1.0, 1.0)  # so that a step back undoes a step
        with each_group():
            record[Core.verdict] = ACCEPT

        with repeat(clock[Clock.leg_steps]) as step:
            start = clock[Clock.leg_start] + h * step
            with each_group():
                nearest.set(math.inf)
                travel.set(0.0)
            with repeat(NODES) as node:
                first, phase = node < 0.5, sign * ((node + 0.5) * (1 / NODES) - 0.5)
                time, turns = where(first, 0.5 * h, 0.0), where(first, phase, sign * (1 / NODES))
                planet = leg.forcing_at(start + 0.5 * h + TURN * phase)
                with each_group():
                    radius = _drift(record, system, time, turns)
                    (position,), (velocity,) = system.split(leg.state())
                    (pull,) = system.perturbation(record, [position], [velocity], [radius], planet)
                    record.set_vectors(system.v, [velocity + pull * (h * (1 / NODES))])
                    gap = position.values() - planet.positions[0]
                    carried = Vector((-gap.components[1], gap.components[0], 0.0)).cut(len(gap))
                    nearest.set(minimum(nearest.get(), gap.squared()))
                    relative = velocity.values() - planet.velocities[0] - carried
                    travel.set(travel.get() + relative.squared() * (1 / NODES))
            planet = leg.forcing_at(start + h)
            with each_group():
                _drift(record, system, 0.5 * h, sign * (0.5 / NODES - 0.5))
                now = leg.instant(leg.state(), planet, clock[Clock.block_start] + (start + h))
                verdict = _verdict(leg.problem, now, nearest.get(), travel.get())
                record[Core.verdict] = where(record[Core.verdict] > ACCEPT, record[Core.verdict], verdict)
                leg.problem.sample(record, now)
