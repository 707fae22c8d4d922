"""What all models share: a sweep's options become a problem for the kernels, and its cells become records."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...kernels.arithmetic import Real, Vector
from ...kernels.conic import Conic
from ...kernels.dynamics import Dynamics
from ...kernels.engine import Engine, KeplerPerturber, MovingPlanets
from ...kernels.layout import FILTER_ORDER
from ...kernels.measures import QUANTITIES, spectral
from ...kernels.problem import Problem
from ...kernels.record import ArrayRecord
from ..axes import Array, Grid
from ..charts.base import Chart
from ..errors import SweepError
from ..keys import Key
from .stepping import Stepping

_DEFAULT_ESCAPE = {"encounter": 1.0, "r_max": None}  # None: far away, judged orbit by orbit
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


class Model:
    """A checked sweep. Its cells fall into cohorts, which share a block length and the path of their perturbers."""

    charts: ClassVar[tuple[str, ...]]
    system_keys: ClassVar[Mapping[str, Key]]
    orbit_keys: ClassVar[Mapping[str, Key]] = {}
    units: ClassVar[Mapping[str, str]]
    time_unit: ClassVar[float] = 1.0  # the sweep's unit of time, in that of the equations

    has_host = True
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
        self.quantities = {name: QUANTITIES[name] for name in self.resolved["measure"]["quantities"]}
        self.escape: Mapping[str, Any] = self.resolved.get("escape", _DEFAULT_ESCAPE)
        self.stepping = Stepping(integration, self.resolved["measure"], self.time_unit)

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

    def fill(self, record: ArrayRecord, cells: Array) -> None:
        """Set the cohort, the state and the parameters of new records."""
        raise NotImplementedError

    def block(self, cohort: int) -> float:
        """Return the length of the cohort's blocks: positive, and in the sweep's unit."""
        raise NotImplementedError

    def shortest_block(self) -> float:
        """Return a lower bound on `block`."""
        return self.block(0)

    def sky(self, cohort: int) -> KeplerPerturber | MovingPlanets | None:
        return None

    def descriptions(self) -> dict[str, Description]:
        return {}

    # What follows from that.

    @cached_property
    def problem(self) -> Problem:
        stops = [self.escape["leave"] if name == "leave" else name for name in self.escape]
        stops += ["collision"] * self.has_radii
        trackers = {tracker for quantity in self.quantities.values() for tracker in quantity.trackers}
        dynamics, constants = self.dynamics()
        # Sorted, so that sweeps that differ only in the order of their keys share compiled code.
        return Problem(dynamics, tuple(sorted(trackers, key=repr)), tuple(sorted(stops)), tuple(constants.items()))

    @cached_property
    def record_size(self) -> int:
        """How many doubles an orbit's state takes."""
        if "spectral_number" not in self.quantities:
            return len(self.problem.fields)
        block = self.shortest_block()
        interval = max(block, self.resolved["measure"].get("filter_period", 0.0) / 1.5)
        return len(self.problem.fields) + min(
            spectral.MOST_SAMPLES, int(abs(self.duration) / interval) + 2 * FILTER_ORDER
        )

    def check(self) -> None:
        self.chart.check(self.grid, self.has_host, self.moves_a_planet)
        needy = [f"measure.quantities has {name}, which" for name, quantity in self.quantities.items()
                 if any(tracker.needs_host for tracker in quantity.trackers)]  # fmt: skip
        needy += ["escape.leave"] * ("leave" in self.escape)
        if needy and not self.has_host:
            raise SweepError(f"{needy[0]} follows the angle to a planet: name it in orbits.host")
        self.check_times()

    def check_times(self) -> None:
        block = self.shortest_block()
        if abs(self.duration) > _MOST_BLOCKS * block:
            raise SweepError(f"integration.duration must be below {_MOST_BLOCKS * block:.2g}, not {self.duration:g}")
        if self.resolved["integration"].get("step", block) < 1e-9 * block:
            raise SweepError(f"integration.step must be at least {1e-9 * block:.2g}. Leave it out to have it chosen.")
        needed = (spectral.FEWEST_SAMPLES + FILTER_ORDER - 1) * block * self.stepping.filter_blocks(block)
        if "spectral_number" in self.quantities and abs(self.duration) < needed:
            raise SweepError(f"integration.duration must be at least {math.ceil(needed)} to give a spectral_number")

    def records(self, cells: Array) -> Array:
        """Return the records of these cells at time zero. `Engine.start` has yet to see them."""
        record = self.problem.in_arrays(np.zeros((len(cells), self.record_size)))
        record["cell"] = cells
        with np.errstate(all="ignore"):  # a cell that comes out as NaN is reported as failed
            self.fill(record, cells)
        for name, limit in self.escape.items():
            if name in record and limit is not None:
                record[name] = limit
        return record.rows

    def engine(self, cohort: int) -> Engine:
        return Engine(self.problem, self.stepping.controls(self.block(cohort)), self.sky(cohort))

    def place(
        self, record: ArrayRecord, state: tuple[Sequence[Vector], Sequence[Vector]], swept: Conic, outermost: Real
    ) -> None:
        """Set the bodies' positions and velocities about the centre, and how far away "far" is."""
        dynamics = self.problem.dynamics
        for name, vectors in zip("qv", state, strict=True):
            record.set_vectors(name, dynamics.from_centre(record, vectors))
        if "r_max" in record:
            reach = np.where(swept.e_squared < 0.998, 4 / swept.inverse_a, 0.0)
            record["r_max"] = np.maximum(np.maximum(100 * outermost, 10 * swept.r), reach)

    def aim_tangent(self, record: ArrayRecord, size: Real, speed: Real) -> None:
        """Start the tangent vector on the swept body, in units of a reference orbit's size and speed."""
        if self.problem.has_tangent:
            dynamics = self.problem.dynamics
            half = Vector((0.5, 0.5, 0.0)[: dynamics.dims])
            for name, unit in (("dq", size), ("dv", speed)):
                vectors = [half * (unit * record[f"subject{k}"]) for k in range(dynamics.bodies)]
                record.set_vectors(name, dynamics.from_centre(record, vectors))
            record["per_length_squared"], record["per_speed_squared"] = 1 / (size * size), 1 / (speed * speed)
