"""Integrates one cell again, and keeps every body's state along the way."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..grids.errors import SweepError
from ..grids.models.base import Model
from ..grids.sweep import load
from ..kernels.celestial.systems.instant import Scene
from ..kernels.engine.layout import COHORT, Status
from ..kernels.engine.observer import Outcome, Quantity, Tracker
from ..kernels.engine.record import Record
from ..kernels.tracing.arithmetic import Array, Real
from ..sweeps.tasks.states import Report
from ..sweeps.tasks.timeline import Timeline

_AVERAGED = ("fli", "megno")


@dataclass(frozen=True)
class _Everyone(Tracker):
    bodies: int

    @property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"seen{k}" for k in range(6 * self.bodies))

    def start(self, record: Record, scene: Scene) -> None:
        pairs = zip(scene.positions, scene.velocities, strict=True)
        values = itertools.chain.from_iterable(vector.spatial() for pair in pairs for vector in pair)
        for field, value in zip(self.fields, values, strict=True):
            record[field] = value

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        self.start(record, scene)

    def report(self, outcome: Outcome) -> Array:
        return np.stack([outcome.record[field] for field in self.fields], axis=-1)


class History(NamedTuple):
    """It ends where the orbit stopped. `states` is [time, body, component], with the bodies of `Model.cast`."""

    times: Array
    states: Array
    indicators: dict[str, Array]
    status: Status


class Halted(Exception):
    """The caller no longer wanted the orbit."""


def _reports(
    model: Model, cells: Array, duration: float, samples: int, quantities: Sequence[str], is_halted: Callable[[], bool]
) -> tuple[Array, list[Report]]:
    """Return the even times that some cells of one cohort reached, and what they reported."""
    integration = {key: value for key, value in model.resolved["integration"].items() if key not in model.until}
    integration["duration"] = duration
    integration["snapshots"] = {"start": 0.0, "stop": duration, "num": samples}
    tables = {"integration": integration, "measure": {"quantities": list(quantities)}}
    watched = load(model.resolved | tables, model.derived)
    dynamics = watched.dynamics()[0]
    everyone = _Everyone(dynamics.bodies + dynamics.path.bodies)
    watched.quantities["everyone"] = Quantity("", "", everyone.report, (everyone,))
    watched.check_times()

    reports: list[Report] = []
    records = watched.records(cells)
    timeline = Timeline(watched, int(records[0, COHORT]), reports)
    timeline.start(records)
    timeline.run(lambda: 0.0 if is_halted() else math.inf)
    if is_halted():
        raise Halted
    marks = np.array(watched.times[: len(reports)]) * (-1 if records[0, COHORT] < 0 else 1)
    return marks, reports


def _sampled(model: Model, cell: int, duration: float, samples: int, is_halted: Callable[[], bool]) -> History:
    marks, reports = _reports(model, np.array([cell]), duration, samples, _AVERAGED, is_halted)
    values: dict[str, Any] = {name: np.concatenate([r.values[name] for r in reports]) for name in reports[0].values}
    times = np.where(np.isnan(values["escape_time"]), marks, values["escape_time"])
    states = values["everyone"].reshape(len(times), -1, 6)
    return History(times, states, {name: values[name] for name in _AVERAGED}, Status(values["status"][-1]))


def follow(
    model: Model, cell: int, duration: float, samples: int, is_halted: Callable[[], bool] = lambda: False
) -> History:
    """Snapshots never change an orbit, so this is the cube's own, however chaotic."""
    found = _sampled(model, cell, duration, samples, is_halted)
    if found.status == Status.FORBIDDEN:
        raise SweepError("that cell is forbidden by its Jacobi constant, and has no orbit")
    if found.status == Status.FAILED:
        warnings.warn("the orbit could not be integrated to the end", stacklevel=3)
    elif len(found.times) < samples / 4 and found.times[-1]:  # spend the samples on the time that it lived
        return _sampled(model, cell, math.copysign(found.times[-1], duration) * (1 + 0.5 / samples), samples, is_halted)
    return found


def states_of(model: Model, duration: float, samples: int) -> tuple[Array, Array, Array]:
    """Return even times, the states [time, cell, body, component] of a sweep of one cohort, and which have stopped."""
    cells = np.arange(model.grid.cells)
    _, reports = _reports(model, cells, duration, samples, (), lambda: False)
    states = np.full((samples, len(cells), reports[0].values["everyone"].shape[-1]), np.nan)
    has_stopped = np.ones(states.shape[:2], dtype=bool)
    for slots, reported, values in reports:
        states[slots, reported], has_stopped[slots, reported] = values["everyone"], values["status"] != Status.SURVIVED
    return np.linspace(0, duration, samples), states.reshape(samples, len(cells), -1, 6), has_stopped
