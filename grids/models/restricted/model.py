"""The restricted three-body problem, circular or elliptic, seen from the star."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ....kernels.celestial.conics.bodies import BARYCENTRE_OF_PATH, CENTRE, HOST, KEPLER_GM, STAR_GM, SUBJECT
from ....kernels.celestial.conics.conic import Conic, Elements, conic_from
from ....kernels.celestial.conics.longitudes import Axes, system_axes
from ....kernels.celestial.conics.path import PLANET_GM, Path
from ....kernels.celestial.conics.tree import LOST_AT, SATELLITE_LIMIT, Members, Tree
from ....kernels.celestial.forces.perturbers import Perturbers
from ....kernels.celestial.forcings.ellipses import KeplerPerturber, SecularPerturber, secular_orbit
from ....kernels.celestial.systems.instant import COLLISION_RADIUS, ENCOUNTER_RADIUS
from ....kernels.celestial.systems.particle import FELT_STAR_GM, Particle
from ....kernels.celestial.systems.start import HAS_HOST, InitialOrbits, Scales
from ....kernels.engine import ArrayRecord, Constants, Forcing
from ....kernels.tracing.arithmetic import Array, Numbers
from ....kernels.tracing.elementary import cube_root
from ...charts.elements import length_of
from ...physics.centres import BARYCENTRE, STAR, shifted
from ...physics.elements import Frame
from ...physics.encounters import encounter_radius, seen_from
from ...physics.particles import constants_of
from ...physics.secular import precession_by, setting_of
from ...physics.stepping import (
    Motion,
    Stepping,
    far_from,
    is_coorbital,
    is_distant,
    is_scattered,
    passage_time,
    path_intervals,
    period,
    size_of,
    time_scale,
)
from ...physics.system import hill_radius
from ...spec.options import Options
from ...values.axes import Grid
from ..base import Spec
from ..orbital import OrbitalModel, Start


def _about_star(record: ArrayRecord, conic: Conic, mu: Array, e_planet: Array, coorbital: Array) -> tuple[Conic, Array]:
    """Choose the GM for the splitting's Kepler drifts. Return that conic, and the perturbation's relative strength.

    Inside the planet's pericentre q', unless the orbit is co-orbital, GM = 1 − μ is the star's alone. The planet then
    acts as a tide, of strength μ min(4 (a / q')³, 1). Elsewhere GM = 1 and the strength is μ.
    """
    size = 1 / (Conic(conic.position, conic.velocity, 1 - mu).inverse_a * (1 - e_planet))
    is_inside = ~coorbital & (size > 0) & (size < 1)
    followed = Conic(conic.position, conic.velocity, np.where(is_inside, 1 - mu, 1.0))
    record[KEPLER_GM[0]], record[Perturbers.excess_gm] = followed.gm, np.where(is_inside, 0.0, 1.0)
    return followed, mu * np.where(is_inside, np.minimum(4 * size * size * size, 1.0), 1.0)


class Restricted(OrbitalModel):
    """A cohort is the cells that share the planet's orbit. Their mass ratios may differ."""

    time_unit = 2 * math.pi
    bodies, swept, provides = ("star", "planet", "particle"), "particle", (HAS_HOST,)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.has_radii = "star_radius" in self.grid or "planet_radius" in self.grid
        self.has_satellites = self.about == "planet"
        self.is_secular = "precession" in self.grid or "modes" in self.resolved["system"]
        self._is_centred = self.about not in (None, STAR)
        self._is_about_l4 = "delta_u" in self.grid and not self._is_centred  # then every conic has GM = 1

    @cached_property
    def cohort_grid(self) -> Grid:
        modes = (name for name, parameter in self.grid.parameters.items() if parameter.path.startswith("system.modes"))
        return self.grid.part(["e_planet", "precession", *modes])

    def _modes(self, values: Mapping[str, Array]) -> list[tuple[Any, ...]]:
        names = self.resolved["system"].get("modes", {})
        others = (tuple(values[f"{name}_{key}"] for key in ("amplitude", "frequency", "phase")) for name in names)
        return [(values["e_planet"], values.get("precession", 0.0), 0.0), *others]

    def greatest_e(self, values: Mapping[str, Array]) -> Any:
        return sum(mode[0] for mode in self._modes(values))

    def equations(self) -> tuple[Particle, Constants]:
        ones = [STAR_GM, HOST.gm, SUBJECT.weight[0], HOST.weight[1], PLANET_GM[0]]
        ones += [] if self.about else [SUBJECT.gm]
        ones += [KEPLER_GM[0], Perturbers.excess_gm] if self._is_about_l4 else []
        zeros = [SUBJECT.weight[1], HOST.weight[0], ENCOUNTER_RADIUS[0]]
        zeros += [] if self.has_radii else COLLISION_RADIUS.first(2)
        zeros += [CENTRE.weight[0], Perturbers.excess_gm] if self._is_centred else []
        dims = 2 if self.is_planar() else 3
        path = Path(1, dims, not self.is_secular, has_accelerations=self._is_centred)
        forces, tree = (Perturbers(), *self.own_forces), Tree((1 if self.has_satellites else None, None), particles=1)
        return Particle(dims, 1, path, forces, tree, centred=self._is_centred), constants_of(zeros, ones)

    def centre(self, mu: Numbers) -> tuple[Numbers, Numbers]:
        """Return where the centre of the elements lies, from 0 at the star to 1 at the planet, and its GM."""
        return {None: (0.0, 1.0), STAR: (0.0, 1 - mu), BARYCENTRE: (mu, 1.0), "planet": (1.0, mu)}[self.about]

    def longitude_axes(self, cells: Array) -> Axes:
        frame = Frame(1.0, Elements(1.0, *[0.0] * 5))
        return system_axes(0.0, 0.0, self.chart.node(self.grid.values(cells), frame))

    def period(self, cohort: int) -> float:
        return 1.0

    def perturbers_passage(self, cohort: int) -> float:
        return float(passage_time(1.0, self.greatest_e(self.cohort_grid.values([cohort]))[0], 1.0) / self.time_unit)

    def forcing(self, cohort: int, block: float, stepping: Stepping) -> Forcing:
        values = {name: value[0] for name, value in self.cohort_grid.values([cohort]).items()}
        e, dims = float(self.greatest_e(values)), self.equations()[0].dims
        if self.is_secular:
            return SecularPerturber(tuple(self._modes(values)), path_intervals(e), dims)
        return KeplerPerturber(Elements(1.0, e, 0.0, 0.0, 0.0, 0.0), self.time_unit, path_intervals(e), dims)

    def conics(self, values: Mapping[str, Array]) -> tuple[Conic, Conic, Conic]:
        """Return three orbits: the planet's, the particle's about the star, and the particle's about its centre."""
        mu, e_planet = values["mu"], self.greatest_e(values)
        orbit = secular_orbit(self._modes(values), 0 * mu) if self.is_secular else Elements(1.0, e_planet, 0, 0, 0, 0)
        planet, frame = conic_from(orbit, 1.0), Frame(1.0, orbit, time_unit=self.time_unit)
        if unit := self.orbits.get("a_unit"):
            values = {**values, "a": values["a"] * length_of(unit, values.get("planet_radius"), cube_root(mu / 3))}
        share, gm = self.centre(mu)
        offset = planet.position * share, planet.velocity * share
        if self.chart.is_about_star or not self.about:
            conic = self.chart.start(values, frame)
            own = shifted(conic, -offset[0], -offset[1], gm)
        else:
            own = self.chart.start(values, frame._replace(gm=gm))
            conic = shifted(own, *offset, 1.0)
        return planet, conic, own

    def _precession(self, mu: Array, size: Array) -> Numbers:
        """Return a rough precession rate, over the mean motion. For a satellite it is (3/4) a³ / μ."""
        return 0.75 * size * size * size / mu if self.has_satellites else precession_by(mu, 1 / size)

    def start(self, record: ArrayRecord, cells: Array, options: Options) -> Start:
        values = self.grid.values(cells)
        mu, e_planet = values["mu"], self.greatest_e(values)
        (planet, conic, own), (share, gm) = self.conics(values), self.centre(mu)
        about, hill = seen_from(planet, conic, mu), 0.0 if self.about == "planet" else cube_root(mu / 3)
        coorbital = is_coorbital(conic, planet, mu) & (self.about != "planet")
        record[Perturbers.mass_scale], record[SUBJECT.gm] = mu, gm
        record[ENCOUNTER_RADIUS[1]] = encounter_radius(self.escape(options), hill, 1 - e_planet, mu, about)
        record.update(COLLISION_RADIUS.first(2), (values.get("star_radius", 0.0), values.get("planet_radius", 0.0)))
        if self.has_satellites:
            record[SATELLITE_LIMIT[1]] = LOST_AT * hill_radius(1.0, mu, 1 - mu)
        if self._is_centred:
            record[CENTRE.weight[1]], record[KEPLER_GM[0]], record[FELT_STAR_GM] = share, gm, 1 - mu
            followed, size = own, size_of(own) / (1 - e_planet)
            strength = 3 * size * size * size / mu if self.about == "planet" else mu / np.maximum(size * size, 1.0)
        else:
            BARYCENTRE_OF_PATH.set(record, [mu])
            followed, strength = conic, mu
            if not self._is_about_l4:
                followed, strength = _about_star(record, conic, mu, e_planet, coorbital)
        passage, distant = time_scale(followed), np.zeros(len(cells), dtype=bool)
        if self.may_split_about_barycentre(options) and not (self.is_secular or self._is_about_l4 or self._is_centred):
            outer = shifted(conic, planet.position * -mu, planet.velocity * -mu, 1.0)
            distant, size = is_distant(outer, 1 + e_planet) & (followed.gm == 1), size_of(outer)
            passage = np.where(distant, time_scale(outer), passage)
            strength = np.where(distant, mu / size / size, strength)
        strength = np.minimum(strength, 1.0)
        passages = passage / self.time_unit, passage_time(1.0, e_planet, 1.0) / self.time_unit
        orbits = InitialOrbits(
            Scales(self.time_unit, mu, distance=about.r),
            far_from(conic, 1.0),
            identities=[2, 1],
            orbit_of=lambda identity: (Members([0.0, 1.0]), 1.0),
            setting_of=lambda _: setting_of(own, self._precession(mu, size_of(own)), 0.0, [0.0, 1.0]),
        )
        cohort = self.grid.project(cells, self.cohort_grid)
        shortest = np.where(distant, 1.0, np.minimum(period(size_of(followed), followed.gm) / self.time_unit, 1.0))
        scattered = is_scattered(conic, planet, mu) & (self.about != "planet")
        motion = Motion(*passages, strength, coorbital, distant, shortest_period=shortest, is_scattered=scattered)
        motion = self.with_own_force(motion, record, conic)
        return Start(cohort, 1.0, [followed.position], [followed.velocity], 1.0, 1.0, motion, orbits)
