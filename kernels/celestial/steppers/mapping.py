"""A symplectic map of the co-orbital problem averaged over the fast angle, after Dvorak, Lhotka and Zhou (2012).

The averaged perturbation is a mean over `NODES` configurations, called nodes. From one node to the next, the body and
the planet both advance by the same angle along their orbits. The flow of each node's term is exact: move the body along
its conic to the node, and kick it there. So the map is explicit, whereas one from a generating function must be
iterated.

A step can span many periods. It is shortened if it does not resolve the libration, and the orbit is integrated directly
where the average does not hold. The units are those of the restricted problem: GM = 1, and the planet has a′ = 1.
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
_WIDEST = 0.1  # the greatest |a′/a − 1| of an orbit that counts as co-orbital
_STIFFEST = 0.25  # the greatest (ω h)², for a step h and the fastest libration frequency ω that the step meets
_SPREAD = 0.9  # the greatest distance travelled between nodes, over the least distance from the planet


def _drift(record: Record, system: PerturbedKepler, time: Real, turns: Real) -> Radius:
    """Move along the conic for `time` plus `turns` of its periods, skipping whole periods. Return the new radius."""
    position, velocity = record.vector(system.q[0], dual=True), record.vector(system.v[0], dual=True)
    inverse_a = 2.0 / sqrt(position.squared()) - velocity.squared()
    period = TURN / (inverse_a * sqrt(inverse_a))
    span = time + period * (turns - floor(time / value_of(period) + turns + 0.5))
    start = Radius.of(position)
    arc = solve_arc(position, velocity, start, 1.0, value_of(span), "any")
    cut()
    position, velocity, radius = follow(arc, position, velocity, start)
    if isinstance(span, Dual):  # the span depends on the period, and so has a variation
        delay, (size, outward) = Dual(0.0, span.tangent), inverse_square_field(position.values(), radius)
        position, velocity = position + velocity.values() * delay, velocity - outward * (delay * size)
    record.set_vectors(system.q, [position])
    record.set_vectors(system.v, [velocity])
    cut()
    return Radius.knowing(position, radius.r, radius.over_r)


def _verdict(problem: Problem, now: OrbitalInstant, gap_squared: Real, speed_squared: Real) -> Real:
    """Judge a step by the least distance d from the planet, and the mean square speed in the planet's rotating frame.

    For a planet of mass ratio μ, the fastest libration is taken to have the frequency ω, where ω² = 6μ/d³.
    """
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
