"""The safe path: Störmer's rule extrapolated to order 12, each lane with a step of its own.

It makes the legs that the splitting method rejected, and finds by bisection when a stopping rule first fires.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from ..celestial.events.rules import can_be_grazed, leeways, near_a_limit, verdict
from ..celestial.systems.instant import Scene
from ..tracing.arithmetic import Dual, Radius, Real, Vector, maximum, minimum, sqrt, tangent_of, total, value_of, where
from ..tracing.flow import Memory, Variable, loop, repeat, when
from ..tracing.lanes import tracing
from .layout import BLOCK_LENGTH, BLOCK_START, LEG_START, LEG_STEPS, LONGEST_STEP, STEP, TOLERANCE, Status
from .problem import Problem

_SUBSTEPS = range(1, 7)
_EVENT_RESOLUTION = 1e-9  # of a block
_SHORTEST_STEP = 1e-15  # of a block: the clock has no more digits
_MOST_ATTEMPTS = 1e6  # in one leg, so that no orbit can hold up the others for ever
# Nearer the centre than this many semimajor axes the tolerance tightens, by up to the factor: an error there shifts the
# energy by a / r times as much, and the energy of the tangent vector by far more.
_DEEP, _MOST_TIGHTENING = 0.5, 1e-3
_GRAZE = 0.003  # radians. No step is cut shorter than this for a limit, so a crest is missed by 1e-6 of its height.
_ROUNDING = 1e-15  # of a position. Near a body, the force cannot be known better than this allows.


def _weights(counts: Sequence[int]) -> list[Fraction]:
    """Return the weights that extrapolate results with these numbers of substeps to infinitely many."""
    return [math.prod((Fraction(n * n, n * n - m * m) for m in counts if m != n), start=Fraction(n in counts))
            for n in _SUBSTEPS]  # fmt: skip


_RESULT = _weights(_SUBSTEPS)
_ERROR = [best - lesser for best, lesser in zip(_RESULT, _weights(_SUBSTEPS[1:]), strict=True)]


class _Sums:
    """One vector per body that outlives a loop pass, starting at zero. It has a tangent if `like` has."""

    def __init__(self, like: Sequence[Vector]) -> None:
        self._slots = [[[Variable(0.0) for _ in range(1 + isinstance(x, Dual))] for x in vector] for vector in like]

    def get(self) -> list[Vector]:
        return [
            Vector(Dual(slot[0].get(), slot[1].get()) if slot[1:] else slot[0].get() for slot in slots)
            for slots in self._slots
        ]

    def add(self, vectors: Sequence[Vector], factor: Real) -> None:
        for slots, before, vector in zip(self._slots, self.get(), vectors, strict=True):
            for slot, component in zip(slots, before + vector * factor, strict=True):
                for variable, part in zip(slot, (value_of, tangent_of), strict=False):
                    variable.set(part(component))


def extrapolate(
    acceleration: Callable[..., list[Vector]], q: Sequence[Vector], v: Sequence[Vector], h: Real
) -> tuple[list[Vector], list[Vector], list[Vector], list[Vector]]:
    """Make one step. Return the positions, the velocities, and an estimate of the error of each."""
    result, error = (Memory.constant([float(weight) for weight in weights]) for weights in (_RESULT, _ERROR))
    plain = [vector.values() for vector in q]
    first = acceleration(q, v, 0.0, 0.0)
    # Only the departures from uniform motion are summed: extrapolation amplifies their rounding alone.
    shift, boost, shift_error, boost_error = _Sums(q), _Sums(q), _Sums(plain), _Sums(plain)
    with repeat(len(_SUBSTEPS)) as column:
        substep, moved, gained = h / (column + 1.0), _Sums(q), _Sums(q)
        gained.add(first, 0.5 * substep)
        with repeat(column + 1.0) as index:
            moved.add(gained.get(), substep)
            elapsed = substep * (index + 1.0)
            positions = [x + (d + u * elapsed) for x, u, d in zip(q, v, moved.get(), strict=True)]
            velocities = [u + d for u, d in zip(v, gained.get(), strict=True)]  # half a substep ago
            gained.add(acceleration(positions, velocities, elapsed, substep), substep * where(index < column, 1.0, 0.5))
        for estimate, sums, errors in ((moved.get(), shift, shift_error), (gained.get(), boost, boost_error)):
            sums.add(estimate, result[column])
            errors.add(estimate, error[column])
    positions = [x + (d + u * h) for x, u, d in zip(q, v, shift.get(), strict=True)]
    return positions, [u + d for u, d in zip(v, boost.get(), strict=True)], shift_error.get(), boost_error.get()


def _safe_step(scene: Scene) -> Real:
    """Return a step too short to jump across any body's radius, or to miss more than a graze of it."""
    steps = []
    for pair in scene.approaches:
        room = maximum(0.7 * (sqrt(pair.distance_squared) - pair.radius), 0.0) + 0.02 * pair.radius
        steps.append(room / sqrt(pair.speed_squared))
    return functools.reduce(minimum, steps)


