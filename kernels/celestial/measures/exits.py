"""The times at which σ = λ − λ′ first crosses each boundary of co-orbital motion.

Unlike a stopping rule, these measures let the orbit go on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine import Accumulator, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Real, where
from ..systems.instant import OrbitalInstant
from .libration import Sigma, has_circulated, has_left

_SIDE = Accumulator("side")  # sigma at the start
_BOUNDARIES: dict[str, Callable[[OrbitalInstant], Any]] = {
    "tadpole": lambda now: has_left(now, now.record[_SIDE], math.pi),
    "horseshoe": lambda now: has_left(now, now.record[_SIDE], 2 * math.pi),
    "resonance": has_circulated,
}


class Exit(Observer):
    """Stores the time of the first sample past the boundary."""

    boundary: str
    needs = (Sigma(),)
    side = _SIDE
    left_at = Accumulator("left_{0.boundary}")  # zero until the orbit leaves, which is never seen at time zero

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.side] = now.sigma

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        known = record[self.left_at]
        record[self.left_at] = where(_BOUNDARIES[self.boundary](now) & (abs(known) <= 0.0), now.time, known)

    def report(self, outcome: Outcome) -> Array:
        time = outcome.record[self.left_at]
        return np.where(time == 0, np.nan, time / outcome.time_unit)


def _quantity(boundary: str, long_name: str) -> Quantity:
    leaving, why = Exit(boundary), "where the orbit has not left"
    return Quantity(long_name, "time", leaving.report, (leaving,), why_nan=why, is_time_of_event=True)


TADPOLE = _quantity("tadpole", "time of leaving the tadpole")
HORSESHOE = _quantity("horseshoe", "time of first passing the host")
RESONANCE = _quantity("resonance", "time of leaving the co-orbital resonance")
