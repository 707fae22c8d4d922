"""The interface through which a model uses a chart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array, Numbers
from ..physics.elements import Frame
from ..values.axes import Grid
from ..values.keys import Key


class Chart:
    keys: ClassVar[Mapping[str, Key]]
    is_about_star: ClassVar[bool] = False  # it starts orbits about the star, so `about` affects only the measures
    gives_state: ClassVar[bool] = False  # it has no semimajor axis, so distance decides which bodies are interior
    centre: ClassVar[str | None] = None  # the origin of its keys, if that is not the swept body's own centre

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        """Refuse combinations of keys that describe no orbit."""

    def is_planar(self, grid: Grid) -> bool:
        """Tell whether every orbit starts in the reference plane, and moving in it."""
        raise NotImplementedError

    def may_be_retrograde(self, grid: Grid) -> bool:
        return "i" in grid and grid.all_of("i").max() > 90

    def hides_a_node(self, grid: Grid) -> bool:
        """Tell whether some orbit has i = 180° and a given node, which cannot be recovered from its state."""
        return False

    def node(self, values: Mapping[str, Array], frame: Frame) -> Numbers:
        return 0.0

    def configured(self, settings: Mapping[str, Any]) -> Chart:
        """Return the chart, set up with those keys of [orbits] that cannot be axes, such as `phase`."""
        return self

    def forbidden(self, values: Mapping[str, Array]) -> Any:
        """Tell which cells have no orbit."""
        return False

    def given_rows(self, values: Mapping[str, Array]) -> Array | None:
        """Return the cells' states, if the user gave them as an array, and otherwise None."""
        return None

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        raise NotImplementedError
