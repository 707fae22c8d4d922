"""Describes a planetary system: the planets' masses and states that a cube stores, and the bodies of one cell."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ....kernels.celestial.conics.bodies import COMPONENTS
from ....kernels.celestial.conics.conic import Conic
from ....kernels.celestial.conics.longitudes import Axes
from ....kernels.tracing.arithmetic import Array, Numbers
from ...charts.elements import described_elements
from ...charts.listed import Listed
from ...physics.centres import STAR, Centre
from ...physics.elements import SETTERS, Frame
from ...physics.solar import G
from ...physics.stepping import period
from ...values.element_keys import A_UNITS
from ..description import CellBodies, Description, KnownVariable, PointMass, PointMasses, own_elements, point_mass
from .family import TEST_PARTICLE, Planetary
from .particles import TestParticles
from .systems import in_unit

_MOST_DESCRIBED = 10_000  # the cube stores the planets' masses and states for at most this many systems


def _first(value: Numbers) -> float:
    return float(np.ravel(value)[0])


class PlanetaryDescription(Description):
    model: Planetary

    def centre_name(self, body: str | None) -> str | None:
        model, is_swept = self.model, body == self.model.swept
        if is_swept and model.own_centre:
            return model.own_centre
        parent = model.parent if is_swept else model.systems.hierarchy.parents.get(body or "")
        is_only_child = parent and set(model.systems.hierarchy.children(parent)) <= {body}
        if is_only_child or not model.systems.is_jacobi:
            return parent or STAR
        return f"barycentre of {parent or 'the star'} and the bodies inside"

    def parent_of(self, body: str) -> str | None:
        return self.model.systems.hierarchy.parents.get(body)

    def host_a(self) -> float | None:
        host = self.model.host
        return _first(self.model.system_of(np.zeros(1, dtype=np.int64)).bodies[host].orbit.a) if host else None

    def conics(self, cells: Array) -> dict[str, Conic]:
        return dict(self.model.system_of(cells).conics)

    def periods(self, cells: Array) -> dict[str, Array]:
        with np.errstate(invalid="ignore"):  # a hyperbola has none
            return {name: period(1 / conic.inverse_a, conic.gm) for name, conic in self.conics(cells).items()}

    def centres(self, cells: Array) -> dict[str, Centre]:
        return {name: body.centre for name, body in self.model.system_of(cells).bodies.items()}

    def outline(self) -> list[str]:
        model, cell, masses = self.model, np.zeros(1, dtype=np.int64), self.bodies(0).masses
        conics, centres = self.conics(cell), self.centres(cell)
        with np.errstate(all="ignore"):
            sizes = {name: _first(1 / conic.inverse_a) for name, conic in conics.items()}
        inside_out = sorted(sizes, key=lambda name: (sizes[name] < 0, sizes[name]))

        def facts(name: str) -> Iterator[str]:
            centre, (e, i) = centres[name], (round(_first(x), 9) for x in conics[name].elements()[1:3])
            yield from [] if name == TEST_PARTICLE else [f"{masses[name]:.4g} M☉"]
            yield f"a = {sizes[name]:.4g} au, e = {e:.4g}, i = {i:.4g}°"
            if inside := [other for other in inside_out if _first(centre.inside.get(other, 0.0))]:
                yield f"about the barycentre of {', '.join([centre.parent or STAR, *inside[:-1]])} and {inside[-1]}"

        def lines(parent: str | None, indent: str) -> Iterator[str]:
            children = [name for name in inside_out if centres[name].parent == parent]
            for name in children:
                branch, below = ("└", "  ") if name == children[-1] else ("├", "│ ")
                yield f"{indent}{branch} {name}{' (swept)' * (name == model.body)}: {', '.join(facts(name))}"
                yield from lines(name, indent + below)

        where = " (in the first cell)" if model.grid.cells > 1 else ""
        return [f"{STAR}: {masses[STAR]:.4g} M☉{where}", *lines(None, "")]

    def bodies(self, cell: int) -> CellBodies:
        system = self.model.system_of(np.array([cell]))
        masses = {STAR: _first(system.star_mass)} | {name: _first(body.mass) for name, body in system.bodies.items()}
        names = self.model.lineup(system).names()
        return CellBodies(names, self.model.swept or names[0], self.model.host, masses)

    def point_masses(self, cells: Array) -> PointMasses:
        system = self.model.system_of(cells)
        points = {STAR: point_mass(G * system.star_mass)}
        for name, body in system.bodies.items():
            state = (system.heliocentric(part)[name].spatial() for part in ("position", "velocity"))
            points[name] = PointMass(G * body.mass + 0 * system.star_mass, *state)
        return points, {STAR: None} | {name: parent or STAR for name, parent in system.hierarchy.parents.items()}

    def _own_elements(self, cell: int) -> dict[str, dict[str, float]]:
        model, found = self.model, {}
        system = model.system(model.grid.project(np.array([cell]), model.systems.grid))
        length = _first(
            in_unit({"a": np.ones(1)}, model.orbits.get("a_unit"), system.bodies.get(model.parent or ""))["a"]
        )
        for name in system.hierarchy.children(model.parent):
            body, has_size = system.bodies[name], not set(SETTERS["a"]).isdisjoint(model.systems.keys[name])
            if has_size or model.systems.has_state(name) or name in model.derived["orbits"]:
                with np.errstate(invalid="ignore"):
                    found[name] = own_elements(body.conic, period(1 / body.conic.inverse_a, body.gm))
                found[name]["a"] /= length
        return found

    def angle_axes(self, cell: int, bodies: Iterable[str]) -> Axes | None:
        model = self.model
        if not model.has_steep_angles:
            return None
        return model.angle_axes(model.system_of(np.array([cell])), model.common_parent(bodies))

    def _axes_in_own_units(self, found: Mapping[str, KnownVariable]) -> dict[str, KnownVariable]:
        """Label each axis of `a` with its `a_unit`. Add its values in au, if one factor converts every cell."""
        model, more = self.model, {}
        tables = {f"{name}_a": (unit, model.hierarchy.parents[name]) for name, unit in model.systems.a_units.items()}
        for name, (unit, parent) in (tables | {"a": (model.orbits.get("a_unit"), model.parent)}).items():
            if unit is None or name not in found:
                continue
            a = found[name]
            more[name] = a._replace(attributes=a.attributes | {"units": A_UNITS[unit]})
            with np.errstate(all="ignore"):
                body = model.system_of(model.grid.spread(256)).bodies.get(parent or "")
            factors = np.unique(in_unit({"a": np.ones(1)}, unit, body)["a"])
            if unit != "au" and len(factors) == 1:
                more[f"{name}_au"] = a._replace(values=a.values * factors[0], attributes=a.attributes | {"units": "au"})
        return more

    def more_coordinates(self, found: Mapping[str, KnownVariable]) -> dict[str, KnownVariable]:
        """For a list of bodies, add their names and their elements at the epoch, about the first system's star."""
        if not isinstance(self.model.chart, Listed):
            return self._axes_in_own_units(found)
        along, star = (self.model.chart.dimension,), self.model.first_system().star_mass
        conic = self.model.chart.start({along[0]: found[along[0]].values}, Frame(G * star))
        more = {name: KnownVariable(along, *about) for name, about in described_elements(conic, "au").items()}
        if "names" in self.model.chart.bodies:
            names = np.array(self.model.chart.bodies["names"])
            more["name"] = KnownVariable(along, names, {"long_name": "name", "units": "1"})
            about = {"long_name": "absolute magnitude", "units": "1", "symbol": "H"}
            more["H"] = KnownVariable(along, self.model.chart.column("magnitudes"), about)
        return more | self._axes_in_own_units(found)

    def variables(self) -> dict[str, KnownVariable]:
        grid = self.model.systems.grid
        dimensions, found = tuple(grid.sizes), {}
        if "mean_period_ratio" in self.model.derived:
            ratios = np.array(self.model.derived["mean_period_ratio"], dtype=float).reshape(grid.shape)
            attributes = {"long_name": "mean period of Saturn over that of Jupiter", "units": "1"}
            found["mean_period_ratio"] = KnownVariable(dimensions, ratios, attributes)
        model, names = self.model, [name for name in self.model.names if name != self.model.body]
        if not names or (model.body and model.systems.is_jacobi) or grid.cells > _MOST_DESCRIBED:
            return found
        system = model.system(np.arange(grid.cells))
        masses = np.array([system.bodies[name].mass + 0 * system.star_mass for name in names])
        found["planet"] = KnownVariable(("planet",), np.array(names), {"long_name": "planet", "units": "1"})
        found["planet_mass"] = KnownVariable(
            (*dimensions, "planet"),
            masses.T.reshape(*grid.shape, len(names)),
            {"long_name": "mass of the planets", "units": "solar masses"},
        )
        moves_others = model.body and (model.parent or model.hierarchy.children(model.body))
        if moves_others and model.systems.is_corrected:
            if model.grid.cells > _MOST_DESCRIBED:
                return found
            grid, system = model.grid, model.system_of(np.arange(model.grid.cells))
        positions, velocities = system.heliocentric("position"), system.heliocentric("velocity")
        states = np.array([[*itertools.chain(positions[name], velocities[name])] for name in names])
        found["planet_state"] = KnownVariable(
            (*grid.sizes, "planet", "component"),
            np.moveaxis(states, 2, 0).reshape(*grid.shape, len(names), len(COMPONENTS)),
            {"long_name": "initial position and velocity of the planets", "units": model.units["state"]},
        )
        return found


class ParticleDescription(PlanetaryDescription):
    model: TestParticles
    has_test_particles = True

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.takes_real_bodies = model.systems.is_solar and not model.parent

    def conics(self, cells: Array) -> dict[str, Conic]:
        return {TEST_PARTICLE: self.model.first_orbits(cells).own} | super().conics(cells)

    def centres(self, cells: Array) -> dict[str, Centre]:
        return {TEST_PARTICLE: self.model.first_orbits(cells).centre} | super().centres(cells)

    def point_masses(self, cells: Array) -> PointMasses:
        points, parents = super().point_masses(cells)
        particle = point_mass(np.zeros(len(cells)), self.model.first_orbits(cells).heliocentric)
        return points | {TEST_PARTICLE: particle}, parents | {TEST_PARTICLE: self.model.parent or STAR}

    def bodies(self, cell: int) -> CellBodies:
        found = super().bodies(cell)
        return found._replace(names=[TEST_PARTICLE, *found.names], masses=found.masses | {TEST_PARTICLE: 0.0})
