"""Test particles, which share one integration of the planets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....kernels.celestial.conics.bodies import BARYCENTRE_OF_PATH, CENTRE, KEPLER_GM, SUBJECT
from ....kernels.celestial.conics.conic import Conic
from ....kernels.celestial.forces.perturbers import Perturbers
from ....kernels.celestial.forces.radiation import PoyntingRobertson
from ....kernels.celestial.systems.instant import ENCOUNTER_RADIUS
from ....kernels.celestial.systems.particle import FELT_STAR_GM, Particle
from ....kernels.engine import ArrayRecord, Constants, Forcing
from ....kernels.tracing.arithmetic import Array
from ....kernels.tracing.elementary import cube_root
from ...physics.centres import BARYCENTRE, JACOBI, STAR, Centre, shifted
from ...physics.encounters import encounter_radius, pericentre, seen_from
from ...physics.particles import (
    constants_of,
    motion_of,
    moving_planets,
    particle_equations,
    reference_period,
    set_planets,
)
from ...physics.solar import LIGHT_SPEED, G
from ...physics.stepping import Stepping, far_from, is_distant, octave, octave_period, period, size_of
from ...physics.system import System, moon_index
from ...spec.options import Options
from ...values.axes import Grid
from ..orbital import Start
from .family import Planetary


class FirstOrbits(NamedTuple):
    """A particle's first orbit, about its `centre` and about the star."""

    system: System
    centre: Centre
    own: Conic
    heliocentric: Conic


