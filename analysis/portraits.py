"""Poincaré sections and phase portraits of a user's own equations."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.models.equations.keys import ENERGY, formula_of, read_formula
from ..grids.models.equations.probing import unperiodic_angles
from ..grids.models.plan import CohortKey, Plan
from ..grids.sweep import Source, plan_for
from ..grids.values.keys import checked, whole
from ..kernels.engine import CROSSED, Core, Quantity, Status, solve
from ..kernels.equations.graph import call
from ..kernels.equations.law import TIME
from ..kernels.equations.surface import Surface
from ..kernels.equations.systems import EPOCH
from ..kernels.tracing.arithmetic import Array
from ..sweeps.tasks.integrate import results
from .cells import chosen_cells

_MOST_ORBITS, _MOST_CROSSINGS, _MOST_POINTS = 4096, 100_000, 10**7
_SAMPLES_A_PERIOD = 10 * (1 + math.sqrt(5))  # irrational, so that a portrait's samples do not repeat each period
_FEWEST_PERIODS = 1000  # wait at least this many periods for a crossing, even if the sweep is shorter


def _starts(plan: Plan, indices: list[Array], count: int, is_section: bool) -> Array:
    """Return up to `count` cells to start from, spread over the chosen `indices`. Forbidden cells are left out."""
    model: Any = plan.model
    shape = [len(each) for each in indices]
    places = np.sort(np.random.default_rng(0).choice(math.prod(shape), min(math.prod(shape), 4 * _MOST_ORBITS), False))
    own = [each[place] for each, place in zip(indices, np.unravel_index(places, shape), strict=True)] if shape else []
    cells = np.sort(np.ravel_multi_index(own, plan.grid.shape)) if shape else places
    for name in (*model.law.parameters, *[ENERGY] * (is_section and model.has_energy)):
        if np.ptp(plan.grid.values(cells)[name]) > 0:
            axes = ", ".join(plan.grid.part([name]).sizes)
            raise SweepError(f"one picture is of one value of {name}: --at (at=) needs a value for {axes}")
    if "direction" in plan.grid:  # it is the first axis, so the forward runs are the second half of the cells
        cells = np.unique(cells % (plan.grid.cells // 2)) + plan.grid.cells // 2
    if not len(cells := model.allowed(cells)):
        raise SweepError(f"every cell is forbidden: {plan.description.why_forbidden()}")
    return np.unique(cells[np.linspace(0, len(cells) - 1, count).round().astype(int)])


def _surface(model: Any, text: str) -> Surface:
    law, sides = model.law, re.split(r"(?<![<>!])==?", text, maxsplit=1)
    if law.is_map:
        raise SweepError("a map needs no surface: leave it out, and every iterate is drawn")
    for side in sides:
        read_formula("surface", side.strip(), law.nodes)
    formula = " - ".join(f"({side})" for side in sides)
    node = read_formula("surface", formula, law.nodes)
    if not node.names & {TIME, *law.variables}:
        raise SweepError(f"surface must depend on the variables or on t, as in '{law.variables[0]} = 0'")
    is_angle = bool(unperiodic_angles(law, [node], model.some_starts))
    for angle in unperiodic_angles(law, [call("sin", node)], model.some_starts):
        raise SweepError(f"surface must be periodic in the angle {angle}, or an angle itself, as in '{angle} = 1'")
    return Surface(formula, is_angle)


def _crossings(plan: Plan, cells: Array, surface: Surface, count: int) -> tuple[Array, Array]:
    """Return the states and the times at which each orbit crosses the surface, as [orbit, crossing, ...].

    A crossing stops the integration, so each orbit is restarted from its last crossing to find the next.
    """
    period, model = plan.model.period(0), plan.model
    wait = math.copysign(max(abs(plan.duration), _FEWEST_PERIODS * period), plan.duration)
    integration = {"duration": wait, "method": "adaptive", "tolerance": 1e-12}
    run = plan_for(model, integration, escape=plan.escape)
    system: Any = run.problem.system
    problem = replace(run.problem, system=replace(system, has_epoch=True), events=(*run.problem.events, surface))
    fresh, cohort = problem.new_records(len(cells)), run.cohort(CohortKey())
    model.fill(problem, fresh, cells, run)
    asked = {"state": model.final_state, "time": Quantity("", "", lambda outcome: outcome.record[Core.stop_time])}
    states, times = np.full((len(cells), count, len(system.state)), np.nan), np.full((len(cells), count), np.nan)
    alive, record = np.arange(len(cells)), problem.in_arrays(fresh.rows.copy())
    for crossing in range(count):
        epochs = record[EPOCH].copy()
        end = {
            name: values[:, 0] for name, values in solve(problem, cohort, record.rows, [wait], asked).arrays().items()
        }
        has_crossed = end["status"] == CROSSED
        if not len(alive := alive[has_crossed]):
            break
        states[alive, crossing], times[alive, crossing] = end["state"][has_crossed], (epochs + end["time"])[has_crossed]
        record = problem.in_arrays(fresh.rows[alive])
        record.update((*system.state, EPOCH), (*states[alive, crossing].T, times[alive, crossing]))
    if np.isnan(times).all():
        raise SweepError(
            f"no orbit rises through that surface by t = {wait:g}. Swap its sides, or for a stroboscope use sin(t)"
        )
    return states, times


def _samples(plan: Plan, cells: Array, count: int) -> tuple[Array, Array]:
    model: Any = plan.model
    spacing = 1.0 if model.law.is_map else math.copysign(model.period(0) / _SAMPLES_A_PERIOD, plan.duration)
    times = spacing * np.arange(count) + 0.0
    run = plan_for(
        model, {"duration": times[-1], "snapshots": times}, escape=plan.escape, extra={"": model.final_state}
    )
    found = results(run, cells)
    is_alive = found["status"] == Status.SURVIVED
    return np.where(is_alive[..., None], found[""], np.nan), np.where(is_alive, times, np.nan)


def _plane(model: Any, surface: Surface | None, x: str | None, y: str | None) -> list[str]:
    """Return the two variables to draw: by default a coordinate that the surface does not fix, and its momentum."""
    law = model.law
    for name in (name for name in (x, y) if name is not None and name not in law.variables):
        raise SweepError(f"'{name}' is no variable of these equations. {suggestion(name, law.variables)}")
    fixed = read_formula("surface", surface.formula, law.nodes).names if surface else frozenset()
    pairs = sorted(
        zip(law.variables, law.momenta, strict=False), key=lambda pair: (bool(fixed & {*pair}), not {x, y} & {*pair})
    )
    ranked = [name for pair in pairs for name in pair] or sorted(law.variables, key=lambda name: name in fixed)
    free = (name for name in (*["time"] * (len(ranked) == 1), *ranked) if name not in (x, y))
    return [x or next(free), y or next(free)]


def portrait(
    source: xr.Dataset | Source,
    surface: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    x: str | None = None,
    y: str | None = None,
    orbits: int = 35,
    crossings: int = 1000,
) -> xr.Dataset:
    """Return a Poincaré section of your own equations, or with no surface a phase portrait, for `plot_section`.

    Args:
        source: A cube, a store or a sweep. Its cells give the initial conditions, and its `when` stops an orbit.
        surface: An equation, as in "x = 0". A point is taken where the left side rises through the right.
        at: A value for some dimensions, and for all that change the equations.
        x: The variable that is to be drawn across.
        y: The variable that is to be drawn up.
        orbits: How many cells to start from.
        crossings: The number of points of each orbit: crossings, iterates of a map, or else evenly spaced samples.

    Returns:
        Each variable, and `time`, along `orbit` and `crossing`. They are NaN once an orbit has stopped.

    Example:
        >>> analysis.plot_section(analysis.portrait("henon-heiles.toml", "x = 0", crossings=200))
    """
    plan, indices = chosen_cells(source, at)
    model: Any = plan.model
    if plan.description.has_bodies:
        raise SweepError("this is for system.model = 'equations'. For the restricted problem, use section with --mu")
    orbits = checked("orbits", whole(1, _MOST_ORBITS), orbits)
    crossings = checked("crossings", whole(1, min(_MOST_CROSSINGS, _MOST_POINTS // orbits)), crossings)
    text = None if surface is None else checked("surface", formula_of, surface)
    section = None if text is None else _surface(model, text)
    plane, cells = _plane(model, section, x, y), _starts(plan, indices, orbits, section is not None)
    states, times = _crossings(plan, cells, section, crossings) if section else _samples(plan, cells, crossings)
    columns = dict(zip(model.law.variables, np.moveaxis(states, -1, 0), strict=True)) | {"time": times}
    variables = {
        name: (("orbit", "crossing"), values, {"long_name": name, "units": "rad" if name in model.law.angles else "1"})
        for name, values in columns.items()
    }
    values = plan.grid.values(cells)
    fixed = [name for name in (*model.law.parameters, *[ENERGY] * model.has_energy) if not np.ptp(values[name])]
    coordinates = {name: ((), values[name][0], {"long_name": name, "units": "1"}) for name in fixed}
    attributes = {"plane": " ".join(plane), "surface": text or "", "sweep": json.dumps(plan.resolved)}
    attributes["points"] = "crossings" if section else "iterates" if model.law.is_map else "samples"
    return xr.Dataset(variables, coordinates, attributes)
