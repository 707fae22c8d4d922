"""Models in which each lane holds a whole system: of one planet's orbit, or of the system as it is given."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....kernels.celestial.conics.bodies import CENTRE, HOST, SUBJECT
from ....kernels.celestial.measures.ranges import SYSTEM_E_MAX
from ....kernels.celestial.systems import NO_PATH
from ....kernels.celestial.systems.instant import ENCOUNTER_RADIUS
from ....kernels.celestial.systems.nbody import NBody
from ....kernels.engine import ArrayRecord, Constants, Quantity
from ....kernels.tracing.arithmetic import Array, Numbers
from ....kernels.tracing.elementary import cube_root
from ...physics.encounters import encounter_radius, pericentre, seen_from
from ...physics.particles import constants_of
from ...physics.solar import G
from ...physics.stepping import Motion, far_from, octave, octave_period, period, size_of, time_scale
from ...physics.system import System, moon_index
from ...spec.options import Options
from ..base import Spec
from ..orbital import Start
from .family import Planetary
from .systems import Swept

_CONJUNCTIONS = 0.8  # shortens the time scale: planets pass each other, as a Trojan and its host do not


class SweptPlanet(Planetary):
    """A cohort is the systems whose shortest period rounds up to the same power of two years."""

    def equations(self) -> tuple[NBody, Constants]:
        count, forces = len(self.names), (*self.systems.forces, *self.swept_forces)
        is_centred, moon = self.is_centred and self.body is not None, moon_index(self.names)
        found = NBody(2 if self.is_planar() else 3, count, NO_PATH, forces, is_centred, self.systems.is_jacobi, moon)
        without_host = () if self.host else (HOST.gm, *HOST.weight.first(count))
        return found, constants_of((*ENCOUNTER_RADIUS.first(count), *without_host))

    def period(self, cohort: int) -> float:
        return float(octave_period(cohort))

    def shortest_period(self) -> float:
        with np.errstate(all="ignore"):
            return self.period(int(self._cohorts(self.system_of(self.grid.spread())).min()))

    def system_of(self, cells: Array) -> System:
        swept = Swept(self.body, self.about, self.chart, self.grid.values(cells)) if self.body else None
        return self.system(self.grid.project(cells, self.systems.grid), swept)

    def _cohorts(self, system: System) -> Array:
        periods = [period(size_of(system.conics[name]), system.bodies[name].gm) for name in system.planets]
        return octave(np.min(periods, axis=0))

    def _set_encounter_radii(self, record: ArrayRecord, system: System, escape: Mapping[str, Any]) -> None:
        equations = self.equations()[0]
        masses, conics = system.each_in_order("mass"), system.conics_in_order()
        distances = system.in_order(system.reaches)
        closest = system.in_order({name: pericentre(conic) for name, conic in system.conics.items()})
        is_bound = system.in_order({self.body: 1.0, self.about: 1.0} if self.about in self.names else {})
        for k, (inner, outer) in enumerate(equations.pairs):
            record[ENCOUNTER_RADIUS[k]] = 0.0
            if inner is not None and equations.moon not in (inner, outer):
                mass = masses[inner] + masses[outer]
                mutual_hill = cube_root(mass / (3 * system.star_mass)) * (distances[inner] + distances[outer]) / 2
                ratio, about = mass / (system.star_mass + mass), seen_from(conics[inner], conics[outer], G * mass)
                radius = encounter_radius(escape, mutual_hill, np.maximum(closest[inner], closest[outer]), ratio, about)
                record[ENCOUNTER_RADIUS[k]] = radius * (1 - is_bound[inner] * is_bound[outer])

    def _set_subject(self, record: ArrayRecord, system: System) -> tuple[Numbers, Numbers]:
        """Return the size and the GM of the orbit that the tangent vector is measured by."""
        body = system.bodies[self.body]
        record[SUBJECT.gm] = body.gm
        SUBJECT.set(record, system.in_order(system.mass_shares(self.body)))
        if self.is_centred:
            CENTRE.set(record, system.in_order(body.centre.weights if body.centre else {}))
        return size_of(system.conics[self.body]), body.gm

    def start(self, record: ArrayRecord, cells: Array, options: Options) -> Start:
        system, equations = self.system_of(cells), self.equations()[0]
        system.set_masses(record, equations)
        system.set_collision_radii(record, equations)
        self._set_encounter_radii(record, system, self.escape(options))
        system.set_forces(record, equations.forces)
        size, gm = self._set_subject(record, system)
        if self.host:
            record[HOST.gm] = system.bodies[self.host].gm
            HOST.set(record, system.weights_of(self.host))

        name, cohorts = self.body or system.planets[0], self._cohorts(system)
        own, swept = system.conics[name], system.about_star(name)
        scale = _CONJUNCTIONS * np.min([time_scale(conic) for conic in system.conics.values()], axis=0)
        # A Jacobi orbit says nothing of a massive satellite, so that is the adaptive method's.
        strength, is_satellite = self.own_strength(record, swept), self.about in self.names
        motion = Motion(scale, np.inf, strength, self.is_coorbital(system, own), is_unsplittable=is_satellite)
        orbits = self.initial_orbits(system, swept, far_from(own, np.max(list(system.reaches.values()), axis=0)))
        return Start(cohorts, octave_period(cohorts), *system.state(), size, np.sqrt(gm / size), motion, orbits)


class WholeSystem(SweptPlanet):
    """There is no [orbits]. The tangent vector starts on every planet, and the limits apply to them all."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.tangent_share = 1 / np.sqrt(len(self.names))

    def watches_all(self, options: Options) -> bool:
        return True

    def quantities(self, options: Options) -> dict[str, Quantity]:
        found = super().quantities(options)
        return found | ({"e_max": SYSTEM_E_MAX} if "e_max" in found else {})

    def _set_subject(self, record: ArrayRecord, system: System) -> tuple[Numbers, Numbers]:
        record[SUBJECT.gm] = G * system.star_mass
        SUBJECT.set(record, [1.0] * len(self.names))
        return np.min(list(system.reaches.values()), axis=0), G * system.star_mass
