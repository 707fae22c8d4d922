"""Moons about a planet, in the frame of its equator, with the Sun on a fixed ellipse."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ....kernels.celestial.conics.bodies import BARYCENTRE_OF_PATH, HOST, KEPLER_GM, STAR_GM, SUBJECT
from ....kernels.celestial.conics.conic import Conic, Elements, conic_from
from ....kernels.celestial.conics.longitudes import Axes, system_axes
from ....kernels.celestial.conics.path import PLANET_GM, Path
from ....kernels.celestial.conics.tree import LOST_AT, Members
from ....kernels.celestial.forces.oblateness import Oblateness
from ....kernels.celestial.forces.perturbers import Perturbers
from ....kernels.celestial.forcings.ellipses import KeplerPerturber
from ....kernels.celestial.systems import PerturbedKepler
from ....kernels.celestial.systems.instant import COLLISION_RADIUS, ENCOUNTER_RADIUS
from ....kernels.celestial.systems.nbody import NBody
from ....kernels.celestial.systems.particle import Particle
from ....kernels.celestial.systems.start import HAS_HOST, HAS_SUN, InitialOrbits, Scales
from ....kernels.engine import ArrayRecord, Constants, Forcing
from ....kernels.tracing.arithmetic import Array, Numbers
from ....kernels.tracing.elementary import cube_root
from ...charts.elements import length_of
from ...physics.elements import Frame
from ...physics.encounters import pericentre
from ...physics.particles import constants_of
from ...physics.secular import precession_by, setting_of
from ...physics.solar import G
from ...physics.stepping import (
    OCTAVES,
    Motion,
    Stepping,
    far_from,
    octave,
    octave_period,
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
from .tides import set_tides, tidal_drag, tide_forces


def _hill_radius(values: Mapping[str, Array]) -> Any:
    """Return the planet's Hill radius. For a massless Sun it is the Sun's distance, and with no Sun it is NaN."""
    return hill_radius(values.get("sun_a", math.nan), values["mass"], values["star_mass"])


def _sense(moon: Conic) -> Array:
    return np.where(moon.momentum.components[2] < 0, -1.0, 1.0)


def sun_orbit(values: Mapping[str, Any]) -> tuple[Elements, Any]:
    """Return the Sun's elements about the planet, and the GM of that orbit."""
    orbit = Elements(values["sun_a"], values["sun_e"], values["obliquity"], 0.0, 0.0, 0.0)
    return orbit, G * (values["star_mass"] + values["mass"])


def unit_length(unit: str, values: Mapping[str, Array]) -> Any:
    return length_of(unit, values["radius"], _hill_radius(values))


