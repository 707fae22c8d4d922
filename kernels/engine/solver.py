"""Starts and advances the orbits of a cohort: those that share a clock and their perturbers."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..celestial.conics.conic import Elements
from ..celestial.conics.path import fit, kepler_nodes, secular_nodes
from ..celestial.steppers.mapping import mapping_leg
from ..celestial.steppers.splitting import split_leg, tabulate, write_node
from ..tracing.arithmetic import Array
from ..tracing.kernel import build_kernel, call
from ..tracing.machine import register_width
from . import driver, layout
from .extrapolation import adaptive_leg
from .problem import Problem
from .series import Tapes
from .start import start


@dataclass(frozen=True)
class Controls:
    """How a cohort is integrated. Times are in the units of the equations."""

    block: float  # negative runs backwards
    roughness_limit: float
    crossing_limit: float
    tolerance: float = 0.0
    longest_step: float = math.inf
    fewest_steps: int = 1
    method: str = "auto"
    roughness_floor: float = math.inf
    aliasing_limit: float = math.inf
    shifts_kicks: bool = True

    def reversed(self) -> Controls:
        return replace(self, block=-self.block)

    def clock(self) -> Array:
        clock = np.zeros(layout.CLOCK_SIZE)
        clock[layout.BLOCK_LENGTH] = self.block
        clock[layout.ROUGHNESS_LIMIT], clock[layout.CROSSING_LIMIT] = self.roughness_limit, self.crossing_limit
        clock[layout.TOLERANCE], clock[layout.LONGEST_STEP] = self.tolerance, self.longest_step
        clock[layout.ROUGHNESS_FLOOR], clock[layout.PATH_REACH] = self.roughness_floor, 1.0
        clock[layout.FEWEST_STEPS], clock[layout.ALIASING_LIMIT] = self.fewest_steps, self.aliasing_limit
        clock[layout.SHIFTS_KICKS] = self.shifts_kicks
        return clock


@dataclass(frozen=True)
class KeplerPerturber:
    """One perturber on a fixed ellipse."""

    orbit: Elements
    period: float
    intervals: int


@dataclass(frozen=True)
class SecularPerturber:
    """One perturber with a = n = 1, whose e exp(i varpi) is a sum of modes: (amplitude, frequency, phase)."""

    modes: tuple[tuple[float, float, float], ...]
    intervals: int  # in a period


@dataclass(frozen=True)
class MovingPlanets:
    """Perturbers that are integrated beside the orbits. `start` is their record at time zero."""

    problem: Problem
    controls: Controls
    start: Array


Perturbation = KeplerPerturber | SecularPerturber | MovingPlanets | None
_STRETCH = 64  # blocks of a secular perturber's path that are fitted at once
_FIRST_ROOM = 2**14  # doubles for the path of moving planets. It doubles whenever they need more.
_BLOCKS_FOLLOWED = 256  # in one call, which Ctrl-C has to wait for


def split_width(problem: Problem) -> int:
    """Enough groups to hide each other's latency, and few enough for their records to stay in the first cache."""
    return register_width() * 8 if problem.dynamics.bodies == 1 else min(32, register_width() * 8)


@functools.cache
def _address(body: Callable[..., None], problem: Problem, width: int) -> int:
    return build_kernel(functools.partial(body, problem), width, f"{body.__name__} {problem!r}")


@functools.cache
def _fit_address(components: int) -> int:
    return build_kernel(functools.partial(fit, components), 1, f"fit {components}")


def _fitted(nodes: Array, intervals: int, components: int) -> Array:
    path, clock = np.empty(intervals * layout.PATH_TERMS * components), np.zeros(layout.CLOCK_SIZE)
    clock[layout.PATH_INTERVALS] = intervals
    call(_fit_address(components), nodes.ravel(), clock, path, path)
    return path


def _plan_planets(plan: Array, problem: Problem) -> None:
    plan[driver.PLANET_STEP], plan[driver.PLANET_NODE] = (
        _address(body, problem, 1) for body in (split_leg, write_node)
    )
    plan[driver.COMPONENTS] = problem.dynamics.bodies * problem.dynamics.dims
    plan[driver.PLANET_FIELDS], plan[driver.PLANET_FIT] = (
        len(problem.fields),
        _fit_address(int(plan[driver.COMPONENTS])),
    )


def _aligned(size: int) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][:size]


