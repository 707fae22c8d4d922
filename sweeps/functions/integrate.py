"""Integrates an array of initial states in the calling process, with no grid, store or dask."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ...grids.errors import SweepError
from ...grids.sweep import check_plan, plan_for, read_model
from ...grids.values.keys import ANY_NUMBER, checked, list_of
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..checks.remarks import of_missing_values
from ..store.layout import Layout
from ..tasks.integrate import results


def _numbers(name: str, given: Any) -> Array:
    with suppress(ValueError):  # rows of several lengths
        if not hasattr(given, "unit") and (found := np.ma.asarray(given)).dtype.kind in "fiu":
            return np.ma.filled(found.astype(float), np.nan)
    raise SweepError(f"{name} must be an array of plain numbers, in the model's units")


def _states(given: Any, components: tuple[str, ...]) -> Array:
    """Validate the states and return them as [orbit, component]. Any labels must match `components`, in order."""
    if isinstance(given, xr.DataArray) and "component" in given.dims:
        given = given.transpose(..., "component")
    labels = getattr(given, "columns", getattr(given, "coords", {}).get("component"))
    names = components if labels is None else tuple(np.asarray(labels).tolist())
    if names not in (components, (*range(len(components)),)):
        raise SweepError(f"states must have the columns {', '.join(components)}, in that order, and not {names}")
    states = np.atleast_2d(_numbers("states", given))
    if states.ndim > 2 or states.shape[1] != len(components) or not len(states):
        raise SweepError(f"states must have rows of {', '.join(components)}, and not the shape {np.shape(given)}")
    for row in np.flatnonzero(~np.isfinite(states).all(axis=1)):
        raise SweepError(f"states has a number that is not finite, in row {row}")
    return states


def integrate(
    system: Mapping[str, Any],
    states: Any,
    times: Any,
    quantities: Sequence[str] = (),
    *,
    host: str | None = None,
    escape: Mapping[str, Any] | None = None,
    precision: str = "standard",
    track: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Integrate test particles, or orbits of your own equations, from time zero, with no grid, store or dask.

    Args:
        system: A [system] table with no axes.
        states: One row for each orbit: x, y, z, vx, vy and vz about the central body, in the model's units. For
            equations it is their variables, in the order written, with a Hamiltonian's coordinates first.
        times: In the model's unit, in any order, and of either sign.
        quantities: Those of [measure].
        host: The planet that co-orbital quantities refer to, as in [orbits].
        escape: An [escape] table. By default the model's own rules stop an orbit, and with {} only a collision does.
        precision: As in [integration].
        track: Formulas by name, as in [measure].

    Returns:
        `state` along `orbit`, `time` and `component`, which is NaN once an orbit has stopped. `status`, `escape_time`
            and the quantities are those of a cube.

    Example:
        >>> libration.integrate({"model": "restricted", "mu": 0.001}, [[2, 0, 0, 0, 0.7, 0]], [10, 100], ["fli"]).state
    """
    if not isinstance(system, Mapping):
        raise SweepError("system must be a [system] table. For a REBOUND simulation, see sweeps.system_from_rebound")
    wanted = np.array(checked("times", list_of(ANY_NUMBER), np.atleast_1d(_numbers("times", times)).tolist()))
    model = read_model(system, {"host": host} if host else {}, functools.partial(_states, states))
    if not len(wanted):
        raise SweepError("times is empty: give at least one")
    for name in (name for name in model.grid.sizes if name != "orbit"):
        raise SweepError(f"{model.grid.parameters[name].path} is an axis: integrate takes one system, and run a sweep")
    parts = []
    is_backward = (wanted < 0) | (wanted.max() == 0)
    for own in filter(len, (wanted[is_backward], wanted[~is_backward])):
        integration = {"duration": max(own.tolist(), key=abs), "snapshots": np.unique(own), "precision": precision}
        plan = plan_for(model, integration, quantities, escape, {"state": model.final_state}, track=track)
        check_plan(plan)
        found = results(plan, np.arange(model.grid.cells))
        found["state"][found["status"] != Status.SURVIVED] = np.nan
        if (found["status"][:, -1] == Status.SURVIVED).any() and plan.duration:
            for remark in of_missing_values(plan, [lambda name, found=found: found[name][:, -1]]):
                warnings.warn(remark, stacklevel=2)
        part = xr.Dataset(coords={"time": ("time", plan.times, {"long_name": "time", "units": plan.units["time"]})})
        for name, variable in Layout(plan).variables.items():
            dimensions = ("orbit", "time", variable.dimension)[: found[name].ndim]
            values = xr.Variable(dimensions, found[name].astype(variable.dtype), variable.attributes)
            part[name] = values if variable.is_timed else values.isel(time=0)
            part.coords.update({variable.dimension: list(variable.components)} if variable.components else {})
        parts.append(part)
    whole = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    if failed := np.flatnonzero((whole.status == Status.FAILED).any("time")).tolist():
        cause = plan.description.why_failed
        warnings.warn(f"{len(failed):,} of the orbits failed, first that of row {failed[0]}: {cause}", stacklevel=2)
    whole.state.attrs["long_name"] = "position and velocity" if plan.description.has_bodies else "state"
    return whole.sel(time=wanted).assign_coords(orbit=np.arange(model.grid.cells))