def _watchful_step(problem: Problem, scene: Scene, q: Sequence[Vector], v: Sequence[Vector]) -> Real:
    """Return a step too short for the orbit to pass a limit and come back."""
    found, dynamics, record = Variable(math.inf), problem.dynamics, scene.record
    with when(near := near_a_limit(problem.stops, scene)):
        positions, velocities = ([vector.values() for vector in vectors] for vectors in (q, v))
        radii = list(map(Radius.of, positions))
        hidden = dynamics.hidden_pull(record, [radius.over_r for radius in radii])
        pulls = dynamics.perturbation(record, positions, velocities, radii, scene.sky)
        pull_squared = 8.0 * (total(pull.squared() for pull in pulls) + hidden * hidden)  # it may double in the step
        times = (room / rate for room, rate in leeways(problem.stops, scene.afresh(), pull_squared))
        turns = (pair.distance_squared / pair.speed_squared for pair in scene.approaches)
        shortest = _GRAZE**2 * functools.reduce(minimum, turns)
        found.set(
            sqrt(maximum(functools.reduce(lambda least, time: minimum(time, least), times, math.inf), shortest)), near
        )
    return found.get()


def _error_squared(scene: Scene, q: Sequence[Vector], v: Sequence[Vector], errors: Sequence[Sequence[Vector]]) -> Real:
    """Return the square of the worst error, relative to the tolerance."""
    nearest = functools.reduce(minimum, (pair.distance_squared for pair in scene.approaches))
    worst: Real = 0.0
    for k, (position, velocity, shift, boost) in enumerate(zip(q, v, *errors, strict=True)):
        r2 = position.values().squared()
        length2 = minimum(nearest, r2)
        speed2 = velocity.values().squared() + scene.record[f"kepler_gm{k}"] / sqrt(r2)
        depth = abs(2.0 - velocity.values().squared() * sqrt(r2) / scene.record[f"kepler_gm{k}"])  # r / |a|
        tightening = maximum(minimum(depth * depth * (1 / _DEEP**2), 1.0), _MOST_TIGHTENING)
        digits2 = maximum(scene.positions[k].squared(), r2) if scene.dynamics.centred else r2
        allowed = scene.clock[TOLERANCE] * tightening + _ROUNDING * sqrt(digits2 / length2)
        worst = worst + (shift.squared() / length2 + boost.squared() / speed2) / (allowed * allowed)
    return worst


def adaptive_leg(problem: Problem, lanes: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    record, dynamics = problem.in_lanes(lanes, tracing.width), problem.dynamics
    # Times below count forwards from the start of the block, whichever way the run goes.
    sign, block = where(clock[STEP] < 0.0, -1.0, 1.0), abs(clock[BLOCK_LENGTH])
    end, resolution = abs(clock[LEG_START] + clock[STEP] * clock[LEG_STEPS]), _EVENT_RESOLUTION * block
    progress, proposed, fired_by = Variable(abs(clock[LEG_START])), Variable(abs(clock[STEP])), Variable(math.inf)
    attempts = Variable(0.0, shared=True)

    def scene_at(state: tuple[Sequence[Vector], Sequence[Vector]], time: Real) -> Scene:
        sky = dynamics.path.sky(record, clock, path, sign * time)
        return Scene(dynamics, record, clock, state, sky, clock[BLOCK_START] + sign * time)

    with loop() as go_on_while:
        now = progress.get()
        running = (record["status"] < 0.5) & (now < end)
        go_on_while(running)
        q, v = record.vectors("q", dual=True), record.vectors("v", dual=True)
        before = scene_at((q, v), now)
        natural = minimum(minimum(proposed.get(), clock[LONGEST_STEP]), _safe_step(before))
        if can_be_grazed(problem.stops):
            natural = minimum(_watchful_step(problem, before, q, v), natural)
        bracket = fired_by.get() - now
        then = minimum(now + minimum(natural, maximum(0.5 * bracket, resolution)), end)
        h = then - now

        def acceleration(
            positions: Sequence[Vector], velocities: Sequence[Vector], elapsed: Real, kick: Real
        ) -> list[Vector]:
            sky = dynamics.path.sky(record, clock, path, sign * now + elapsed)
            return dynamics.midway(lambda v: dynamics.acceleration(record, positions, v, sky), velocities, kick)

        new_q, new_v, *errors = extrapolate(acceleration, q, v, sign * h)
        error = _error_squared(before, q, v, errors)
        accurate = error <= 1.0
        after = scene_at((new_q, new_v), then)
        status = verdict(problem.stops, after)
        overshot = accurate & (h > 1.5 * resolution) & (where(accurate, status, 0.0) > 0.0)
        accepted = running & accurate & ~overshot

        root = sqrt(sqrt(sqrt(sqrt(sqrt(error)))))  # error^(1/32): the factor is about tolerance^(1/11)
        factor = where(error < math.inf, maximum(minimum(0.8 / (root * sqrt(root)), 4.0), 0.2), 0.2)
        cut_short = accurate & (h < 0.9 * natural)
        proposed.set(where(cut_short, natural, h * factor))
        fired_by.set(where(overshot, then, where(accepted & (then >= fired_by.get()), math.inf, fired_by.get())))
        progress.set(then, accepted)

        kept = record.only(accepted)
        kept.set_vectors("q", new_q)
        kept.set_vectors("v", new_v)
        kept["status"], kept["stop_time"] = status, after.time
        problem.sample(kept, after)

        attempts.set(attempts.get() + 1.0)
        stuck = ~(proposed.get() > _SHORTEST_STEP * block) | (attempts.get() > _MOST_ATTEMPTS)
        unfinished = (record["status"] < 0.5) & (progress.get() < end)
        failed = record.only(running & unfinished & stuck)
        failed["status"], failed["stop_time"] = float(Status.FAILED), record["sampled_at"]
