"""Proper elements about L4, from section 3.2 of Páez and Efthymiopoulos (2015). For the restricted model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic, Elements, conic_from
from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError
from ..physics.elements import Frame
from ..values.axes import Grid
from ..values.keys import ANY_NUMBER, Key, choice, number
from .base import Chart


def _deficit(x: Array, e_p: Array, e_planet: Array) -> Array:
    """Return 1 - sqrt(1 - e^2), in a form that keeps its digits when e is small."""
    rho = e_p + e_planet * np.sqrt(2 / (1 + np.sqrt(1 - e_planet * e_planet)))
    return np.asarray(rho * rho / (2 * (1 + x)))


class Proper(Chart):
    is_about_star = True
    keys: ClassVar = {
        "delta_u": Key(ANY_NUMBER, 0.0, "libration angle", "rad", r"\Delta u"),
        "e_p": Key(number(0, 1, below=True), 0.0, "proper eccentricity", "1", r"e_\mathrm{p}"),
        "slope": Key(ANY_NUMBER, 0.0, "slope of the line of initial conditions", "1", "B"),
        "phase": Key(choice(("aligned", "pericentric")), "aligned", help="keep ϖ at 60°, or start at pericentre"),
    }

    def __init__(self, phase: str = "aligned") -> None:
        self._phase = phase

    def configured(self, settings: Mapping[str, Any]) -> Chart:
        return Proper(settings["phase"])

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        slope, delta_u, e_p, e_planet = grid.corners("slope", "delta_u", "e_p", "e_planet")
        if (slope * delta_u <= -1).any():
            raise SweepError("orbits.slope times orbits.delta_u must stay above -1")
        if (_deficit(slope * delta_u, e_p, e_planet) >= 1).any():
            raise SweepError("orbits.e_p and system.e_planet together give an eccentricity of 1 or more: lower one")

    def is_planar(self, grid: Grid) -> bool:
        return True

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        x, e_p = values["slope"] * values["delta_u"], values["e_p"]
        deficit = _deficit(x, e_p, values["e_planet"])
        past_l4 = (29 * math.sqrt(3) / 24 * e_p * e_p + values["delta_u"]) * (180 / math.pi)
        anomaly = 0.0 if self._phase == "pericentric" else past_l4
        orbit = Elements(
            (1 + x) * (1 + x), np.sqrt(deficit * (2 - deficit)), 0.0, 0.0, 60 + (past_l4 - anomaly), anomaly
        )
        return conic_from(orbit, frame.gm)
