"""A star and its planets, in any number of versions at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...kernels.celestial.conics.conic import Conic, Elements, conic_from
from ...kernels.celestial.forces import Force
from ...kernels.celestial.forces.migration import Migration
from ...kernels.celestial.forces.oblateness import Oblateness
from ...kernels.celestial.forces.relativity import Relativity
from ...kernels.celestial.systems.instant import COLLISION_RADIUS
from ...kernels.celestial.systems.nbody import NBody
from ...kernels.engine import ArrayRecord
from ...kernels.tracing.arithmetic import Array, Numbers, Vector, total
from .centres import JACOBI, Centre, centre_of, shifted
from .solar import LIGHT_SPEED, PLANETS, SUN_RADIUS, G, read_orbits
from .stepping import passage_time, size_of

_PASSES_OF_A_LOOP = 200  # where two bodies are each part of the other's centre, and a pass only comes nearer


@dataclass(frozen=True)
class Body:
    """A planet with a separate moon has its own `mass`, but its `orbit` is their barycentre's.

    The orbit is about its `centre`, or else about the star. `decays` are the rates at which a, e or i do so.
    """

    mass: Numbers
    radius: Numbers
    orbit: Elements
    gm: Numbers  # of the orbit
    centre: Centre | None = None
    decays: Mapping[str, Numbers] = field(default_factory=dict)


class System:
    """Each number is an array over cells. A lane holds the bodies in the order of the Jacobi chain, innermost first.

    `conics` has each body's orbit about its centre. Those that are passed in replace the ones from the elements.
    """

    def __init__(
        self,
        star_mass: Array,
        star_radius: Numbers,
        bodies: Mapping[str, Body],
        conics: Mapping[str, Conic] | None = None,
        forces: tuple[Force, ...] = (),
        star_j2: Numbers = 0.0,
    ) -> None:
        self.star_mass, self.star_radius, self.bodies = star_mass, star_radius, dict(bodies)
        self._given, self.forces, self.star_j2 = conics or {}, forces, star_j2

    @cached_property
    def conics(self) -> dict[str, Conic]:
        return {name: self._given.get(name) or conic_from(body.orbit, body.gm) for name, body in self.bodies.items()}

    def _parent(self, name: str) -> str | None:
        """Return the planet that this one is a satellite of."""
        centre = self.bodies[name].centre
        parents = [other for other, weight in centre.weights.items() if isinstance(weight, float)] if centre else []
        return next(("earth" if parent == "moon" else parent for parent in parents), None)

    @cached_property
    def reaches(self) -> dict[str, Array]:
        """The size of each planet's orbit round the star. A satellite has that of its planet."""
        return {name: size_of(self.conics[self._parent(name) or name]) for name in self.planets}

    @cached_property
    def _order(self) -> Array:
        sizes = np.array([1 / self.conics[self._parent(name) or name].inverse_a for name in self.bodies])
        if "moon" in self.bodies:  # whose index is built into the kernel
            return np.broadcast_to(np.arange(len(sizes))[:, None], sizes.shape)
        return np.argsort(np.where(sizes > 0, sizes, np.inf), axis=0, kind="stable")

    def centre(
        self, about: str, size: Numbers, reaches: Mapping[str, Numbers] | None = None, of: str | None = None
    ) -> Centre:
        """Return the centre of an orbit of this size: that of the planet `of`, or else of a test particle."""
        reaches, inside, own = reaches or self.reaches, {}, self.mass_shares(of) if of else {}
        for name in (name for name in self.bodies if name not in own):
            planet = "earth" if name == "moon" else name
            is_first = of is not None and self.planets.index(planet) < self.planets.index(of)  # which settles a tie
            inside[name] = (reaches[planet] < size) | ((reaches[planet] == size) & is_first)
        return centre_of(about, self.star_mass, {name: self.bodies[name].mass for name in inside}, inside)

    def jacobi_elements(self) -> dict[str, Elements]:
        found, masses = {}, {name: body.mass for name, body in self.bodies.items()}
        for name in self.planets:
            centre = self.centre(JACOBI, self.reaches[name], of=name)
            position, velocity = (-centre.place(self.heliocentric(part)) for part in ("position", "velocity"))
            found[name] = shifted(self.conics[name], position, velocity, orbit_gm(name, centre.mass, masses)).elements()
        return found

    def in_order(self, by_name: Mapping[str, Numbers]) -> list[Array]:
        """Rearrange a number per body, zero where not given, into the order of a lane."""
        if not self.bodies:
            return []
        numbers = np.array([by_name.get(name, 0.0) + 0 * self.star_mass for name in self.bodies])
        return list(np.take_along_axis(numbers, self._order, axis=0))

    def each_in_order(self, attribute: str) -> list[Array]:
        return self.in_order({name: getattr(body, attribute) for name, body in self.bodies.items()})

    def gm_in_order(self) -> dict[str, float]:
        """Return the first system's bodies, each with the GM of its own orbit about its centre."""
        bodies = [list(self.bodies.items())[k] for k in self._order[:, 0]] if self.bodies else []
        centres = {name: body.centre.mass if body.centre else self.star_mass for name, body in bodies}
        return {name: float(np.ravel(G * (centres[name] + body.mass))[0]) for name, body in bodies}

    def mass_shares(self, name: str) -> dict[str, Numbers]:
        """Return the weights of the bodies whose barycentre goes by this name."""
        if name != "earth" or "moon" not in self.bodies:
            return {name: 1.0}
        earth, moon = self.bodies["earth"].mass, self.bodies["moon"].mass
        return {"earth": earth / (earth + moon), "moon": moon / (earth + moon)}

    def _with_moon(self, vectors: Mapping[str, Vector]) -> dict[str, Vector]:
        if "moon" not in vectors:
            return dict(vectors)
        earth = vectors["earth"] - vectors["moon"] * self.mass_shares("earth")["moon"]
        return {**vectors, "earth": earth, "moon": earth + vectors["moon"]}

    @cached_property
    def _heliocentric(self) -> dict[str, dict[str, Vector]]:
        """A centre depends on bodies that have centres of their own. Each pass settles one more link of that chain."""
        centres = {name: body.centre for name, body in self.bodies.items() if body.centre}
        pairs = ((one, other) for one in centres for other in centres if one < other)
        is_loop = any(np.any(centres[a].weights.get(b, 0.0) * centres[b].weights.get(a, 0.0)) for a, b in pairs)
        found = {}
        for part in ("position", "velocity"):
            own = {name: getattr(conic, part) for name, conic in self.conics.items()}
            vectors = self._with_moon(own)
            for _ in range(_PASSES_OF_A_LOOP if is_loop else len(centres)):
                vectors = self._with_moon(
                    own | {name: own[name] + centre.place(vectors) for name, centre in centres.items()}
                )
            found[part] = vectors
        return found

    def heliocentric(self, attribute: str) -> dict[str, Vector]:
        """Return each body's "position" or "velocity" about the star."""
        return self._heliocentric[attribute]

    def about_star(self, name: str) -> Conic:
        if not self.bodies[name].centre:
            return self.conics[name]
        position, velocity = (self.heliocentric(part)[name] for part in ("position", "velocity"))
        return Conic(position, velocity, G * (self.star_mass + self.bodies[name].mass))

    def state(self) -> tuple[list[Vector], list[Vector]]:
        def arranged(vectors: Mapping[str, Vector]) -> list[Vector]:
            axes = [self.in_order({name: vector.components[k] for name, vector in vectors.items()}) for k in range(3)]
            return [Vector(components) for components in zip(*axes, strict=True)]

        return arranged(self.heliocentric("position")), arranged(self.heliocentric("velocity"))

    def conics_in_order(self) -> list[Conic]:
        """Return each body's own orbit about the star."""
        gm = [G * (self.star_mass + mass) for mass in self.each_in_order("mass")]
        return [Conic(*parts) for parts in zip(*self.state(), gm, strict=True)]

    def set_collision_radii(self, record: ArrayRecord, equations: NBody, least: Numbers = 0.0) -> None:
        radii = self.each_in_order("radius")
        for k, (inner, outer) in enumerate(equations.pairs):
            touching = radii[outer] + (self.star_radius if inner is None else radii[inner])
            record[COLLISION_RADIUS[k]] = np.maximum(touching, least)

    def invariable_axes(self) -> list[Vector]:
        """Return the ecliptic's axes, turned about the line of nodes until z is along the angular momentum."""
        positions, velocities = self.heliocentric("position"), self.heliocentric("velocity")
        masses = {name: body.mass for name, body in self.bodies.items()}
        place, motion = (total(vectors[n] * mass for n, mass in masses.items()) for vectors in (positions, velocities))
        momentum = total(positions[name].cross(velocities[name]) * mass for name, mass in masses.items())
        momentum = momentum - place.cross(motion) * (1 / (self.star_mass + total(masses.values())))
        x, y, z = pole = momentum * (1 / np.sqrt(momentum.squared()))
        up = np.where(z < 0, -1.0, 1.0)  # a retrograde system starts from the ecliptic turned over
        first = Vector((1 - x * x / (1 + up * z), -x * y / (1 + up * z), -up * x))
        return [first, pole.cross(first), pole]

    @property
    def planets(self) -> list[str]:
        return [name for name in self.bodies if name != "moon"]

    def fastest_passage(self, names: Sequence[str]) -> Array:
        bodies = [self.bodies[name] for name in names]
        return np.min([passage_time(body.orbit.a, body.orbit.e, body.gm) for body in bodies] or [np.inf], axis=0)

    def set_masses(self, record: ArrayRecord, equations: NBody) -> None:
        equations.set_masses(record, G * self.star_mass, [G * mass for mass in self.each_in_order("mass")])

    def set_forces(self, record: ArrayRecord, forces: Sequence[Force]) -> None:
        """Give those of its own forces that are among these their strengths."""
        gm = G * self.star_mass
        if Relativity() in forces:
            record[Relativity.gravitational_radius] = gm / (LIGHT_SPEED * LIGHT_SPEED)
        if Oblateness() in forces:
            record[Oblateness.gm_j2] = gm * self.star_j2 * self.star_radius * self.star_radius
            record[Oblateness.gm_j4] = 0.0
        for element in (element for force in forces if isinstance(force, Migration) for element in force.elements):
            rates = self.in_order({name: body.decays.get(element, 0.0) for name, body in self.bodies.items()})
            record.update(Migration.rate(element).first(len(rates)), rates)

    def weights_of(self, name: str) -> list[Array]:
        """Return the weights, in the order of a lane, that give a body's place about its centre."""
        body, weights = self.bodies[name], self.mass_shares(name)
        about = {"earth": 1.0} if name == "moon" else body.centre.weights if body.centre else {}
        return self.in_order({other: weights.get(other, 0.0) - about.get(other, 0.0) for other in self.bodies})


