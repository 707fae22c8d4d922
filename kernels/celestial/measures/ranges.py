"""The ranges of the osculating eccentricity and semimajor axis, and the mean semimajor axis."""

from __future__ import annotations

import numpy as np

from ...engine import Accumulator, Core, Observer, Outcome, Quantity, Record
from ...tracing.arithmetic import Array, Real, maximum, minimum
from ..conics.bodies import HOST, SUBJECT, Orbit
from ..systems.instant import OrbitalInstant
from ..systems.start import HAS_HOST


class Extremes(Observer):
    """The least and greatest value of an attribute of a body's conic."""

    element: str
    body: Orbit = SUBJECT
    tracks_extremes = True
    low, high = Accumulator("{0.body.name}_{0.element}_min"), Accumulator("{0.body.name}_{0.element}_max")

    @property
    def requires(self) -> tuple[str, ...]:
        return (HAS_HOST,) if self.body == HOST else ()

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.low] = record[self.high] = getattr(now.conic(self.body), self.element)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        for field, extreme in ((self.low, minimum), (self.high, maximum)):
            record[field] = extreme(record[field], getattr(now.conic(self.body), self.element))

    def roots(self, outcome: Outcome) -> list[Array]:
        return [np.sqrt(outcome.record[field]) for field in self.fields]

    def half_range_of_roots(self, outcome: Outcome) -> Array:
        return np.diff(self.roots(outcome), axis=0)[0] / 2


class SizeIntegral(Observer):
    """Accumulates ∫ a dt, for the mean semimajor axis."""

    a_integral = Accumulator()

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        record[self.a_integral] = record[self.a_integral] + elapsed / now.subject.inverse_a


class GreatestOfAll(Observer):
    """Tracks the greatest e² of any massive body, except passers-by."""

    e_squared = Accumulator("greatest_e_squared")
    tracks_extremes = True

    def start(self, record: Record, now: OrbitalInstant) -> None:
        self.sample(record, now, 0.0)

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        for k, conic in now.massive.items():
            record[self.e_squared] = maximum(record[self.e_squared], conic.e_squared * now.system.tree.stays(record, k))


def _mean_a(outcome: Outcome) -> Array:
    mean = outcome.record[SizeIntegral.a_integral] / np.abs(outcome.record[Core.sampled_at])
    return np.where(outcome.record[_A.low] > 0, mean, np.nan)


def _delta_a(outcome: Outcome) -> Array:
    """Return (a_max − a_min)/2, from the extremes of 1/a."""
    low, high = (outcome.record[field] for field in _A.fields)
    # Between an ellipse and a hyperbola, a passes through infinity.
    return np.divide(high - low, 2 * low * high, out=np.full(low.shape, np.inf), where=low * high > 0)


_A, _E, _HOST_E = Extremes("inverse_a"), Extremes("e_squared"), Extremes("e_squared", HOST)
E_MAX = Quantity("greatest eccentricity", "1", lambda outcome: _E.roots(outcome)[1], (_E,))
DELTA_E = Quantity("half range of the eccentricity", "1", _E.half_range_of_roots, (_E,))
COMPANION_DELTA_E = Quantity("half range of the companion's eccentricity", "1", _HOST_E.half_range_of_roots, (_HOST_E,))
MEAN_A = Quantity(
    "mean semimajor axis",
    "length",
    _mean_a,
    (_A, SizeIntegral()),
    why_nan="at t = 0, and where the orbit was ever a hyperbola",
)
DELTA_A = Quantity("half range of the semimajor axis", "length", _delta_a, (_A,))
SYSTEM_E_MAX = Quantity(
    "greatest eccentricity of any planet", "1", lambda o: np.sqrt(o.record[GreatestOfAll.e_squared]), (GreatestOfAll(),)
)
