"""What makes the splitting method doubt a step. Every test fails on a NaN."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ...engine.layout import ALIASING_LIMIT, CROSSING_LIMIT, ROUGHNESS_FLOOR, ROUGHNESS_LIMIT, STEP
from ...engine.problem import Problem
from ...engine.record import Record
from ...tracing.arithmetic import Real, Vector, either, maximum, minimum, sqrt, total, where
from ...tracing.flow import Memory, Variable, when
from ...tracing.groups import GroupVariable
from ...tracing.lanes import Mask
from ..events.rules import leeways, near_a_limit
from ..systems.instant import Scene
from .schemes import GAUSS

# In radii, and in the widest gap between kicks: no flyby within these margins can slip between two kicks.
_RADIUS_MARGIN, _TRAVEL_MARGIN = 1.2, 1.6
# Roughness past the limit by up to this factor only strains a leg, if there are shorter steps to take.
_CURABLE, _CURABLE_IF_GAUSSIAN = 10.0, 100.0
_GAUSSIAN_REACH = 1.6  # how much further its orbits may turn in a step
_ROUNDING = 1e-15  # of the speed, which stands in where there is no perturbation at all


class Roughness:
    """Collects, over one step, how unevenly the perturbation varied, and how strong it was.

    The rough part must be small in itself, and also as a share of the whole. A step that does not resolve a weak
    perturbation makes a tiny error, but a periodic one: an orbit can resonate with it as it would with a planet.
    """

    def __init__(self, problem: Problem) -> None:
        dynamics = problem.dynamics
        self._sums = [[GroupVariable() for _ in range(dynamics.dims)] for _ in range(dynamics.bodies)]
        self._squares = [GroupVariable() for _ in range(dynamics.bodies)]
        self._stages, self._first_sample = problem.scheme.stages, problem.scheme.sampled_after[0]
        self._is_gaussian = problem.scheme == GAUSS
        self.strained = GroupVariable()  # one once any step was too rough, however slightly

    def reset(self) -> None:
        for variable in itertools.chain(*self._sums, self._squares):
            variable.set(0.0)

    def note_unevenness(self, weight: Real, pulls: Sequence[Vector]) -> None:
        for sums, pull in zip(self._sums, pulls, strict=True):
            for variable, component in zip(sums, pull.values(), strict=True):
                variable.set(variable.get() + weight * component)

    def note_strength(self, pulls: Sequence[Vector]) -> None:
        for square, pull in zip(self._squares, pulls, strict=True):
            square.set(sum((component * component for component in pull.values()), square.get()))

    @property
    def pull_squared(self) -> Real:
        """At least the mean square so far, once the step has had its first sample."""
        return total(square.get() for square in self._squares) * (1 / self._first_sample)

    def _allowed(self, record: Record, clock: Memory, mean_square: Real, speed2: Real) -> Real:
        """Return the square of the most velocity that the rough part may give in a step."""
        if self._is_gaussian:
            # Terms fall off geometrically, and the rule is exact to twice the degree that the null rule sees. So its
            # error is about the rough part squared, over the whole.
            return clock[ALIASING_LIMIT] * (sqrt(mean_square * speed2) * abs(clock[STEP]) + _ROUNDING * speed2)
        least, most = (clock[limit] * clock[limit] * speed2 for limit in (ROUGHNESS_FLOOR, ROUGHNESS_LIMIT))
        share = record["rough_share"] * clock[STEP]
        return minimum(maximum(mean_square * (share * share), least), most)

    def doubts(self, record: Record, clock: Memory, over_r: Sequence[Real]) -> Mask:
        curable = _CURABLE_IF_GAUSSIAN if self._is_gaussian else _CURABLE
        slack, passed = where(record["steps"] < record["most_steps"], curable**2, 1.0), []
        for k, sums in enumerate(self._sums):
            error = clock[STEP] * clock[STEP] * Vector(variable.get() for variable in sums).squared()
            speed2 = record[f"kepler_gm{k}"] * over_r[k]
            allowed = self._allowed(record, clock, self._squares[k].get() * (1 / self._stages), speed2)
            self.strained.set(where(error < allowed, self.strained.get(), 1.0))
            passed.append(error < slack * allowed)
        return either(~test for test in passed)


class Closeness:
    """Collects, between two samples, how near the bodies came to the centre and to each other."""

    FORESTALLS = ("collision", "encounter")  # its margins doubt a step before either of these rules can fire

    def __init__(self, problem: Problem) -> None:
        self._deepest = [GroupVariable() for _ in range(problem.dynamics.bodies)]
        self._pairs = problem.dynamics.pairs
        self._nearest = {  # of the pairs that `_deepest` does not already tell of
            (a, b): GroupVariable() for a, b in self._pairs if a is not None or not problem.dynamics.is_about_centre(b)
        }
        self._reach = _GAUSSIAN_REACH if problem.scheme == GAUSS else 1.0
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
        h2, turn, passed = clock[STEP] * clock[STEP], clock[CROSSING_LIMIT] * self._reach, []
        for k, velocity in enumerate(record.vectors("v")):
            pull, deepest = record[f"kepler_gm{k}"], self._deepest[k].get()
            fastest = velocity.squared() + (pull + pull) * (deepest - over_r[k])
            passed.append(h2 * fastest * deepest * deepest < turn * turn)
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


def may_graze(problem: Problem, scene: Scene, roughness: Roughness, over_r: Sequence[Real]) -> Mask:
    """Tell whether a limit could be passed, and left again, nearer to this sample than to any other."""
    found = Variable(0.0)
    with when(near := near_a_limit(problem.stops, scene)):
        hidden = problem.dynamics.hidden_pull(scene.record, over_r)
        time = 0.5 * problem.scheme.longest_unsampled * scene.clock[STEP]
        each = leeways(problem.stops, scene.afresh(), 2.0 * (roughness.pull_squared + hidden * hidden))
        found.set(1.0, near & either(room < rate * (time * time) for room, rate in each))
    return found.get() > 0.0
