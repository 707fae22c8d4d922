"""Moons about a planet, in the frame of its equator, with the Sun on a fixed ellipse."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ....kernels.celestial.conics.conic import Conic, Elements, conic_from
from ....kernels.celestial.conics.longitudes import Axes, system_axes
from ....kernels.celestial.conics.path import Path
from ....kernels.celestial.forces.oblateness import Oblateness
from ....kernels.celestial.forces.perturbers import Perturbers
from ....kernels.celestial.systems import Dynamics
from ....kernels.celestial.systems.nbody import NBody
from ....kernels.celestial.systems.particle import Particle
from ....kernels.engine.record import ArrayRecord
from ....kernels.engine.series import Scales
from ....kernels.engine.solver import KeplerPerturber
from ....kernels.tracing.arithmetic import Array, Vector
from ....kernels.tracing.elementary import cube_root
from ...errors import SweepError
from ...physics.elements import Frame
from ...physics.encounters import LOST_AT
from ...physics.solar import AU, G
from ...physics.stepping import OCTAVES, Motion, octave, off_resonance, path_intervals, period, size_of, time_scale
from ...values.axes import Grid
from ...values.keys import Key, checked, choice
from ..base import Cast, Description, Model
from ..planetary.family import Planetary
from .keys import PRESETS, SYSTEM_KEYS, check_system
from .tides import set_tides, tide_forces

_UNITS = {"au": "au", "km": "km", "planet_radii": "planet radii", "hill_radii": "Hill radii"}


def hill_radius(values: Mapping[str, Array]) -> Array:
    """With no Sun there is no Hill sphere, and the Sun's distance stands in."""
    return np.asarray(values["sun_a"] * cube_root(values["mass"] / np.maximum(3 * values["star_mass"], values["mass"])))


def _sense(moon: Conic) -> Array:
    return np.where(moon.momentum.components[2] < 0, -1.0, 1.0)


def _unit_length(unit: str, values: Mapping[str, Array]) -> Any:
    return {"au": 1.0, "km": 1 / AU, "planet_radii": values["radius"], "hill_radii": hill_radius(values)}[unit]


