"""The co-orbital resonant angle, sigma = lambda - lambda'."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, maximum, minimum, where
from ..systems.instant import Scene


@dataclass(frozen=True)
class Sigma(Tracker):
    fields = ("sigma", "sigma_min", "sigma_max")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["sigma_min"], record["sigma_max"] = math.inf, -math.inf
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        bound = abs(scene.sigma) < math.inf  # an unbound orbit has no mean longitude, and counts as circulating
        record["sigma_min"] = where(bound, minimum(record["sigma_min"], scene.sigma), -math.inf)
        record["sigma_max"] = where(bound, maximum(record["sigma_max"], scene.sigma), math.inf)
        record["sigma"] = where(bound, scene.sigma, record["sigma"])


def has_left(scene: Scene, side: Real, reach: float) -> Any:
    """Tell whether sigma has lost the sign of `side`, or has gone as far as `reach` from the host."""
    return ~((scene.sigma * side > 0.0) & (abs(scene.sigma) < reach))


def has_circulated(scene: Scene) -> Any:
    low, high = scene.record["sigma_min"], scene.record["sigma_max"]
    return ~((scene.sigma - low < 2 * math.pi) & (high - scene.sigma < 2 * math.pi))


def _amplitude(outcome: Outcome) -> Real:
    return np.minimum(np.degrees(outcome.record["sigma_max"] - outcome.record["sigma_min"]) / 2, 180.0)


AMPLITUDE = Quantity("libration amplitude", "degree", _amplitude, (Sigma(),))
