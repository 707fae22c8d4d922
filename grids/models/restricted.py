"""The restricted three-body problem, circular or elliptic, seen from the star."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...kernels.conic import Elements
from ...kernels.dynamics import Dynamics
from ...kernels.dynamics.particle import Particle
from ...kernels.elementary import cube_root
from ...kernels.engine import KeplerPerturber
from ...kernels.forces.perturbers import Perturbers
from ...kernels.measures.filtering import Scales
from ...kernels.path import Path
from ...kernels.record import ArrayRecord
from ..axes import Array, Grid
from ..charts.base import Frame
from ..keys import NOT_NEGATIVE, REQUIRED, Key, choice, number
from .base import Cast, Model
from .stepping import far_from, passage_time, path_intervals, time_scale


class Restricted(Model):
    """A cohort is an eccentricity of the planet. Orbits with different mass ratios share lanes."""

    charts = ("proper", "elements", "cartesian")
    system_keys: ClassVar = {
        "mu": Key(number(0, 0.5), REQUIRED, "mass ratio", "1", r"\mu"),
        "e_planet": Key(number(0, 0.99), 0.0, "eccentricity of the planet", "1", "e'"),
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
        return self.grid.part(["e_planet"])

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dims = 2 if self.is_planar() else 3
        ones = ("kepler_gm0", "subject_gm", "host_gm", "subject0", "host1", "planet_gm0", "excess_gm")
        zeros = ["subject1", "host0", "encounter_radius0"]
        zeros += [] if self.has_radii else ["collision_radius0", "collision_radius1"]
        constants = dict.fromkeys(ones, 1.0) | dict.fromkeys(zeros, 0.0)
        return Particle(dims, Path(1, dims, periodic=True), (Perturbers(1), *self.own_forces)), constants

    def cast(self, cell: int) -> Cast:
        return Cast({"particle": 1.0, "planet": 1.0}, "particle", "planet")

    def block(self, cohort: int) -> float:
        return float(self.stepping.block(1.0))

    def sky(self, cohort: int) -> KeplerPerturber:
        e = float(self.cohort_grid.values([cohort])["e_planet"][0])
        return KeplerPerturber(Elements(1.0, e, 0.0, 0.0, 0.0, 0.0), self.time_unit, path_intervals(e))

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        values = self.grid.values(cells)
        mu, e_planet = values["mu"], values["e_planet"]
        conic = self.chart.start(values, Frame(self.resolved["orbits"], 1.0, Elements(1.0, e_planet, 0, 0, 0, 0)))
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