class Engine:
    """Not for sharing between threads: it holds scratch arrays. Making one is cheap once its kernels are built."""

    def __init__(self, problem: Problem, controls: Controls, sky: Perturbation, tapes: Tapes) -> None:
        self.problem, shape, narrow = problem, problem.dynamics.path, register_width()
        self._clock, self._planet_clock, self._path = controls.clock(), controls.clock(), np.zeros(1)
        plan = self._plan = np.zeros(driver.PLAN_SIZE, dtype=np.int64)
        plan[driver.FIELDS], plan[driver.COMPONENTS] = len(problem.fields), shape.components
        plan[driver.SPLIT_WIDTH], plan[driver.ADAPTIVE_WIDTH] = split_width(problem), narrow
        plan[driver.FIRST_PARAMETER], plan[driver.PAST_PARAMETERS] = problem.parameters.start, problem.parameters.stop
        self._tapes = tapes.plan(problem.fields)
        plan[driver.TAPES], plan[driver.START] = len(self._tapes), _address(start, problem, narrow)
        plan[driver.ADAPTIVE] = _address(adaptive_leg, problem, narrow)
        plan[driver.MAY_GIVE_UP] = controls.method == "auto"
        for name in {"splitting", "y_integral", "megno_limit", "peak_squared", "peak_squared_limit"} & {
            *problem.fields
        }:
            plan[getattr(driver, name.upper())] = problem.fields.index(name)
        self._method = controls.method
        self._start, self._advance = map(driver.compiled, ("start", "advance"))
        self._lanes = _aligned(len(problem.fields) * split_width(problem))
        self._table = _aligned(shape.table_rows * layout.TABLE_STRIDE)
        self.planets_at_start = np.zeros(0)

        if isinstance(sky, KeplerPerturber):
            self._path = _fitted(kepler_nodes(sky.orbit, shape.dims, sky.intervals), sky.intervals, shape.components)
            self._clock[layout.PATH_PERIOD], self._clock[layout.PATH_INTERVALS] = sky.period, sky.intervals
            self._clock[layout.PATH_SPACING] = sky.period / sky.intervals
        elif isinstance(sky, MovingPlanets):
            _plan_planets(plan, sky.problem)
            self._planet_clock, self.planets_at_start = sky.controls.clock(), sky.start
        self._sky, self._stretch = sky, -1

    def prepare(self, records: Array) -> None:
        """Build the splittings that these orbits take. Most maps need only one."""
        leg = mapping_leg if self._method == "mapping" else split_leg
        for splitting in layout.SPLITTINGS if self._method != "adaptive" else ():
            if (
                not self._plan[driver.SPLIT + splitting]
                and (records[:, self._plan[driver.SPLITTING]] == splitting).any()
            ):
                problem = self.problem.split_by(splitting)
                self._plan[driver.TABULATE + splitting] = _address(tabulate, problem, register_width())
                self._plan[driver.SPLIT + splitting] = _address(leg, problem, split_width(problem))

    def _load_stretch(self, sky: SecularPerturber, stretch: int) -> None:
        if stretch != self._stretch:
            span, shape = _STRETCH * self._clock[layout.BLOCK_LENGTH], self.problem.dynamics.path
            intervals = math.ceil(abs(span) / (2 * math.pi) * sky.intervals)
            nodes = secular_nodes(sky.modes, stretch * span, span / intervals, intervals, shape.dims)
            self._path, self._stretch = _fitted(nodes, intervals, shape.components), stretch
            self._clock[[layout.PATH_PERIOD, layout.PATH_INTERVALS, layout.PATH_SPACING]] = (
                span,
                intervals,
                span / intervals,
            )

    def _opening(self) -> tuple[Array, Array]:
        """Return a clock and a path that hold at time zero."""
        if isinstance(self._sky, SecularPerturber):
            self._load_stretch(self._sky, 0)
        clock, path = self._clock.copy(), self._path
        clock[layout.BLOCK_START] = clock[layout.PATH_START] = clock[layout.PATH_KNOTS] = 0
        if isinstance(self._sky, MovingPlanets):
            record, dynamics = self._sky.problem.in_arrays(self._sky.start[None]), self._sky.problem.dynamics
            q, v = (np.array([*map(tuple, dynamics.about_centre(record, record.vectors(x)))]).ravel() for x in "qv")
            path = np.concatenate([q + v / 2, v, np.zeros((layout.PATH_TERMS - 2) * len(q))])
            clock[layout.PATH_INTERVALS] = clock[layout.PATH_SPACING] = 1
        return clock, path

    def start(self, records: Array) -> None:
        """Prime the trackers of new orbits, and stop those that start beyond a rule."""
        lists, (clock, path) = np.tile(np.arange(len(records), dtype=np.int64), (2, 1)), self._opening()
        self._start(self._plan, records, *records.shape, lists, self._lanes, clock, self._table, path)

    def advance(self, records: Array, planets: Array, first_block: int, blocks: int, part: float = 1.0) -> None:
        """Move `planets` and the orbits on, in place, by whole blocks or by `part` of one.

        An orbit that is ahead of `first_block` waits until the others reach it. If all that have been reached stop,
        the run ends there, and `planets` is of no more use.
        """
        self.prepare(records)
        lists, end = np.empty((3, len(records)), dtype=np.int64), first_block + blocks
        saved = np.empty((len(records), len(self.problem.fields)))
        while first_block < end:
            stop = end
            if isinstance(self._sky, SecularPerturber):
                self._load_stretch(self._sky, first_block // _STRETCH)
                stop = min(end, (first_block // _STRETCH + 1) * _STRETCH)
            first_block = self._advance(
                self._plan, records, *records.shape, lists, self._lanes, self._clock, self._table, self._path, saved,
                self._tapes, first_block, stop, part, planets, self._planet_clock, len(self._path),
            )  # fmt: skip
            if isinstance(self._sky, MovingPlanets) and self._plan[driver.OUTCOME] == driver.NO_KERNEL:
                self._plan[driver.PLANET_ADAPTIVE] = _address(adaptive_leg, self._sky.problem, 1)  # few runs need it
            elif first_block < stop:
                self._path = np.empty(max(2 * len(self._path), _FIRST_ROOM))


def follow_planets(planets: MovingPlanets, blocks: int) -> Array:
    """Return the planets' record at time zero and after each block."""
    plan, history = np.zeros(driver.PLAN_SIZE, dtype=np.int64), np.tile(planets.start, (blocks + 1, 1))
    plan[driver.PLANET_STEP], plan[driver.PLANET_FIELDS] = _address(split_leg, planets.problem, 1), len(planets.start)
    for first in range(0, blocks, _BLOCKS_FOLLOWED):
        part = history[first : first + _BLOCKS_FOLLOWED + 1]
        driver.compiled("follow")(plan, part, len(part) - 1, planets.controls.clock(), planets.controls.block)
    return history
