"""Sweeps of a planet's own orbit, where each lane holds a whole system."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....kernels.dynamics import Dynamics
from ....kernels.elementary import cube_root
from ....kernels.measures.filtering import Scales
from ....kernels.record import ArrayRecord
from ...axes import Array
from ..base import Cast
from ..stepping import far_from, octave, period, size_of, time_scale
from .family import Planetary
from .system import System, nbody

_CONJUNCTIONS = 0.8  # shortens the time scale: planets pass each other, as a Trojan and its host do not


class MassiveSweep(Planetary):
    """A cohort is the systems whose innermost period rounds up to the same power of two years."""

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dynamics = replace(nbody(self.names, 2 if self.is_planar() else 3), forces=self.own_forces)
        zeros = [f"encounter_radius{k}" for k in range(dynamics.bodies)]
        if not self.has_host:
            zeros += [field for field in dynamics.fields if field.startswith("host")]
        return dynamics, dict.fromkeys(zeros, 0.0)

    def cast(self, cell: int) -> Cast:
        return Cast(self._swept(np.array([cell])).gm_by_slot(), self.body, self.host)

    def block(self, cohort: int) -> float:
        return float(self.stepping.octave_block(cohort))

    def shortest_block(self) -> float:
        with np.errstate(all="ignore"):
            return self.block(int(self._cohorts(self._swept(self.grid.spread())).min()))

    def _swept(self, cells: Array) -> System:
        system = self.system(self.grid.project(cells, self.systems.grid))
        frame = self.frame(system, system.bodies[self.body].gm)
        system.conics[self.body] = self.chart.start(self.grid.values(cells), frame)
        return system

    @staticmethod
    def _sizes(system: System) -> dict[str, Array]:
        return {name: size_of(system.conics[name]) for name in system.planets}

    def _cohorts(self, system: System) -> Array:
        periods = [period(size, system.bodies[name].gm) for name, size in self._sizes(system).items()]
        return octave(np.min(periods, axis=0))

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        system, dynamics = self._swept(cells), nbody(self.names, self.problem.dynamics.dims)
        sizes, cohorts = self._sizes(system), self._cohorts(system)
        record["cohort"] = cohorts
        system.set_masses(record, dynamics)
        system.set_role(record, "subject", self.body)
        if self.has_host:
            system.set_role(record, "host", self.host)

        masses, radii, distances = system.of_slots("mass"), system.of_slots("radius"), system.in_slots(sizes)
        for k, (inner, outer) in enumerate(dynamics.pairs):
            record[f"collision_radius{k}"] = radii[outer] + (system.star_radius if inner is None else radii[inner])
            if inner is not None and dynamics.moon not in (inner, outer):
                share = (masses[inner] + masses[outer]) / (3 * system.star_mass)
                mutual_hill_radius = cube_root(share) * (distances[inner] + distances[outer]) / 2
                record[f"encounter_radius{k}"] = self.escape.get("encounter", 0.0) * mutual_hill_radius

        swept, size = system.conics[self.body], sizes[self.body]
        positions, velocities = ([type(v)(v.components[: dynamics.dims]) for v in part] for part in system.state())
        self.place(record, (positions, velocities), far_from(swept, np.max(distances, axis=0)))
        self.aim_tangent(record, size, np.sqrt(swept.gm / size))
        blocks = self.stepping.octave_block(cohorts)
        scale = _CONJUNCTIONS * np.min([time_scale(conic) for conic in system.conics.values()], axis=0)
        record["steps"], record["most_steps"] = self.stepping.steps(blocks, scale, self.own_strength(record, swept))
        return self.scales(record, system, blocks)
