"""The planets as a cube lists them, and the bodies of one cell."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....kernels.celestial.conics.bodies import COMPONENTS
from ....kernels.celestial.conics.longitudes import Axes
from ....kernels.tracing.arithmetic import Array, Numbers
from ...charts.elements import described_elements
from ...charts.listed import Listed
from ...physics.centres import STAR
from ...physics.elements import Frame
from ...physics.solar import G
from ...physics.stepping import period
from ..description import CellBodies, Description, KnownVariable
from .family import TEST_PARTICLE, Planetary
from .particles import TestParticles

_MOST_DESCRIBED = 10_000  # systems whose states the cube lists


def _first(value: Numbers) -> float:
    return float(np.ravel(value)[0])


class PlanetaryDescription(Description):
    model: Planetary

    def centre_name(self, body: str | None) -> str | None:
        is_jacobi = self.model.systems.is_jacobi and not (self.model.about and body == self.model.swept)
        return "barycentre of the star and the bodies inside" if is_jacobi else super().centre_name(body)

    def host_a(self) -> float | None:
        return _first(self.model.first_system().bodies[self.model.host].orbit.a) if self.model.host else None

    def periods(self, cells: Array) -> dict[str, Array]:
        system = self.model.system_of(cells)
        return {name: period(1 / system.conics[name].inverse_a, system.conics[name].gm) for name in system.planets}

    def bodies(self, cell: int) -> CellBodies:
        system = self.model.system_of(np.array([cell]))
        masses = {STAR: _first(system.star_mass)} | {name: _first(body.mass) for name, body in system.bodies.items()}
        weights = {name: body.centre.weights for name, body in system.bodies.items() if body.centre}
        centres = {name: {other: _first(weight) for other, weight in own.items()} for name, own in weights.items()}
        gm = system.gm_in_order()
        return CellBodies(gm, self.model.swept or next(iter(gm)), self.model.host, masses, centres)

    def angle_axes(self, cell: int) -> Axes | None:
        return self.model.angle_axes(self.model.system_of(np.array([cell]))) if self.model.has_steep_angles else None

    def more_coordinates(self, found: Mapping[str, KnownVariable]) -> dict[str, KnownVariable]:
        """Give listed bodies their elements at the epoch, about the first system's star, and their names."""
        if not isinstance(self.model.chart, Listed):
            return {}
        along, star = (self.model.chart.dimension,), self.model.first_system().star_mass
        conic = self.model.chart.start({along[0]: found[along[0]].values}, Frame(G * star))
        more = {name: KnownVariable(along, *about) for name, about in described_elements(conic, "au").items()}
        if "names" in self.model.chart.bodies:
            names = np.array(self.model.chart.bodies["names"])
            more["name"] = KnownVariable(along, names, {"long_name": "name", "units": "1"})
            about = {"long_name": "absolute magnitude", "units": "1", "symbol": "H"}
            more["H"] = KnownVariable(along, self.model.chart.column("magnitudes"), about)
        return more

    def variables(self) -> dict[str, KnownVariable]:
        grid = self.model.systems.grid
        dimensions, found = tuple(grid.sizes), {}
        if "mean_period_ratio" in self.model.derived:
            ratios = np.array(self.model.derived["mean_period_ratio"], dtype=float).reshape(grid.shape)
            attributes = {"long_name": "mean period of Saturn over that of Jupiter", "units": "1"}
            found["mean_period_ratio"] = KnownVariable(dimensions, ratios, attributes)
        names = [name for name in self.model.names if name != self.model.body]
        is_fixed = not (self.model.body and self.model.systems.is_jacobi)  # or the swept planet moves those outside it
        if names and is_fixed and grid.cells <= _MOST_DESCRIBED:
            system = self.model.system(np.arange(grid.cells))
            positions, velocities = system.heliocentric("position"), system.heliocentric("velocity")
            states = np.array([[*itertools.chain(positions[name], velocities[name])] for name in names])
            masses = np.array([system.bodies[name].mass + 0 * system.star_mass for name in names])
            found["planet"] = KnownVariable(("planet",), np.array(names), {"long_name": "planet", "units": "1"})
            found["planet_state"] = KnownVariable(
                (*dimensions, "planet", "component"),
                np.moveaxis(states, 2, 0).reshape(*grid.shape, len(names), len(COMPONENTS)),
                {"long_name": "initial position and velocity of the planets", "units": self.model.units["state"]},
            )
            found["planet_mass"] = KnownVariable(
                (*dimensions, "planet"),
                masses.T.reshape(*grid.shape, len(names)),
                {"long_name": "mass of the planets", "units": "solar masses"},
            )
        return found


class ParticleDescription(PlanetaryDescription):
    model: TestParticles
    has_test_particles = True

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.takes_real_bodies = model.systems.is_solar and model.about not in model.names

    def periods(self, cells: Array) -> dict[str, Array]:
        own = self.model.first_orbits(cells).own
        return {TEST_PARTICLE: period(1 / own.inverse_a, own.gm)} | super().periods(cells)

    def bodies(self, cell: int) -> CellBodies:
        (_, centre, own, _), found = self.model.first_orbits(np.array([cell])), super().bodies(cell)
        return found._replace(
            gm={TEST_PARTICLE: _first(own.gm), **found.gm},
            masses=found.masses | {TEST_PARTICLE: 0.0},
            centres=found.centres | {TEST_PARTICLE: {name: _first(weight) for name, weight in centre.weights.items()}},
        )
