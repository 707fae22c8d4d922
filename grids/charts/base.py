"""What a model and a chart know of each other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from ...kernels.arithmetic import Real
from ...kernels.conic import Conic, Elements
from ..axes import Array, Grid
from ..keys import Key


class Frame(NamedTuple):
    """`settings` is the [orbits] table. `own` is the orbit that its keys modify, when they move a planet."""

    settings: Mapping[str, Any]
    gm: Real
    host: Elements | None = None
    own: Elements | None = None


class Chart:
    keys: ClassVar[Mapping[str, Key]]

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        """Refuse combinations of keys that are no orbit."""

    def is_planar(self, grid: Grid) -> bool:
        """Tell whether every orbit starts in the reference plane, and moving in it."""
        raise NotImplementedError

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        raise NotImplementedError
