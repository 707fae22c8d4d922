"""The numba loops that feed orbits to the kernels. They know no physics, so they are compiled once for all models."""

from __future__ import annotations

import functools
from collections.abc import Callable

from ...tracing.loops import DOUBLE, DOUBLES, INTEGER, INTEGERS, compiled_loop
from ..layout import SPLITTINGS

# The `plan`: kernel addresses (0 for one that is not used), then sizes. The first two are one for each splitting.
TABULATE, SPLIT = 0, len(SPLITTINGS)
(
    ADAPTIVE, START, PLANET_STEP, PLANET_NODE, PLANET_FIT, PLANET_ADAPTIVE,
    FIELDS, FIRST_PARAMETER, PAST_PARAMETERS, SPLIT_WIDTH, ADAPTIVE_WIDTH, COMPONENTS, PLANET_FIELDS, TAPES,
    SPLITTING, Y_INTEGRAL, MEGNO_LIMIT, PEAK_SQUARED, PEAK_SQUARED_LIMIT,  # the places of those fields, or 0
    MAY_GIVE_UP,  # whether an orbit that keeps being rejected leaves the splitting for good
    OUTCOME,  # of moving the planets, written by the driver
    PLAN_SIZE,
) = range(2 * SPLIT, 2 * SPLIT + 22)  # fmt: skip
MOVED, NO_ROOM, NO_KERNEL = range(3)

_ORBITS = (INTEGERS, DOUBLES, INTEGER, INTEGER, INTEGERS, *[DOUBLES] * 4)
_ARGUMENTS = {
    "start": _ORBITS,
    "advance": (*_ORBITS, DOUBLES, INTEGERS, INTEGER, INTEGER, DOUBLE, DOUBLES, DOUBLES, INTEGER),
    "follow": (INTEGERS, DOUBLES, INTEGER, DOUBLES, DOUBLE),
}


@functools.cache
def compiled(name: str) -> Callable[..., int]:
    """Return that function of `entries`."""
    return compiled_loop(f"{__name__}.entries", name, *_ARGUMENTS[name])
