"""The kind of a co-orbital motion, from the range of sigma and from where it turns back."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arithmetic import Real, where
from ..elementary import wrap
from ..record import Record
from ..scene import Scene
from .libration import Sigma
from .tracker import Outcome, Quantity, Tracker

CLASSES = ("unknown", "tadpole_l4", "tadpole_l5", "horseshoe", "quasi_satellite", "jumping", "circulating")
_RETREAT = math.radians(15)  # less than this is a short-period wiggle, and no turn


@dataclass(frozen=True)
class Turns(Tracker):
    """Notes whether sigma has turned back on its way to 180 degrees, as a tadpole does and a horseshoe never."""

    fields = ("heading", "furthest", "turned_short")
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["furthest"] = scene.sigma

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        heading, furthest = record["heading"], record["furthest"]
        moved = scene.sigma - furthest
        turned = (abs(moved) > _RETREAT) & (heading * moved <= 0.0)
        record["turned_short"] = where(turned & (heading * wrap(furthest) > 0.0), 1.0, record["turned_short"])
        record["heading"] = where(turned, where(moved > 0.0, 1.0, -1.0), heading)
        record["furthest"] = where(turned | (heading * moved > 0.0), scene.sigma, furthest)


def _orbit_class(outcome: Outcome) -> Real:
    low, high = (outcome.record[f"sigma_{end}"] / (2 * math.pi) for end in ("min", "max"))
    passes_host, passes_l3 = np.floor(high) >= low, np.floor(high - 0.5) >= low - 0.5
    first_true = {
        "circulating": ~(high - low < 1),
        "jumping": passes_l3 & (passes_host | (outcome.record["turned_short"] > 0)),
        "horseshoe": passes_l3,
        "quasi_satellite": passes_host,
        "tadpole_l4": low % 1 < 0.5,
    }
    return np.select(list(first_true.values()), list(map(CLASSES.index, first_true)), CLASSES.index("tadpole_l5"))


ORBIT_CLASS = Quantity("kind of co-orbital motion", "1", _orbit_class, (Sigma(), Turns()), flags=CLASSES)
