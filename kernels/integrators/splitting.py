"""The fast path: ABA(8,6,4) of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), about the Kepler flow.

A call makes one leg of steps and marks the lanes it could not vouch for as `rejected`. The driver throws their result
away and has the adaptive method make that leg. A stopping rule rejects too, so that events are always located there.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ..arithmetic import Real, Vector, either, maximum, minimum, where
from ..kepler import follow, solve
from ..layout import (
    BLOCK_START,
    CROSSING_LIMIT,
    LEG_START,
    LEG_STEPS,
    PATH_SPACING,
    ROUGHNESS_LIMIT,
    STAGES,
    STEP,
    TABLE_STRIDE,
    USED_LANES,
)
from ..problem import Problem
from ..record import Record
from ..scene import Scene
from ..simd.flow import Memory, Variable, repeat, when
from ..simd.groups import GroupVariable, cut, each_group, use_lanes
from ..simd.lanes import Mask, tracing
from ..stops import verdict

_A = [0.07113342649822312, 0.2411534279566401, 0.5214117617728148, -0.333698616227678]
_B = [0.18308368747219722, 0.31078285989857487, -0.0265646185119588, 0.06539614228237342]
_DRIFTS, _KICKS = _A + _A[::-1], _B + _B[-2::-1]
_KICK_TIMES = list(itertools.accumulate(_DRIFTS[:-1]))

# The sixth divided difference over the kicks. It is small only if the step resolves the perturbation.
_DIVIDED = [1 / math.prod(time - other for other in _KICK_TIMES if other != time) for time in _KICK_TIMES]
_NULL_RULE = [weight / sum(map(abs, _DIVIDED)) for weight in _DIVIDED]

# Kicks are at most 0.19 steps apart, so no flyby within these margins can slip between two of them.
_RADIUS_MARGIN, _TRAVEL_MARGIN = 1.2, 0.4


def tabulate(problem: Problem, orbit: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    """Write the sky at each kick of the leg, and at its end, once for all orbits. Here lanes are times."""
    shape, width = problem.dynamics.path, tracing.width
    phases = Memory.constant([entry // STAGES + _KICK_TIMES[entry % STAGES] for entry in range(TABLE_STRIDE)])
    with repeat((clock[LEG_STEPS] * STAGES + 1.0) / width) as group:
        phase = minimum((phases + group * width).load(width), clock[LEG_STEPS])
        sky = shape.sky(problem.in_lanes(orbit, 1), clock, path, clock[LEG_START] + clock[STEP] * phase)
        shape.write(sky, table + group * width, width)


def _drift(record: Record, over_r: Sequence[GroupVariable], h: Real) -> None:
    for k, variable in enumerate(over_r):

        def state(k: int = k) -> tuple[Vector, Vector]:
            return record.vectors("q", dual=True)[k], record.vectors("v", dual=True)[k]

        flow = solve(*state(), variable.get(), record[f"kepler_gm{k}"], h)
        cut()
        position, velocity, over_end = follow(flow, *state())
        record.set_vectors("q", [position], first=k)
        record.set_vectors("v", [velocity], first=k)
        variable.set(over_end)
        cut()


class _Watch:
    """Collects, over one step, the evidence that it was too long."""

    def __init__(self, problem: Problem) -> None:
        dynamics = problem.dynamics
        self._roughness = [[GroupVariable() for _ in range(dynamics.dims)] for _ in range(dynamics.bodies)]
        self._deepest = [GroupVariable() for _ in range(dynamics.bodies)]
        self._nearest = [GroupVariable() for _ in dynamics.pairs]

    def reset(self) -> None:
        for variable in itertools.chain(*self._roughness, self._deepest):
            variable.set(0.0)
        for variable in self._nearest:
            variable.set(math.inf)

    def note(self, weight: Real, pulls: Sequence[Vector], over_r: Sequence[Real], gaps: Sequence[Vector]) -> None:
        for sums, pull in zip(self._roughness, pulls, strict=True):
            for variable, component in zip(sums, pull.values(), strict=True):
                variable.set(variable.get() + weight * component)
        for variable, value in zip(self._deepest, over_r, strict=True):
            variable.set(maximum(variable.get(), value))
        for variable, gap in zip(self._nearest, gaps, strict=True):
            variable.set(minimum(variable.get(), gap.squared()))

    def doubts(self, record: Record, clock: Memory, over_r: Sequence[GroupVariable], scene: Scene) -> Mask:
        """Each test is written so that a NaN fails it."""
        h2, passed = clock[STEP] * clock[STEP], []
        for k, velocity in enumerate(record.vectors("v")):
            pull, deepest = record[f"kepler_gm{k}"], self._deepest[k].get()
            error = h2 * Vector(variable.get() for variable in self._roughness[k]).squared()
            passed.append(error < clock[ROUGHNESS_LIMIT] * clock[ROUGHNESS_LIMIT] * pull * over_r[k].get())
            fastest = velocity.squared() + (pull + pull) * (deepest - over_r[k].get())
            passed.append(h2 * fastest * deepest * deepest < clock[CROSSING_LIMIT] * clock[CROSSING_LIMIT])
        guarded = where(clock[CROSSING_LIMIT] < math.inf, 1.0, 0.0)  # if not, only a body with a radius is watched
        for nearest, pair in zip(self._nearest, scene.approaches, strict=True):
            reach = _RADIUS_MARGIN**2 * pair.radius * pair.radius + _TRAVEL_MARGIN**2 * h2 * pair.speed_squared
            watched = guarded + pair.encounter_radius + pair.collision_radius > 0.0
            passed.append(nearest.get() > where(watched, reach, 0.0))
        return either(~test for test in passed)


def split_leg(problem: Problem, lanes: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    record, dynamics = problem.in_lanes(lanes, tracing.width), problem.dynamics
    drifts, kicks, null_rule = map(Memory.constant, (_DRIFTS, _KICKS, _NULL_RULE))
    h, steps = clock[STEP], clock[LEG_STEPS]
    use_lanes(clock[USED_LANES])
    over_r, watch = [GroupVariable() for _ in range(dynamics.bodies)], _Watch(problem)
    owed = Variable(0.0, shared=True)  # a step's last drift is merged with the next one's first
    accepted = Variable(1.0)  # above zero in some lane while any group has an orbit that is not rejected
    with each_group():
        for variable, position in zip(over_r, record.vectors("q"), strict=True):
            variable.set(1.0 / position.squared().sqrt())
        record["rejected"] = 0.0
        watch.reset()

    with repeat(steps, while_any=lambda: accepted.get() > 0.0) as step:
        with repeat(STAGES) as stage:
            span, impulse, weight = h * (drifts[stage] + owed.get()), h * kicks[stage], null_rule[stage]
            owed.set(0.0)
            sky = dynamics.path.read(table + (step * STAGES + stage))
            with each_group():
                _drift(record, over_r, span)
                positions, distances = record.vectors("q", dual=True), [variable.get() for variable in over_r]
                velocities = record.vectors("v", dual=True)
                pulls = dynamics.midway(
                    lambda v: dynamics.perturbation(record, positions, v, distances, sky), velocities, impulse
                )
                everyone = dynamics.everyone(record, [q.values() for q in positions], sky.positions)
                gaps = dynamics.separations(everyone)
                record.set_vectors("v", [v + pull * impulse for v, pull in zip(velocities, pulls, strict=True)])
                watch.note(weight, pulls, distances, gaps)

        # Within a leg the sample is taken before the last drift, which leaves the elements as they are.
        last = step + 1.5 > steps
        with when(last, likely=False), each_group():
            _drift(record, over_r, h * _DRIFTS[-1])
        owed.set(_DRIFTS[-1])
        sky = dynamics.path.read(table + (step * STAGES + where(last, STAGES, STAGES - 1)))
        time = clock[BLOCK_START] + (clock[LEG_START] + h * (step + where(last, 1.0, _KICK_TIMES[-1])))
        accepted.set(0.0)
        with each_group():
            state = record.vectors("q", dual=True), record.vectors("v", dual=True)
            scene = Scene(dynamics, record, clock, state, sky, time)
            doubted = watch.doubts(record, clock, over_r, scene)
            if problem.stops:
                doubted = doubted | (verdict(problem.stops, scene) > 0.0)
            record["rejected"] = where(doubted, 1.0, record["rejected"])
            accepted.set(accepted.get() + (1.0 - record["rejected"]))
            watch.reset()
            problem.sample(record, scene)


def write_node(problem: Problem, lanes: Memory, clock: Memory, node: Memory, path: Memory) -> None:
    """Write a system's positions and their first two derivatives per step, as a path is fitted through."""
    record, dynamics, h = problem.in_lanes(lanes, 1), problem.dynamics, clock[PATH_SPACING]
    positions = record.vectors("q")
    pulls = dynamics.acceleration(record, positions, record.vectors("v"), dynamics.path.read(path))
    scaled = ((positions, 1.0), (record.vectors("v"), h), (pulls, h * h))
    vectors = (vector * scale for group, scale in scaled for vector in dynamics.about_centre(record, group))
    for index, value in enumerate(itertools.chain.from_iterable(vectors)):
        (node + index).store(value, 1)
