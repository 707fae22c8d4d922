"""Chooses the method, the steps and the tolerances for a user's equations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....kernels.engine import ArrayRecord, Clock, Core, Field, RungeKutta, Stepper
from ....kernels.equations.frequencies import SAMPLES_PER_BLOCK
from ....kernels.equations.iteration import Iteration
from ....kernels.equations.law import Law
from ....kernels.equations.splitting import STEPS_PER_STRIDE, SeparableSplitting
from ....kernels.tracing.arithmetic import Numbers
from ...errors import SweepError
from ...physics.stepping import Blocks, Demands
from ...spec.options import Options


class _Precision(NamedTuple):
    """The tolerances of the two methods, and the number of steps after which the adaptive one tightens."""

    adaptive: float
    splitting: float
    tightens_after: float  # steps


_PRECISIONS = {
    "survey": _Precision(1e-7, 1e-5, math.inf),
    "standard": _Precision(1e-10, 1e-7, 1e4),
    "high": _Precision(1e-13, 1e-11, 1e5),
}
_PERIODS_PER_BLOCK, _PERIODS_FOR_SPECTRA, _ITERATIONS_PER_BLOCK = 16, 4, 256
# The splitting's steps per period: at the start, at the start if a formula is tracked, and at most.
_FEWEST_STEPS, _TRACKING_STEPS, _MOST_STEPS = 2, 8, 64


class EquationsStepping(Blocks):
    def __init__(self, law: Law, options: Options, demands: Demands | None) -> None:
        integration, measure = options.integration, options.measure
        self._law, self._precision = law, _PRECISIONS[integration["precision"]]
        self._method, self._step = integration["method"], integration.get("step")
        self._tolerance, self._is_tracked = integration.get("tolerance"), "track" in measure
        self.demands = demands or Demands(series=bool(set(measure.get("frequencies", ())) - set(law.angles)))
        self._has_spectra = self.demands.series
        self.is_survey, self.has_other_method = integration["precision"] == "survey", not law.is_map
        self.splits = law.is_separable and self._method != "adaptive"
        adaptive: Stepper = Iteration() if law.is_map else RungeKutta()
        self.steppers = (SeparableSplitting(), adaptive) if law.is_separable else (adaptive,)
        self.method_name = "same" if law.is_map else "symplectic" if self.splits else "adaptive"

    @property
    def periods_per_block(self) -> int:
        if self._law.is_map:
            return SAMPLES_PER_BLOCK if self._has_spectra else _ITERATIONS_PER_BLOCK
        return _PERIODS_FOR_SPECTRA if self._has_spectra else _PERIODS_PER_BLOCK

    def block(self, reference_period: Numbers) -> Numbers:
        block = self.periods_per_block * reference_period
        stride = self._step and STEPS_PER_STRIDE * self._step
        return stride * max(round(block / stride), 1) if stride and self.splits else block

    def check_times(self, times: Sequence[float]) -> None:
        for time in (time for time in reversed(times) if self._law.is_map and (time < 0 or time % 1)):
            key = "duration" if time == times[-1] else "snapshots"
            raise SweepError(f"integration.{key} counts iterations, so it must be whole and at least 0, not {time}")

    def even_times(self, duration: float, samples: int) -> dict[str, Any]:
        if not self._law.is_map:
            return super().even_times(duration, samples)
        return {"duration": math.ceil(duration), "snapshots": np.linspace(0, math.ceil(duration), samples).round()}

    def set_steps(self, record: ArrayRecord, block: float) -> None:
        if not self.splits:
            return
        steps = self.periods_per_block * (_TRACKING_STEPS if self._is_tracked else _FEWEST_STEPS)
        strides = max(steps, 2 * SAMPLES_PER_BLOCK * self._has_spectra) // STEPS_PER_STRIDE + 1  # odd, as `finer` wants
        most = self.periods_per_block * _MOST_STEPS / STEPS_PER_STRIDE * (8 if self._method == "symplectic" else 1)
        most *= (_PRECISIONS["standard"].splitting / self._precision.splitting) ** (1 / 7)
        if self._step:
            strides = most = round(block / (STEPS_PER_STRIDE * self._step))
        record[Core.stepper], record[Core.steps], record[Core.most_steps] = 0, strides, most

    def controls(self, block: float) -> dict[Field, float]:
        if self._law.is_map:
            return {}
        period = abs(block) / self.periods_per_block
        longest = abs(block) / (2 * SAMPLES_PER_BLOCK) if self._has_spectra else period
        found: dict[Field, float] = {
            Clock.fewest_steps: 1 if self._step else 8,
            Clock.may_turn_adaptive: self._method == "auto" and not self._step,
            RungeKutta.tolerance: self._tolerance or self._precision.adaptive,
            RungeKutta.tightens_after: self._precision.tightens_after,
            RungeKutta.longest_step: min(longest, self._step or math.inf),
        }
        is_unchecked = self._method == "symplectic" and self._step
        splitting = 1e100 if is_unchecked else self._precision.splitting
        return found | ({SeparableSplitting.tolerance: splitting} if self._law.is_separable else {})
