"""What sweeps of test particles and sweeps of a planet share: the keys, and the systems that they describe."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ....kernels.measures.filtering import Scales
from ....kernels.measures.proper import PLANE_FIELDS
from ....kernels.measures.state import COMPONENTS
from ....kernels.record import ArrayRecord
from ...axes import Array
from ...charts.base import Frame
from ...charts.elements import described_elements
from ...charts.listed import Listed
from ...errors import SweepError, suggestion
from ...keys import NOT_NEGATIVE, POSITIVE, Key, choice, list_of, text
from ...solar import GIANTS, J2000, PLANETS, G, julian_date, read_orbits
from ..base import Description, Model, Spec
from ..stepping import period
from . import configurations
from .system import BODY_KEYS, System, Systems, body_name, body_names, named_bodies

_MOST_DESCRIBED = 10_000  # systems whose states the cube lists
_MOST_CONFIGURED = 1000  # each takes an integration before the sweep starts


class Planetary(Model):
    charts = ("elements", "cartesian", "catalog", "clones")
    system_keys: ClassVar = {
        "planets": Key(list_of(body_name)),
        "epoch": Key(julian_date, None, "epoch", "JD", r"t_0"),
        "ephemeris": Key(text),
        "configuration": Key(configurations.configuration, None, "configuration of the giant planets"),
        "star_mass": Key(POSITIVE, 1.0, "mass of the star", "solar masses", r"M_\star"),
        "star_radius": Key(NOT_NEGATIVE, None, "radius of the star", "length", r"R_\star"),
        "absorb": Key(list_of(choice(PLANETS))),
        "bodies": Key(named_bodies, members=BODY_KEYS),
    }
    orbit_keys: ClassVar = {"host": Key(body_name), "body": Key(body_name)}
    units: ClassVar = {"time": "yr", "length": "au", "speed": "au/yr", "state": "au, au/yr", "frequency": "1/yr"}
    has_radii = has_planets = True

    @classmethod
    def complete(cls, system: dict[str, Any]) -> dict[str, Any]:
        configured = system.get("configuration") is not None
        defaults = {"epoch": configurations.EPOCH, "planets": GIANTS} if configured else {"epoch": J2000}
        return system | {name: value for name, value in defaults.items() if system.get(name) is None}

    @classmethod
    def build(cls, spec: Spec, derived: Mapping[str, Any] | None) -> Model:
        from .massive import MassiveSweep
        from .particles import ParticleSweep

        return (MassiveSweep if "body" in spec.resolved["orbits"] else ParticleSweep)(spec, derived)

    def __init__(self, spec: Spec, derived: Mapping[str, Any] | None) -> None:
        super().__init__(spec)
        table, orbits = self.resolved["system"], self.resolved["orbits"]
        self.names = body_names(table)
        self.host, self.body = orbits.get("host"), orbits.get("body")
        self.has_host, self.moves_a_planet = self.host is not None, self.body is not None
        self._check_names()
        if derived is None:
            path = spec.folder / table["ephemeris"] if "ephemeris" in table else None
            epochs = self.grid.part(["epoch"])
            dates = epochs.values(np.arange(epochs.cells))["epoch"]
            solar = [name for name in self.names if name in PLANETS]
            derived = {"orbits": read_orbits(path, solar, table.get("absorb", []), dates)}
            derived |= {"bodies": self.chart.bodies} if isinstance(self.chart, Listed) else {}
        self._derived = dict(derived)
        self.systems = Systems(table, self.grid, derived["orbits"])

    def _check_names(self) -> None:
        for key, name in (("host", self.host), ("body", self.body)):
            if name is not None and name not in self.names:
                raise SweepError(f"orbits.{key} '{name}' is not in the system. {suggestion(name, self.names)}")
            if name == "moon":
                raise SweepError(f"orbits.{key} must orbit the star. To vary the Moon's orbit, use system.bodies.moon.")
        if self.has_host and self.host == self.body:
            raise SweepError("orbits.host and orbits.body must be different planets")
        for name in self.names:
            placed = name == self.body and ("a" in self.grid or "x" in self.grid)
            if name not in PLANETS and f"{name}_a" not in self.grid and not placed:
                raise SweepError(f"system.bodies.{name}.a is missing")
        for name, parameter in self.grid.parameters.items():
            twin = self.grid.parameters.get(f"{self.body}_{name}")
            if twin and twin.dimension and parameter.path.startswith("orbits"):
                raise SweepError(f"{parameter.path} replaces {twin.path}, which is an axis: give only one")

    @property
    def derived(self) -> dict[str, Any]:
        return self._derived

    def check(self) -> None:
        self.chart.check(self.grid, self.has_host, self.moves_a_planet)  # before the integrations below
        if "configuration" in self.grid:
            self._configure()
        super().check()

    def _configure(self) -> None:
        systems, numbers = self.systems.grid, np.arange(min(self.systems.grid.cells, _MOST_CONFIGURED + 1))
        if not {"jupiter", "saturn"} <= set(self.names):
            raise SweepError("system.configuration needs jupiter and saturn in system.planets")
        if len(numbers) > _MOST_CONFIGURED:
            raise SweepError(f"system.configuration goes with at most {_MOST_CONFIGURED} systems, not {systems.cells}")
        sizes: dict[str, list[float | None]] = {name: [] for name in GIANTS if name in self.names}
        for number, name in zip(numbers, systems.values(numbers)["configuration"], strict=True):
            given = configurations.NAMED.get(name)
            if given is None and "saturn_a" in self.grid:
                raise SweepError(f"system.configuration '{name}' and system.bodies.saturn.a both place Saturn")
            if given is None:
                only = np.array([number])
                a = configurations.place_saturn(name, lambda a, only=only: self.systems.at(only, {"saturn": a}))  # type: ignore[misc]
                given = {"saturn": a}
            for planet, listed in sizes.items():
                listed.append(given.get(planet))
        self._derived["sizes"] = sizes
        if not self.moves_a_planet:
            ratios = [configurations.mean_period_ratio(self.system(np.array([number]))) for number in numbers]
            self._derived["mean_period_ratio"] = [None if np.isnan(ratio) else ratio for ratio in ratios]

    def system(self, numbers: Array) -> System:
        sizes = {name: np.array(a, dtype=float)[numbers] for name, a in self._derived.get("sizes", {}).items()}
        return self.systems.at(numbers, sizes)

    def first_system(self) -> System:
        return self.system(np.zeros(1, dtype=np.int64))

    def frame(self, system: System, gm: Array) -> Frame:
        host, own = (system.bodies[name].orbit if name else None for name in (self.host, self.body))
        return Frame(self.resolved["orbits"], gm, host, own)

    def more_coordinates(self, found: Mapping[str, Description]) -> dict[str, Description]:
        """Give listed bodies their elements at the epoch, about the first system's star, and their names."""
        if not isinstance(self.chart, Listed):
            return {}
        along, star = (self.chart.dimension,), self.first_system().star_mass
        conic = self.chart.start({along[0]: found[along[0]].values}, Frame({}, G * star))
        more = {name: Description(along, *about) for name, about in described_elements(conic, "au").items()}
        if "names" in self.chart.bodies:
            more["name"] = Description(along, np.array(self.chart.bodies["names"]), {"long_name": "name", "units": "1"})
            about = {"long_name": "absolute magnitude", "units": "1", "symbol": "H"}
            more["H"] = Description(along, self.chart.column("magnitudes"), about)
        return more

    def scales(self, record: ArrayRecord, system: System, block: Array) -> Scales:
        """Return the time scales, and set what proper elements are referred to."""
        if not self.has_host:
            return Scales(block, np.nan, np.nan)
        if "host_a" in record:
            record["host_a"] = system.bodies[self.host].orbit.a
            for field, value in zip(PLANE_FIELDS, itertools.chain(*system.invariable_axes()), strict=True):
                record[field] = value
        host, own_mass = system.bodies[self.host], system.bodies[self.body].mass if self.body else 0.0
        secular: Any = 0.0
        for body in (system.bodies[name] for name in system.planets if name not in (self.host, self.body)):
            ratio = body.orbit.a / host.orbit.a  # Laplace and Lagrange's rate, from the first term of their coefficient
            alpha2 = np.minimum(ratio, 1 / ratio) ** 2
            secular += 0.75 * body.mass * alpha2 / (np.maximum(ratio, 1) * np.maximum(1 - alpha2, 0.1) ** 2)
        masses = (host.mass + own_mass) / system.star_mass, secular / system.star_mass
        return Scales(block, period(host.orbit.a, host.gm), *masses)

    def is_planar(self) -> bool:
        flat = all(self.grid.is_zero(f"{name}_i") for name in self.names)
        return flat and not self.systems.is_solar and super().is_planar()

    def descriptions(self) -> dict[str, Description]:
        grid = self.systems.grid
        dimensions, found = tuple(grid.sizes), {}
        if "mean_period_ratio" in self._derived:
            ratios = np.array(self._derived["mean_period_ratio"], dtype=float).reshape(grid.shape)
            attributes = {"long_name": "mean period of Saturn over that of Jupiter", "units": "1"}
            found["mean_period_ratio"] = Description(dimensions, ratios, attributes)
        names = [name for name in self.names if name != self.body]
        if names and grid.cells <= _MOST_DESCRIBED:
            system = self.system(np.arange(grid.cells))
            positions, velocities = system.heliocentric("position"), system.heliocentric("velocity")
            states = np.array([[*itertools.chain(positions[name], velocities[name])] for name in names])
            masses = np.array([system.bodies[name].mass + 0 * system.star_mass for name in names])
            found["planet"] = Description(("planet",), np.array(names), {"long_name": "planet", "units": "1"})
            found["planet_state"] = Description(
                (*dimensions, "planet", "component"),
                np.moveaxis(states, 2, 0).reshape(*grid.shape, len(names), len(COMPONENTS)),
                {"long_name": "initial position and velocity of the planets", "units": self.units["state"]},
            )
            found["planet_mass"] = Description(
                (*dimensions, "planet"),
                masses.T.reshape(*grid.shape, len(names)),
                {"long_name": "mass of the planets", "units": "solar masses"},
            )
        return found
