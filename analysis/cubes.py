"""Reads what a cube records about itself: its flags, the sweep that made it, and its coordinates.

A flag is an integer variable, such as `status`, whose codes stand for the words in its attribute `flag_meanings`.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.models.plan import Plan
from ..grids.spec.samples import WEIGHT, WEIGHT_KEYS
from ..grids.sweep import load
from ..grids.values.parameters import SAMPLE
from ..kernels.tracing.arithmetic import Array
from ..sweeps.store.folders import folder_at, is_store
from ..sweeps.store.header import is_in_a_file, read_long_attribute

# A weight below this fraction of the mean is set to zero. Together, such samples hold at most this fraction of the
# total. If they were kept, a nested sampler's first rows would set the range of every figure, and would be picked as
# the worst orbit of every group.
_NEGLIGIBLE = 1e-6


def flag_codes(flags: xr.DataArray) -> dict[str, int]:
    return dict(zip(flags.flag_meanings.split(), map(int, flags.flag_values), strict=True))


def status_codes(cube: xr.Dataset) -> dict[str, int]:
    if isinstance(cube, xr.DataArray):
        raise SweepError("this needs the whole cube, for its statuses: add yours to it, as in cube.assign(mine=...)")
    if "status" not in cube or "flag_meanings" not in cube.status.attrs:
        raise SweepError("this needs a cube with its status variable, as sweeps.open returns it")
    if not cube.status.size:
        raise SweepError("this part of the cube has no cells")
    return flag_codes(cube.status)


def _attribute(cube: xr.Dataset, name: str) -> dict[str, Any]:
    """Return a JSON attribute of the cube, parsed.

    A long attribute is stored in a file of its own. A cube that was opened with plain xarray holds only that file's
    key, so the file is read here.
    """
    text = cube.attrs.get(name, "{}")
    if is_in_a_file(text):
        if not is_store(source := cube.encoding.get("source")):
            raise SweepError(f"this needs the cube's {name} in full: open the store with libration.open")
        text = read_long_attribute(folder_at(source), name, text)
    return dict(json.loads(text))


def sweep_of(cube: xr.Dataset) -> dict[str, Any]:
    return _attribute(cube, "sweep")


def plan_of(cube: xr.Dataset) -> Plan:
    if "sweep" not in cube.attrs:
        raise SweepError("this needs a cube with its attributes, as sweeps.open returns it")
    return load(sweep_of(cube), _attribute(cube, "derived"))


def phase_dimensions(cube: xr.Dataset) -> list[str]:
    """Return the dimensions that vary only the initial phases, such as the mean anomaly, and `sample` and `clone`."""
    return [name for name in plan_of(cube).description.phase_axes() if name in cube.dims]


def sample_weights(cube: xr.Dataset, over: Collection[Hashable]) -> xr.DataArray | None:
    """Return the weights for a sum over these dimensions, with a mean of 1, or None if all cells count alike."""
    if SAMPLE not in over or not set(WEIGHT_KEYS) & set(sweep_of(cube).get("samples", {})):
        return None
    if WEIGHT not in cube.coords:
        raise SweepError(f"the samples have weights, so this needs the cube's coordinate {WEIGHT}")
    weights = np.asarray(cube[WEIGHT].values)
    weights = np.where(weights > _NEGLIGIBLE * weights.mean(), weights, 0.0)
    return xr.DataArray(weights / (weights.mean() or 1.0), dims=SAMPLE)


def effective_number(weights: Array) -> float:
    """Return Kish's (Σw)² / Σw²: the number of equal weights that would give as precise a mean as the weights w."""
    return float(weights.sum() ** 2 / ((weights**2).sum() or 1.0))


def fixed_value(cube: xr.Dataset, name: str) -> float:
    """Return a parameter's value in the model's units. It must be the same in every cell, or have been selected."""
    grid = plan_of(cube).grid
    values = np.unique(cube[name] * grid.parameters[name].factor if name in cube.coords else grid.all_of(name))
    if len(values) > 1:
        raise SweepError(f"this needs one value of {name}: choose it with --sel (sel=)")
    return float(values[0])


def require_model_units(cube: xr.Dataset) -> None:
    """Raise an error if an axis is not in the model's own units, since a model's curves would be misplaced on it."""
    plan = plan_of(cube)
    for parameter in (p for p in plan.grid.parameters.values() if p.factor != 1 and p.dimension):
        raise SweepError(f"this is drawn in the model's own units, and {parameter.path} is in {parameter.unit}")


def variable(cube: xr.Dataset, name: str) -> xr.DataArray:
    if name not in cube.data_vars:
        raise SweepError(f"the cube has no variable '{name}'. {suggestion(name, map(str, cube.data_vars))}")
    return cube[name]


def _nearest(coordinate: xr.DataArray, wanted: Any) -> int:
    values, name = coordinate.values, coordinate.name
    if values.dtype.kind not in "fiu":
        labels = [str(label) for label in values]
        if str(wanted).lower() not in map(str.lower, labels):
            raise SweepError(f"{name} has no '{wanted}'. {suggestion(wanted, labels)}")
        return [label.lower() for label in labels].index(str(wanted).lower())
    try:
        number = float(wanted)
    except (TypeError, ValueError):
        raise SweepError(f"{name} must be a number, not '{wanted}'") from None
    low, high = values.min(), values.max()
    margin = (high - low) / (2 * max(len(values) - 1, 1)) + 1e-9 * abs(high)
    if not low - margin <= number <= high + margin:
        raise SweepError(f"{name} = {number:g} is outside the cube, where it runs from {low:g} to {high:g}")
    return int(np.abs(values - number).argmin())


def select(cube: xr.Dataset, wanted: Mapping[str, Any]) -> xr.Dataset:
    """Return the part of the cube at the nearest value of each named coordinate."""
    known = [str(name) for name, coordinate in cube.coords.items() if coordinate.ndim == 1]
    for name, value in wanted.items():
        if name in known and not cube[name].ndim:
            raise SweepError(f"{name} lies along the same dimension as another that was chosen: give only one")
        if name not in known:
            raise SweepError(f"the cube has no dimension '{name}' to select from. {suggestion(name, known)}")
        cube = cube.isel({cube[name].dims[0]: _nearest(cube[name], value)})
    return cube
