"""The fast path: a symplectic splitting about the Kepler flow.

A call makes one leg of steps and marks the lanes it could not vouch for as `rejected`. The driver throws their result
away and has the adaptive method make that leg. A stopping rule rejects too, so that events are always located there.
A lane that was only a little too rough is marked as strained: the driver starts its block again with shorter steps.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ...engine.layout import (
    BLOCK_START,
    CROSSING_LIMIT,
    LEG_START,
    LEG_START_ENTRY,
    LEG_STEPS,
    PATH_SPACING,
    SHIFTS_KICKS,
    STEP,
    STRAINED,
    TABLE_STRIDE,
    USED_LANES,
)
from ...engine.problem import Problem
from ...engine.record import Record, vector_fields
from ...tracing.arithmetic import Radius, Real, Vector, minimum, radii_of, where
from ...tracing.flow import Memory, Variable, repeat, when
from ...tracing.groups import GroupVariable, beside_scratch, each_group, use_lanes
from ...tracing.lanes import Lanes, of_width, tracing
from ..conics.kepler import Reach, follow, solve
from ..events.rules import can_be_grazed, verdict
from ..systems.instant import Scene
from ..systems.particle import Barycentric
from .checks import Closeness, Roughness, may_graze

_BRIEF = 0.015  # of a step: the drifts that the cheaper solution of Kepler's equation does for


def tabulate(problem: Problem, orbit: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    """Write the sky at each kick of the leg, and at its end, once for all orbits. Here lanes are times."""
    shape, width = problem.dynamics.path, tracing.width
    stages, times = problem.scheme.stages, problem.scheme.kick_times
    phases = Memory.constant([entry // stages + times[entry % stages] for entry in range(TABLE_STRIDE)])
    with repeat((clock[LEG_STEPS] * stages + 1.0) / width) as group:
        phase = minimum((phases + group * width).load(width), clock[LEG_STEPS])
        sky = shape.sky(problem.in_lanes(orbit, 1), clock, path, clock[LEG_START] + clock[STEP] * phase)
        shape.write(sky, table + group * width, width)
    if isinstance(problem.dynamics, Barycentric):
        shape.write(shape.sky(problem.in_lanes(orbit, 1), clock, path, clock[LEG_START]), table + LEG_START_ENTRY, 1)


class _Conics:
    """Moves the bodies along their conics, and keeps their radii from one drift to the next."""

    def __init__(self, record: Record, bodies: int) -> None:
        self._record, self._radii = record, [[GroupVariable() for _ in Radius._fields] for _ in range(bodies)]
        self._fields = [name for vector in ("q", "dq") for name in vector_fields(vector, bodies, 3) if name in record]
        self._unshifted = [GroupVariable() for _ in range(len(self._fields) + bodies * len(Radius._fields))]

    @property
    def radii(self) -> list[Radius]:
        return [Radius(*(variable.get() for variable in radius)) for radius in self._radii]

    @property
    def over_r(self) -> list[Real]:
        return [radius.over_r for radius in self.radii]

    def _keep(self, body: int, radius: Radius) -> None:
        for variable, value in zip(self._radii[body], radius, strict=True):
            variable.set(value)

    def _state(self, body: int) -> tuple[Vector, Vector]:
        return self._record.vectors("q", dual=True)[body], self._record.vectors("v", dual=True)[body]

    def measure_radii(self) -> None:
        for body, position in enumerate(self._record.vectors("q", dual=True)):
            self._keep(body, Radius.of(position))

    def measure_stretches(self) -> None:
        for body, position in enumerate(self._record.vectors("q", dual=True)):
            self._keep(body, Radius.knowing(position, *self.radii[body][:2]))

    def shift(self, offsets: Sequence[Vector]) -> None:
        """Move the bodies aside, until `unshift`."""
        held = (*(self._record[name] for name in self._fields), *itertools.chain(*self.radii))
        for variable, value in zip(self._unshifted, held, strict=True):
            variable.set(value)
        moved = [q + offset for q, offset in zip(self._record.vectors("q", dual=True), offsets, strict=True)]
        self._record.set_vectors("q", moved)
        for body, (position, radius) in enumerate(zip(moved, radii_of(moved), strict=True)):
            self._keep(body, radius or Radius.of(position))

    def unshift(self) -> None:
        held = (variable.get() for variable in self._unshifted)
        for name in self._fields:
            self._record[name] = next(held)
        for variable in itertools.chain(*self._radii):
            variable.set(next(held))

    def _drift_side_by_side(self, h: Real, reach: Reach) -> None:
        """A kernel for one system has lanes to spare, so there each body takes one. The bits are the same."""
        record, count = self._record, len(self._radii)
        position, velocity = (Vector(map(Lanes.join, zip(*record.vectors(name), strict=True))) for name in "qv")
        radius = Radius(*map(Lanes.join, zip(*self.radii, strict=True)))
        gm = Lanes.join([record[f"kepler_gm{body}"] for body in range(count)])
        with of_width(count):
            position, velocity, radius = follow(
                solve(position, velocity, radius, gm, h, reach), position, velocity, radius
            )
        for body in range(count):
            record.set_vectors("q", [Vector(x.lane(body) for x in position)], first=body)
            record.set_vectors("v", [Vector(x.lane(body) for x in velocity)], first=body)
            self._keep(body, Radius(radius.r.lane(body), radius.over_r.lane(body), 0.0))

    def drift(self, h: Real, reach: Reach = "usual") -> None:
        if tracing.width == 1 < len(self._radii) and "dq0x" not in self._record:
            self._drift_side_by_side(h, reach)
            return
        for body in range(len(self._radii)):
            with each_group():
                arc = solve(*self._state(body), self.radii[body], self._record[f"kepler_gm{body}"], h, reach)
                position, velocity, radius = follow(arc, *self._state(body), self.radii[body])
                self._record.set_vectors("q", [position], first=body)
                self._record.set_vectors("v", [velocity], first=body)
                self._keep(body, radius)


def _move_origin(dynamics: Barycentric, record: Record, entry: Memory, sign: float) -> None:
    """Take states from the star to the barycentre, or with a positive sign back, at this entry of the table."""
    sky = dynamics.path.read(entry)
    with each_group():
        for name, on_path in (("q", sky.positions), ("v", sky.velocities)):
            record.set_vectors(name, [record.vectors(name)[0] + dynamics.origin(record, on_path) * sign])


def split_leg(problem: Problem, lanes: Memory, clock: Memory, table: Memory, path: Memory) -> None:
    use_lanes(clock[USED_LANES])
    with beside_scratch(lanes, len(problem.fields)) as near:
        record, dynamics = problem.in_lanes(near, tracing.width), problem.dynamics
        if isinstance(dynamics, Barycentric):
            _move_origin(dynamics, record, table + LEG_START_ENTRY, -1.0)
        _leg(problem, record, clock, table)
        if isinstance(dynamics, Barycentric):
            _move_origin(dynamics, record, table + clock[LEG_STEPS] * problem.scheme.stages, 1.0)


def _leg(problem: Problem, record: Record, clock: Memory, table: Memory) -> None:
    dynamics, scheme = problem.dynamics, problem.scheme
    drifts, kicks, null_rule, times = map(
        Memory.constant, (scheme.drifts, scheme.kicks, scheme.null_rule, scheme.kick_times)
    )
    h, steps = clock[STEP], clock[LEG_STEPS]
    glimpsing = [tracker for tracker in problem.trackers if tracker.needs_glimpses]
    pauses = sorted({*scheme.sampled_after, *(scheme.glimpsed_after if glimpsing else ())})
    bounds = Memory.constant([0, *pauses])
    is_sample = Memory.constant([float(pause in scheme.sampled_after) for pause in pauses])
    conics, roughness, closeness = _Conics(record, dynamics.bodies), Roughness(problem), Closeness(problem)
    other_stops = tuple(name for name in problem.stops if name not in Closeness.FORESTALLS)
    has_brief_drifts = any(abs(drift) < _BRIEF for drift in scheme.drifts[1:-1])
    # Only the crossing limit makes sure that a small part of a step is a small arc.
    longest_brief = where(clock[CROSSING_LIMIT] < math.inf, abs(h) * (_BRIEF if has_brief_drifts else 0.0), 0.0)
    shifts = Memory.constant(scheme.shifts or [0.0])
    owed = Variable(0.0, shared=True)  # a step's last drift is merged with the next one's first
    accepted = Variable(1.0)  # above zero in some lane while any group has an orbit that is not rejected
    with each_group():
        conics.measure_radii()
        record["rejected"] = 0.0
        roughness.strained.set(0.0)
        roughness.reset()
        closeness.reset()

    def drift_and_kick(step: Real, stage: Real) -> None:
        span, impulse, weight = h * (drifts[stage] + owed.get()), h * kicks[stage], null_rule[stage]
        owed.set(0.0)
        sky = dynamics.path.read(table + (step * scheme.stages + stage))
        brief = abs(span) < longest_brief
        if has_brief_drifts:
            with when(brief):
                conics.drift(span, "brief")
        with when(~brief):
            conics.drift(span)
        if scheme.shifts:
            is_shifted = shifts[stage] * clock[SHIFTS_KICKS] > 0.0
            with when(is_shifted), each_group():
                state = record.vectors("q", dual=True), record.vectors("v", dual=True)
                pulls = dynamics.perturbation(record, *state, conics.radii, sky)
                roughness.note_unevenness(weight, pulls)
                conics.shift([pull * (shifts[stage] * h * h) for pull in pulls])
            weight = where(is_shifted, 0.0, weight)
        with each_group():
            positions, radii = record.vectors("q", dual=True), conics.radii
            everyone = dynamics.everyone(record, [q.values() for q in positions], sky.positions)
            closeness.note(conics.over_r, dynamics.separations(everyone))  # here, it shares the force's distances
            pulls = dynamics.midway(
                lambda v: dynamics.perturbation(record, positions, v, radii, sky),
                record.vectors("v", dual=True),
                impulse,
            )
            velocities = record.vectors("v", dual=True)  # read again, so that they need no registers meanwhile
            record.set_vectors("v", [v + pull * impulse for v, pull in zip(velocities, pulls, strict=True)])
            roughness.note_unevenness(weight, pulls)
            roughness.note_strength(pulls)
        if scheme.shifts:
            with when(is_shifted), each_group():
                conics.unshift()

    def glimpse(step: Real, stage: Real) -> None:
        sky = dynamics.path.read(table + (step * scheme.stages + stage))
        with each_group():
            scene = Scene(dynamics, record, clock, (record.vectors("q"), record.vectors("v")), sky, math.nan)
            for tracker in glimpsing:
                tracker.sample(record, scene, 0.0)

    def sample(step: Real, stage: Real) -> None:
        """Within a leg the sample comes right after a kick: the drift that is due leaves the elements as they are."""
        last = step * scheme.stages + stage + 1.5 > steps * scheme.stages
        with when(last, likely=False):
            conics.drift(h * scheme.drifts[-1])
        sky = dynamics.path.read(table + (step * scheme.stages + stage + where(last, 1.0, 0.0)))
        time = clock[BLOCK_START] + (clock[LEG_START] + h * (step + where(last, 1.0, times[stage])))
        accepted.set(0.0)
        with each_group():
            state = record.vectors("q", dual=True), record.vectors("v", dual=True)
            scene = Scene(dynamics, record, clock, state, sky, time)
            doubted = closeness.doubts(record, clock, conics.over_r, scene)
            if other_stops:
                doubted = doubted | (verdict(other_stops, scene) > 0.0)
            if can_be_grazed(problem.stops):
                doubted = doubted | may_graze(problem, scene, roughness, conics.over_r)
            record["rejected"] = where(doubted, 1.0, record["rejected"])
            accepted.set(accepted.get() + (1.0 - record["rejected"]))
            closeness.reset()
            problem.sample(record, scene)
            conics.measure_stretches()  # a sample may rescale the tangent vector

    with repeat(steps, while_any=lambda: accepted.get() > 0.0) as step:
        with repeat(len(pauses)) as part:
            first, end = bounds[part], bounds[part + 1.0]
            with repeat(end - first) as stage:
                drift_and_kick(step, first + stage)
            with when(is_sample[part] > 0.0):
                sample(step, end - 1.0)
            with when(is_sample[part] < 1.0):
                glimpse(step, end - 1.0)
        owed.set(scheme.drifts[-1])
        with each_group():
            record["rejected"] = where(roughness.doubts(record, clock, conics.over_r), 1.0, record["rejected"])
            roughness.reset()
            conics.measure_radii()
    with each_group():
        record["rejected"] = where(record["rejected"] > 0.0, 1.0, STRAINED * roughness.strained.get())


def write_node(problem: Problem, lanes: Memory, clock: Memory, node: Memory, path: Memory) -> None:
    """Write a system's positions and their first two derivatives per step, as a path is fitted through."""
    record, dynamics, h = problem.in_lanes(lanes, 1), problem.dynamics, clock[PATH_SPACING]
    positions = record.vectors("q")
    pulls = dynamics.acceleration(record, positions, record.vectors("v"), dynamics.path.read(path))
    scaled = ((positions, 1.0), (record.vectors("v"), h), (pulls, h * h))
    vectors = (vector * scale for group, scale in scaled for vector in dynamics.about_centre(record, group))
    for index, value in enumerate(itertools.chain.from_iterable(vectors)):
        (node + index).store(value, 1)
