"""The numba loops that feed orbits to the kernels. They know no physics, so they are compiled once for all models."""

from __future__ import annotations

import functools
from collections.abc import Callable

from ..simd.loops import DOUBLE, DOUBLES, INTEGER, INTEGERS, compiled_loop

# The `plan`: kernel addresses (0 for one that is not used), then sizes.
(
    TABULATE, SPLIT, ADAPTIVE, START, PLANET_STEP, PLANET_NODE,
    FIELDS, FIRST_PARAMETER, PAST_PARAMETERS, SPLIT_WIDTH, ADAPTIVE_WIDTH, COMPONENTS, PLANET_FIELDS, TAPES, PLAN_SIZE,
) = range(15)  # fmt: skip

_ORBITS = (INTEGERS, DOUBLES, INTEGER, INTEGER, INTEGERS, *[DOUBLES] * 4)
_ARGUMENTS = {
    "start": _ORBITS,
    "advance": (*_ORBITS, DOUBLES, INTEGERS, INTEGER, INTEGER, DOUBLE, *[DOUBLES] * 3, INTEGER),
    "fit": (DOUBLES, INTEGER, INTEGER, DOUBLES, DOUBLES),
    "follow": (INTEGERS, DOUBLES, INTEGER, DOUBLES, DOUBLE),
}


@functools.cache
def compiled(name: str) -> Callable[..., int]:
    """Return that function of `entries`."""
    return compiled_loop(f"{__name__}.entries", name, *_ARGUMENTS[name])
