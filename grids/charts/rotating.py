"""A position and a velocity in the frame that turns with the circular restricted problem, about the barycentre."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array, Vector
from ..errors import SweepError
from ..physics.elements import Frame
from ..values.axes import Grid
from ..values.keys import ANY_NUMBER, Key, accepts
from .cartesian import Cartesian


@accepts(type="number", minimum=-1, maximum=1)
def _sense(given: Any) -> float:
    if ANY_NUMBER(given) not in (1, -1):
        raise ValueError(f"must be 1 or -1, not {given}")
    return float(given)


def twice_potential(mu: Any, x: Any, y: Any, z: Any = 0.0) -> Any:
    """Return the Jacobi constant of a body at rest. The star is at x = -mu and the planet at x = 1 - mu."""
    to_star, to_planet = (np.sqrt((x - place) * (x - place) + y * y + z * z) for place in (-mu, 1 - mu))
    return x * x + y * y + 2 * (1 - mu) / to_star + 2 * np.where(mu > 0, mu / to_planet, 0.0)


def _vy_squared(values: Mapping[str, Array]) -> Array:
    at_rest = twice_potential(values["mu"], values["x"], values["y"], values["z"])
    return np.asarray(at_rest - values["jacobi"] - values["vx"] * values["vx"] - values["vz"] * values["vz"])


class Rotating(Cartesian):
    is_about_star, centre = True, "barycentre"
    keys: ClassVar = {
        **Cartesian.keys,
        "vy": Key(ANY_NUMBER, None, "initial velocity along y", "speed", "v_y"),
        "jacobi": Key(ANY_NUMBER, None, "Jacobi constant", "1", "C"),
        "sense": Key(_sense, None, "sign of the velocity along y"),
    }

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        if "jacobi" in grid and "vy" in grid:
            raise SweepError("orbits.jacobi and orbits.vy set the same velocity: give only one")
        if "sense" in grid and "jacobi" not in grid:
            raise SweepError("orbits.sense is the sign of the vy that orbits.jacobi gives, and there is no jacobi")
        if any(p.path.startswith("system.modes") for p in grid.parameters.values()) or not grid.is_zero("e_planet"):
            raise SweepError("orbits.chart 'rotating' is for the circular problem: system.e_planet must be 0")

    def forbidden(self, values: Mapping[str, Array]) -> Any:
        return "jacobi" in values and _vy_squared(values) < 0

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        vy = values.get("vy", 0.0)
        if "jacobi" in values:
            vy = values.get("sense", 1.0) * np.sqrt(np.maximum(_vy_squared(values), 0.0))
        x, y = values["x"] + values["mu"], values["y"]
        return Conic(Vector((x, y, values["z"])), Vector((values["vx"] - y, vy + x, values["vz"])), frame.gm)
