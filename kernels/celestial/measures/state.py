"""Measures that report positions and velocities."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine import Accumulator, ArrayRecord, Field, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Real
from ..conics.bodies import COMPONENTS
from ..conics.tree import Tree
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits
from .followed import Followed


class AllStates(Observer):
    """Stores every body's position and velocity about the central body, at the last sample."""

    count: int  # the number of components: six for each body
    seen = Accumulator(per="count")

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        pairs = zip(now.positions, now.velocities, strict=True)
        record.update(self.fields, (x for pair in pairs for vector in pair for x in vector.spatial()))

    def report(self, outcome: Outcome) -> Array:
        return np.transpose([outcome.record[field] for field in self.fields]).reshape(-1, self.count // 6, 6)


class AllOrbits(Observer):
    """Holds every body's state about its own centre, and the GM of that orbit, in the order of their identities."""

    tree: Tree
    swept: int | None  # the swept body's identity
    seen = Accumulator("orbit_seen", per="count")

    @property
    def count(self) -> int:
        return 7 * len(self.tree.parents)

    @property
    def _bodies(self) -> list[Followed]:
        return [Followed(None if k + 1 == self.swept else k + 1, self.tree) for k in self.tree.everyone]

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *itertools.chain(*(body.fields for body in self._bodies)))

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        for body in self._bodies:
            body.prepare(record, start)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        conics = (now.conic(body.orbit) for body in self._bodies)
        values = (x for conic in conics for x in (*conic.position.spatial(), *conic.velocity.spatial(), conic.gm))
        record.update(self.seen.first(self.count), values)

    def report(self, outcome: Outcome) -> Array:
        found = np.transpose([outcome.record[field] for field in self.seen.first(self.count)])
        return found.reshape(len(found), -1, 7)


def _state(outcome: Outcome) -> Array:
    system: Any = outcome.problem.system
    return np.stack(np.broadcast_arrays(*system.subject_state(outcome.record)), axis=-1)


FINAL = Quantity("final position and velocity", "state", _state, components=COMPONENTS, origin="central")
INITIAL = replace(FINAL, long_name="initial position and velocity", initial=True)
