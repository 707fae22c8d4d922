"""The restricted three-body problem, circular or elliptic, seen from the star."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...kernels.conic import Elements
from ...kernels.dynamics import Dynamics
from ...kernels.dynamics.particle import Particle
from ...kernels.elementary import cube_root
from ...kernels.engine import KeplerPerturber, SecularPerturber
from ...kernels.forces.perturbers import Perturbers
from ...kernels.measures.filtering import Scales
from ...kernels.path import Path, secular_orbit
from ...kernels.record import ArrayRecord
from ..axes import Array, Grid
from ..charts.base import Frame
from ..errors import SweepError
from ..keys import ANY_NUMBER, NOT_NEGATIVE, REQUIRED, Key, choice, number
from .base import Cast, Model
from .stepping import far_from, passage_time, path_intervals, time_scale

_RATE = number(-0.1, 0.1)
_MODE_KEYS = {
    "amplitude": Key(number(0, 0.9), REQUIRED, "amplitude of the mode", "1", "A"),
    "frequency": Key(_RATE, REQUIRED, "frequency of the mode", "frequency", "g"),
    "phase": Key(ANY_NUMBER, 0.0, "phase of the mode", "degree", r"\varphi"),
}
_MOST_MAPPED_MU = 0.002


def _named_modes(table: Mapping[str, Any]) -> Mapping[str, Any]:
    for name in (name for name in table if not str(name).isidentifier()):
        raise ValueError(f"cannot have a mode named {name!r}: use a plain word, such as g6")
    return table


class Restricted(Model):
    """A cohort is an orbit of the planet. Orbits with different mass ratios share lanes."""

    charts = ("proper", "elements", "cartesian")
    system_keys: ClassVar = {
        "mu": Key(number(0, 0.5), REQUIRED, "mass ratio", "1", r"\mu"),
        "e_planet": Key(number(0, 0.99), 0.0, "eccentricity of the planet", "1", "e'"),
        "precession": Key(_RATE, None, "precession rate of the planet", "frequency", "g'"),
        "modes": Key(_named_modes, members=_MODE_KEYS),
        "star_radius": Key(NOT_NEGATIVE, None, "radius of the star", "length", r"R_\star"),
        "planet_radius": Key(NOT_NEGATIVE, None, "radius of the planet", "length", "R'"),
    }
    orbit_keys: ClassVar = {"host": Key(choice(("planet",)))}
    units: ClassVar = {
        "time": "planet periods",
        "length": "a'",
        "speed": "a' n'",
        "state": "a', a' n'",
        "frequency": "n'",
    }
    time_unit = 2 * math.pi

    @property
    def has_radii(self) -> bool:  # type: ignore[override]
        return "star_radius" in self.grid or "planet_radius" in self.grid

    @cached_property
    def cohort_grid(self) -> Grid:
        modes = (name for name, parameter in self.grid.parameters.items() if parameter.path.startswith("system.modes"))
        return self.grid.part(["e_planet", "precession", *modes])

    @property
    def is_secular(self) -> bool:
        return "precession" in self.grid or "modes" in self.resolved["system"]

    def _modes(self, values: Mapping[str, Array]) -> list[tuple[Any, ...]]:
        names = self.resolved["system"].get("modes", {})
        others = (tuple(values[f"{name}_{key}"] for key in _MODE_KEYS) for name in names)
        return [(values["e_planet"], values.get("precession", 0.0), 0.0), *others]

    def _greatest_e(self, values: Mapping[str, Array]) -> Any:
        return sum(mode[0] for mode in self._modes(values))

    def check(self) -> None:
        if self.is_secular and self._greatest_e(self.grid.values(self.grid.spread())).max() > 0.9:
            raise SweepError("system.e_planet and the amplitudes of system.modes must add up to at most 0.9")
        super().check()

    def check_mapping(self) -> None:
        if self.is_secular or self.own_forces or self.problem.filters:
            raise SweepError("integration.method 'mapping' takes no secular modes, [force], frequencies or spectra")
        if self.grid.parameters["mu"].values.max() > _MOST_MAPPED_MU:
            warnings.warn(f"the mapping is of first order in mu, and holds up to {_MOST_MAPPED_MU}", stacklevel=2)

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dims = 2 if self.is_planar() else 3
        ones = ("kepler_gm0", "subject_gm", "host_gm", "subject0", "host1", "planet_gm0", "excess_gm")
        zeros = ["subject1", "host0", "encounter_radius0"]
        zeros += [] if self.has_radii else ["collision_radius0", "collision_radius1"]
        constants = dict.fromkeys(ones, 1.0) | dict.fromkeys(zeros, 0.0)
        return Particle(dims, Path(1, dims, periodic=not self.is_secular), (Perturbers(1), *self.own_forces)), constants

    def cast(self, cell: int) -> Cast:
        return Cast({"particle": 1.0, "planet": 1.0}, "particle", "planet")

    def block(self, cohort: int) -> float:
        return float(self.stepping.block(1.0))

    def sky(self, cohort: int) -> KeplerPerturber | SecularPerturber:
        values = {name: value[0] for name, value in self.cohort_grid.values([cohort]).items()}
        e = float(self._greatest_e(values))
        if self.is_secular:
            return SecularPerturber(tuple(self._modes(values)), path_intervals(e))
        return KeplerPerturber(Elements(1.0, e, 0.0, 0.0, 0.0, 0.0), self.time_unit, path_intervals(e))

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        values = self.grid.values(cells)
        mu, e_planet = values["mu"], self._greatest_e(values)
        planet = secular_orbit(self._modes(values), 0 * mu) if self.is_secular else Elements(1.0, e_planet, 0, 0, 0, 0)
        conic = self.chart.start(values, Frame(self.resolved["orbits"], 1.0, planet))
        record["cohort"], record["mass_scale"] = self.grid.project(cells, self.cohort_grid), mu
        record["encounter_radius1"] = self.escape.get("encounter", 0.0) * cube_root(mu / 3)
        if self.has_radii:
            record["collision_radius0"] = values.get("star_radius", 0.0)
            record["collision_radius1"] = values.get("planet_radius", 0.0)
        self.place(record, ([conic.position], [conic.velocity]), far_from(conic, 1.0))
        self.aim_tangent(record, 1.0, 1.0)
        scale = np.minimum(time_scale(conic), passage_time(1.0, e_planet, 1.0)) / self.time_unit
        strength = mu + self.own_strength(record, conic)
        record["steps"], record["most_steps"] = self.stepping.steps(self.block(0), scale, strength)
        return Scales(self.block(0) * self.time_unit, self.time_unit, mu)
