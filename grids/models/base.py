"""What all models share: a sweep's options become a problem for the kernels, and its cells become records."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.conics.longitudes import Axes, write_axes
from ...kernels.celestial.events.rules import LIMITS
from ...kernels.celestial.measures import neighbours, variables_of
from ...kernels.celestial.measures.angles import ResonantAngle, Term
from ...kernels.celestial.measures.frequencies import libration_period
from ...kernels.celestial.measures.spectral import SlowSize
from ...kernels.celestial.measures.state import Origin
from ...kernels.celestial.systems import Dynamics
from ...kernels.celestial.systems.nbody import NBody
from ...kernels.celestial.systems.particle import Particle
from ...kernels.engine.indicators import UNTIL
from ...kernels.engine.layout import Status
from ...kernels.engine.observer import Quantity, TiltedFrame
from ...kernels.engine.problem import Problem
from ...kernels.engine.record import ArrayRecord
from ...kernels.engine.series import FEWEST_SAMPLES, ORDER, Scales, Tapes
from ...kernels.engine.solver import Engine, MovingPlanets, Perturbation
from ...kernels.tracing.arithmetic import Array, Real, Vector
from ..charts.base import Chart
from ..errors import SweepError
from ..physics.stepping import Stepping
from ..spec.angles import multiples
from ..spec.own_force import forces_of
from ..values.axes import Grid
from ..values.formula_units import doubts_of_units
from ..values.keys import Key

_MOST_BLOCKS = 2**48
# Rises when a correction changes what a stored sweep would give. A store carries on in the meaning that it began with.
MEANING = 2


class Spec(NamedTuple):
    """`resolved` is itself a valid sweep, with defaults filled in. Paths in it are relative to `folder`.

    `derived` is what was read or worked out on the way: see `Model.derived`.
    """

    resolved: dict[str, Any]
    grid: Grid
    chart: Chart
    folder: Path
    derived: dict[str, Any]


class Description(NamedTuple):
    """A variable of the cube that is known before any orbit is integrated."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


class Cast(NamedTuple):
    """The bodies of one cell, in the order of the kernels, each with the GM of its orbit about its centre.

    `masses` also has the central body, first. `centres` has the weights of the bodies in any other centre.
    """

    gm: dict[str, float]
    subject: str
    host: str | None
    masses: dict[str, float]
    centres: dict[str, dict[str, float]]


