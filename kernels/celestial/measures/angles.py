"""Resonant angles: whole-number sums of the longitudes of any bodies."""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...engine.observer import Outcome, Quantity, Tracker
from ...engine.record import Record
from ...tracing.arithmetic import Real, maximum, minimum, total, where
from ...tracing.elementary import arctan2, wrap
from ..conics.conic import Conic
from ..conics.longitudes import axes_fields, in_axes, read_axes
from ..systems.instant import Scene

LONGITUDES = ("lambda", "varpi", "node")
_NOTHING = 1e-9  # an eccentricity or an inclination that rounding alone could give


class Term(NamedTuple):
    """`role` says whose longitude it is: see `Dynamics.conic`."""

    role: str
    longitude: str
    multiple: int


def longitude_of(conic: Conic, name: str) -> tuple[Real, Any]:
    """Return it in radians, and whether it exists."""
    if name == "lambda":
        return conic.mean_longitude, conic.inverse_a > 0.0
    if name == "varpi":
        return arctan2(conic.apse[1], conic.apse[0]), conic.e_squared > _NOTHING**2
    x, y, _ = conic.momentum + conic.momentum.map(lambda _: conic.h - conic.h)  # a planar orbit has plain zeros
    return arctan2(x, -y), x * x + y * y > _NOTHING**2 * conic.h * conic.h


@dataclass(frozen=True)
class ResonantAngle(Tracker):
    """Each longitude is unwrapped on its own, so that a sum which turns quickly cannot seem to stand still.

    `conics` is how many bodies there are for a role to choose from.
    """

    number: int
    terms: tuple[Term, ...]
    conics: int
    is_tilted: bool = False

    def _field(self, part: str | int) -> str:
        return f"angle{self.number}_{part}"

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        roles = sorted({term.role for term in self.terms} - {"subject"})
        weights = (f"{role}{part}" for role in roles for part in ("_gm", *range(self.conics)))
        own = map(self._field, ("min", "max", *range(len(self.terms))))
        return (*own, *weights, *(axes_fields("angles") if self.is_tilted else ()))

    def start(self, record: Record, scene: Scene) -> None:
        record[self._field("min")], record[self._field("max")] = math.inf, -math.inf
        self.sample(record, scene, 0.0)

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        axes = read_axes(record, "angles") if self.is_tilted else None
        conics = {role: in_axes(axes, scene.conic(role)) for role, _, _ in self.terms}
        parts, exist, unbound = [], [], []
        for k, (role, name, multiple) in enumerate(self.terms):
            (found, exists), last = longitude_of(conics[role], name), record[self._field(k)]
            record[self._field(k)] = now = where(exists, last + wrap(found - last), last)
            parts.append(now * float(multiple))
            exist.append(exists)
            unbound += [~exists] if name == "lambda" else []
        angle, exists = total(parts), functools.reduce(operator.and_, exist)
        for end, extreme, far in (("min", minimum, -math.inf), ("max", maximum, math.inf)):
            reached = where(exists, extreme(record[self._field(end)], angle), record[self._field(end)])
            for is_unbound in unbound:  # which counts as circulating
                reached = where(is_unbound, far, reached)
            record[self._field(end)] = reached

    def amplitude(self, outcome: Outcome) -> Real:
        half = np.degrees(outcome.record[self._field("max")] - outcome.record[self._field("min")]) / 2
        return np.where(half >= 0, np.minimum(half, 180.0), np.nan)

    def centre(self, outcome: Outcome) -> Real:
        middle = np.degrees(outcome.record[self._field("max")] + outcome.record[self._field("min")]) / 2
        return np.where(self.amplitude(outcome) < 180, middle % 360, np.nan)

    def quantities(self, name: str) -> dict[str, Quantity]:
        return {
            f"{name}_amplitude": Quantity(f"amplitude of {name}", "degree", self.amplitude, (self,)),
            f"{name}_centre": Quantity(f"centre of {name}", "degree", self.centre, (self,)),
        }
