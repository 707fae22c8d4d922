"""How far the osculating eccentricity and semimajor axis range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, maximum, minimum
from ..systems.instant import Scene


@dataclass(frozen=True)
class Extremes(Tracker):
    """The least and greatest value of an attribute of the conic of the "subject" or the "host"."""

    element: str
    role: str = "subject"
    needs_glimpses = True

    @property
    def needs_host(self) -> bool:  # type: ignore[override]
        return self.role == "host"

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return (f"{self.role}_{self.element}_min", f"{self.role}_{self.element}_max")

    def start(self, record: Record, scene: Scene) -> None:
        for field in self.fields:
            record[field] = getattr(getattr(scene, self.role), self.element)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        for field, extreme in zip(self.fields, (minimum, maximum), strict=True):
            record[field] = extreme(record[field], getattr(getattr(scene, self.role), self.element))

    def roots(self, outcome: Outcome) -> list[Real]:
        return [np.sqrt(outcome.record[field]) for field in self.fields]

    def half_range_of_roots(self, outcome: Outcome) -> Real:
        return np.diff(self.roots(outcome), axis=0)[0] / 2


@dataclass(frozen=True)
class SizeIntegral(Tracker):
    fields = ("a_integral",)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        record["a_integral"] = record["a_integral"] + elapsed / scene.subject.inverse_a


@dataclass(frozen=True)
class GreatestOfAll(Tracker):
    fields = ("greatest_e_squared",)
    needs_glimpses = True

    def start(self, record: Record, scene: Scene) -> None:
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        for conic, _ in scene.massive.values():
            record["greatest_e_squared"] = maximum(record["greatest_e_squared"], conic.e_squared)


def _mean_a(outcome: Outcome) -> Real:
    mean = outcome.record["a_integral"] / np.abs(outcome.record["sampled_at"])
    return np.where(outcome.record["subject_inverse_a_min"] > 0, mean, np.nan)


def _delta_a(outcome: Outcome) -> Real:
    low, high = (outcome.record[field] for field in _A.fields)
    # Between an ellipse and a hyperbola, a passes through infinity.
    return np.divide(high - low, 2 * low * high, out=np.full(low.shape, np.inf), where=low * high > 0)


_A, _E, _HOST_E = Extremes("inverse_a"), Extremes("e_squared"), Extremes("e_squared", "host")
E_MAX = Quantity("greatest eccentricity", "1", lambda outcome: _E.roots(outcome)[1], (_E,))
DELTA_E = Quantity("half range of the eccentricity", "1", _E.half_range_of_roots, (_E,))
COMPANION_DELTA_E = Quantity("half range of the companion's eccentricity", "1", _HOST_E.half_range_of_roots, (_HOST_E,))
MEAN_A = Quantity("mean semimajor axis", "length", _mean_a, (_A, SizeIntegral()))
DELTA_A = Quantity("half range of the semimajor axis", "length", _delta_a, (_A,))
SYSTEM_E_MAX = Quantity(
    "greatest eccentricity of any planet", "1", lambda o: np.sqrt(o.record["greatest_e_squared"]), (GreatestOfAll(),)
)
