"""Sweeps in which each lane holds a whole system: of one planet's orbit, or of the system as it is given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....kernels.celestial.measures.ranges import SYSTEM_E_MAX
from ....kernels.celestial.systems import Dynamics
from ....kernels.celestial.systems.nbody import NBody
from ....kernels.engine.observer import Quantity
from ....kernels.engine.record import ArrayRecord
from ....kernels.engine.series import Scales
from ....kernels.tracing.arithmetic import Array
from ....kernels.tracing.elementary import cube_root
from ...errors import SweepError
from ...physics.encounters import encounter_radius, pericentre, seen_from
from ...physics.solar import G
from ...physics.stepping import Motion, far_from, octave, period, size_of, time_scale
from ...physics.system import System, nbody
from ..base import Cast
from .family import Planetary
from .systems import Swept

_CONJUNCTIONS = 0.8  # shortens the time scale: planets pass each other, as a Trojan and its host do not
_OF_A_SYSTEM = ("fli", "megno", "lyapunov_time", "e_max", "stopped_by", "closest_approach")


class MassiveSweep(Planetary):
    """A cohort is the systems whose shortest period rounds up to the same power of two years."""

    @property
    def swept(self) -> str | None:
        return self.body

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dynamics = replace(
            nbody(self.names, 2 if self.is_planar() else 3),
            forces=(*self.systems.forces, *self.swept_forces),
            centred=self.is_centred and self.body is not None,
            jacobi=self.systems.is_jacobi,
        )
        zeros = [f"encounter_radius{k}" for k in range(dynamics.bodies)]
        if not self.has_host:
            zeros += [field for field in dynamics.fields if field.startswith("host")]
        return dynamics, dict.fromkeys(zeros, 0.0)

    @property
    def satellite_rules(self) -> tuple[str, ...]:
        return (*super().satellite_rules, *(["lost_moon"] if "moon" in self.names else []))

    def cast(self, cell: int) -> Cast:
        system = self.system_of(np.array([cell]))
        return self.cast_of(system, self.body or next(iter(system.gm_by_slot())))

    def block(self, cohort: int) -> float:
        return float(self.stepping.octave_block(cohort))

    def shortest_block(self) -> float:
        with np.errstate(all="ignore"):
            return self.block(int(self._cohorts(self.system_of(self.grid.spread())).min()))

    def system_of(self, cells: Array) -> System:
        swept = Swept(self.body, self.about, self.chart, self.grid.values(cells)) if self.body else None
        return self.system(self.grid.project(cells, self.systems.grid), swept)

    @staticmethod
    def _sizes(system: System) -> dict[str, Array]:
        return {name: size_of(system.conics[name]) for name in system.planets}

    def _cohorts(self, system: System) -> Array:
        periods = [period(size, system.bodies[name].gm) for name, size in self._sizes(system).items()]
        return octave(np.min(periods, axis=0))

    def _set_encounter_radii(self, record: ArrayRecord, system: System, dynamics: NBody) -> None:
        masses, conics = system.of_slots("mass"), system.conics_in_slots()
        distances = system.in_slots(system.reaches)
        closest = system.in_slots({name: pericentre(conic) for name, conic in system.conics.items()})
        is_bound = system.in_slots({self.body: 1.0, self.about: 1.0} if self.about in self.names else {})
        for k, (inner, outer) in enumerate(dynamics.pairs):
            if inner is not None and dynamics.moon not in (inner, outer):
                mass = masses[inner] + masses[outer]
                mutual_hill = cube_root(mass / (3 * system.star_mass)) * (distances[inner] + distances[outer]) / 2
                ratio, about = mass / (system.star_mass + mass), seen_from(conics[inner], conics[outer], G * mass)
                radius = encounter_radius(
                    self.escape, mutual_hill, np.maximum(closest[inner], closest[outer]), ratio, about
                )
                record[f"encounter_radius{k}"] = radius * (1 - is_bound[inner] * is_bound[outer])

    def _set_subject(self, record: ArrayRecord, system: System) -> tuple[Array, Array]:
        """Return the size and the GM of the orbit that the tangent vector is measured by."""
        body, centre = system.bodies[self.body], system.bodies[self.body].centre
        record["subject_gm"] = body.gm
        for slot, weight in enumerate(system.in_slots(system.mass_shares(self.body))):
            record[f"subject{slot}"] = weight
        for slot, weight in enumerate(system.in_slots(centre.weights) if centre and "centre0" in record else ()):
            record[f"centre{slot}"] = weight
        return size_of(system.conics[self.body]), body.gm

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        system, dynamics = self.system_of(cells), nbody(self.names, self.problem.dynamics.dims)
        record["cohort"] = cohorts = self._cohorts(system)
        system.set_masses(record, dynamics)
        system.set_collision_radii(record, dynamics)
        self._set_encounter_radii(record, system, dynamics)
        size, gm = self._set_subject(record, system)
        if self.has_host:
            system.set_role(record, "host", self.host)
        self.set_shared(record, system, self.grid.values(cells), first_slot=0)

        name = self.body or system.planets[0]
        own, swept = system.conics[name], system.about_star(name)
        positions, velocities = ([type(v)(v.components[: dynamics.dims]) for v in part] for part in system.state())
        self.place(record, (positions, velocities), far_from(own, np.max(list(system.reaches.values()), axis=0)))
        self.aim_tangent(record, size, np.sqrt(gm / size))
        blocks = self.stepping.octave_block(cohorts)
        scale = _CONJUNCTIONS * np.min([time_scale(conic) for conic in system.conics.values()], axis=0)
        # A Jacobi orbit says nothing of a massive satellite, so that is the adaptive method's.
        strength, is_satellite = self.own_strength(record, swept), self.about in self.names
        motion = Motion(scale, np.inf, strength, self.is_coorbital(system, own), is_unsplittable=is_satellite)
        self.stepping.set_steps(record, blocks, motion)
        return self.scales(record, system, swept, blocks)


class SystemSweep(MassiveSweep):
    """There is no [orbits]. The tangent vector starts on every planet, and the limits apply to them all."""

    @property
    def watches_all(self) -> bool:
        return True

    def measured(self) -> dict[str, Quantity]:
        found = super().measured()
        return found | ({"e_max": SYSTEM_E_MAX} if "e_max" in found else {})

    def check(self) -> None:
        if not self.names:
            raise SweepError("the table [orbits] is missing, and the star has no planets: there is nothing to follow")
        for name in (name for name in self.resolved["measure"]["quantities"] if name not in _OF_A_SYSTEM):
            raise SweepError(f"measure.quantities has {name}, which is of one orbit: name its planet in orbits.body")
        if self.escape.get("watch") == "swept":
            raise SweepError("escape.watch is 'swept', and no planet is: name one in orbits.body")
        super().check()

    def _set_subject(self, record: ArrayRecord, system: System) -> tuple[Array, Array]:
        record["subject_gm"] = G * system.star_mass
        for slot in range(len(self.names)):
            record[f"subject{slot}"] = 1.0
        return np.min(list(system.reaches.values()), axis=0), G * system.star_mass

    def aim_tangent(self, record: ArrayRecord, size: Array, speed: Array) -> None:
        super().aim_tangent(record, size, speed)
        for name in ("dq", "dv"):
            record.set_vectors(name, [vector * (1 / np.sqrt(len(self.names))) for vector in record.vectors(name)])
