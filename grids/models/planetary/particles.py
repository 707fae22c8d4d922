"""Test particles, which share one integration of the planets."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....kernels.celestial.conics.conic import Conic
from ....kernels.celestial.forces.radiation import PoyntingRobertson
from ....kernels.celestial.systems import Dynamics
from ....kernels.engine.record import ArrayRecord
from ....kernels.engine.series import Scales
from ....kernels.engine.solver import MovingPlanets
from ....kernels.tracing.arithmetic import Array
from ....kernels.tracing.elementary import cube_root
from ...physics.centres import BARYCENTRE, JACOBI, STAR, Centre, shifted
from ...physics.encounters import encounter_radius, pericentre, seen_from
from ...physics.particles import motion_of, moving_planets, particle_dynamics, reference_period, set_planets
from ...physics.solar import LIGHT_SPEED, G
from ...physics.stepping import far_from, is_distant, octave, period, size_of
from ...physics.system import System
from ...values.axes import Grid
from ..base import Cast
from .family import Planetary

NAME = "test particle"


class Start(NamedTuple):
    """A particle's first orbit, about its `centre` and about the star."""

    system: System
    centre: Centre
    own: Conic
    heliocentric: Conic


class ParticleSweep(Planetary):
    """A cohort is a system."""

    @property
    def swept(self) -> str:
        return NAME

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.systems.grid

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        forces = (
            *self.systems.star_forces,
            *self.swept_forces,
            *([PoyntingRobertson()] if "beta" in self.grid else []),
        )
        dynamics, constants = particle_dynamics(len(self.names), self.has_host, forces)
        moon = self.names.index("moon") if "moon" in self.names else None
        path = replace(dynamics.path, has_accelerations=self.is_centred)
        dynamics = replace(dynamics, path=path, centred=self.is_centred, jacobi=self.systems.is_jacobi, moon=moon)
        return dynamics, constants | ({"centre0": 0.0} if self.is_centred else {})

    def started(self, cells: Array) -> Start:
        system, values = self.system(self.grid.project(cells, self.systems.grid)), self.grid.values(cells)
        about = self.about or (JACOBI if self.systems.is_jacobi else STAR)
        pressure = G * system.star_mass * values.get("beta", 0.0)
        conic = self.chart.start(values, self.frame(system, values, G * system.star_mass - pressure))
        if not self.is_centred:
            return Start(system, Centre({}, system.star_mass), conic, conic)
        centre = system.centre(about, self.chart.size(conic))
        gm = G * centre.mass - (0.0 if about in self.names else pressure)
        position, velocity = (centre.place(system.heliocentric(name)) for name in ("position", "velocity"))
        if self.chart.is_about_star:
            return Start(system, centre, shifted(conic, -position, -velocity, gm), conic)
        own = self.chart.start(values, self.frame(system, values, gm))
        return Start(system, centre, own, shifted(own, position, velocity, conic.gm))

    def periods(self, cells: Array) -> dict[str, Array]:
        own = self.started(cells).own
        return {NAME: period(1 / own.inverse_a, own.gm)} | super().periods(cells)

    def cast(self, cell: int) -> Cast:
        system, centre, own, _ = self.started(np.array([cell]))
        found = self.cast_of(system, NAME)
        weights = {name: float(np.ravel(weight)[0]) for name, weight in centre.weights.items()}
        return found._replace(
            gm={NAME: float(own.gm[0]), **found.gm},
            masses=found.masses | {NAME: 0.0},
            centres=found.centres | {NAME: weights},
        )

    def _blocks(self, system: System) -> Array:
        return np.asarray(self.stepping.block(reference_period(system, self.host)))

    def _clocks(self, cells: Array, start: Start) -> tuple[Array, Array]:
        """Return each cell's cohort, and the length of its blocks."""
        return self.grid.project(cells, self.systems.grid), self._blocks(start.system)

    def block(self, cohort: int) -> float:
        return float(self._blocks(self.system(np.array([cohort])))[0])

    def shortest_block(self) -> float:
        count = self.systems.grid.cells
        batches = (np.arange(first, min(first + 65536, count)) for first in range(0, count, 65536))
        return min(float(self._blocks(self.system(numbers)).min()) for numbers in batches)

    def perturbers_passage(self, cohort: int) -> float:
        if not self.names:
            return math.inf
        system = self.system(np.array([cohort]))
        return float(system.fastest_passage(system.planets)[0])

    def sky(self, cohort: int) -> MovingPlanets | None:
        return moving_planets(self.system(np.array([cohort])), self.stepping, self.block(cohort))

    def _set_encounter_radii(self, record: ArrayRecord, system: System, conic: Conic) -> None:
        hill = {name: system.bodies[name].orbit.a * cube_root(system.bodies[name].mass / (3 * system.star_mass))
                for name in system.planets if name != self.about}  # fmt: skip
        closest = {name: pericentre(system.conics[name]) for name in system.planets}
        planets = system.of_slots("mass"), system.conics_in_slots(), system.in_slots(hill), system.in_slots(closest)
        for slot, (mass, planet, reach, nearest) in enumerate(zip(*planets, strict=True), 1):
            ratio, about = mass / (system.star_mass + mass), seen_from(planet, conic, G * mass)
            record[f"encounter_radius{slot}"] = encounter_radius(self.escape, reach, nearest, ratio, about)

    def _set_barycentre(self, record: ArrayRecord, system: System, orbit: Conic) -> Array | bool:
        """Return which orbits are better split about it. They keep outside the planet that moves the star most."""
        if not (self.names and self.may_split_about_barycentre) or system.forces:
            return False
        centre = system.centre(BARYCENTRE, size_of(orbit))
        for slot, weight in enumerate(system.in_slots(centre.weights)):
            record[f"barycentre{slot}"] = weight
        position, velocity = (-centre.place(system.heliocentric(part)) for part in ("position", "velocity"))
        planets = [system.bodies[name] for name in system.planets]
        wobbles = np.array([body.mass / (body.orbit.a * body.orbit.a) for body in planets])
        farthest = np.array([body.orbit.a * (1 + body.orbit.e) for body in planets])
        chief = np.take_along_axis(farthest, wobbles.argmax(axis=0)[None], axis=0)[0]
        return np.asarray(is_distant(shifted(orbit, position, velocity, G * centre.mass), chief))

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        system, centre, own, conic = start = self.started(cells)
        values, (record["cohort"], blocks) = self.grid.values(cells), self._clocks(cells, start)
        set_planets(record, system, self.host)
        self._set_encounter_radii(record, system, conic)
        record["subject_gm"] = own.gm
        if "beta" in values:
            pressure = G * system.star_mass * values["beta"]
            record["kepler_gm0"], record["light_drag"] = record["kepler_gm0"] - pressure, pressure / LIGHT_SPEED
        if self.is_centred:
            record["kepler_gm0"], record["felt_star_gm"] = own.gm, conic.gm
            fields = {f"centre{slot}": weight for slot, weight in enumerate(system.in_slots(centre.weights), 1)}
            for name, value in (fields | ({"excess_gm": 0.0} if self.has_host else {})).items():
                record[name] = value
        self.set_shared(record, system, values, first_slot=1)

        outermost = np.max([body.orbit.a for body in system.bodies.values()] or [size_of(own)], axis=0)
        self.place(record, ([own.position], [own.velocity]), far_from(conic, outermost))
        host = system.bodies[self.host] if self.has_host else None
        size, gm = (host.orbit.a, host.gm) if host else (size_of(own), own.gm)
        self.aim_tangent(record, size, np.sqrt(gm / size))
        motion = motion_of(system, own)._replace(
            strength=self.own_strength(record, conic),
            is_coorbital=self.is_coorbital(system, own),
            is_distant=self._set_barycentre(record, system, own),
        )
        self.stepping.set_steps(record, blocks, motion)
        return self.scales(record, system, conic, blocks)


class LoneStarSweep(ParticleSweep):
    """With no planets, a cohort is the orbits whose period rounds up to the same power of two years."""

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.grid.part([])

    def _clocks(self, cells: Array, start: Start) -> tuple[Array, Array]:
        cohorts = octave(period(size_of(start.own), start.own.gm))
        return cohorts, self.stepping.octave_block(cohorts)

    def block(self, cohort: int) -> float:
        return float(self.stepping.octave_block(cohort))

    def shortest_block(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._clocks(cells := self.grid.spread(), self.started(cells))[1].min())

    def sky(self, cohort: int) -> None:
        return None
