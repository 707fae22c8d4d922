"""Integrates one cell again, and keeps every body's state along the way."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..grids.errors import SweepError
from ..grids.models.base import Model
from ..grids.models.description import TimeSeries
from ..grids.models.plan import Plan, cohorts_of
from ..grids.models.schema import check_times
from ..grids.sweep import plan_for, require_meaning
from ..kernels.celestial.conics.conic import Conic
from ..kernels.celestial.measures.state import AllOrbits, AllStates
from ..kernels.celestial.quantities import GALI
from ..kernels.engine import Quantity, Status
from ..kernels.tracing.arithmetic import Array, Vector
from ..sweeps.tasks.integrate import OnProgress, results

_ALWAYS = ("fli", "megno")


class History(NamedTuple):
    """One cell at even times, up to where its orbit stopped.

    `states` is [time, body, component], with the bodies of `Description.bodies`, or for a user's equations
    [time, component]. `conics` has each body's osculating orbits about its own centre. `indicators` has the chaos
    indicators and the sweep's tracked formulas.
    """

    times: Array
    states: Array
    conics: dict[str, Conic]
    indicators: dict[str, TimeSeries]
    status: Status


def _watched(plan: Plan, duration: float, samples: int, quantities: Sequence[str], **extra: Quantity) -> Plan:
    """Return the same run with even snapshots, and no stop for chaos."""
    integration = {key: value for key, value in plan.integration.items() if key not in plan.until}
    integration |= plan.stepping.even_times(duration, samples)
    watched = plan_for(
        plan.model, integration, quantities, plan.escape, extra, plan.stepping.demands, plan.measure.get("track")
    )
    check_times(watched)
    return watched


def _everyone(model: Model) -> Quantity:
    everyone = AllStates(6 * (len(model.bodies) - 1))
    return Quantity("states of all bodies", "state", everyone.report, (everyone,))


def _of_bodies(model: Any) -> dict[str, Quantity]:
    orbits = AllOrbits(model.equations()[0].tree, model.bodies.index(model.swept) if model.swept else None)
    return {"all states": _everyone(model), "all orbits": Quantity("", "", orbits.report, (orbits,))}


def _conics(plan: Plan, cell: int, orbits: Array) -> dict[str, Conic]:
    rows = zip(plan.model.bodies[1:], orbits.transpose(1, 2, 0), strict=True)
    by_name = {name: Conic(Vector(row[:3]), Vector(row[3:6]), row[6]) for name, row in rows}
    return {name: by_name[name] for name in plan.description.bodies(cell).names}


def _sampled(plan: Plan, cell: int, duration: float, samples: int, on_progress: OnProgress | None) -> History:
    """Integrate the cell once. In a user's equations the tangent vectors affect the step, so none is added there."""
    has_bodies = plan.description.has_bodies
    names = [*_ALWAYS] if has_bodies or plan.problem.tangent else []
    names += [name for name in plan.measure["quantities"] if name == "sali" or GALI.fullmatch(name)]
    spectrum = [name for name in plan.measure["quantities"] if name == "lyapunov_spectrum" and not has_bodies]
    extra = _of_bodies(plan.model) if has_bodies else {"all states": plan.model.final_state}
    watched = _watched(plan, duration, samples, [*names, *spectrum], **extra)
    found = {name: values[0] for name, values in results(watched, np.array([cell]), on_progress).items()}
    count = 1 + np.count_nonzero(found["status"][:-1] == Status.SURVIVED)
    found = {name: values[:count] for name, values in found.items()}
    even = watched.times_of(cohorts_of(watched.records(np.array([cell])))[0])[:count]
    times = np.where(np.isnan(found["escape_time"]), even, found["escape_time"])
    conics = _conics(plan, cell, found["all orbits"]) if has_bodies else {}
    indicators = {name: TimeSeries(found[name], watched.quantities[name].long_name, "1") for name in names}
    for name in plan.measure.get("track", {}):
        indicators[f"{name}_final"] = TimeSeries(
            found[f"{name}_final"], name, watched.quantities[f"{name}_final"].units
        )
    return History(times, found["all states"], conics, indicators, Status(found["status"][-1]))


def follow(plan: Plan, cell: int, duration: float, samples: int, on_progress: OnProgress | None = None) -> History:
    """Return a cell's history. Snapshots never change an orbit, so it is the cube's own, even if chaotic."""
    require_meaning(plan)
    found = _sampled(plan, cell, duration, samples, on_progress)
    if found.status == Status.FORBIDDEN:
        raise SweepError(f"that cell is forbidden, and has no orbit: {plan.description.why_forbidden()}")
    if found.status == Status.FAILED:
        warnings.warn("the orbit could not be integrated to the end", stacklevel=3)
    elif found.status != Status.SURVIVED and len(found.times) < samples / 4 and found.times[-1]:
        # The orbit stopped early: integrate it again, with all the samples within its lifetime.
        lifetime = math.copysign(found.times[-1], duration) * (1 + 0.5 / samples)
        return _sampled(plan, cell, lifetime, samples, on_progress)
    return found


def states_of(model: Model, duration: float, samples: int) -> tuple[Array, Array, Array]:
    """Return even times, the states [time, cell, body, component] of all cells, and which have stopped by then."""
    plan = _watched(plan_for(model, {"duration": duration}), duration, samples, (), everyone=_everyone(model))
    found = results(plan, np.arange(model.grid.cells))
    return np.linspace(0, duration, samples), found["everyone"].swapaxes(0, 1), found["status"].T != Status.SURVIVED
