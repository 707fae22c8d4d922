"""The adaptive stepper for orbits."""

from __future__ import annotations

from ...engine import Clock, Extrapolation, Leg
from ...tracing.arithmetic import Real, maximum, minimum
from .checks import StepLimits

_LEAST_TOLERANCE = 1e-15  # below which rounding is all that is left
_PATIENCE = 8.0  # how much later than the limits of a splitting it begins to fall


class Adaptive(Extrapolation, StepLimits):
    """Its error has a sign, so that of the tangent vector grows as t². In a long run the tolerance must fall."""

    def tolerance_in(self, leg: Leg) -> Real:
        first = super().tolerance_in(leg)
        ratio = _PATIENCE * leg.record[self.tightens_after] / abs(leg.clock[Clock.block_end])
        return minimum(maximum(first * ratio * ratio * ratio, _LEAST_TOLERANCE), first)