class Satellite(Model):
    """A cohort shares the Sun's orbit, and a moon's period to within a factor of two. A companion is the host."""

    charts = ("evection", "elements", "cartesian")
    system_keys: ClassVar = SYSTEM_KEYS
    orbit_keys: ClassVar = {"a_unit": Key(choice(_UNITS)), "about": Key(choice(("planet",)))}
    renamed: ClassVar = {"orbits.q": "pericentre"}
    units: ClassVar = Planetary.units
    default_escape: ClassVar = {"r_max": None}
    host_advice = "give the moon a companion, with system.mass_ratio"
    has_radii = has_sun = True

    @classmethod
    def complete(cls, system: dict[str, Any]) -> dict[str, Any]:
        if system.get("planet") is None:
            return system
        preset = PRESETS[checked("system.planet", SYSTEM_KEYS["planet"].check, system["planet"])]
        return system | {name: value for name, value in preset.items() if system.get(name) is None}

    @property
    def has_host(self) -> bool:  # type: ignore[override]
        return "mass_ratio" in self.grid

    @property
    def bodies(self) -> list[str]:
        return ["planet", "moon", "companion", "sun"] if self.has_host else ["planet", "moon", "sun"]

    @property
    def swept(self) -> str:
        return "moon"

    def check(self) -> None:
        check_system(self.grid)
        if "a_unit" in self.resolved["orbits"] and self.resolved["orbits"]["chart"] == "cartesian":
            raise SweepError("orbits.a_unit is the unit of orbits.a, and the cartesian chart is in au")
        if "a_unit" in self.orbits and ("a" not in self.grid or self.grid.parameters["a"].unit):
            raise SweepError("orbits.a_unit is the unit of orbits.a, which must then be given as plain numbers")
        if "encounter" in self.escape and not self.has_host:
            raise SweepError(f"escape.encounter is between two moons: {self.host_advice}")
        for name in ("sigma", "delta_varpi", "delta_node", "period_ratio"):
            if name in self.grid:
                raise SweepError(f"orbits.{name} is not for moons: see system.companion_sigma and companion_varpi")
        super().check()

    @cached_property
    def cohort_grid(self) -> Grid:
        return self.grid.part(["mass", "star_mass", "sun_a", "sun_e", "obliquity"])

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        dims = 2 if self.is_planar() and self.grid.is_zero("obliquity") else 3
        path, forces = Path(1, dims, True), (Perturbers(1), Oblateness(), *tide_forces(self.grid), *self.own_forces)
        massless = self.grid.is_zero("moon_mass")
        found = Particle(dims, path, forces) if massless else NBody(dims, 1 + self.has_host, None, path, forces)
        zeros = ["excess_gm", *["gm_j4"] * self.grid.is_zero("j4"), *["collision_radius1"] * massless]
        zeros += [f"{role}{k}" for role in ("subject", "host") for k in range(found.bodies + 1)]
        zeros += [f"encounter_radius{k}" for k in range(2)]
        ones = ["mass_scale", "subject0", *["host1"] * self.has_host]
        return found, dict.fromkeys(zeros, 0.0) | dict.fromkeys(ones, 1.0)

    def block(self, cohort: int) -> float:
        return float(self.stepping.octave_block(cohort % OCTAVES))

    def shortest_block(self) -> float:
        with np.errstate(all="ignore"):
            moon = self._moons(self.grid.values(self.grid.spread()))[1][0]
            return self.block(int(octave(period(size_of(moon), moon.gm)).min()))

    def sky(self, cohort: int) -> KeplerPerturber:
        values = {name: float(value[0]) for name, value in self.cohort_grid.values([cohort // OCTAVES]).items()}
        orbit = Elements(values["sun_a"], values["sun_e"], values["obliquity"], 0.0, 0.0, 0.0)
        year = period(orbit.a, G * (values["star_mass"] + values["mass"]))
        return KeplerPerturber(orbit, year, path_intervals(orbit.e))

    def _moons(self, values: dict[str, Array]) -> tuple[list[Array], list[Conic]]:
        """Return their masses and their orbits."""
        if "a" in values:
            values = values | {"a": values["a"] * _unit_length(self.resolved["orbits"].get("a_unit", "au"), values)}
        masses = [values["moon_mass"], *[values["moon_mass"] * values.get("mass_ratio", 0.0)] * self.has_host]
        given = {key: values[name] for key, name in self.grid.keys_of("orbits").items()}
        conics = [self.chart.start(given, Frame(G * (values["mass"] + masses[0])))]
        if self.has_host:
            own, (sigma, varpi) = conics[0].elements(), (values.get(f"companion_{x}", 60.0) for x in ("sigma", "varpi"))
            ahead = own._replace(peri=own.peri + varpi, mean_anomaly=own.mean_anomaly + (sigma - varpi))
            conics.append(conic_from(ahead, G * (values["mass"] + masses[1])))
        return masses, conics

    def periods(self, cells: Array) -> dict[str, Array]:
        values = self.grid.values(cells)
        moons = [period(1 / conic.inverse_a, conic.gm) for conic in self._moons(values)[1]]
        return dict(
            zip(
                self.bodies[1:],
                [*moons, period(values["sun_a"], G * (values["star_mass"] + values["mass"]))],
                strict=True,
            )
        )

    def cast(self, cell: int) -> Cast:
        values = self.grid.values([cell])
        gm = {name: float(c.gm[0]) for name, c in zip(("moon", "companion"), self._moons(values)[1], strict=False)}
        gm["sun"] = float(G * (values["star_mass"] + values["mass"])[0])
        masses = [values["mass"], *self._moons(values)[0], values["star_mass"]]
        named = {name: float(mass[0]) for name, mass in zip(self.bodies, masses, strict=True)}
        return Cast(gm, "moon", "companion" if self.has_host else None, named, {})

    @property
    def is_tilted(self) -> bool:
        """A retrograde moon's longitudes are counted the way it goes, and those of a pair in the companion's plane."""
        may_be_retrograde = "x" in self.grid or ("i" in self.grid and self.grid.all_of("i").max() > 90)
        return may_be_retrograde or (self.has_host and not (self.is_planar() and self.grid.is_zero("obliquity")))

    def longitude_axes(self, cells: Array) -> Axes:
        return system_axes(np.where(_sense(self._moons(self.grid.values(cells))[1][0]) < 0, 180.0, 0.0), 0.0, 0.0)

    @staticmethod
    def sun_sense(values: Mapping[str, Array], moon: Conic) -> Array:
        """Return 1 where the Sun goes round the planet's axis as the moon does, and -1 where against it."""
        return np.asarray(np.where(values["obliquity"] > 90, -1.0, 1.0) * _sense(moon))

    def idle_keys(self) -> dict[str, str]:
        idle, table = {}, self.resolved["system"]
        if "k2" not in self.grid and table.get("spin_period") != PRESETS.get(table.get("planet"), {}).get(
            "spin_period"
        ):
            idle["system.spin_period"] = "it is for the planet's tide, which needs system.k2 and system.q"
        if self.grid.is_zero("star_mass") and not self.grid.is_zero("sun_e"):
            idle["system.sun_e"] = "system.star_mass is 0"
        return idle

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        values, dynamics = self.grid.values(cells), self.problem.dynamics
        (masses, conics), gm, radius = self._moons(values), G * values["mass"], values["radius"]
        moon, size = conics[0], size_of(conics[0])
        month, year = period(size, moon.gm), period(values["sun_a"], gm + G * values["star_mass"])
        radii = [values["moon_radius"] * cube_root(x) for x in (np.ones(1), values.get("mass_ratio")) if x is not None]
        fields = {
            "cohort": self.grid.project(cells, self.cohort_grid) * OCTAVES + octave(month),
            "subject_gm": moon.gm,
            "host_gm": conics[-1].gm,
            "kepler_gm0": gm,
            "planet_gm0": G * values["star_mass"],
            "sun_motion": self.sun_sense(values, moon) * 2 * math.pi / year,
            "gm_j2": gm * values["j2"] * radius * radius,
            "gm_j4": gm * values["j4"] * radius * radius * radius * radius,
            **{f"collision_radius{k}": radius + own for k, own in enumerate(radii)},
            "collision_radius2": sum(radii),
            "encounter_radius2": self.escape.get("encounter", 0.0) * size * cube_root(G * sum(masses) / (3 * gm)),
            **(dynamics.masses(gm, [G * mass for mass in masses]) if isinstance(dynamics, NBody) else {}),
        }
        for name in (name for name in fields if name in record):
            record[name] = fields[name]

        def set_role(role: str, name: str) -> None:
            record[f"{role}{self.bodies.index(name) - 1}"] = 1.0
            record[f"{role}_gm"] = gm + G * values["star_mass"] if name == "sun" else conics[-1].gm

        self.name_bodies(record, range(1, len(self.bodies)), set_role)
        set_tides(record, values, masses, radii, 2 * math.pi / month)
        state = [[Vector(getattr(c, x).components[: dynamics.dims]) for c in conics] for x in ("position", "velocity")]
        self.place(record, (state[0], state[1]), LOST_AT * hill_radius(values))
        self.aim_tangent(record, size, np.sqrt(moon.gm / size))

        # The perturbations, relative to the planet's pull.
        solar, flattening = (month / year) ** 2, 1.5 * np.abs(values["j2"]) * (radius / size) ** 2
        strength = 2 * solar * (values["star_mass"] > 0) + flattening + self.own_strength(record, moon)
        blocks = self.stepping.octave_block(octave(month))
        is_pair = isinstance(dynamics, NBody) and dynamics.bodies > 1
        self.stepping.set_steps(record, blocks, Motion(time_scale(moon), strength=strength, is_coorbital=is_pair))
        if "step" not in self.resolved["integration"]:
            record["steps"] = off_resonance(record["steps"], month / blocks)
        return Scales(blocks, month, sum(masses) / values["mass"], solar + flattening)

    def more_coordinates(self, found: Mapping[str, Description]) -> dict[str, Description]:
        """Give the axis of `a` its unit, and its values in the others."""
        if "a" not in found or "a" not in self.grid or self.grid.parameters["a"].unit:
            return {}
        unit, a, values = self.resolved["orbits"].get("a_unit", "au"), found["a"], self.grid.values([0])
        more = {"a": a._replace(attributes=a.attributes | {"units": _UNITS[unit]})}
        for other in ("au", "planet_radii", "hill_radii"):
            if other != unit and not {"radius", "mass", "star_mass", "sun_a"} & set(found):
                converted = a.values * (_unit_length(unit, values) / _unit_length(other, values))
                more[f"a_{other}"] = Description(a.dimensions, converted, a.attributes | {"units": _UNITS[other]})
        return more
