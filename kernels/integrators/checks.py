"""What makes the splitting method doubt a step. Every test fails on a NaN."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ..arithmetic import Real, Vector, either, maximum, minimum, where
from ..layout import CROSSING_LIMIT, ROUGHNESS_LIMIT, STEP
from ..problem import Problem
from ..record import Record
from ..scene import Scene
from ..simd.flow import Memory
from ..simd.groups import GroupVariable
from ..simd.lanes import Mask

# In radii, and in the widest gap between kicks: no flyby within these margins can slip between two kicks.
_RADIUS_MARGIN, _TRAVEL_MARGIN = 1.2, 1.6
_CURABLE = 10.0  # roughness past the limit by up to this factor only strains a leg, if there are shorter steps to take


class Roughness:
    """Collects, over one step, how unevenly the perturbation varied."""

    def __init__(self, problem: Problem) -> None:
        dynamics = problem.dynamics
        self._sums = [[GroupVariable() for _ in range(dynamics.dims)] for _ in range(dynamics.bodies)]
        self.strained = GroupVariable()  # one once any step was too rough, however slightly

    def reset(self) -> None:
        for variable in itertools.chain(*self._sums):
            variable.set(0.0)

    def note(self, weight: Real, pulls: Sequence[Vector]) -> None:
        for sums, pull in zip(self._sums, pulls, strict=True):
            for variable, component in zip(sums, pull.values(), strict=True):
                variable.set(variable.get() + weight * component)

    def doubts(self, record: Record, clock: Memory, over_r: Sequence[Real]) -> Mask:
        slack, passed = where(record["steps"] < record["most_steps"], _CURABLE**2, 1.0), []
        for k, sums in enumerate(self._sums):
            error = clock[STEP] * clock[STEP] * Vector(variable.get() for variable in sums).squared()
            allowed = clock[ROUGHNESS_LIMIT] * clock[ROUGHNESS_LIMIT] * record[f"kepler_gm{k}"] * over_r[k]
            self.strained.set(where(error < allowed, self.strained.get(), 1.0))
            passed.append(error < slack * allowed)
        return either(~test for test in passed)


class Closeness:
    """Collects, between two samples, how near the bodies came to the centre and to each other."""

    def __init__(self, problem: Problem) -> None:
        self._deepest = [GroupVariable() for _ in range(problem.dynamics.bodies)]
        self._pairs = problem.dynamics.pairs
        self._nearest = {  # of the pairs that `_deepest` does not already tell of
            (a, b): GroupVariable() for a, b in self._pairs if a is not None or not problem.dynamics.is_about_centre(b)
        }
        self._travel = _TRAVEL_MARGIN * problem.scheme.widest_gap

    def reset(self) -> None:
        for variable in self._deepest:
            variable.set(0.0)
        for variable in self._nearest.values():
            variable.set(math.inf)

    def note(self, over_r: Sequence[Real], gaps: Sequence[Vector]) -> None:
        for variable, value in zip(self._deepest, over_r, strict=True):
            variable.set(maximum(variable.get(), value))
        for pair, gap in zip(self._pairs, gaps, strict=True):
            if nearest := self._nearest.get(pair):
                nearest.set(minimum(nearest.get(), gap.squared()))

    def doubts(self, record: Record, clock: Memory, over_r: Sequence[Real], scene: Scene) -> Mask:
        h2, passed = clock[STEP] * clock[STEP], []
        for k, velocity in enumerate(record.vectors("v")):
            pull, deepest = record[f"kepler_gm{k}"], self._deepest[k].get()
            fastest = velocity.squared() + (pull + pull) * (deepest - over_r[k])
            passed.append(h2 * fastest * deepest * deepest < clock[CROSSING_LIMIT] * clock[CROSSING_LIMIT])
        guarded = where(clock[CROSSING_LIMIT] < math.inf, 1.0, 0.0)  # if not, only a body with a radius is watched
        for bodies, pair in zip(self._pairs, scene.approaches, strict=True):
            reach = _RADIUS_MARGIN**2 * pair.radius * pair.radius + self._travel**2 * h2 * pair.speed_squared
            reach = where(guarded + pair.encounter_radius + pair.collision_radius > 0.0, reach, 0.0)
            if bodies in self._nearest:
                passed.append(self._nearest[bodies].get() > reach)
            else:
                deepest = self._deepest[bodies[1]].get()
                passed.append(reach * deepest * deepest < 1.0)
        return either(~test for test in passed)
