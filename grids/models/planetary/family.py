"""What sweeps of test particles and sweeps of a planet share: the keys, and the systems that they describe."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ....kernels.celestial.conics.conic import Conic, Elements
from ....kernels.celestial.conics.longitudes import Axes, system_axes, write_axes
from ....kernels.celestial.forces.radiation import Yarkovsky
from ....kernels.celestial.measures.state import COMPONENTS
from ....kernels.engine.record import ArrayRecord
from ....kernels.engine.series import Scales
from ....kernels.tracing.arithmetic import Array, Vector
from ...charts.elements import DATES, OTHER_ELEMENT_KEYS, check_setters, described_elements
from ...charts.listed import Listed
from ...errors import SweepError, suggestion
from ...physics.centres import BARYCENTRE, JACOBI, STAR
from ...physics.elements import SETTERS, Frame
from ...physics.encounters import seen_from, set_reach
from ...physics.solar import GIANTS, J2000, PLANETS, G, read_orbits
from ...physics.stepping import is_coorbital, period
from ...physics.system import System
from ...readers.files import user_path
from ...values.axes import Grid
from ...values.dates import julian_date
from ...values.keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, Key, choice, flag, list_of, number, text
from ..base import Cast, Description, Model, Spec
from . import configurations
from .systems import BODY_KEYS, Swept, Systems, body_name, body_names, named_bodies

_MOST_DESCRIBED = 10_000  # systems whose states the cube lists
# A date is doubtful this many periods from the epoch, or the fewer if that is also centuries.
_FAR_PERIODS, _FEWER_PERIODS, _FAR_YEARS = 1000, 10, 200
_STEEP = 30.0  # degrees
_MOST_CONFIGURED = 1000  # each takes an integration before the sweep starts


def _centre_name(given: Any) -> str:
    word = text(given).strip().lower().replace("center", "centre")
    return word if word in (STAR, BARYCENTRE) else body_name(given)


class Planetary(Model):
    charts = ("elements", "cartesian", "catalog", "clones")
    system_keys: ClassVar = {
        "planets": Key(list_of(body_name)),
        "epoch": Key(julian_date, None, "epoch", "JD", r"t_0", takes_units=False),
        "ephemeris": Key(text),
        "configuration": Key(
            configurations.configuration, None, "configuration of the giant planets", takes_units=False
        ),
        "star_mass": Key(POSITIVE, 1.0, "mass of the star", "solar masses", r"M_\star"),
        "star_radius": Key(NOT_NEGATIVE, None, "radius of the star", "length", r"R_\star"),
        "star_j2": Key(number(-1, 1), None, "second zonal harmonic of the star", "1", "J_2"),
        "relativity": Key(flag),
        "coordinates": Key(choice(("astrocentric", JACOBI))),
        "absorb": Key(list_of(choice(PLANETS))),
        "bodies": Key(named_bodies, members=BODY_KEYS),
    }
    orbit_keys: ClassVar = {
        "host": Key(body_name),
        "body": Key(body_name),
        "about": Key(_centre_name),
        "beta": Key(number(0, 1, below=True), None, "radiation pressure over gravity", "1", r"\beta"),
        "yarkovsky": Key(ANY_NUMBER, None, "drift of the semimajor axis", "au/Myr", r"\dot a"),
    }
    units: ClassVar = {"time": "yr", "length": "au", "speed": "au/yr", "state": "au, au/yr", "frequency": "1/yr"}
    has_radii = has_planets = True

    @classmethod
    def complete(cls, system: dict[str, Any]) -> dict[str, Any]:
        configured = system.get("configuration") is not None
        defaults = {"epoch": configurations.EPOCH, "planets": GIANTS} if configured else {"epoch": J2000}
        return system | {name: value for name, value in defaults.items() if system.get(name) is None}

    @classmethod
    def default_epoch(cls, system: Mapping[str, Any], grid: Grid) -> float | None:
        """The first of the times of transit or pericentre. Of one that varies, that is its median."""
        dates = [name for name, parameter in grid.parameters.items() if parameter.path.endswith(DATES)]
        is_solar = any(name in PLANETS for name in body_names(system))
        if not dates or is_solar or any("epoch" in parameter.inputs for parameter in grid.parameters.values()):
            return None
        medians = np.array([np.median(grid.all_of(name)) for name in dates])
        is_for_j2000 = (np.abs(medians - J2000) <= 365.25).all()  # as in files that rely on that default
        return None if is_for_j2000 else float(medians.min())

    def __init__(self, spec: Spec, derived: Mapping[str, Any] | None) -> None:
        super().__init__(spec)
        table, orbits = self.resolved["system"], self.orbits
        self.names = body_names(table)
        self.host, self.body = orbits.get("host"), orbits.get("body")
        self.has_host, self.moves_a_planet = self.host is not None, self.body is not None or not orbits
        self._check_names()
        if derived is None:
            path = user_path(table["ephemeris"], spec.folder) if "ephemeris" in table else None
            epochs = self.grid.part(["epoch"])
            dates = epochs.values(np.arange(epochs.cells))["epoch"]
            solar = [name for name in self.names if name in PLANETS]
            derived = {"orbits": read_orbits(path, solar, table.get("absorb", []), dates)}
            derived |= {"bodies": self.chart.bodies} if isinstance(self.chart, Listed) else {}
        self.derived |= derived
        self.systems = Systems(table, self.grid, derived["orbits"], self.host)
        self.is_centred = bool(self.names) and (self.about or (JACOBI if self.systems.is_jacobi else STAR)) != STAR
        self.swept_forces = (*self.own_forces, *([Yarkovsky()] if "yarkovsky" in self.grid else []))

    @property
    def bodies(self) -> list[str]:
        return [STAR, *self.names, *([] if self.moves_a_planet else [str(self.swept)])]

    @property
    def satellite_rules(self) -> tuple[str, ...]:
        return ("lost_satellite",) if self.about in self.names else ()

    def centre_name(self, body: str | None) -> str:
        is_jacobi = self.systems.is_jacobi and not (self.about and body == self.swept)
        return "barycentre of the star and the bodies inside" if is_jacobi else super().centre_name(body)

    def _check_names(self) -> None:
        for key, name in (("host", self.host), ("body", self.body)):
            if name is not None and name not in self.names:
                raise SweepError(f"orbits.{key} '{name}' is not in the system. {suggestion(name, self.names)}")
            if name == "moon":
                raise SweepError(f"orbits.{key} must orbit the star. To vary the Moon's orbit, use system.bodies.moon.")
        if self.has_host and self.host == self.body:
            raise SweepError("orbits.host and orbits.body must be different planets")
        if self.about not in (None, STAR, BARYCENTRE, *(name for name in self.names if name != self.body)):
            others = [STAR, BARYCENTRE, *(name for name in self.names if name != self.body)]
            raise SweepError(f"orbits.about cannot be '{self.about}'. {suggestion(self.about, others)}")

    def _check_keys(self) -> None:
        orbit_keys = self.grid.keys_of("orbits")
        for name, keys in self.systems.keys.items():
            check_setters(self.grid, f"system.bodies.{name}", self.has_host and name != self.host)
            sizes = {*keys, *(orbit_keys if name == self.body else ())} & {*SETTERS["a"], "x"}
            if name not in PLANETS and not sizes:
                raise SweepError(f"system.bodies.{name}.a is missing. Or give period, period_ratio or q.")
        for key in set(orbit_keys) & set(self.systems.keys.get(self.body, ())):
            if (twin := self.grid.parameters[f"{self.body}_{key}"]).dimension:
                raise SweepError(f"orbits.{key} replaces {twin.path}, which is an axis: give only one")
        if "star_j2" in self.grid and "star_radius" not in self.grid and not self.systems.is_solar:
            raise SweepError("system.star_j2 needs system.star_radius too")
        if "beta" in self.grid and self.body:
            raise SweepError("orbits.beta is for dust, which has no mass: leave orbits.body out")
        if self.about in self.names and not np.all(self.first_system().bodies[self.about].mass):
            raise SweepError(f"orbits.about is {self.about}, which has no mass")

    def check(self) -> None:
        self._check_keys()
        self.chart.check(self.grid, self.has_host, self.moves_a_planet)  # before the integrations below
        if "configuration" in self.grid:
            self._configure()
        super().check()
        for doubt in self._far_dates():
            warnings.warn(f"{doubt}. Give system.epoch, near the dates and on their scale.", stacklevel=2)

    def corrections(self) -> list[str]:
        return super().corrections() + (self._far_dates() if self.meaning < 2 else [])

    def _far_dates(self) -> list[str]:
        """A body is carried from its date to the epoch along a fixed ellipse, as if there were no other."""
        dates = [parameter for parameter in self.grid.parameters.values() if parameter.path.endswith(DATES)]
        if not dates or len(self.bodies) < 3:
            return []
        cells = self.grid.spread(64)
        values = self.grid.values(cells)
        with np.errstate(all="ignore"):
            periods = self.periods(cells)
        found = []
        for date in dates:
            table = date.path.rpartition(".")[0]
            years = np.abs(values[date.name] - values["epoch"]) / 365.25
            turns = years / periods.get(str(self.swept) if table == "orbits" else table.split(".", 2)[2], np.inf)
            if (is_far := (turns > _FAR_PERIODS) | ((turns > _FEWER_PERIODS) & (years > _FAR_YEARS))).any():
                found.append(
                    f"{date.path} is {turns[is_far].max():,.0f} periods from the epoch, "
                    f"{values['epoch'][is_far][0]:.10g}, and is carried there along a fixed ellipse, "
                    "which loses the phases of any resonance"
                )
        return found

    def _configure(self) -> None:
        systems, numbers = self.systems.grid, np.arange(min(self.systems.grid.cells, _MOST_CONFIGURED + 1))
        if not {"jupiter", "saturn"} <= set(self.names):
            raise SweepError("system.configuration needs jupiter and saturn in system.planets")
        if len(numbers) > _MOST_CONFIGURED:
            raise SweepError(f"system.configuration goes with at most {_MOST_CONFIGURED} systems, not {systems.cells}")
        sizes: dict[str, list[float | None]] = {name: [] for name in GIANTS if name in self.names}
        for system, name in zip(numbers, systems.values(numbers)["configuration"], strict=True):
            given = configurations.NAMED.get(name)
            if given is None and "saturn_a" in self.grid:
                raise SweepError(f"system.configuration '{name}' and system.bodies.saturn.a both place Saturn")
            if given is None:
                only = np.array([system])
                a = configurations.place_saturn(name, lambda a, only=only: self.systems.at(only, {"saturn": a}))  # type: ignore[misc]
                given = {"saturn": a}
            for planet, listed in sizes.items():
                listed.append(given.get(planet))
        self.derived["sizes"] = sizes
        if not self.moves_a_planet:
            ratios = [configurations.mean_period_ratio(self.system(np.array([number]))) for number in numbers]
            self.derived["mean_period_ratio"] = [None if np.isnan(ratio) else ratio for ratio in ratios]

    def system(self, numbers: Array, swept: Swept | None = None) -> System:
        sizes = {name: np.array(a, dtype=float)[numbers] for name, a in self.derived.get("sizes", {}).items()}
        return self.systems.at(numbers, sizes, swept)

    def first_system(self) -> System:
        return self.system(np.zeros(1, dtype=np.int64))

    def system_of(self, cells: Array) -> System:
        return self.system(self.grid.project(cells, self.systems.grid))

    def frame(self, system: System, values: Mapping[str, Array], gm: Array) -> Frame:
        host, own = (system.bodies.get(name) for name in (self.host, self.body))
        frame = Frame(gm, own=own.orbit if own else None, epoch=values.get("epoch"))
        return frame._replace(host=host.orbit, host_gm=host.gm) if host else frame

    def periods(self, cells: Array) -> dict[str, Array]:
        system = self.system_of(cells)
        return {name: period(1 / system.conics[name].inverse_a, system.conics[name].gm) for name in system.planets}

    def cast_of(self, system: System, subject: str) -> Cast:
        def first(value: Any) -> float:
            return float(np.ravel(value)[0])

        masses = {STAR: first(system.star_mass)} | {name: first(body.mass) for name, body in system.bodies.items()}
        weights = {name: body.centre.weights for name, body in system.bodies.items() if body.centre}
        centres = {name: {other: first(weight) for other, weight in own.items()} for name, own in weights.items()}
        return Cast(system.gm_by_slot(), subject, self.host, masses, centres)

    @property
    def has_steep_angles(self) -> bool:
        names = [*(f"{name}_i" for name in self.names), *(["i"] if self.body else [])]
        is_steep = any(self.grid.all_of(name).max() > _STEEP for name in names if name in self.grid)
        return is_steep or bool(self.body and "x" in self.grid and not self.chart.is_planar(self.grid))

    def angle_axes(self, system: System) -> Axes:
        """Return the invariable plane's where that is steep, and otherwise the reference plane's."""
        axes = system.invariable_axes()
        is_steep = axes[2].components[2] < np.cos(np.radians(_STEEP))
        return [
            Vector(np.where(is_steep, x, float(k == row)) for k, x in enumerate(axis)) for row, axis in enumerate(axes)
        ]

    def set_shared(self, record: ArrayRecord, system: System, values: Mapping[str, Array], first_slot: int) -> None:
        """Set the forces and the names. `first_slot` is the place of the first planet among a record's bodies."""
        system.set_forces(record)
        for satellite, name in (("satellite", self.about), ("moon", "earth")):
            if name in system.bodies:
                central = system.bodies["earth"].mass if name == "moon" else system.star_mass
                set_reach(record, satellite, system.bodies[name].orbit.a, G * system.bodies[name].mass, G * central)
        if "yarkovsky" in values:
            record["yarkovsky_rate"] = values["yarkovsky"] / 1e6
        if "angles_0x" in record:
            write_axes(record, "angles", self.angle_axes(system))
        if "has_swept" in record or self.angles:
            identities = system.in_slots({name: self.bodies.index(name) for name in self.names})
            particle = [len(self.bodies) - 1] if first_slot else []
            self.name_bodies(
                record, [*particle, *identities], lambda role, name: system.set_role(record, role, name, first_slot)
            )

    def more_coordinates(self, found: Mapping[str, Description]) -> dict[str, Description]:
        """Give listed bodies their elements at the epoch, about the first system's star, and their names."""
        if not isinstance(self.chart, Listed):
            return {}
        along, star = (self.chart.dimension,), self.first_system().star_mass
        conic = self.chart.start({along[0]: found[along[0]].values}, Frame(G * star))
        more = {name: Description(along, *about) for name, about in described_elements(conic, "au").items()}
        if "names" in self.chart.bodies:
            more["name"] = Description(along, np.array(self.chart.bodies["names"]), {"long_name": "name", "units": "1"})
            about = {"long_name": "absolute magnitude", "units": "1", "symbol": "H"}
            more["H"] = Description(along, self.chart.column("magnitudes"), about)
        return more

    @property
    def is_tilted(self) -> bool:
        """Among the Sun's planets as they are, longitudes are the ecliptic's, as in the catalogues."""
        is_inclined = not all(self.grid.is_zero(f"{name}_i") for name in self.names)
        if self.host in PLANETS or not self.has_host:
            return self.has_host and is_inclined
        tilts_host = self.systems.is_solar or (self.moves_a_planet and not self.chart.is_planar(self.grid))
        return is_inclined or tilts_host or super().is_tilted

    def longitude_axes(self, cells: Array) -> Axes:
        system = self.system(self.grid.project(cells, self.systems.grid))
        host, frame = system.bodies[self.host].orbit, self.frame(system, {}, G * system.star_mass)
        return system_axes(host.i, host.node, self.chart.node(self.grid.values(cells), frame))

    def idle_keys(self) -> dict[str, str]:
        idle, table = {}, self.resolved["system"]
        if not (self.systems.is_solar or isinstance(self.chart, Listed)):
            idle["system.ephemeris"] = why = "no planet is the Sun's"
            has_dates = any(p.path.endswith(DATES) or "epoch" in p.inputs for p in self.grid.parameters.values())
            idle |= (
                {"system.epoch": f"{why}, and no orbit has a date"} if table["epoch"] != J2000 and not has_dates else {}
            )
        if not self.names:
            idle["escape.encounter"] = "the star has no planets"
        if self.moves_a_planet and len(self.names) == 1:
            idle["escape.encounter"] = "the planet has no other to meet"
        if self.body and "x" in self.grid:
            given = set(self.systems.keys[self.body]) & {*Elements._fields, *OTHER_ELEMENT_KEYS}
            idle |= {f"system.bodies.{self.body}.{name}": "the cartesian chart gives the whole orbit" for name in given}
        return idle

    def scales(self, record: ArrayRecord, system: System, swept: Conic, block: Array) -> Scales:
        """Return the time scales, and set what proper elements are referred to."""
        if not self.has_host:
            return Scales(block, np.nan, np.nan)
        if "host_a" in record:
            record["host_a"] = system.bodies[self.host].orbit.a
            write_axes(record, "invariable", system.invariable_axes())
        host, own_mass = system.bodies[self.host], system.bodies[self.body].mass if self.body else 0.0
        secular: Any = 0.0
        for body in (system.bodies[name] for name in system.planets if name not in (self.host, self.body)):
            ratio = body.orbit.a / host.orbit.a  # Laplace and Lagrange's rate, from the first term of their coefficient
            alpha2 = np.minimum(ratio, 1 / ratio) ** 2
            secular += 0.75 * body.mass * alpha2 / (np.maximum(ratio, 1) * np.maximum(1 - alpha2, 0.1) ** 2)
        masses = (host.mass + own_mass) / system.star_mass, secular / system.star_mass
        distance = seen_from(system.about_star(self.host), swept, 0.0).r / host.orbit.a
        return Scales(block, period(host.orbit.a, host.gm), *masses, distance=distance)

    def is_coorbital(self, system: System, swept: Conic) -> Array:
        own_mass = system.bodies[self.body].mass if self.body else 0.0
        others = (name for name in system.planets if name != self.body and self.swept)
        ratios = {name: (system.bodies[name].mass + own_mass) / system.star_mass for name in others}
        return np.any([is_coorbital(swept, system.conics[name], ratio) for name, ratio in ratios.items()], axis=0)

    def is_planar(self) -> bool:
        flat = all(self.grid.is_zero(f"{name}_i") for name in self.names)
        return flat and not self.systems.is_solar and super().is_planar()

    def descriptions(self) -> dict[str, Description]:
        grid = self.systems.grid
        dimensions, found = tuple(grid.sizes), {}
        if "mean_period_ratio" in self.derived:
            ratios = np.array(self.derived["mean_period_ratio"], dtype=float).reshape(grid.shape)
            attributes = {"long_name": "mean period of Saturn over that of Jupiter", "units": "1"}
            found["mean_period_ratio"] = Description(dimensions, ratios, attributes)
        names = [name for name in self.names if name != self.body]
        is_fixed = not (self.body and self.systems.is_jacobi)  # or the swept planet moves those outside it
        if names and is_fixed and grid.cells <= _MOST_DESCRIBED:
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
