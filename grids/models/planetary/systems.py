"""A star and its planets, as the [system] table describes them, in any number of cells at once."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....kernels.celestial.conics.conic import Conic, Elements
from ....kernels.celestial.forces import Force
from ....kernels.celestial.forces.migration import Migration
from ....kernels.celestial.forces.oblateness import Oblateness
from ....kernels.celestial.forces.relativity import Relativity
from ....kernels.tracing.arithmetic import Array, Numbers
from ...charts.base import Chart
from ...charts.elements import ELEMENT_KEYS, OTHER_ELEMENT_KEYS
from ...errors import SweepError, suggestion
from ...physics.centres import JACOBI, Centre
from ...physics.elements import SETTERS, Frame, elements_from
from ...physics.solar import PLANETS, SUN_RADIUS
from ...physics.system import Body, System, orbit_gm, solar_masses
from ...values.axes import Grid
from ...values.keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, Key, number, text

MOST_BODIES = 12


def _time_scale(given: Any) -> float:
    if not ANY_NUMBER(given):
        raise ValueError("cannot be 0. Leave it out for no decay, or make it negative for growth.")
    return float(given)


BODY_KEYS = {
    "mass": Key(NOT_NEGATIVE, None, "mass", "solar masses", "m"),
    **ELEMENT_KEYS,
    **OTHER_ELEMENT_KEYS,
    "a": replace(ELEMENT_KEYS["a"], check=POSITIVE),
    "e": replace(ELEMENT_KEYS["e"], check=number(0, 1, below=True)),
    "radius": Key(NOT_NEGATIVE, None, "radius", "length", "R"),
    **{f"tau_{x}": Key(_time_scale, None, f"time in which {x} decays", "time", rf"\tau_{x}") for x in "aei"},
}


def body_name(given: Any) -> str:
    name = text(given).strip()
    if not re.fullmatch(r"\w[^/\\\x00-\x1f]*", name) or name.startswith("_") or name in ("star", "delta"):
        raise ValueError(f"cannot have a body named {given!r}: start with a letter or a digit, and use no slash")
    return name.lower() if name.lower() in PLANETS else name


def named_bodies(table: Mapping[str, Any]) -> dict[str, Any]:
    named = {body_name(name): keys for name, keys in table.items()}
    if len(named) < len(table):
        raise ValueError("names one body twice")
    return named


def body_names(system: Mapping[str, Any]) -> list[str]:
    """Return the bodies of a resolved [system] table: the Sun's planets from the inside out, then the user's."""
    listed, described = system.get("planets", []), system.get("bodies", {})
    for name in listed:
        if name not in PLANETS and name not in described:
            raise SweepError(f"system.planets has '{name}', which is no known planet. {suggestion(name, PLANETS)}")
        if listed.count(name) > 1:
            raise SweepError(f"system.planets has '{name}' twice")
    for name, keys in described.items():
        if name in PLANETS and listed and name not in listed:
            raise SweepError(f"system.bodies.{name} changes a planet that is not in system.planets: add it there")
        if name not in PLANETS and "mass" not in keys:
            hint = suggestion(name, PLANETS)
            raise SweepError(f"system.bodies.{name}.mass is missing. {hint if 'Did' in hint else ''}".strip())
    names = [name for name in PLANETS if name in listed or name in described]
    names += [name for name in described if name not in PLANETS]
    if len(names) > MOST_BODIES:
        raise SweepError(f"system.planets and system.bodies must name at most {MOST_BODIES} bodies, not {len(names)}")
    if "moon" in names and "earth" not in names:
        raise SweepError("system.planets has the moon without the earth")
    for name in system.get("absorb", []):
        if name in names or name == "moon" or system["absorb"].count(name) > 1:
            raise SweepError(f"system.absorb has '{name}', which would count its mass twice")
    return names


class Swept(NamedTuple):
    """A planet that [orbits] places. `values` are the sweep's, and `about` names its centre if it has one."""

    name: str
    about: str | None
    chart: Chart
    values: Mapping[str, Array]

    def start(self, own_keys: Mapping[str, Array], frame: Frame) -> Conic:
        """The planet's own keys hold as they are given: its time of transit stays while its period is swept."""
        replaced = {key for setters in SETTERS.values() if set(setters) & set(self.values) for key in setters}
        return self.chart.start(
            {key: value for key, value in own_keys.items() if key not in replaced} | dict(self.values), frame
        )


