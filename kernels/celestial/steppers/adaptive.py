"""The adaptive stepper for orbits: the engine's extrapolation method, with a tolerance that falls in a long run."""

from __future__ import annotations

from ...engine import Clock, Extrapolation, Leg
from ...tracing.arithmetic import Real, maximum, minimum
from .checks import StepLimits

_LEAST_TOLERANCE = 1e-15  # below this, rounding is the only error left
_PATIENCE = 8.0  # the tolerance begins to fall at this multiple of `tightens_after`


class Adaptive(Extrapolation, StepLimits):
    """Extrapolation whose tolerance at a time t is multiplied by min(1, (8T/t)³), where T is `tightens_after`.

    The method's error has a consistent sign, so at a fixed tolerance the error of the tangent vector grows as t².
    """

    def tolerance_in(self, leg: Leg) -> Real:
        first = super().tolerance_in(leg)
        ratio = _PATIENCE * leg.record[self.tightens_after] / abs(leg.clock[Clock.block_end])
        return minimum(maximum(first * ratio * ratio * ratio, _LEAST_TOLERANCE), first)