class Model:
    """A checked sweep. Its cells fall into cohorts, which share a block length and the path of their perturbers."""

    charts: ClassVar[tuple[str, ...]]
    system_keys: ClassVar[Mapping[str, Key]]
    orbit_keys: ClassVar[Mapping[str, Key]] = {}
    units: ClassVar[Mapping[str, str]]
    time_unit: ClassVar[float] = 1.0  # the sweep's unit of time, in that of the equations
    default_escape: ClassVar[Mapping[str, Any]] = {"encounter": None, "r_max": None}  # None: judged orbit by orbit
    renamed: ClassVar[Mapping[str, str]] = {}  # by path, the parameters whose key is taken
    host_advice: ClassVar[str] = "name a planet in orbits.host"

    has_host = True
    has_sun = has_planets = False
    has_radii = False
    moves_a_planet = False
    nudge = 0.0  # by which the swept body's speed is raised, as a share, to learn if a result depends on it

    @classmethod
    def complete(cls, system: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults of [system] that depend on its other keys."""
        return system

    @classmethod
    def default_epoch(cls, system: Mapping[str, Any], grid: Grid) -> float | None:
        """Return the date at which the sweep's own dates would have it start, if they decide that."""
        return None

    @classmethod
    def build(cls, spec: Spec, derived: Mapping[str, Any] | None) -> Model:
        return cls(spec)

    def __init__(self, spec: Spec) -> None:
        self.resolved, self.grid, self.chart = spec.resolved, spec.grid, spec.chart
        self.derived = spec.derived  # what was read from other files, or took time to work out, as JSON can hold it
        self.orbits: Any = self.resolved.get("orbits", {})
        self.about = self.orbits.get("about")
        integration = self.resolved["integration"]
        self.duration: float = integration["duration"]
        self.has_snapshots = "snapshots" in integration
        self.times: list[float] = integration.get("snapshots", [self.duration])
        self.until = {name: integration[name] for name in UNTIL if name in integration}
        self.escape: Mapping[str, Any] = self.resolved.get("escape", self.default_escape)
        self.own_forces = forces_of(self.resolved)
        self._filter_period: float = self.resolved["measure"].get("filter_period", 0.0)
        self.meaning: int = self.derived.get("meaning", 1)
        self._has_approaches = "closest_approach" in self.resolved["measure"]["quantities"]
        self.stepping = Stepping(integration, self.time_unit, self._has_approaches and self.meaning > 1)

    # What each model supplies.

    @property
    def bodies(self) -> list[str]:
        """The names of all its bodies, the central one first."""
        raise NotImplementedError

    @property
    def swept(self) -> str | None:
        raise NotImplementedError

    def centre_name(self, body: str | None) -> str:
        """Name the point that a body's elements are about."""
        return str(self.about) if self.about and body == self.swept else self.bodies[0]

    @property
    def has_steep_angles(self) -> bool:
        """Whether the angles of [measure] are counted in axes of the system's own."""
        return False

    @cached_property
    def cohort_grid(self) -> Grid:
        """The axes along which cells cannot share lanes."""
        return self.grid.part([])

    def dynamics(self) -> tuple[Dynamics, dict[str, float]]:
        """Return the equations, and those of their fields that are the same zero or one in every cell."""
        raise NotImplementedError

    def fill(self, record: ArrayRecord, cells: Array) -> Scales:
        """Set the cohort, the state and the parameters of new records, and return their time scales."""
        raise NotImplementedError

    def periods(self, cells: Array) -> dict[str, Array]:
        """Return each body's first osculating period, in the sweep's unit."""
        raise NotImplementedError

    def cast(self, cell: int) -> Cast:
        raise NotImplementedError

    def block(self, cohort: int) -> float:
        """Return the length of the cohort's blocks: positive, and in the sweep's unit."""
        raise NotImplementedError

    def shortest_block(self) -> float:
        """Return a lower bound on `block`."""
        return self.block(0)

    def sky(self, cohort: int) -> Perturbation:
        return None

    def perturbers_passage(self, cohort: int) -> float:
        """Return the time scale of the quickest body of the sky, in the sweep's unit."""
        return math.inf

    @property
    def satellite_rules(self) -> tuple[str, ...]:
        """The default rules for those that orbit another body than the central one."""
        return ()

    def descriptions(self) -> dict[str, Description]:
        return {}

    def more_coordinates(self, found: Mapping[str, Description]) -> dict[str, Description]:
        return {}

    @property
    def is_tilted(self) -> bool:
        """Whether longitudes in the reference plane would mislead in some cell."""
        return self.chart.hides_a_node(self.grid)

    def longitude_axes(self, cells: Array) -> Axes:
        """Return the axes in which these cells of a tilted sweep count their longitudes."""
        raise NotImplementedError

    def idle_keys(self) -> dict[str, str]:
        """Return the keys that could have no effect in this sweep, each with the reason."""
        return {}

    def is_planar(self) -> bool:
        return self.chart.is_planar(self.grid) and not self.own_forces

    # What follows from that.

    @property
    def reference_period(self) -> float:
        """The period that indicators are judged against, in the sweep's unit."""
        return self.shortest_block() / self.stepping.periods_per_block

    @cached_property
    def roles(self) -> dict[str, str]:
        """What the kernels call each body whose longitudes an angle may use."""
        return {name: "subject" if name == self.swept else f"body{k}_" for k, name in enumerate(self.bodies) if k}

    @cached_property
    def angles(self) -> dict[str, dict[tuple[str, str], int]]:
        given = self.resolved["measure"].get("angles", {})
        return {name: multiples(name, formula, self.roles, self.swept) for name, formula in given.items()}

    def measured(self) -> dict[str, Quantity]:
        found: dict[str, Quantity] = {}
        for name in self.resolved["measure"]["quantities"]:
            if name in neighbours.NAMES:
                pairs = len(self.dynamics()[0].pairs)
                found[name] = neighbours.quantity(name, self.bodies, self.swept, pairs, self.stops)
            else:
                found |= variables_of([name])
        for number, (name, parts) in enumerate(self.angles.items()):
            terms = tuple(Term(self.roles[body], longitude, n) for (body, longitude), n in parts.items())
            own = ResonantAngle(number, terms, len(self.roles), self.has_steep_angles).quantities(name)
            for taken in set(own) & {*found, *self.grid.parameters}:
                raise SweepError(f"measure.angles.{name} would give {taken}, which the cube has already: rename it")
            found |= own
        return found

    def centre_of_quantity(self, name: str) -> str | None:
        """Name the point that it is measured about, if it depends on one."""
        if name in ("fli", "megno", "lyapunov_time", *neighbours.NAMES):
            return None
        return self.bodies[0] if name.endswith("_state") else self.centre_name(self.swept)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return self.measured()

    @cached_property
    def stops(self) -> tuple[str, ...]:
        rules = [self.escape["leave"] if name == "leave" else name for name in self.escape if name != "watch"]
        if self.watches_all:
            is_massive = isinstance(self.dynamics()[0], NBody)
            rules = [name for name in rules if not (is_massive and name in LIMITS)]
            rules += [f"massive_{name}" for name in LIMITS if name in self.escape]
        if "escape" not in self.resolved and self.meaning > 1:
            rules += self.satellite_rules
        return tuple(sorted([*rules, "collision"] if self.has_radii else rules))

    def corrections(self) -> list[str]:
        """Say what is wrong with the results of a store that was begun in an earlier meaning."""
        found = []
        if self.meaning < 2 and "escape" not in self.resolved and self.satellite_rules:
            found.append("a satellite that has left its planet counts as survived")
        if self.meaning < 2 and self._has_approaches:
            found.append("closest_approach may be some per cent too large")
        return found + (doubts_of_units(self.grid) if self.meaning < 2 else [])

    @property
    def may_split_about_barycentre(self) -> bool:
        """See `Barycentric` for what that splitting cannot watch."""
        dynamics, is_limited = self.problem.dynamics, set(self.stops) - {"collision", "encounter", "r_max"}
        return self.stepping.is_gaussian and not dynamics.centred and not is_limited

    @property
    def watches_all(self) -> bool:
        return self.escape.get("watch") == "all"

    @cached_property
    def problem(self) -> Problem:
        trackers = {tracker for quantity in self.quantities.values() for tracker in quantity.trackers}
        trackers |= {tracker for name in self.until for tracker in UNTIL[name]}
        if self.is_tilted and ("leave" in self.escape or any(t.needs_host or t.needs_sun for t in trackers)):
            trackers.add(TiltedFrame())
        dynamics, constants = self.dynamics()
        if isinstance(dynamics, Particle) and dynamics.centred:
            trackers.add(Origin())
        # Sorted, so that sweeps that differ only in the order of their keys share compiled code.
        measured = tuple(sorted(trackers, key=repr))
        return Problem(dynamics, measured, self.stops, tuple(constants.items()), self.stepping.scheme)

    @cached_property
    def tapes(self) -> Tapes:
        filters, block = self.problem.filters, self.shortest_block()
        slow = max(block, self._filter_period / 1.5)
        spacings = [slow if f == SlowSize() else block / f.per_block for f in filters]
        return Tapes(filters, [int(abs(self.duration) / spacing) + 2 for spacing in spacings])

    @cached_property
    def record_size(self) -> int:
        """How many doubles an orbit's state takes."""
        return len(self.problem.fields) + self.tapes.size

    def check(self) -> None:
        self.chart.check(self.grid, self.has_host, self.moves_a_planet)
        for name, parts in self.angles.items():
            if self.dynamics()[0].dims == 2 and any(longitude == "node" for _, longitude in parts):
                raise SweepError(f"measure.angles.{name} needs a node, and every orbit is in the plane: use varpi")
        needy = [f"measure.quantities has {name}, which" for name, quantity in self.quantities.items()
                 if any(tracker.needs_host for tracker in quantity.trackers)]  # fmt: skip
        needy += ["escape.leave"] * ("leave" in self.escape)
        if needy and not self.has_host:
            raise SweepError(f"{needy[0]} follows the angle to another body: {self.host_advice}")
        for name, quantity in self.quantities.items():
            for part, model in (("sun", "satellite"), ("planets", "planetary")):
                if any(getattr(t, f"needs_{part}") for t in quantity.trackers) and not getattr(self, f"has_{part}"):
                    raise SweepError(f"measure.quantities has {name}, which only the {model} model measures")
        if self.watches_all and not (self.has_planets or (self.has_sun and self.has_host)):
            raise SweepError("escape.watch = 'all' is for planets or moons that move each other, and there are none")
        if self.stepping.is_survey and self.problem.has_tangent:
            advice = "some regular orbits will seem chaotic. Check the map with 'libration verify'"
            warnings.warn(f"integration.precision = 'survey' is meant for survival: {advice}", stacklevel=2)
        if self.stepping.is_mapping:
            self.check_mapping()
        self.check_times()

    def check_mapping(self) -> None:
        raise SweepError("integration.method 'mapping' is for the restricted model")

    def check_times(self) -> None:
        block = self.shortest_block()
        if abs(self.duration) > _MOST_BLOCKS * block:
            raise SweepError(f"integration.duration must be below {_MOST_BLOCKS * block:.2g}, not {self.duration:g}")
        if self.resolved["integration"].get("step", block) < 1e-9 * block:
            raise SweepError(f"integration.step must be at least {1e-9 * block:.2g}. Leave it out to have it chosen.")
        finest = block / max((2 * f.per_block for f in self.problem.filters), default=1)
        if self.problem.filters and self.resolved["integration"].get("step", 0.0) > finest:
            raise SweepError(f"integration.step must be at most {finest:.2g} for the time series that are asked for")
        needed = (FEWEST_SAMPLES + ORDER) * SlowSize().spacing(Scales(block, 0.0, 0.0, 0.0, self._filter_period))
        if "spectral_number" in self.quantities and abs(self.duration) < needed:
            raise SweepError(f"integration.duration must be at least {math.ceil(needed)} to give a spectral_number")

    def records(self, cells: Array) -> Array:
        """Return the records of these cells at time zero. `Engine.start` has yet to see them."""
        record = self.problem.in_arrays(np.zeros((len(cells), self.record_size)))
        record["cell"] = cells
        for name in (name for force in self.own_forces for name in force.parameters):
            record[f"force_{name}"] = self.grid.values(cells, everything=True)[name]
        with np.errstate(all="ignore"):  # a cell that comes out as NaN is reported as failed
            scales = self.fill(record, cells)._replace(filter_period=self._filter_period * self.time_unit)
            for tracker in self.problem.filters:
                record[f"{tracker.name}_rate"] = 1 / tracker.spacing(scales)
            record["status"] = np.where(self.chart.forbidden(self.grid.values(cells)), Status.FORBIDDEN, Status.PENDING)
            if "libration_period" in record:
                record["libration_period"] = libration_period(scales)
            if TiltedFrame() in self.problem.trackers:
                write_axes(record, "frame", self.longitude_axes(cells))
        for name, limit in self.escape.items():
            if name in record and limit is not None:
                record[name] = limit
        if "until_megno" in self.until:
            record["megno_limit"] = self.until["until_megno"]
        if "until_fli" in self.until:
            record["peak_squared_limit"] = 100.0 ** self.until["until_fli"]
        for name, angle in self.resolved["measure"].get("plane", {}).items():
            record[f"plane_{name}"] = math.radians(angle)
        if "direction" in self.grid:
            backward = self.grid.values(cells)["direction"] == "backward"
            record["cohort"] = np.where(backward, -1 - record["cohort"], record["cohort"])
        return record.rows

    def block_of(self, cohort: int) -> float:
        """Like `block`, for a record's cohort: where time runs both ways, -1 - n is cohort n reversed."""
        return self.block(max(cohort, -1 - cohort))

    def engine(self, cohort: int) -> Engine:
        forward = max(cohort, -1 - cohort)
        controls, sky = self.stepping.controls(self.block(forward), self.perturbers_passage(forward)), self.sky(forward)
        if cohort < 0:
            controls = controls.reversed()
            sky = replace(sky, controls=sky.controls.reversed()) if isinstance(sky, MovingPlanets) else sky
        return Engine(self.problem, controls, sky, self.tapes)

    def name_bodies(
        self, record: ArrayRecord, identities: Sequence[Real], set_role: Callable[[str, str], None]
    ) -> None:
        """Tell the measures who is who. `identities` are the places in `bodies` of a lane's bodies, then the path's."""
        if "has_swept" in record:
            record["has_swept"] = self.swept is not None
            for slot, identity in enumerate(identities):
                record[f"identity{slot}"] = identity
        for name, role in self.roles.items():
            if role != "subject" and f"{role}_gm" in record:
                set_role(role, name)

    def own_strength(self, record: ArrayRecord, swept: Conic) -> Real:
        """Return the user's force at the start, relative to the central pull."""
        found = 0.0
        for force in self.own_forces:
            given = {name: record[f"force_{name}"] for name in force.parameters} | {"gm": swept.gm, "swept": 1.0}
            found = np.sqrt(force.evaluate(swept.position, swept.velocity, given).squared()) * swept.r**2 / swept.gm
        return found

    def place(self, record: ArrayRecord, state: tuple[Sequence[Vector], Sequence[Vector]], far: Real) -> None:
        """Set the bodies' positions and velocities about the centre, and how far away "far" is."""
        dynamics = self.problem.dynamics
        positions, velocities = state
        if self.nudge:
            velocities = [v * (1 + self.nudge * record[f"subject{k}"]) for k, v in enumerate(velocities)]
        for name, vectors in zip("qv", (positions, velocities), strict=True):
            record.set_vectors(name, dynamics.from_centre(record, vectors))
        if "r_max" in record:
            record["r_max"] = far

    def aim_tangent(self, record: ArrayRecord, size: Real, speed: Real) -> None:
        """Start the tangent vector on the swept body, in units of a reference orbit's size and speed."""
        if self.problem.has_tangent:
            dynamics = self.problem.dynamics
            half = Vector((0.5, 0.5, 0.0)[: dynamics.dims])
            for name, unit in (("dq", size), ("dv", speed)):
                vectors = [half * (unit * record[f"subject{k}"]) for k in range(dynamics.bodies)]
                record.set_vectors(name, dynamics.from_centre(record, vectors))
            record["per_length_squared"], record["per_speed_squared"] = 1 / (size * size), 1 / (speed * speed)
