"""Indicators of chaos for any system, from the growth of a tangent vector ξ that starts with length one.

With t the time elapsed, and the maximum taken over the run so far:

    FLI = max log₁₀|ξ|        Lyapunov time = t / max ln|ξ|

`Megno` defines MEGNO.
"""

from __future__ import annotations

import math

import numpy as np

from ..tracing.arithmetic import Array, Condition, Real, maximum, where
from .event import Event
from .fields import Accumulator, Parameter, State
from .layout import Core, Status
from .observer import Observer, Outcome, Quantity
from .record import Record
from .system import LOG_RESCALED, MAGNIFICATIONS, Instant


class PeakGrowth(Observer):
    """Keeps the greatest |ξ|² so far, which is rescaled along with the stored tangent vector ξ."""

    peak_squared = Accumulator(initial=1.0, scales_with_tangent=True)
    needs_tangent = True

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        squared = now.tangent_squared
        if now.system.may_contract:
            squared = where(record[MAGNIFICATIONS] > 0.0, 0.0, squared)
        record[self.peak_squared] = maximum(record[self.peak_squared], squared)


class Megno(Observer):
    """Accumulates MEGNO, which is the time average of Y(t) = (2/t) ∫₀ᵗ s g′(s) ds, where g = ln|ξ|.

    Integration by parts gives Y(t) = 2 (g(t) − (1/t) ∫₀ᵗ g(s) ds), which needs no derivative of the tangent vector ξ.
    The integrals of g and of Y use the trapezoidal rule.
    """

    last_growth, growth_integral = Accumulator(), Accumulator()
    last_y, y_integral = Accumulator(), Accumulator()
    needs_tangent = True

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        integral = record[self.growth_integral] + 0.5 * elapsed * (record[self.last_growth] + now.log_growth)
        y = 2.0 * (now.log_growth - integral / abs(now.time))
        record[self.y_integral] = record[self.y_integral] + 0.5 * elapsed * (record[self.last_y] + y)
        record[self.last_growth], record[self.growth_integral], record[self.last_y] = now.log_growth, integral, y


class MegnoLimit(Event):
    limit = Parameter("megno_limit")
    status, at_block_end, needs = Status.CHAOTIC, True, (Megno(),)

    def fires(self, now: Instant) -> Condition:
        return now.record[Megno.y_integral] > now.record[self.limit] * abs(now.time)


class GrowthLimit(Event):
    limit_squared = State("peak_squared_limit", scales_with_tangent=True)
    status, at_block_end, needs = Status.CHAOTIC, True, (PeakGrowth(),)

    def fires(self, now: Instant) -> Condition:
        return now.record[PeakGrowth.peak_squared] > now.record[self.limit_squared]


def _peak_growth(outcome: Outcome) -> Array:
    return 0.5 * np.log(outcome.record[PeakGrowth.peak_squared]) + outcome.record[LOG_RESCALED]


def _megno(outcome: Outcome) -> Array:
    return outcome.record[Megno.y_integral] / np.maximum(np.abs(outcome.record[Core.sampled_at]), 1e-300)


def _lyapunov_time(outcome: Outcome) -> Array:
    growth = _peak_growth(outcome)
    return np.divide(np.abs(outcome.time), growth, out=np.full(growth.shape, np.inf), where=growth > 0)


FLI = Quantity("fast Lyapunov indicator", "1", lambda o: _peak_growth(o) / math.log(10), (PeakGrowth(),), origin=None)
MEGNO = Quantity("mean exponential growth factor of nearby orbits", "1", _megno, (Megno(),), origin=None)
LYAPUNOV_TIME = Quantity("finite-time Lyapunov time", "time", _lyapunov_time, (PeakGrowth(),), origin=None)
