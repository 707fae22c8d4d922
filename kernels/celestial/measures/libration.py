"""The co-orbital resonant angle σ = λ − λ′: the subject's mean longitude minus the host's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...engine import Accumulator, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Numbers, Real, maximum, minimum, where
from ..systems.instant import LAST_SIGMA, OrbitalInstant
from ..systems.start import HAS_HOST, Scales


class Sigma(Observer):
    """Tracks the last, least and greatest values of σ, unwrapped and in radians."""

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
    """Return the period of small librations about L4, P/√(27μ/4), for a host of period P and mass ratio μ."""
    return scales.period / np.sqrt(27 / 4 * scales.mass_ratio)


def has_left(now: OrbitalInstant, side: Real, reach: float) -> Any:
    """Tell whether σ no longer has the sign of `side`, or |σ| has reached `reach`."""
    return ~((now.sigma * side > 0.0) & (abs(now.sigma) < reach))


def has_circulated(now: OrbitalInstant) -> Any:
    low, high = now.record[Sigma.low], now.record[Sigma.high]
    return ~((now.sigma - low < 2 * math.pi) & (high - now.sigma < 2 * math.pi))


def _amplitude(outcome: Outcome) -> Array:
    return np.minimum(np.degrees(outcome.record[Sigma.high] - outcome.record[Sigma.low]) / 2, 180.0)


AMPLITUDE = Quantity("libration amplitude", "degree", _amplitude, (Sigma(),))
