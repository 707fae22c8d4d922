"""The quantities that name other bodies: how near each one came, and which one stopped the orbit."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, where
from ...tracing.flow import when
from ..events.rules import STOPS
from ..systems.instant import Scene
from .approaches import Closest

NAMES = ("stopped_by", "closest_approach")


@dataclass(frozen=True)
class Identities(Tracker):
    """Bodies lie in a lane in the order of their distances, which differs from cell to cell. This holds who is who."""

    bodies: int

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("has_swept", *(f"identity{k}" for k in range(self.bodies)))

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """They never change."""


@dataclass(frozen=True)
class Culprit(Tracker):
    """Notes the identity of the body that a rule fired for. That of the central body is 0."""

    stops: tuple[str, ...]
    fields = ("culprit",)

    def start(self, record: Record, scene: Scene) -> None:
        found: Real = -1.0
        for name in (name for name in reversed(STOPS) if name in self.stops):
            for fires, body in STOPS[name].blames(scene):
                found = where(fires, body, found)
        record["culprit"] = found

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        with when(record["status"] > 0.0, likely=False):
            self.start(record, scene.afresh())


def _stopped_by(outcome: Outcome) -> Real:
    return np.where(outcome.record["status"] > 0, outcome.record["culprit"] + 1, 0).astype(np.int8)


def _closest(others: Sequence[int], outcome: Outcome) -> Real:
    """`others` are the identities to report. With no swept body, each has its least distance from any other."""
    record, count = outcome.record, len(outcome.record.rows)
    found = np.full((count, max(others) + 2), math.inf)
    for k, pair in enumerate(outcome.dynamics.pairs):
        for own, other in (pair, pair[::-1]):
            is_swept = 0.0 if own is None else np.maximum(record[f"subject{own}"], 1 - record["has_swept"])
            place = (
                np.arange(count),
                np.zeros(count, dtype=int) if other is None else record[f"identity{other}"].astype(int),
            )
            found[place] = np.minimum(found[place], np.where(is_swept > 0.5, record[f"closest{k}"], math.inf))
    return np.sqrt(np.where(np.isfinite(found), found, np.nan)[:, others])


def quantity(name: str, bodies: Sequence[str], swept: str | None, pairs: int, stops: tuple[str, ...]) -> Quantity:
    """`bodies` are named in the order of their identities, and so the central one first."""
    identities = Identities(len(bodies) - 1)
    if name == "stopped_by":
        flags = ("none", *("_".join(body.split()) for body in bodies))
        return Quantity("body that was met, hit or lost", "1", _stopped_by, (identities, Culprit(stops)), flags=flags)
    others = [k for k, body in enumerate(bodies) if body != swept]
    report, labels = functools.partial(_closest, others), tuple(bodies[k] for k in others)
    return Quantity("least distance", "length", report, (identities, Closest(pairs)), labels, dimension="neighbour")
