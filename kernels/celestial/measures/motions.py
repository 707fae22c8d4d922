"""The mean motion of any bound orbit, and Laskar's (1993) index of its diffusion.

The index is |1 − n₂/n₁|, where n₁ and n₂ are the mean motions in the first and second halves of the run.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...engine import Accumulator, ArrayRecord, Field, Quantity, RateFilter, Record
from ...tracing.arithmetic import Numbers, Real, sqrt
from ..conics.longitudes import axes_about, in_axes
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits
from .followed import Followed


def spacing_within(longest: Numbers, block: Numbers, per_block: int) -> Numbers:
    """Return the greatest sampling interval up to `longest` that is a block times a power of two.

    Such intervals keep the samples in step with the integrator's legs. The result is at least block / per_block.
    """
    return block * np.ldexp(0.5, np.frexp(np.clip(np.nan_to_num(longest / block), 1 / per_block, 2.0**40))[1])


class MeanLongitude(RateFilter):
    """Follows the rate of the mean longitude, which is counted in the orbit's initial plane.

    So the result does not depend on the choice of axes, and is regular at any inclination.
    """

    body: Followed
    dims: int

    @property
    def name(self) -> str:
        return f"longitude{self.body.identity or ''}"

    @property
    def _axes(self) -> list[tuple[Field, ...]]:
        rows = range(3 if self.dims == 3 else 0)
        return [tuple(Accumulator(f"{self.name}_{row}{axis}") for axis in "xyz") for row in rows]

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*super().fields, *self.body.fields, *itertools.chain(*self._axes))

    def spacing(self, start: InitialOrbits) -> Numbers:
        return spacing_within(2 * start.setting_of(self.body.identity).period, start.block, self.per_block)

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        super().prepare(record, start)
        self.body.prepare(record, start)

    def start(self, record: Record, now: OrbitalInstant) -> None:  # type: ignore[override]
        if self._axes:
            conic = now.conic(self.body.orbit)
            record.set_vectors(self._axes, axes_about(conic.momentum, conic.position))
        super().start(record, now)

    def angle(self, record: Record, now: OrbitalInstant) -> tuple[Real, Real]:
        conic = in_axes(record.vectors(self._axes) or None, now.conic(self.body.orbit))
        return conic.mean_longitude, sqrt(conic.inverse_a / conic.gm) * (conic.gm * conic.inverse_a)


_UNBOUND = "where the orbit was ever a hyperbola, which has no mean longitude"


def mean_motion(body: Followed, dims: int) -> Quantity:
    longitude = MeanLongitude(body, dims)
    return Quantity(
        "mean motion",
        "degree/time",
        lambda outcome: np.degrees(outcome.shared(longitude.mean_rates)[0]) * outcome.time_unit,
        (longitude,),
        why_nan=f"at t = 0, and {_UNBOUND}",
    )


def diffusion(body: Followed, dims: int) -> Quantity:
    longitude, why = MeanLongitude(body, dims), f"in a run of less than 21 to 42 periods, and {_UNBOUND}"
    return Quantity("relative change of the mean motion", "1", longitude.diffusion, (longitude,), why_nan=why)
