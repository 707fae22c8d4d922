"""Chooses steps and tolerances, so that nobody has to. docs/methods.md has the errors that result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...kernels.arithmetic import Real
from ...kernels.conic import Conic
from ...kernels.elementary import cube_root
from ...kernels.engine import Controls
from ...kernels.layout import finer
from ...kernels.schemes import ABA864, LONG_STEP, Scheme
from ..axes import Array

PERIODS_PER_BLOCK = 4
_MAPPED_PERIODS, _MAPPED_STEPS = 64, 24  # in a block of the mapping; and in a libration, at least
OCTAVES = 2200
_WEAK = 0.005  # the perturbation, relative to the central pull, up to which the usual step holds
_MOST_REFINEMENTS = 8  # after which the adaptive method is the cheaper one
_DEEPEST_PERICENTRE = 8  # likewise: the most that a pericentre may shorten the step
_RESONANCE_REACH = 0.1  # which allows for the difference between the osculating period and the mean one
_FEWEST_STEPS = 16  # so that ranges and MEGNO are sampled in a run of less than a block


class Precision(NamedTuple):
    scheme: Scheme
    steps: float  # in the time scale of the fastest motion
    roughness_limit: float
    crossing_limit: float
    tolerance: float
    planet_steps: float  # of ABA864: the path through them needs short steps anyway
    planet_roughness_limit: float


_PRECISIONS = {
    "standard": Precision(LONG_STEP, 2.8, 1.25e-5, 3.0, 1e-12, 12, 1.5e-6),
    "high": Precision(ABA864, 16.5, 1e-8, 0.6, 1e-14, 24, 1e-8),
}


def _ladder() -> Array:
    rungs = [13]
    while rungs[-1] < 2**31:
        rungs.append(finer(rungs[-1]))
    return np.array(rungs, dtype=float)


_LADDER = _ladder()


def off_resonance(steps: Array, blocks_per_period: Array) -> Array:
    """Add a step where a period holds a whole number of half steps: it could lock there, and hide its shear."""
    halves = 2 * steps * blocks_per_period
    return steps + (np.abs(halves - np.round(halves)) < _RESONANCE_REACH)


def period(a: Real, gm: Real) -> Real:
    return 2 * math.pi * a * np.sqrt(a / gm)


def passage_time(a: Real, e: Real, gm: Real) -> Real:
    """Return the period that a circular orbit would need to turn as fast as this one does at pericentre."""
    return period(a * (1 - e), gm * (1 + e))


def path_intervals(e: float) -> int:
    """Return how many pieces make a perturber's ellipse exact to rounding: 32 in a passage time."""
    return math.ceil(32 * 2 * math.pi / passage_time(1.0, e, 1.0))


def size_of(conic: Conic) -> Real:
    return np.where(conic.inverse_a > 0, 1 / conic.inverse_a, conic.r)


def far_from(swept: Conic, outermost: Real) -> Real:
    """Return the distance from the star at which an orbit counts as ejected."""
    reach = np.where(swept.e_squared < 0.998, 4 / swept.inverse_a, 0.0)
    return np.maximum(np.maximum(100 * outermost, 10 * swept.r), reach)


def octave(periods: Real) -> Array:
    """Number the power of two that each period rounds up to, from 0 to OCTAVES."""
    # A little short, so that a period of one year rounds the same way whatever its last digits.
    return np.asarray(np.frexp(np.nan_to_num(0.99 * periods, posinf=0.0))[1] + OCTAVES // 2)


def time_scale(conic: Conic) -> Real:
    """Return the passage time of any conic. A deep pericentre counts only so far: the adaptive method takes it."""
    e = np.sqrt(conic.e_squared)
    pericentre = conic.momentum.squared() / (conic.gm * (1 + e))
    size = np.where(e < 1, 1 / np.maximum(conic.inverse_a, 1e-100), conic.r)
    floor = period(np.minimum(size, 4 * conic.r), conic.gm) / _DEEPEST_PERICENTRE
    return np.maximum(period(pericentre, conic.gm * (1 + e)), floor)


class Stepping:
    """Reads the [integration] table. Times are in the sweep's unit, which is `time_unit` of the equations'."""

    def __init__(self, integration: Mapping[str, Any], time_unit: float) -> None:
        self._precision, self._time_unit = _PRECISIONS[integration["precision"]], time_unit
        self._method, self._step = integration["method"], integration.get("step")
        self._tolerance = integration.get("tolerance", self._precision.tolerance)
        self.scheme, self.is_mapping = self._precision.scheme, self._method == "mapping"
        self._sign = -1.0 if integration["duration"] < 0 else 1.0

    @property
    def periods_per_block(self) -> int:
        return _MAPPED_PERIODS if self.is_mapping else PERIODS_PER_BLOCK

    def block(self, reference_period: Real) -> Real:
        block = self.periods_per_block * reference_period
        return block if self._step is None else self._step * np.maximum(np.round(block / self._step), 1)

    def octave_block(self, number: Real) -> Real:
        return self.block(np.ldexp(1.0, number - OCTAVES // 2))

    def steps(self, block: Real, scale: Real, strength: Real = 0.0) -> tuple[Real, Real]:
        """Return the steps per block that orbits of this time scale start with, and the most they may refine to."""
        if self._step is not None:
            return np.round(block / self._step), 0.0
        if self._method == "adaptive":
            return _LADDER[0], 0.0
        if self.is_mapping:
            librations = block * np.sqrt(27 / 4 * strength)
            steps = np.ldexp(1.0, np.maximum(np.frexp(_MAPPED_STEPS * librations)[1], 0))
            return steps, 4 * steps
        scale = scale / np.maximum(1.0, cube_root(np.asarray(strength / _WEAK)))
        wanted = np.nan_to_num(self._precision.steps * block / scale, posinf=0.0)
        wanted = np.maximum(wanted, self._precision.steps * PERIODS_PER_BLOCK)
        rung = np.minimum(np.searchsorted(_LADDER, wanted), len(_LADDER) - 1 - _MOST_REFINEMENTS)
        return _LADDER[rung], _LADDER[rung + _MOST_REFINEMENTS]

    def planet_steps(self, block: float, scale: float) -> float:
        return float(np.clip(np.ceil(self._precision.planet_steps * block / scale), 8, 2**17))

    def controls(self, block: float) -> Controls:
        unguarded, length = self._method == "symplectic", block * self._time_unit
        longest = self._time_unit / 6.5 if self.is_mapping else length / 26
        return Controls(
            block=self._sign * length,
            roughness_limit=math.inf if unguarded else self._precision.roughness_limit,
            crossing_limit=math.inf if unguarded else self._precision.crossing_limit,
            tolerance=self._tolerance,
            longest_step=longest if self._step is None or self.is_mapping else self._step * self._time_unit,
            fewest_steps=_FEWEST_STEPS if self._step is None and not self.is_mapping else 1,
            method=self._method,
        )

    def planet_controls(self, block: float) -> Controls:
        crossing_limit = 1.4 * 2 * math.pi / self._precision.planet_steps
        return Controls(self._sign * block * self._time_unit, self._precision.planet_roughness_limit, crossing_limit)
