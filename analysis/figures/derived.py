"""Prepares variables and coordinates that the user has added to a cube, so that they can be drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ...grids.values.parameters import SAMPLE
from ...sweeps.store.layout import Layout
from ...sweeps.store.skeleton import coordinates_of
from ..cubes import plan_of
from .labels import LOOKS

LISTS = ("body", "clone", SAMPLE)  # dimensions whose order means nothing


def _not_inherited(attributes: dict[str, Any], own: Iterable[dict[str, Any]]) -> dict[str, Any]:
    dropped = set()
    for source in own:
        if "long_name" in source and attributes.get("long_name") == source["long_name"]:
            dropped |= {
                name for name in source if name in attributes and np.array_equal(attributes[name], source[name])
            }
        elif "symbol" in source and attributes.get("symbol") == source["symbol"]:
            dropped |= {"symbol", "body", "spacing"}
    return {name: value for name, value in attributes.items() if name not in dropped}


def relabelled(cube: xr.Dataset, names: Iterable[str | None]) -> xr.Dataset:
    """Remove inherited labels and units from those of the named variables that the user added.

    xarray copies a variable's attributes to anything that is computed from it. So the logarithm of escape_time would
    otherwise be labelled as the escape time itself.
    """
    added = [name for name in names if name and name in cube.variables and name not in LOOKS]
    if not added or not {"sweep", "derived"} <= set(cube.attrs):
        return cube
    plan = plan_of(cube)
    described = coordinates_of(plan) | plan.description.variables() | Layout(plan, has_retired=True).variables
    own, cube = {name: about.attributes for name, about in described.items()}, cube.copy()
    for name in (name for name in added if name not in own):
        cube.variables[name].attrs = _not_inherited(cube[name].attrs, own.values())
    return cube


def is_ordered(values: Any, axis: int = 0) -> bool:
    steps = np.diff(values, axis=axis)
    return bool(steps.size and np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all()))


def as_dimensions(cube: xr.Dataset, names: Iterable[str | None]) -> xr.Dataset:
    """Make each named variable the dimension of an axis of the grid, if it is strictly monotonic along that axis."""
    names = list(names)
    for name in (name for name in names if name and name in cube.variables and name not in cube.dims):
        other = cube[name]
        is_free = other.ndim == 1 and other.dims[0] not in (*LISTS, *names) and cube.status.ndim > 1
        if is_free and other.dtype.kind in "fiu" and is_ordered(other.values):
            cube = cube.swap_dims({other.dims[0]: name})
    return cube
