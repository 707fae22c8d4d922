"""Looks up the names that a user can write in a condition, or give as the axis of a figure.

A name is a variable of the cube, a parameter of its sweep, or a "part": one element of a variable that has several
values in each cell. For example, final_x is the x component of final_state.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.models.plan import Plan
from ..kernels.tracing.arithmetic import Array
from ..sweeps.store.skeleton import attributes_of
from .cubes import plan_of

_PARTS = ("component", "neighbour", "exponent", "planet")  # dimensions along which one cell has several values


def part_dimensions(cube: xr.Dataset) -> list[str]:
    """Return the dimensions along which a cell has several values, but not a sweep's own axis of the same name."""
    return [part for part in _PARTS if part in cube.dims and part not in getattr(cube.get("status"), "dims", ())]


def _parts(cube: xr.Dataset) -> dict[str, tuple[str, str, int]]:
    """Map the name of each part, such as final_x or mean_motion_b, to its variable, its dimension and its index."""
    found: dict[str, tuple[str, str, int]] = {}
    for dimension in part_dimensions(cube):
        for name in (str(name) for name, values in cube.data_vars.items() if dimension in values.dims):
            for index, label in enumerate(cube[dimension].values):
                found |= {f"{stem}_{label}": (name, dimension, index) for stem in (name, name.removesuffix("_state"))}
    return {name: place for name, place in found.items() if place[0] not in ("planet_state", "planet_mass")}


def _part(cube: xr.Dataset, name: str, dimension: str, index: int) -> xr.DataArray:
    label, about = str(cube[dimension].values[index]), dict(cube[name].attrs)
    if dimension == "component":
        lengths, _, speeds = about.get("units", "1").partition(", ")
        about |= {"long_name": f"{name.removesuffix('_state')} {label}"}
        about |= {"units": speeds if speeds and label.startswith("v") else lengths}
    else:
        about["long_name"] = f"{about.get('long_name', name)} ({label})"
    return cube[name].isel({dimension: index}, drop=True).drop_attrs(deep=False).assign_attrs(about)


def is_position(cube: xr.Dataset, name: str | None) -> bool:
    """Tell whether the name is that of a component of a state, such as final_x or final_vy."""
    return name not in cube.variables and _parts(cube).get(name or "", ("", ""))[1] == "component"


def indices_in(plan: Plan, axis: str, values: Array) -> Array:
    """Return the indices of these coordinate values along an axis of the whole sweep."""
    shown = plan.grid.parameters[axis].shown
    if shown.tolist() == np.asarray(values).tolist():
        return np.arange(len(shown))
    if shown.dtype.kind not in "fi":
        shown, values = (np.array(np.asarray(words).tolist()) for words in (shown, values))
    order = np.argsort(shown, kind="stable")
    found = order[np.minimum(np.searchsorted(shown[order], values), len(shown) - 1)]
    if np.any(shown[found] != values):
        raise SweepError(f"the cube's values of {axis} are no longer those of its sweep")
    return np.asarray(found)


def _parameter(cube: xr.Dataset, plan: Plan, name: str) -> xr.DataArray:
    part = plan.grid.part([name])
    for axis in (axis for axis in part.sizes if axis not in cube.coords):
        raise SweepError(f"{name} varies along {axis}, which has been taken out of the cube")
    values = xr.DataArray(part.shown(np.arange(part.cells))[name].reshape(part.shape), dims=list(part.sizes))
    values = values.isel({axis: (cube[axis].dims, indices_in(plan, axis, cube[axis].values)) for axis in part.sizes})
    return values.assign_attrs(attributes_of(plan, plan.grid.parameters[name]))


def named(cube: xr.Dataset, name: str) -> xr.DataArray:
    if name in cube.variables:
        return cube[name]
    if name in (parts := _parts(cube)):
        return _part(cube, *parts[name]).rename(name)
    plan = plan_of(cube) if "sweep" in cube.attrs else None
    if plan is not None and name in plan.grid.parameters:
        return _parameter(cube, plan, name).rename(name)
    known = [*map(str, cube.variables), *parts, *(plan.grid.parameters if plan else ())]
    raise SweepError(f"the cube has no variable '{name}'. {suggestion(name, known)}")


def numbers_named(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Look up a name as `named` does, and raise an error unless it has exactly one number for each cell."""
    values = named(cube, name)
    if values.dtype.kind not in "fiu" or "flag_meanings" in values.attrs or set(values.dims) - set(cube.status.dims):
        raise SweepError(f"'{name}' has no one number for each cell")
    return values
