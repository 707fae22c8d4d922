"""A surface of section that a user gives as a formula."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..engine import Crossing, TimeToLimit
from ..tracing.arithmetic import Condition, Real
from ..tracing.functions import in_lanes
from .features import features_of, longest_step
from .graph import Node, call
from .law import parsed


class Surface(Crossing):
    """Fires where the formula rises through zero, or, with `is_angle`, through any multiple of 2π."""

    formula: str
    is_angle: bool
    can_be_grazed = True

    def _node(self, now: Any, function: str = "sin") -> Node:
        node = parsed(self.formula, now.system.law.nodes)
        return call(function, node) if self.is_angle else node

    def height(self, now: Any) -> Real:
        return in_lanes(now.plain.value(self._node(now)))

    def fires(self, now: Any) -> Condition:
        has_risen = super().fires(now)
        return has_risen & (now.plain.value(self._node(now, "cos")) > 0.0) if self.is_angle else has_risen

    def time_to_limit(self, now: Any, pull_squared: Real) -> Iterator[TimeToLimit]:
        step = longest_step(features_of([], [self._node(now)]), now)
        yield TimeToLimit(step * step, 1.0)
