"""Angles of the pericentre: the evection angle psi = lambda_sun - varpi, and the angle to the host's pericentre."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, maximum, minimum, where
from ...tracing.elementary import TURN, angle_from, arctan2, wrap
from ..systems.instant import Scene

MOTIONS = ("unknown", "librating", "circulating", "undecided")
_GROWTH = 1.1
_CIRCULAR = 1e-9  # an eccentricity that rounding alone could give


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

    def _now(self, record: Record, scene: Scene) -> tuple[Real, Any]:
        """Return the angle, and whether it exists: a circular orbit has no pericentre."""
        if self.needs_sun:
            k, h = scene.upright[self.name == "host_psi"].apse
            return record["sun_motion"] * scene.time - arctan2(h, k), k * k + h * h > _CIRCULAR**2
        own, host = scene.relative
        return angle_from(host.apse, own.apse), minimum(own.e_squared, host.e_squared) > _CIRCULAR**2

    def start(self, record: Record, scene: Scene) -> None:
        record[self.fields[1]], record[self.fields[2]] = math.inf, -math.inf
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        (angle, low, high), (found, exists) = self.fields[:3], self._now(record, scene)
        now = record[angle] = where(exists, record[angle] + wrap(found - record[angle]), record[angle])
        record[low] = where(exists, minimum(record[low], now), record[low])
        record[high] = where(exists, maximum(record[high], now), record[high])

    def range(self, outcome: Outcome) -> Real:
        found = np.degrees(outcome.record[f"{self.name}_max"] - outcome.record[f"{self.name}_min"])
        return np.where(found >= 0, found, np.nan)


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
    covered = _PSI.range(outcome)
    return np.select([np.isnan(covered), covered >= math.degrees(TURN), settled], [0, 2, 1], 3)


_PSI, _HOST_PSI, _APSIDAL = Angle("psi"), Angle("host_psi"), Angle("apsidal")
DELTA_PSI = Quantity("range of the evection angle", "degree", _PSI.range, (_PSI,))
COMPANION_DELTA_PSI = Quantity("range of the companion's evection angle", "degree", _HOST_PSI.range, (_HOST_PSI,))
PSI_MOTION = Quantity("motion of the evection angle", "1", _motion, (_PSI, LastGrowth()), flags=MOTIONS)
AMPLITUDE = Quantity("apsidal amplitude", "degree", lambda o: np.minimum(_APSIDAL.range(o) / 2, 180.0), (_APSIDAL,))
