"""The kind of a co-orbital motion, from the range of sigma and from where it turns back.

A kind is given only once the run has shown it: a horseshoe looks like a tadpole until it first passes 180 degrees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, where
from ...tracing.elementary import wrap
from ..systems.instant import Scene
from .libration import Sigma

CLASSES = ("unknown", "tadpole_l4", "tadpole_l5", "horseshoe", "quasi_satellite", "jumping", "circulating")
_RETREAT = math.radians(15)  # less than this is a short-period wiggle, and no turn
_GROWTH = 1.1
_LIBRATIONS = 1.5  # of linear theory, that an orbit which is too narrow to turn must have lasted
_WIDEST_QUASI_SATELLITE = 1 / 6  # of a turn. One that goes past L4 or L5 may be part tadpole.


@dataclass(frozen=True)
class Turns(Tracker):
    """Counts the turns of sigma, and notes when its range last grew by a tenth.

    A tadpole turns short of 180 degrees, and a horseshoe never. Both turn before the host, and a quasi-satellite never.
    """

    fields = ("heading", "furthest", "turns", "turned_short", "turned_before_host", "sigma_range", "sigma_grew_at",
              "libration_period")  # fmt: skip
    needs_host = True

    def start(self, record: Record, scene: Scene) -> None:
        record["furthest"] = scene.sigma

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        heading, furthest = record["heading"], record["furthest"]
        moved, outward = scene.sigma - furthest, heading * wrap(furthest)
        turned = (abs(moved) > _RETREAT) & (heading * moved <= 0.0)
        record["turns"] = record["turns"] + where(turned, abs(heading), 0.0)
        record["turned_short"] = where(turned & (outward > 0.0), 1.0, record["turned_short"])
        record["turned_before_host"] = where(turned & (outward < 0.0), 1.0, record["turned_before_host"])
        record["heading"] = where(turned, where(moved > 0.0, 1.0, -1.0), heading)
        record["furthest"] = where(turned | (heading * moved > 0.0), scene.sigma, furthest)
        extent = record["sigma_max"] - record["sigma_min"]
        grown = extent > _GROWTH * record["sigma_range"]
        record["sigma_range"] = where(grown, extent, record["sigma_range"])
        record["sigma_grew_at"] = where(grown, abs(scene.time), record["sigma_grew_at"])


def _has_librated(record: Record) -> Real:
    elapsed, is_narrow = np.abs(record["sampled_at"]), record["sigma_max"] - record["sigma_min"] < 2 * _RETREAT
    # Rounding alone moves an orbit that sits on L4, and widens its range for ever.
    has_settled = (record["sigma_grew_at"] < 0.75 * elapsed) | (record["sigma_range"] < 1e-4)
    return (record["turns"] >= 2) | (is_narrow & has_settled & (elapsed > _LIBRATIONS * record["libration_period"]))


def _orbit_class(outcome: Outcome) -> Real:
    record = outcome.record
    low, high = (record[f"sigma_{end}"] / (2 * math.pi) for end in ("min", "max"))
    passes_host, passes_l3 = np.floor(high) >= low, np.floor(high - 0.5) >= low - 0.5
    first_true = [
        ("circulating", ~(high - low < 1)),
        ("jumping", (passes_l3 & (record["turned_short"] > 0)) | (passes_host & (record["turned_before_host"] > 0))),
        ("unknown", ~_has_librated(record)),
        ("horseshoe", passes_l3 & ~passes_host),
        ("quasi_satellite", passes_host & (np.maximum(high, -low) < _WIDEST_QUASI_SATELLITE)),
        ("unknown", passes_host),
        ("tadpole_l4", low % 1 < 0.5),
    ]
    names, conditions = zip(*first_true, strict=True)
    return np.select(conditions, list(map(CLASSES.index, names)), CLASSES.index("tadpole_l5"))


ORBIT_CLASS = Quantity("kind of co-orbital motion", "1", _orbit_class, (Sigma(), Turns()), flags=CLASSES)