class Satellite(OrbitalModel):
    """A cohort is the cells that share the Sun's orbit, and whose moon's period rounds up to the same power of two.

    If there is a second moon, the companion, it acts as the host.
    """

    default_escape: ClassVar = {"r_max": None}
    swept = "moon"

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.has_sun = "sun_a" in self.grid
        self.provides = (HAS_SUN,) * self.has_sun + (HAS_HOST,) * ("mass_ratio" in self.grid)
        self.moon_names = ["moon", "companion"] if self.has_host else ["moon"]
        self.bodies = ["planet", *self.moon_names, *["sun"] * self.has_sun]

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.grid.part(["mass", "star_mass", "sun_a", "sun_e", "obliquity"])

    def equations(self) -> tuple[PerturbedKepler, Constants]:
        dims, moons = 2 if self.is_planar() and self.grid.is_zero("obliquity") else 3, len(self.moon_names)
        forces = (*[Perturbers()] * self.has_sun, Oblateness(), *tide_forces(self.grid, moons), *self.own_forces)
        is_massless = self.grid.is_zero("moon_mass")
        found = (Particle if is_massless else NBody)(dims, moons, Path(int(self.has_sun), dims, True), forces)
        zeros = [*SUBJECT.weight.first(len(self.bodies) - 1), *HOST.weight.first(len(self.bodies) - 1)]
        zeros += [*ENCOUNTER_RADIUS.first(min(2, len(found.pairs))), *[Oblateness.gm_j4] * self.grid.is_zero("j4")]
        zeros += [Perturbers.excess_gm] if self.has_sun else []
        zeros += [COLLISION_RADIUS[1], BARYCENTRE_OF_PATH.weight[0]] if is_massless and self.has_sun else []
        ones = [*[Perturbers.mass_scale] * self.has_sun, SUBJECT.weight[0], *[HOST.weight[1]] * self.has_host]
        return found, constants_of(zeros, ones)

    def escape(self, options: Options) -> Mapping[str, Any]:
        """Turn a limit in Hill radii into a limit on the distance, since the planet is the central body here."""
        given = super().escape(options)
        if "hill_radii" not in given:
            return given
        return {key: value for key, value in given.items() if key != "hill_radii"} | {"r_max": None}

    def _far(self, values: Mapping[str, Array], moon: Conic, options: Options) -> Numbers:
        if not self.has_sun:
            return far_from(moon, size_of(moon))
        escape = options.escape or {}
        return np.minimum(escape.get("hill_radii", LOST_AT) * _hill_radius(values), escape.get("r_max", math.inf))

    def period(self, cohort: int) -> float:
        return float(octave_period(cohort % OCTAVES))

    def shortest_period(self) -> float:
        with np.errstate(all="ignore"):
            moon = self.moons(self.grid.values(self.grid.spread()))[1][0]
            return self.period(int(octave(period(size_of(moon), moon.gm)).min()))

    def forcing(self, cohort: int, block: float, stepping: Stepping) -> Forcing:
        if not self.has_sun:
            return Forcing()
        values = {name: float(value[0]) for name, value in self.cohort_grid.values([cohort // OCTAVES]).items()}
        orbit, gm = sun_orbit(values)
        return KeplerPerturber(orbit, period(orbit.a, gm), path_intervals(orbit.e), self.equations()[0].dims)

    def _of_chart(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Return only the values of [orbits]. In the full set, `q` is the tidal quality factor, not a pericentre."""
        return {key: values[name] for key, name in self.grid.keys_of("orbits").items()}

    def forbidden(self, values: Mapping[str, Array]) -> Any:
        return self.chart.forbidden(self._of_chart(values))

    def moons(self, values: dict[str, Array]) -> tuple[list[Array], list[Conic]]:
        """Return the moons' masses and their initial orbits."""
        if "a" in values:
            values = values | {"a": values["a"] * unit_length(self.resolved["orbits"].get("a_unit", "au"), values)}
        masses = [values["moon_mass"], *[values["moon_mass"] * values.get("mass_ratio", 0.0)] * self.has_host]
        conics = [self.chart.start(self._of_chart(values), Frame(G * (values["mass"] + masses[0])))]
        if self.has_host:
            own, (sigma, varpi) = conics[0].elements(), (values.get(f"companion_{x}", 60.0) for x in ("sigma", "varpi"))
            ahead = own._replace(peri=own.peri + varpi, mean_anomaly=own.mean_anomaly + (sigma - varpi))
            conics.append(conic_from(ahead, G * (values["mass"] + masses[1])))
        return masses, conics

    @property
    def is_tilted(self) -> bool:
        """A retrograde moon's longitudes run in its direction of motion, and a pair's in the companion's plane."""
        is_flat = self.is_planar() and self.grid.is_zero("obliquity")
        return self.chart.may_be_retrograde(self.grid) or (self.has_host and not is_flat)

    def longitude_axes(self, cells: Array) -> Axes:
        return system_axes(np.where(_sense(self.moons(self.grid.values(cells))[1][0]) < 0, 180.0, 0.0), 0.0, 0.0)

    @staticmethod
    def sun_sense(values: Mapping[str, Array], moon: Conic) -> Array:
        """Return 1 where the Sun and the moon go round the planet's axis in the same direction, and otherwise -1."""
        return np.asarray(np.where(values["obliquity"] > 90, -1.0, 1.0) * _sense(moon))

    def start(self, record: ArrayRecord, cells: Array, options: Options) -> Start:
        values, equations = self.grid.values(cells), self.equations()[0]
        (masses, conics), gm, radius = self.moons(values), G * values["mass"], values["radius"]
        moon, size, sun_gm = conics[0], size_of(conics[0]), G * values["star_mass"]
        month, year = period(size, moon.gm), period(values.get("sun_a", math.inf), gm + sun_gm)
        radii = [values["moon_radius"] * cube_root(x) for x in (np.ones(1), values.get("mass_ratio")) if x is not None]
        record[SUBJECT.gm], record[HOST.gm] = moon.gm, conics[-1].gm
        if self.has_sun:
            record[PLANET_GM[0]] = sun_gm
        record[STAR_GM] = record[KEPLER_GM[0]] = gm
        record[Oblateness.gm_j2] = gm * values["j2"] * radius * radius
        record[Oblateness.gm_j4] = gm * values["j4"] * radius * radius * radius * radius
        record.update(COLLISION_RADIUS.first(len(radii)), (radius + own for own in radii))
        if self.has_host:
            encounter = self.escape(options).get("encounter", 0.0) * size * cube_root(G * sum(masses) / (3 * gm))
            record[COLLISION_RADIUS[2]], record[ENCOUNTER_RADIUS[2]] = sum(radii), encounter
        if isinstance(equations, NBody):
            equations.set_masses(record, gm, [G * mass for mass in masses])
        jacobi_gm = [record[field] for field in KEPLER_GM.first(len(conics))]
        set_tides(
            record,
            values,
            masses,
            radii,
            [c.gm for c in conics] if self.meaning > 2 else jacobi_gm,
            2 * math.pi / month,
        )

        def orbit_of(identity: int) -> tuple[Members, Array]:
            weights = [float(other == identity) for other in range(1, len(self.bodies))]
            return Members(weights), gm + sun_gm if self.bodies[identity] == "sun" else conics[-1].gm

        # The perturbations, relative to the planet's pull.
        solar, flattening = (month / year) ** 2, 1.5 * np.abs(values["j2"]) * (radius / size) ** 2
        strength = 2 * solar * (values["star_mass"] > 0) + flattening
        coorbital = precession_by(masses[-1] / values["mass"], 1.0) * self.has_host
        momenta = [0.0, *[masses[-1] * conics[-1].h] * self.has_host, *[0.0] * self.has_sun]
        drag = tidal_drag(record, equations.forces, pericentre(moon)) * month / (2 * math.pi)
        motion = Motion(
            time_scale(moon),
            strength=strength,
            is_coorbital=self.has_host,
            locking_period=month,
            drag=drag,
            shortest_period=month,
        )
        return Start(
            self.grid.project(cells, self.cohort_grid) * OCTAVES + octave(month),
            octave_period(octave(month)),
            [conic.position for conic in conics],
            [conic.velocity for conic in conics],
            size,
            np.sqrt(moon.gm / size),
            self.with_own_force(motion, record, moon),
            InitialOrbits(
                Scales(month, sum(masses) / values["mass"], solar + flattening),
                self._far(values, moon, options),
                range(1, len(self.bodies)),
                orbit_of,
                lambda _: setting_of(moon, solar + flattening + coorbital, masses[0] * moon.h, momenta),
                sun_motion=self.sun_sense(values, moon) * 2 * math.pi / year,
            ),
        )