def moon_index(names: Sequence[str]) -> int | None:
    return names.index("moon") if "moon" in names else None


def solar_masses(names: Sequence[str]) -> dict[str, Numbers]:
    """The Earth has the Moon's mass too, unless the Moon is named."""
    masses: dict[str, Numbers] = {name: PLANETS[name].mass for name in names if name in PLANETS}
    return masses | ({"earth": masses["earth"] - masses["moon"]} if "moon" in masses else {})


def orbit_gm(name: str, star_mass: Numbers, masses: Mapping[str, Numbers]) -> Numbers:
    """The Moon orbits the Earth, and their barycentre the star."""
    partner = masses["earth"] if name == "moon" else star_mass + (masses.get("moon", 0.0) if name == "earth" else 0.0)
    return G * (partner + masses[name])


def solar_system(names: Sequence[str], epoch: float, ephemeris: Path | None = None) -> System:
    """Return these planets, which must be in their order, at a Julian date."""
    orbits, masses, one = read_orbits(ephemeris, names, (), np.array([epoch])), solar_masses(names), np.ones(1)
    bodies = {
        name: Body(
            masses[name], PLANETS[name].radius, Elements(*np.array(orbits[name])), orbit_gm(name, one, masses) * one
        )
        for name in names
    }
    return System(one, SUN_RADIUS, bodies)
