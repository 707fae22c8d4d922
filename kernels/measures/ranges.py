"""How far the osculating eccentricity and semimajor axis range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arithmetic import Real, maximum, minimum
from ..record import Record
from ..scene import Scene
from .tracker import Outcome, Quantity, Tracker


@dataclass(frozen=True)
class Extremes(Tracker):
    """The least and greatest value of an attribute of the subject's conic."""

    element: str

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return (f"{self.element}_min", f"{self.element}_max")

    def start(self, record: Record, scene: Scene) -> None:
        for field in self.fields:
            record[field] = getattr(scene.subject, self.element)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        for field, extreme in zip(self.fields, (minimum, maximum), strict=True):
            record[field] = extreme(record[field], getattr(scene.subject, self.element))


def _delta_e(outcome: Outcome) -> Real:
    return (np.sqrt(outcome.record["e_squared_max"]) - np.sqrt(outcome.record["e_squared_min"])) / 2


def _delta_a(outcome: Outcome) -> Real:
    low, high = outcome.record["inverse_a_min"], outcome.record["inverse_a_max"]
    # Between an ellipse and a hyperbola, a passes through infinity.
    return np.divide(high - low, 2 * low * high, out=np.full(low.shape, np.inf), where=low * high > 0)


_E = (Extremes("e_squared"),)
E_MAX = Quantity("greatest eccentricity", "1", lambda o: np.sqrt(o.record["e_squared_max"]), _E)
DELTA_E = Quantity("half range of the eccentricity", "1", _delta_e, _E)
DELTA_A = Quantity("half range of the semimajor axis", "length", _delta_a, (Extremes("inverse_a"),))
