"""Keeps a step from skipping a narrow *feature*: a distant bump, a brief pulse, or two kinks close together.

The error estimate sees the equations only at the stages of a step, and misses what lies between them. So the arguments
of certain functions, such as exp and tanh, may change only by a limited amount in one step.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..engine import Clock
from ..tracing.arithmetic import Real, maximum, sqrt, tangent_of, value_of, where
from ..tracing.functions import in_lanes
from .graph import Node, in_order

_FLAT_FAR_AWAY = ("exp", "tanh", "cosh", "sinh")
_PAST = 1.2  # a step may cover this many times the distance to a zero, so that it crosses the zero and does not stall


class Feature(NamedTuple):
    """A limit on the step: the `argument` u may change by at most offset + share |u|.

    An offset of zero marks an argument whose zeros must be found. Only changes towards zero are then limited.
    """

    argument: Node
    offset: float
    share: float


def _arguments(of: Iterable[Node], operations: Sequence[str]) -> list[Node]:
    return [each.arguments[0] for each in in_order(of) if each.operation in operations]


def features_of(smooth: Sequence[Node], zeros: Sequence[Node] = (), sampled: Sequence[Node] = ()) -> list[Feature]:
    """Return the features of three kinds of formula.

    The `smooth` ones are integrated, the `zeros` are those whose sign changes must be found, and the `sampled` ones are
    only measured.
    """
    slopes = _arguments([*smooth, *zeros, *sampled], _FLAT_FAR_AWAY)
    phases = _arguments([*slopes, *zeros, *sampled], ("sin", "cos"))
    gentle = set(_arguments(sampled, _FLAT_FAR_AWAY))
    found = [Feature(each, *((0.5, 0.3) if each in gentle else (4.0, 0.5))) for each in slopes]
    found += [Feature(each, 1.0, 0.0) for each in phases] + [Feature(each, 0.0, _PAST) for each in zeros]
    return list(dict.fromkeys(found))


def leg_length(now: Any) -> Real:
    """Return the duration of the current leg, which is negative in a backward run."""
    return now.clock[Clock.leg_steps] * now.clock[Clock.step]


def longest_step(features: Sequence[Feature], now: Any) -> Real:
    """Return the longest step that the features allow, but at least 1e-9 of the leg.

    A feature whose argument u may change by A allows the step min(A / |u'|, sqrt(2 A / |u''|)), with primes for d/dt.
    """
    if not features:
        return math.inf
    law, leg = now.system.law, leg_length(now)
    way, quickest = where(leg < 0.0, -1.0, 1.0), in_lanes(0.0)
    for feature, rate in zip(features, now.moving(law.rate_of(each.argument) for each in features), strict=True):
        size = in_lanes(now.plain.value(feature.argument))
        changes = [in_lanes(value_of(rate) * way), in_lanes(tangent_of(rate))]
        if not feature.offset:
            changes = [where(change * size < 0.0, change, 0.0) for change in changes]
        speed, bend = (abs(change) / (feature.offset + feature.share * abs(size) + 1e-300) for change in changes)
        quickest = maximum(maximum(speed, sqrt(0.5 * bend)), quickest)  # a NaN is ignored
    return maximum(1.0 / quickest, 1e-9 * abs(leg))
