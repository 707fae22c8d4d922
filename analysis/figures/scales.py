"""Chooses the range of a colour scale, from what the variable means and from its values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import FuncNorm, LogNorm, Normalize

from ...grids.errors import SweepError
from ...kernels.celestial.quantities import GALI
from ...kernels.tracing.arithmetic import Array

# MEGNO's scale is piecewise linear: each tick lies at the matching fraction of the colour bar. Regular orbits, at 2 or
# less, take the blue end. Most of the remaining colours go to weak chaos, just above 2.
MEGNO_TICKS = (0.0, 2.0, 2.5, 3.0, 4.0, 6.0, 8.0)
_MEGNO_SHARES = (0.0, 0.17, 0.42, 0.58, 0.74, 0.9, 1.0)
_FLI_DECADES = 3.0  # the FLI's scale ends at most this far above its lower quartile. All beyond is strong chaos.
_LEAST_ALIGNMENT = 1e-16  # likewise, a logarithmic scale of SALI or GALI goes down to at most this times its top


def _megno_norm() -> Normalize:
    values, shares = (-1e9, *MEGNO_TICKS, 1e9), (-1e8, *_MEGNO_SHARES, 1e8)
    there_and_back = (lambda value: np.interp(value, values, shares), lambda share: np.interp(share, shares, values))
    return FuncNorm(there_and_back, MEGNO_TICKS[0], MEGNO_TICKS[-1])


def _default_ends(name: str, shown: Array, is_log: bool) -> tuple[float, float]:
    """Leave out the most extreme values, and do not let strongly chaotic orbits take up the whole scale."""
    shown = shown[:: len(shown) // 10**6 + 1]
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not is_log))]
    low, quartile, high = np.percentile(shown, [0.2, 25, 99.8]) if len(shown) else (1.0, 10.0, 10.0)
    if is_log and (name == "sali" or GALI.fullmatch(name)):
        return max(low, high * _LEAST_ALIGNMENT), high
    if is_log:
        return (1.0, 100.0) if name == "spectral_number" else (low, high)
    if name == "fli":
        return low, min(high, quartile + _FLI_DECADES)
    if name == "megno":
        return 0.0, min(max(high, 2.5), MEGNO_TICKS[-1])
    if name == "stable_fraction":
        return 0.0, 1.0
    return (0.0, 360.0) if name.endswith("_centre") else (low, high)


def norm_of(name: str, shown: Array, ends: Sequence[float | None], is_log: bool, is_plain: bool) -> Normalize:
    """Return the matplotlib norm that maps a variable's values to colours.

    `ends` are the user's vmin and vmax, each None if it was not given. With `is_plain`, MEGNO gets an ordinary linear
    or logarithmic scale, like any other variable.
    """
    if name == "megno" and not is_plain:
        return _megno_norm()
    defaults = _default_ends(name, shown, is_log)
    low, high = (float(default if given is None else given) for given, default in zip(ends, defaults, strict=True))
    if (None not in ends and low >= high) or (is_log and min(low, high) <= 0) or not math.isfinite(low + high):
        raise SweepError(f"vmin must be below vmax{', and above 0' * is_log}: they are {low:g} and {high:g}")
    if low >= high or (None in ends and math.isclose(low, high, rel_tol=1e-14)):
        low, high = (low, 2 * abs(low) + (low == 0)) if ends[1] is None else (high - (abs(high) or 1) / 2, high)
    return LogNorm(low, high) if is_log else Normalize(low, high)
