"""Indicators of chaos, from the growth of the tangent vector."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..celestial.systems.instant import Scene
from ..tracing.arithmetic import Real, maximum
from .observer import Outcome, Quantity, Tracker
from .record import Record


@dataclass(frozen=True)
class PeakGrowth(Tracker):
    fields = rescaled_fields = ("peak_squared",)
    needs_tangent = True

    def start(self, record: Record, scene: Scene) -> None:
        record["peak_squared"] = 1.0

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        record["peak_squared"] = maximum(record["peak_squared"], scene.tangent_squared)


@dataclass(frozen=True)
class Megno(Tracker):
    """With g = ln|xi|, integration by parts gives Y = 2 (g - mean of g), which needs no derivative of xi."""

    fields = ("last_growth", "growth_integral", "last_y", "y_integral")
    needs_tangent = True

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        integral = record["growth_integral"] + 0.5 * elapsed * (record["last_growth"] + scene.log_growth)
        y = 2.0 * (scene.log_growth - integral / abs(scene.time))
        record["y_integral"] = record["y_integral"] + 0.5 * elapsed * (record["last_y"] + y)
        record["last_growth"], record["growth_integral"], record["last_y"] = scene.log_growth, integral, y


@dataclass(frozen=True)
class MegnoLimit(Tracker):
    """The driver stops an orbit that is past this limit, or the next, at the end of a block. So neither changes it."""

    fields = ("megno_limit",)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """It never changes."""


@dataclass(frozen=True)
class GrowthLimit(Tracker):
    fields = rescaled_fields = ("peak_squared_limit",)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """It changes only with the scale of the tangent vector."""


UNTIL = {"until_megno": (Megno(), MegnoLimit()), "until_fli": (PeakGrowth(), GrowthLimit())}


def _peak_growth(outcome: Outcome) -> Real:
    return 0.5 * np.log(outcome.record["peak_squared"]) + outcome.record["log_rescaled"]


def _megno(outcome: Outcome) -> Real:
    return outcome.record["y_integral"] / np.maximum(np.abs(outcome.record["sampled_at"]), 1e-300)


def _lyapunov_time(outcome: Outcome) -> Real:
    growth = _peak_growth(outcome)
    return np.divide(np.abs(outcome.time), growth, out=np.full(growth.shape, np.inf), where=growth > 0)


FLI = Quantity("fast Lyapunov indicator", "1", lambda o: _peak_growth(o) / math.log(10), (PeakGrowth(),))
MEGNO = Quantity("mean exponential growth factor of nearby orbits", "1", _megno, (Megno(),))
LYAPUNOV_TIME = Quantity("finite-time Lyapunov time", "time", _lyapunov_time, (PeakGrowth(),))
