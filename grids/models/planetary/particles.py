"""Test particles, which share one integration of the planets."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....kernels.dynamics import Dynamics
from ....kernels.dynamics.particle import Particle
from ....kernels.elementary import cube_root
from ....kernels.engine import MovingPlanets
from ....kernels.forces.perturbers import Perturbers
from ....kernels.measures.filtering import Scales
from ....kernels.path import Path
from ....kernels.record import ArrayRecord
from ...axes import Array, Grid
from ...solar import G
from ..base import Cast
from ..stepping import far_from, period, size_of, time_scale
from .configurations import moving_planets
from .family import Planetary
from .system import System


class ParticleSweep(Planetary):
    """A cohort is a system."""

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.systems.grid

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        count = len(self.names)
        zeros = ["host0", "encounter_radius0", *(f"subject{k + 1}" for k in range(count))]
        if not self.has_host:
            zeros += ["host_gm", "excess_gm", *(f"host{k + 1}" for k in range(count))]
        constants = {"subject0": 1.0, "mass_scale": 1.0} | dict.fromkeys(zeros, 0.0)
        return Particle(3, Path(count, 3, periodic=False), (Perturbers(count), *self.own_forces)), constants

    def cast(self, cell: int) -> Cast:
        system = self.system(self.grid.project(np.array([cell]), self.systems.grid))
        return Cast(
            {"test particle": G * float(system.star_mass[0]), **system.gm_by_slot()}, "test particle", self.host
        )

    def _blocks(self, system: System) -> Array:
        bodies = [system.bodies[name] for name in ([self.host] if self.has_host else system.planets)]
        return np.asarray(self.stepping.block(np.min([period(body.orbit.a, body.gm) for body in bodies], axis=0)))

    def block(self, cohort: int) -> float:
        return float(self._blocks(self.system(np.array([cohort])))[0])

    def shortest_block(self) -> float:
        count = self.systems.grid.cells
        batches = (np.arange(first, min(first + 65536, count)) for first in range(0, count, 65536))
        return min(float(self._blocks(self.system(numbers)).min()) for numbers in batches)

    def sky(self, cohort: int) -> MovingPlanets:
        return moving_planets(self.system(np.array([cohort])), self.stepping, self.block(cohort))

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        cohorts = self.grid.project(cells, self.systems.grid)
        system = self.system(cohorts)
        gm = G * system.star_mass
        conic = self.chart.start(self.grid.values(cells), self.frame(system, gm))
        record["cohort"], record["subject_gm"], record["kepler_gm0"] = cohorts, gm, gm
        size = size_of(conic)
        if self.has_host:
            system.set_role(record, "host", self.host, first_slot=1)
            size, gm = system.bodies[self.host].orbit.a, system.bodies[self.host].gm
            record["kepler_gm0"], record["excess_gm"] = gm, gm - G * system.star_mass

        hill = {name: system.bodies[name].orbit.a * cube_root(system.bodies[name].mass / (3 * system.star_mass))
                for name in system.planets}  # fmt: skip
        record["collision_radius0"] = system.star_radius
        for slot, (mass, radius, reach) in enumerate(
            zip(system.of_slots("mass"), system.of_slots("radius"), system.in_slots(hill), strict=True)
        ):
            record[f"planet_gm{slot}"], record[f"collision_radius{slot + 1}"] = G * mass, radius
            record[f"encounter_radius{slot + 1}"] = self.escape.get("encounter", 0.0) * reach

        outermost = np.max([body.orbit.a for body in system.bodies.values()], axis=0)
        self.place(record, ([conic.position], [conic.velocity]), far_from(conic, outermost))
        self.aim_tangent(record, size, np.sqrt(gm / size))
        blocks = self._blocks(system)
        scale = np.minimum(time_scale(conic), system.fastest_passage(system.planets))
        record["steps"], record["most_steps"] = self.stepping.steps(blocks, scale, self.own_strength(record, conic))
        return self.scales(record, system, blocks)