class Systems:
    """All the systems of a sweep. `orbits` holds those from the ephemeris, as [element, epoch]."""

    def __init__(self, table: Mapping[str, Any], grid: Grid, orbits: Mapping[str, Any], host: str | None) -> None:
        self.names, self._host = body_names(table), host
        self.grid = grid.part(
            name for name, parameter in grid.parameters.items() if parameter.path.startswith("system")
        )
        self.keys = {name: self.grid.keys_of(f"system.bodies.{name}") for name in self.names}
        self._epochs, self._orbits = self.grid.part(["epoch"]), {name: np.array(o) for name, o in orbits.items()}
        self._absorbed_mass = sum(PLANETS[name].mass for name in table.get("absorb", []))
        self.is_solar, self.is_jacobi = any(name in PLANETS for name in self.names), table.get("coordinates") == JACOBI
        self.star_forces: tuple[Force, ...] = (Relativity(),) if table.get("relativity") else ()
        self.star_forces += (Oblateness(),) if "star_j2" in grid else ()
        decaying = "".join(x for x in "aei" if any(f"tau_{x}" in keys for keys in self.keys.values()))
        self.forces = (*self.star_forces, Migration(decaying, len(self.names))) if decaying else self.star_forces

    def _from_ephemeris(self, numbers: Array, star_mass: Array, masses: Mapping[str, Numbers]) -> dict[str, Elements]:
        epochs = self.grid.project(numbers, self._epochs)
        orbits = {name: Elements(*self._orbits[name][:, epochs]) for name in self.names if name in PLANETS}
        if not (self.is_jacobi and orbits):
            return orbits
        bodies = {
            name: Body(masses[name], 0.0, orbit, orbit_gm(name, star_mass, masses)) for name, orbit in orbits.items()
        }
        return orbits | System(star_mass, 0.0, bodies).jacobi_elements()

    def at(self, numbers: Array, sizes: Mapping[str, Numbers], swept: Swept | None = None) -> System:
        """Return the systems with these numbers. `sizes` replaces semimajor axes from the ephemeris, where not NaN."""
        values = self.grid.values(numbers)
        star_mass = values["star_mass"] + self._absorbed_mass
        given = {name: {key: values[own] for key, own in keys.items()} for name, keys in self.keys.items()}
        masses = solar_masses(self.names) | {name: keys["mass"] for name, keys in given.items() if "mass" in keys}
        # A planet of the user's may lack `a` here, if [orbits] gives it.
        defaults = dict.fromkeys(self.names, Elements(1 + 0 * star_mass, 0, 0, 0, 0, 0))
        defaults |= self._from_ephemeris(numbers, star_mass, masses)
        for name, a in sizes.items():
            defaults[name] = defaults[name]._replace(a=np.where(np.isnan(a), defaults[name].a, a))

        def built(centres: Mapping[str, Centre]) -> System:
            bodies: dict[str, Body] = {}
            conics, frame = {}, Frame(0.0, epoch=values["epoch"])
            for name in sorted(self.names, key=lambda name: name != self._host):
                gm = orbit_gm(name, centres[name].mass if name in centres else star_mass, masses)
                orbit = elements_from(given[name], frame._replace(gm=gm, own=defaults[name]))
                radius = given[name].get("radius", PLANETS[name].radius if name in PLANETS else 0.0)
                decays = {x: 1 / given[name][f"tau_{x}"] for x in "aei" if f"tau_{x}" in given[name]}
                bodies[name] = Body(masses[name], radius, orbit, gm, centres.get(name), decays)
                if swept and name == swept.name:
                    conics[name] = swept.start(given[name], frame._replace(gm=gm, own=defaults[name]))
                frame = frame._replace(host=orbit, host_gm=gm) if name == self._host else frame
            radius = values.get("star_radius", SUN_RADIUS if self.is_solar else 0.0)
            ordered = {name: bodies[name] for name in self.names}
            return System(star_mass, radius, ordered, conics, self.forces, values.get("star_j2", 0.0))

        rough = built({})
        abouts = dict.fromkeys(rough.planets, JACOBI) if self.is_jacobi else {}
        abouts |= {swept.name: swept.about} if swept and swept.about else {}
        if not abouts:
            return rough
        # Which bodies lie inside which is judged about the star, and only then is each given its centre.
        reach = {name: rough.bodies[name].orbit.a for name in rough.planets}
        if swept:
            parent = "earth" if swept.about == "moon" else swept.about
            reach[swept.name] = (
                reach[parent] * (1 + 1e-9) if parent in reach else swept.chart.size(rough.conics[swept.name])
            )
        return built({name: rough.centre(about, reach[name], reach, name) for name, about in abouts.items()})
