"""A star and its planets, as the [system] table describes them, in any number of cells at once."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....kernels.arithmetic import Real, Vector, total
from ....kernels.conic import Conic, Elements, conic_from
from ....kernels.dynamics.nbody import NBody
from ....kernels.record import ArrayRecord
from ...axes import Array, Grid
from ...charts.elements import ELEMENT_KEYS
from ...errors import SweepError, suggestion
from ...keys import NOT_NEGATIVE, POSITIVE, Key, number, text
from ...solar import PLANETS, SUN_RADIUS, G
from ..stepping import passage_time

MOST_BODIES = 12
BODY_KEYS = {
    "mass": Key(NOT_NEGATIVE, None, "mass", "solar masses", "m"),
    **ELEMENT_KEYS,
    "a": replace(ELEMENT_KEYS["a"], check=POSITIVE),
    "e": replace(ELEMENT_KEYS["e"], check=number(0, 1, below=True)),
    "radius": Key(NOT_NEGATIVE, None, "radius", "length", "R"),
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
    if not 0 < len(names) <= MOST_BODIES:
        raise SweepError(f"system.planets and system.bodies must name 1 to {MOST_BODIES} bodies, not {len(names)}")
    if "moon" in names and "earth" not in names:
        raise SweepError("system.planets has the moon without the earth")
    for name in system.get("absorb", []):
        if name in names or name == "moon" or system["absorb"].count(name) > 1:
            raise SweepError(f"system.absorb has '{name}', which would count its mass twice")
    return names


@dataclass(frozen=True)
class Body:
    """A planet with a separate moon has its own `mass`, but its `orbit` is their barycentre's."""

    mass: Real
    radius: Real
    orbit: Elements
    gm: Real  # of the orbit


class System:
    """Each number is an array over cells. Slots are the places of bodies in the Jacobi chain: from the inside out."""

    def __init__(self, star_mass: Array, star_radius: Real, bodies: Mapping[str, Body]) -> None:
        self.star_mass, self.star_radius, self.bodies = star_mass, star_radius, dict(bodies)

    @cached_property
    def conics(self) -> dict[str, Conic]:
        return {name: conic_from(body.orbit, body.gm) for name, body in self.bodies.items()}

    @cached_property
    def _order(self) -> Array:
        sizes = np.array([1 / conic.inverse_a for conic in self.conics.values()])
        if "moon" in self.bodies:  # whose slot is built into the kernel
            return np.broadcast_to(np.arange(len(sizes))[:, None], sizes.shape)
        return np.argsort(np.where(sizes > 0, sizes, np.inf), axis=0, kind="stable")

    def in_slots(self, by_name: Mapping[str, Real]) -> list[Array]:
        """Rearrange a number per body, zero where not given, into one per slot."""
        numbers = np.array([by_name.get(name, 0.0) + 0 * self.star_mass for name in self.bodies])
        return list(np.take_along_axis(numbers, self._order, axis=0))

    def of_slots(self, attribute: str) -> list[Array]:
        return self.in_slots({name: getattr(body, attribute) for name, body in self.bodies.items()})

    def gm_by_slot(self) -> dict[str, float]:
        """Return the first system's bodies, each with the GM of its orbit about the star."""
        names = [list(self.bodies)[k] for k in self._order[:, 0]]
        return {name: float((G * (self.star_mass + self.bodies[name].mass))[0]) for name in names}

    def mass_shares(self, name: str) -> dict[str, Real]:
        """Return the weights of the bodies whose barycentre goes by this name."""
        if name != "earth" or "moon" not in self.bodies:
            return {name: 1.0}
        earth, moon = self.bodies["earth"].mass, self.bodies["moon"].mass
        return {"earth": earth / (earth + moon), "moon": moon / (earth + moon)}

    def heliocentric(self, attribute: str) -> dict[str, Vector]:
        """Return each body's "position" or "velocity" about the star."""
        vectors = {name: getattr(conic, attribute) for name, conic in self.conics.items()}
        if "moon" in vectors:
            vectors["earth"] = vectors["earth"] - vectors["moon"] * self.mass_shares("earth")["moon"]
            vectors["moon"] = vectors["earth"] + vectors["moon"]
        return vectors

    def state(self) -> tuple[list[Vector], list[Vector]]:
        def arranged(vectors: Mapping[str, Vector]) -> list[Vector]:
            axes = [self.in_slots({name: vector.components[k] for name, vector in vectors.items()}) for k in range(3)]
            return [Vector(components) for components in zip(*axes, strict=True)]

        return arranged(self.heliocentric("position")), arranged(self.heliocentric("velocity"))

    def invariable_axes(self) -> list[Vector]:
        """Return the ecliptic's axes, turned about the line of nodes until z is along the angular momentum."""
        positions, velocities = self.heliocentric("position"), self.heliocentric("velocity")
        masses = {name: body.mass for name, body in self.bodies.items()}
        place, motion = (total(vectors[n] * mass for n, mass in masses.items()) for vectors in (positions, velocities))
        momentum = total(positions[name].cross(velocities[name]) * mass for name, mass in masses.items())
        momentum = momentum - place.cross(motion) * (1 / (self.star_mass + total(masses.values())))
        x, y, z = pole = momentum * (1 / np.sqrt(momentum.squared()))
        first = Vector((1 - x * x / (1 + z), -x * y / (1 + z), -x))
        return [first, pole.cross(first), pole]

    @property
    def planets(self) -> list[str]:
        return [name for name in self.bodies if name != "moon"]

    def fastest_passage(self, names: Sequence[str]) -> Array:
        bodies = [self.bodies[name] for name in names]
        return np.min([passage_time(body.orbit.a, body.orbit.e, body.gm) for body in bodies], axis=0)

    def set_masses(self, record: ArrayRecord, dynamics: NBody) -> None:
        for name, value in dynamics.masses(G * self.star_mass, [G * mass for mass in self.of_slots("mass")]).items():
            record[name] = value

    def set_role(self, record: ArrayRecord, role: str, name: str, first_slot: int = 0) -> None:
        """Make a body the "subject" or the "host"."""
        record[f"{role}_gm"] = self.bodies[name].gm
        for slot, weight in enumerate(self.in_slots(self.mass_shares(name)), first_slot):
            record[f"{role}{slot}"] = weight


