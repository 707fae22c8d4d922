"""A position and a velocity about the central body."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array, Vector
from ..errors import SweepError
from ..physics.elements import Frame
from ..values.axes import Grid
from ..values.keys import ANY_NUMBER, Key
from .base import Chart


class Cartesian(Chart):
    keys: ClassVar = {
        **{axis: Key(ANY_NUMBER, 0.0, f"initial {axis}", "length", axis) for axis in "xyz"},
        **{f"v{axis}": Key(ANY_NUMBER, 0.0, f"initial velocity along {axis}", "speed", f"v_{axis}") for axis in "xyz"},
    }

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        if all(map(grid.is_zero, "xyz")):
            raise SweepError("orbits.x, y and z are all 0, which is the centre of the central body: give a position")

    def is_planar(self, grid: Grid) -> bool:
        return grid.is_zero("z") and grid.is_zero("vz")

    def size(self, conic: Conic) -> Array:
        return np.asarray(conic.r)

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        return Conic(Vector(values[axis] for axis in "xyz"), Vector(values[f"v{axis}"] for axis in "xyz"), frame.gm)