class TestParticles(Planetary):
    """A cohort is a system."""

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.systems.grid

    def equations(self) -> tuple[Particle, Constants]:
        forces = (*self.systems.star_forces, *self.swept_forces, *[PoyntingRobertson()] * ("beta" in self.grid))
        found, constants = particle_equations(len(self.names), self.has_host, forces)
        path, moon = replace(found.path, has_accelerations=self.is_centred), moon_index(self.names)
        found = replace(found, path=path, centred=self.is_centred, jacobi=self.systems.is_jacobi, moon=moon)
        return found, constants + constants_of([CENTRE.weight[0]] * self.is_centred)

    def first_orbits(self, cells: Array) -> FirstOrbits:
        system, values = self.system(self.grid.project(cells, self.systems.grid)), self.grid.values(cells)
        about = self.about or (JACOBI if self.systems.is_jacobi else STAR)
        pressure = G * system.star_mass * values.get("beta", 0.0)
        conic = self.chart.start(values, self.frame(system, values, G * system.star_mass - pressure))
        if not self.is_centred:
            return FirstOrbits(system, Centre({}, system.star_mass), conic, conic)
        centre = system.centre(about, self.chart.size(conic))
        gm = G * centre.mass - (0.0 if about in self.names else pressure)
        position, velocity = (centre.place(system.heliocentric(name)) for name in ("position", "velocity"))
        if self.chart.is_about_star:
            return FirstOrbits(system, centre, shifted(conic, -position, -velocity, gm), conic)
        own = self.chart.start(values, self.frame(system, values, gm))
        return FirstOrbits(system, centre, own, shifted(own, position, velocity, conic.gm))

    def _cohorts(self, cells: Array, first: FirstOrbits) -> tuple[Array, Array]:
        """Return each cell's cohort, and that cohort's period."""
        return self.grid.project(cells, self.systems.grid), reference_period(first.system, self.host)

    def period(self, cohort: int) -> float:
        return float(reference_period(self.system(np.array([cohort])), self.host)[0])

    def shortest_period(self) -> float:
        count = self.systems.grid.cells
        batches = (np.arange(first, min(first + 65536, count)) for first in range(0, count, 65536))
        return min(float(reference_period(self.system(numbers), self.host).min()) for numbers in batches)

    def perturbers_passage(self, cohort: int) -> float:
        if not self.names:
            return math.inf
        system = self.system(np.array([cohort]))
        return float(system.fastest_passage(system.planets)[0])

    def forcing(self, cohort: int, block: float, stepping: Stepping) -> Forcing:
        return moving_planets(self.system(np.array([cohort])), stepping, block) if self.names else Forcing()

    def _set_encounter_radii(
        self, record: ArrayRecord, system: System, conic: Conic, escape: Mapping[str, Any]
    ) -> None:
        hill = {name: system.bodies[name].orbit.a * cube_root(system.bodies[name].mass / (3 * system.star_mass))
                for name in system.planets if name != self.about}  # fmt: skip
        closest = {name: pericentre(system.conics[name]) for name in system.planets}
        planets = system.each_in_order("mass"), system.conics_in_order(), *map(system.in_order, (hill, closest))
        for index, (mass, planet, reach, nearest) in enumerate(zip(*planets, strict=True), 1):
            ratio, about = mass / (system.star_mass + mass), seen_from(planet, conic, G * mass)
            record[ENCOUNTER_RADIUS[index]] = encounter_radius(escape, reach, nearest, ratio, about)

    def _is_distant(self, system: System, orbit: Conic) -> Array:
        """Tell which orbits keep well outside the planet that moves the star most."""
        centre = system.centre(BARYCENTRE, size_of(orbit))
        position, velocity = (-centre.place(system.heliocentric(part)) for part in ("position", "velocity"))
        planets = [system.bodies[name] for name in system.planets]
        wobbles = np.array([body.mass / (body.orbit.a * body.orbit.a) for body in planets])
        farthest = np.array([body.orbit.a * (1 + body.orbit.e) for body in planets])
        chief = np.take_along_axis(farthest, wobbles.argmax(axis=0)[None], axis=0)[0]
        return np.asarray(is_distant(shifted(orbit, position, velocity, G * centre.mass), chief))

    def start(self, record: ArrayRecord, cells: Array, options: Options) -> Start:
        system, centre, own, conic = first = self.first_orbits(cells)
        values = self.grid.values(cells)
        set_planets(record, system, self.host)
        self._set_encounter_radii(record, system, conic, self.escape(options))
        system.set_forces(record, self.systems.star_forces)
        record[SUBJECT.gm] = own.gm
        if "beta" in values:
            pressure = G * system.star_mass * values["beta"]
            record[KEPLER_GM[0]] = record[KEPLER_GM[0]] - pressure
            record[PoyntingRobertson.light_drag] = pressure / LIGHT_SPEED
        if self.is_centred:
            record[KEPLER_GM[0]], record[FELT_STAR_GM], record[Perturbers.excess_gm] = own.gm, conic.gm, 0.0
            CENTRE.set(record, [0.0, *system.in_order(centre.weights)])
        else:
            BARYCENTRE_OF_PATH.set(record, system.in_order(system.centre(BARYCENTRE, size_of(own)).weights))

        may_be_distant = self.names and not system.forces and self.may_split_about_barycentre(options)
        motion = motion_of(system, own)._replace(
            strength=self.own_strength(record, conic),
            is_coorbital=self.is_coorbital(system, own),
            is_distant=self._is_distant(system, own) if may_be_distant else False,
        )
        host = system.bodies.get(self.host)
        size, gm = (host.orbit.a, host.gm) if host else (size_of(own), own.gm)
        outermost = np.max([body.orbit.a for body in system.bodies.values()] or [size_of(own)], axis=0)
        orbits = self.initial_orbits(system, conic, far_from(conic, outermost))
        cohorts, periods = self._cohorts(cells, first)
        return Start(cohorts, periods, [own.position], [own.velocity], size, np.sqrt(gm / size), motion, orbits)


class LoneStar(TestParticles):
    """With no planets, a cohort is the orbits whose period rounds up to the same power of two years."""

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.grid.part([])

    def _cohorts(self, cells: Array, first: FirstOrbits) -> tuple[Array, Array]:
        cohorts = octave(period(size_of(first.own), first.own.gm))
        return cohorts, octave_period(cohorts)

    def period(self, cohort: int) -> float:
        return float(octave_period(cohort))

    def shortest_period(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._cohorts(cells := self.grid.spread(), self.first_orbits(cells))[1].min())