def nbody(names: Sequence[str], dims: int = 3) -> NBody:
    return NBody(dims, len(names), names.index("moon") if "moon" in names else None)


class Systems:
    """All the systems of a sweep. `orbits` holds those from the ephemeris, as [element, epoch]."""

    def __init__(self, table: Mapping[str, Any], grid: Grid, orbits: Mapping[str, Any]) -> None:
        self.names = body_names(table)
        self.grid = grid.part(
            name for name, parameter in grid.parameters.items() if parameter.path.startswith("system")
        )
        self._epochs, self._orbits = self.grid.part(["epoch"]), {name: np.array(o) for name, o in orbits.items()}
        self._absorbed_mass = sum(PLANETS[name].mass for name in table.get("absorb", []))
        self.is_solar = any(name in PLANETS for name in self.names)

    def at(self, numbers: Array, sizes: Mapping[str, Real]) -> System:
        """Return the systems with these numbers. `sizes` replaces semimajor axes from the ephemeris, where not NaN."""
        values, epochs = self.grid.values(numbers), self.grid.project(numbers, self._epochs)
        star_mass = values["star_mass"] + self._absorbed_mass
        masses: dict[str, Real] = {name: PLANETS[name].mass for name in self.names if name in PLANETS}
        if "moon" in masses:
            masses["earth"] -= masses["moon"]
        masses |= {name: values[f"{name}_mass"] for name in self.names if f"{name}_mass" in values}
        bodies = {}
        for name in self.names:
            # A planet of the user's may lack `a` here, if [orbits] gives it.
            orbit = Elements(
                *(self._orbits[name][:, epochs] if name in PLANETS else (1 + 0 * star_mass, 0, 0, 0, 0, 0))
            )
            if name in sizes:
                orbit = orbit._replace(a=np.where(np.isnan(sizes[name]), orbit.a, sizes[name]))
            orbit = Elements(*(values.get(f"{name}_{element}", own) for element, own in orbit._asdict().items()))
            partner = masses["earth"] if name == "moon" else star_mass + (name == "earth") * masses.get("moon", 0.0)
            radius = values.get(f"{name}_radius", PLANETS[name].radius if name in PLANETS else 0.0)
            bodies[name] = Body(masses[name], radius, orbit, G * (partner + masses[name]))
        return System(star_mass, values.get("star_radius", SUN_RADIUS * self.is_solar), bodies)
