"""Positions and velocities about the central body."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...engine import Accumulator, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Real
from ..conics.bodies import COMPONENTS
from ..systems.instant import OrbitalInstant


class AllStates(Observer):
    """Holds the state of every body at the last sample."""

    count: int  # of their components
    seen = Accumulator(per="count")

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        pairs = zip(now.positions, now.velocities, strict=True)
        record.update(self.fields, (x for pair in pairs for vector in pair for x in vector.spatial()))

    def report(self, outcome: Outcome) -> Array:
        return np.transpose([outcome.record[field] for field in self.fields]).reshape(-1, self.count // 6, 6)


def _state(outcome: Outcome) -> Array:
    system: Any = outcome.problem.system
    return np.stack(np.broadcast_arrays(*system.subject_state(outcome.record)), axis=-1)


FINAL = Quantity("final position and velocity", "state", _state, components=COMPONENTS, origin="central")
INITIAL = replace(FINAL, long_name="initial position and velocity", initial=True)
