"""The co-orbital resonant angle, sigma = lambda - lambda'."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...engine import Accumulator, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Numbers, Real, maximum, minimum, where
from ..systems.instant import LAST_SIGMA, OrbitalInstant
from ..systems.start import HAS_HOST, Scales


class Sigma(Observer):
    last = LAST_SIGMA
    low, high = Accumulator("sigma_min", math.inf), Accumulator("sigma_max", -math.inf)
    requires = (HAS_HOST,)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        bound = abs(now.sigma) < math.inf  # an unbound orbit has no mean longitude, and counts as circulating
        record[Sigma.low] = where(bound, minimum(record[Sigma.low], now.sigma), -math.inf)
        record[Sigma.high] = where(bound, maximum(record[Sigma.high], now.sigma), math.inf)
        record[Sigma.last] = where(bound, now.sigma, record[Sigma.last])


def libration_period(scales: Scales) -> Numbers:
    return scales.period / np.sqrt(27 / 4 * scales.mass_ratio)


def has_left(now: OrbitalInstant, side: Real, reach: float) -> Any:
    """Tell whether sigma has lost the sign of `side`, or has gone as far as `reach` from the host."""
    return ~((now.sigma * side > 0.0) & (abs(now.sigma) < reach))


def has_circulated(now: OrbitalInstant) -> Any:
    low, high = now.record[Sigma.low], now.record[Sigma.high]
    return ~((now.sigma - low < 2 * math.pi) & (high - now.sigma < 2 * math.pi))


def _amplitude(outcome: Outcome) -> Array:
    return np.minimum(np.degrees(outcome.record[Sigma.high] - outcome.record[Sigma.low]) / 2, 180.0)


AMPLITUDE = Quantity("libration amplitude", "degree", _amplitude, (Sigma(),))
