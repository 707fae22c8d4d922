"""Classifies co-orbital motion by the range of σ = λ − λ′, and by where σ reverses its direction.

σ is 0 at the host and 180° at L3. An orbit gets a class only once the run has shown it: a horseshoe looks like a
tadpole until it first passes 180°.
"""

from __future__ import annotations

import math

import numpy as np

from ...engine import Accumulator, ArrayRecord, Core, Observer, Outcome, Parameter, Quantity, Record
from ...tracing.arithmetic import Array, Real, where
from ...tracing.elementary import wrap
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits
from .libration import Sigma, libration_period

CLASSES = ("unknown", "tadpole_l4", "tadpole_l5", "horseshoe", "quasi_satellite", "jumping", "circulating")
_RETREAT = math.radians(15)  # σ must move back this far to count as a reversal. Less is a short-period wiggle.
_GROWTH = 1.1
_LIBRATIONS = 1.5  # an orbit too narrow to show reversals must last this many libration periods of linear theory
_WIDEST_QUASI_SATELLITE = 1 / 6  # in turns of σ. An orbit that goes past L4 or L5 may be partly a tadpole.


class Turns(Observer):
    """Counts the reversals of σ in `turns`, and notes when its range last grew by a tenth.

    `turned_short` records a reversal on the way towards 180°, which a tadpole makes and a horseshoe never does.
    `turned_before_host` records one on the way towards the host, which both make and a quasi-satellite never does.
    """

    heading, furthest, turns = Accumulator(), Accumulator(), Accumulator()
    turned_short, turned_before_host = Accumulator(), Accumulator()
    sigma_range, sigma_grew_at = Accumulator(), Accumulator()
    libration_period = Parameter()
    needs = (Sigma(),)

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        record[self.libration_period] = libration_period(start.scales)

    def start(self, record: Record, now: OrbitalInstant) -> None:
        record[self.furthest] = now.sigma

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        heading, furthest = record[self.heading], record[self.furthest]
        moved, outward = now.sigma - furthest, heading * wrap(furthest)
        turned = (abs(moved) > _RETREAT) & (heading * moved <= 0.0)
        record[self.turns] = record[self.turns] + where(turned, abs(heading), 0.0)
        record[self.turned_short] = where(turned & (outward > 0.0), 1.0, record[self.turned_short])
        record[self.turned_before_host] = where(turned & (outward < 0.0), 1.0, record[self.turned_before_host])
        record[self.heading] = where(turned, where(moved > 0.0, 1.0, -1.0), heading)
        record[self.furthest] = where(turned | (heading * moved > 0.0), now.sigma, furthest)
        extent = record[Sigma.high] - record[Sigma.low]
        grown = extent > _GROWTH * record[self.sigma_range]
        record[self.sigma_range] = where(grown, extent, record[self.sigma_range])
        record[self.sigma_grew_at] = where(grown, abs(now.time), record[self.sigma_grew_at])


def _has_librated(record: ArrayRecord) -> Array:
    elapsed, is_narrow = np.abs(record[Core.sampled_at]), record[Sigma.high] - record[Sigma.low] < 2 * _RETREAT
    # Rounding alone moves an orbit that sits on L4, and widens its range for ever.
    has_settled = (record[Turns.sigma_grew_at] < 0.75 * elapsed) | (record[Turns.sigma_range] < 1e-4)
    has_lasted = elapsed > _LIBRATIONS * record[Turns.libration_period]
    return (record[Turns.turns] >= 2) | (is_narrow & has_settled & has_lasted)


def _orbit_class(outcome: Outcome) -> Array:
    record = outcome.record
    low, high = record[Sigma.low] / (2 * math.pi), record[Sigma.high] / (2 * math.pi)
    passes_host, passes_l3 = np.floor(high) >= low, np.floor(high - 0.5) >= low - 0.5
    first_true = [
        ("circulating", ~(high - low < 1)),
        (
            "jumping",
            (passes_l3 & (record[Turns.turned_short] > 0)) | (passes_host & (record[Turns.turned_before_host] > 0)),
        ),
        ("unknown", ~_has_librated(record)),
        ("horseshoe", passes_l3 & ~passes_host),
        ("quasi_satellite", passes_host & (np.maximum(high, -low) < _WIDEST_QUASI_SATELLITE)),
        ("unknown", passes_host),
        ("tadpole_l4", low % 1 < 0.5),
    ]
    names, conditions = zip(*first_true, strict=True)
    return np.select(conditions, list(map(CLASSES.index, names)), CLASSES.index("tadpole_l5"))


ORBIT_CLASS = Quantity("kind of co-orbital motion", "1", _orbit_class, (Turns(),), flags=CLASSES)
