"""Angles of the pericentre: the evection angle psi = lambda_sun - varpi, and the angle to the host's pericentre."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arithmetic import Real, maximum, minimum, where
from ..elementary import TURN, angle_from, arctan2, wrap
from ..record import Record
from ..scene import Scene
from .tracker import Outcome, Quantity, Tracker

MOTIONS = ("unknown", "librating", "circulating", "undecided")
_GROWTH = 1.1


@dataclass(frozen=True)
class Angle(Tracker):
    """Follows an angle, unwrapped. `name` is "psi", "host_psi" or "apsidal"."""

    name: str

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.name, f"{self.name}_min", f"{self.name}_max", *["sun_motion"] * self.needs_sun)

    @property
    def needs_host(self) -> bool:  # type: ignore[override]
        return self.name != "psi"

    @property
    def needs_sun(self) -> bool:  # type: ignore[override]
        return self.name != "apsidal"

    def _now(self, record: Record, scene: Scene) -> Real:
        k, h = (scene.host if self.name == "host_psi" else scene.subject).apse
        if self.needs_sun:
            return record["sun_motion"] * scene.time - arctan2(h, k)
        return angle_from(scene.host.apse, (k, h))

    def start(self, record: Record, scene: Scene) -> None:
        for field in self.fields[:3]:
            record[field] = self._now(record, scene)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        angle, low, high = self.fields[:3]
        now = record[angle] = record[angle] + wrap(self._now(record, scene) - record[angle])
        record[low], record[high] = minimum(record[low], now), maximum(record[high], now)

    def range(self, outcome: Outcome) -> Real:
        return np.degrees(outcome.record[f"{self.name}_max"] - outcome.record[f"{self.name}_min"])


@dataclass(frozen=True)
class LastGrowth(Tracker):
    """When the range of psi last grew by a tenth. A slow circulation keeps it growing, and a libration does not."""

    fields = ("psi_range", "psi_grew_at")

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        grown = record["psi_max"] - record["psi_min"] > _GROWTH * record["psi_range"]
        record["psi_range"] = where(grown, record["psi_max"] - record["psi_min"], record["psi_range"])
        record["psi_grew_at"] = where(grown, abs(scene.time), record["psi_grew_at"])


def _motion(outcome: Outcome) -> Real:
    settled = outcome.record["psi_grew_at"] < 0.5 * np.abs(outcome.record["sampled_at"])
    return np.select([_PSI.range(outcome) >= math.degrees(TURN), settled], [2, 1], 3)


_PSI, _HOST_PSI, _APSIDAL = Angle("psi"), Angle("host_psi"), Angle("apsidal")
DELTA_PSI = Quantity("range of the evection angle", "degree", _PSI.range, (_PSI,))
COMPANION_DELTA_PSI = Quantity("range of the companion's evection angle", "degree", _HOST_PSI.range, (_HOST_PSI,))
PSI_MOTION = Quantity("motion of the evection angle", "1", _motion, (_PSI, LastGrowth()), flags=MOTIONS)
AMPLITUDE = Quantity("apsidal amplitude", "degree", lambda o: np.minimum(_APSIDAL.range(o) / 2, 180.0), (_APSIDAL,))
