"""When sigma first crosses each boundary of co-orbital motion. Unlike a stopping rule, these let the orbit go on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, where
from ..systems.instant import Scene
from .libration import Sigma, has_circulated, has_left

_BOUNDARIES: dict[str, Callable[[Scene], Any]] = {
    "tadpole": lambda scene: has_left(scene, scene.record["side"], math.pi),
    "horseshoe": lambda scene: has_left(scene, scene.record["side"], 2 * math.pi),
    "resonance": has_circulated,
}


@dataclass(frozen=True)
class Exit(Tracker):
    """The time is that of the first step past the boundary."""

    boundary: str
    needs_host = True

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return (f"left_{self.boundary}", "side")

    def start(self, record: Record, scene: Scene) -> None:
        record["side"] = scene.sigma

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        known = record[self.fields[0]]
        record[self.fields[0]] = where(_BOUNDARIES[self.boundary](scene) & (abs(known) <= 0.0), scene.time, known)

    def report(self, outcome: Outcome) -> Real:
        time = outcome.record[self.fields[0]]
        return np.where(time == 0, np.nan, time / outcome.time_unit)


def _quantity(boundary: str, long_name: str) -> Quantity:
    return Quantity(long_name, "time", Exit(boundary).report, (Exit(boundary), Sigma()))


TADPOLE = _quantity("tadpole", "time of leaving the tadpole")
HORSESHOE = _quantity("horseshoe", "time of first passing the host")
RESONANCE = _quantity("resonance", "time of leaving the co-orbital resonance")
