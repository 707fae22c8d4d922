"""Chooses cells (points of the grid) of a cube or of a sweep, by their coordinates."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.errors import SweepError, suggestion
from ..grids.models.plan import Plan
from ..grids.sweep import Source, load
from ..kernels.tracing.arithmetic import Array
from ..sweeps.store.folders import is_store
from ..sweeps.store.skeleton import coordinates_of
from .cubes import plan_of, select


def _in_cube(cube: xr.Dataset, at: Mapping[str, Any]) -> tuple[Plan, list[Array]]:
    """Return the plan, and the indices along each of the sweep's axes of the cube's cells that are nearest to `at`.

    The cube may be only a part of the sweep, so these need not be the indices in the cube.
    """
    plan, chosen, indices = plan_of(cube), select(cube, at), []
    for name in plan.grid.sizes:
        shown = plan.grid.parameters[name].shown
        kept = np.flatnonzero(np.isin(shown, chosen[name].values if name in chosen.coords else shown))
        indices.append(kept[:1] if name in chosen.coords and chosen[name].size == 1 else kept)
    return plan, indices


def _pinned(sweep: Source, at: Mapping[str, Any]) -> tuple[Plan, list[Array]]:
    """Return the plan and the indices of a sweep whose parameters are changed to exactly the values in `at`.

    Some parameters are not changed, and the nearest existing value is chosen instead: the labels `body`, `clone` and
    `direction`, the columns of samples, and any parameter that shares its axis with another.
    """
    plan = load(sweep)
    grid, tables, nearest = plan.grid, json.loads(json.dumps(plan.resolved)), {}
    for name, value in at.items():
        if name not in grid.parameters:
            raise SweepError(f"the sweep has no parameter '{name}'. {suggestion(name, grid.parameters)}")
        parameter = grid.parameters[name]
        shared = parameter.dimension and sum(p.dimension == parameter.dimension for p in grid.parameters.values()) > 1
        if parameter.formula is not None:
            raise SweepError(f"{name} is a formula: choose the cell by {', '.join(sorted(parameter.inputs))}")
        if shared or name in ("body", "clone", "direction") or parameter.column is not None:
            nearest[name] = value
            continue
        with suppress(ValueError):
            value = float(value)
        parameter.replace_in(tables, [value] if parameter.dimension else value)
    plan = load(tables, folder=Path() if isinstance(sweep, Mapping) else Path(sweep).parent)
    empty = xr.Dataset(coords={name: tuple(about) for name, about in coordinates_of(plan).items()})
    return _in_cube(empty.assign_attrs(sweep=json.dumps(plan.resolved), derived=json.dumps(plan.derived)), nearest)


def chosen_cells(source: xr.Dataset | Source, at: Mapping[str, Any] | None) -> tuple[Plan, list[Array]]:
    """Return the plan, and for each axis of its grid the indices of the cells that `at` selects."""
    if is_store(source):
        source = sweeps.open(source)
    return _in_cube(source, at or {}) if isinstance(source, xr.Dataset) else _pinned(source, at or {})


def chosen_cell(source: xr.Dataset | Source, at: Mapping[str, Any] | None) -> tuple[Plan, int]:
    plan, indices = chosen_cells(source, at)
    if missing := [name for name, own in zip(plan.grid.sizes, indices, strict=True) if len(own) != 1]:
        raise SweepError(f"say which cell: --at (at=) needs a value for {', '.join(missing)}")
    return plan, int(np.ravel_multi_index([own[0] for own in indices], plan.grid.shape)) if indices else 0
