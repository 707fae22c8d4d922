"""What all models share: a sweep's options become a problem for the kernels, and its cells become records."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...kernels.arithmetic import Real, Vector
from ...kernels.conic import Conic
from ...kernels.dynamics import Dynamics
from ...kernels.engine import Engine, MovingPlanets, Perturbation
from ...kernels.measures import variables_of
from ...kernels.measures.filtering import FEWEST_SAMPLES, ORDER, Scales, Tapes
from ...kernels.measures.spectral import SlowSize
from ...kernels.problem import Problem
from ...kernels.record import ArrayRecord
from ..axes import Array, Grid
from ..charts.base import Chart
from ..errors import SweepError
from ..keys import Key
from ..own_force import forces_of
from .stepping import Stepping

_MOST_BLOCKS = 2**48


class Spec(NamedTuple):
    """`resolved` is itself a valid sweep, with defaults filled in. Paths in it are relative to `folder`."""

    resolved: dict[str, Any]
    grid: Grid
    chart: Chart
    folder: Path


class Description(NamedTuple):
    """A variable of the cube that is known before any orbit is integrated."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


class Cast(NamedTuple):
    """The bodies of one cell, in the order of the kernels, each with the GM of its orbit about the centre."""

    gm: dict[str, float]
    subject: str
    host: str | None


class Model:
    """A checked sweep. Its cells fall into cohorts, which share a block length and the path of their perturbers."""

    charts: ClassVar[tuple[str, ...]]
    system_keys: ClassVar[Mapping[str, Key]]
    orbit_keys: ClassVar[Mapping[str, Key]] = {}
    units: ClassVar[Mapping[str, str]]
    time_unit: ClassVar[float] = 1.0  # the sweep's unit of time, in that of the equations
    default_escape: ClassVar[Mapping[str, Any]] = {"encounter": 1.0, "r_max": None}  # None: judged orbit by orbit
    host_advice: ClassVar[str] = "name a planet in orbits.host"

    has_host = True
    has_sun = has_planets = False
    has_radii = False
    moves_a_planet = False

    @classmethod
    def complete(cls, system: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults of [system] that depend on its other keys."""
        return system

    @classmethod
    def build(cls, spec: Spec, derived: Mapping[str, Any] | None) -> Model:
        return cls(spec)

    def __init__(self, spec: Spec) -> None:
        self.resolved, self.grid, self.chart = spec.resolved, spec.grid, spec.chart
        integration = self.resolved["integration"]
        self.duration: float = integration["duration"]
        self.has_snapshots = "snapshots" in integration
        self.times: list[float] = integration.get("snapshots", [self.duration])
        self.quantities = variables_of(self.resolved["measure"]["quantities"])
        self.escape: Mapping[str, Any] = self.resolved.get("escape", self.default_escape)
        self.own_forces = forces_of(self.resolved)
        self._filter_period: float = self.resolved["measure"].get("filter_period", 0.0)
        self.stepping = Stepping(integration, self.time_unit)

    # What each model supplies.

    @property
    def derived(self) -> dict[str, Any]:
        """What was read from other files, or took time to work out, as JSON can hold it."""
        return {}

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

    def descriptions(self) -> dict[str, Description]:
        return {}

    def more_coordinates(self, found: Mapping[str, Description]) -> dict[str, Description]:
        return {}

    def is_planar(self) -> bool:
        return self.chart.is_planar(self.grid) and not self.own_forces

    # What follows from that.

    @property
    def reference_period(self) -> float:
        """The period that indicators are judged against, in the sweep's unit."""
        return self.shortest_block() / self.stepping.periods_per_block

    @cached_property
    def problem(self) -> Problem:
        stops = [self.escape["leave"] if name == "leave" else name for name in self.escape]
        stops += ["collision"] * self.has_radii
        trackers = {tracker for quantity in self.quantities.values() for tracker in quantity.trackers}
        dynamics, constants = self.dynamics()
        # Sorted, so that sweeps that differ only in the order of their keys share compiled code.
        measured = tuple(sorted(trackers, key=repr))
        return Problem(dynamics, measured, tuple(sorted(stops)), tuple(constants.items()), self.stepping.scheme)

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
        needy = [f"measure.quantities has {name}, which" for name, quantity in self.quantities.items()
                 if any(tracker.needs_host for tracker in quantity.trackers)]  # fmt: skip
        needy += ["escape.leave"] * ("leave" in self.escape)
        if needy and not self.has_host:
            raise SweepError(f"{needy[0]} follows the angle to another body: {self.host_advice}")
        for name, quantity in self.quantities.items():
            for part, model in (("sun", "satellite"), ("planets", "planetary")):
                if any(getattr(t, f"needs_{part}") for t in quantity.trackers) and not getattr(self, f"has_{part}"):
                    raise SweepError(f"measure.quantities has {name}, which only the {model} model measures")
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
            record[f"force_{name}"] = self.grid.values(cells)[name]
        with np.errstate(all="ignore"):  # a cell that comes out as NaN is reported as failed
            scales = self.fill(record, cells)._replace(filter_period=self._filter_period * self.time_unit)
            for tracker in self.problem.filters:
                record[f"{tracker.name}_rate"] = 1 / tracker.spacing(scales)
        for name, limit in self.escape.items():
            if name in record and limit is not None:
                record[name] = limit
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
        controls, sky = self.stepping.controls(self.block_of(cohort)), self.sky(max(cohort, -1 - cohort))
        if cohort < 0:
            controls = controls.reversed()
            sky = replace(sky, controls=sky.controls.reversed()) if isinstance(sky, MovingPlanets) else sky
        return Engine(self.problem, controls, sky, self.tapes)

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
        for name, vectors in zip("qv", state, strict=True):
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
