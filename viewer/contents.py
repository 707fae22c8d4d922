"""What a cube offers to the page: its variables, its axes and its sliders."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..analysis.cubes import plan_of, sweep_of
from ..analysis.figures.contents import default_plane, default_variable
from ..analysis.figures.derived import LISTS
from ..grids.errors import SweepError
from ..grids.models.plan import Plan

Cell = dict[str, int]  # an index along each of some dimensions


class Position(NamedTuple):
    """A place along a dimension. The value finds the same place in another cube, or in this one once it is extended."""

    number: int
    value: Any


class Choice(NamedTuple):
    """One plane of a cube. `fixed` has an index for each dimension that the plane does not span."""

    var: str
    x: str
    y: str
    fixed: Cell
    fills_gaps: bool = False


def _variables(cube: xr.Dataset) -> list[str]:
    own = set(cube.status.dims)
    fitting = (name for name, array in cube.data_vars.items() if own - {"time"} <= set(array.dims))
    return [str(name) for name in fitting if "component" not in cube[name].dims and cube[name].dtype.kind in "fiub"]


def _axes(cube: xr.Dataset) -> list[str]:
    """Return what can run along an axis: a coordinate, or a variable with one number for each cell."""
    names = [str(name) for name in (*cube.coords, *_variables(cube)) if "flag_meanings" not in cube[name].attrs]
    fitting = (name for name in names if cube[name].ndim and set(cube[name].dims) <= set(cube.status.dims))
    return [name for name in fitting if cube[name].dtype.kind in "fiu"]


class Contents:
    """One reading of a cube. Two readings have the same `sweep` if their cells are the same orbits."""

    def __init__(self, cube: xr.Dataset, is_running: bool = False) -> None:
        self.cube, self.is_running = cube, is_running
        self.sweep = hash((cube.attrs.get("sweep"), cube.attrs.get("derived")))
        self.duration = sweep_of(cube).get("integration", {}).get("duration", math.nan)
        self.variables, self.axes = _variables(cube), _axes(cube)
        if not self.axes:
            raise SweepError("there is nothing to explore: the cube has no axis of numbers. Try 'libration orbit'.")
        self.values = {str(name): cube[name].values for name in cube.dims}
        self.grid_dims = [str(name) for name in cube.status.dims if name != "time"]  # which choose an orbit
        varying = cube.status.squeeze()
        self._usual_dims = default_plane(varying if varying.ndim else cube.status, None, None)
        self._default_var = var if (var := default_variable(cube)) in self.variables else "status"
        self._default_axes = self._first_axes()

    def _first_axes(self) -> list[str]:
        cube, plane = self.cube, [name for name in self._usual_dims if name in self.axes]
        if not plane or set(plane) & set(LISTS):
            columns = (name for name in self.axes if name in cube.coords and name not in cube.dims)
            plane = [*(name for name in ("a", "e") if name in self.axes), *columns]
        plane += [self._default_var] * (len(plane) == 1 and self._default_var in self.axes)
        return list(dict.fromkeys([*plane, *["escape_time"] * (len(plane) == 1), *self.axes]))[:2]

    @functools.cached_property
    def plan(self) -> Plan:
        return plan_of(self.cube)

    def spanned(self, x: str, y: str) -> list[str]:
        """Return the dimensions whose cells all appear in a plot of `y` against `x`."""
        dims = [str(self.cube.variables[name].dims[0]) for name in (x, y) if self.cube.variables[name].ndim == 1]
        if len(dims) == 2:
            return list(dict.fromkeys(dims))
        return list(dict.fromkeys([*dims, *self._usual_dims]))[: len(self._usual_dims)]

    def position(self, name: str, index: int) -> Position:
        return Position(index, self.values[name][index])

    def _index(self, name: str, wanted: Position | None) -> int:
        values = self.values[name]
        if wanted is None:
            return len(values) - 1 if name == "time" else 0
        if wanted.number < len(values) and values[wanted.number] == wanted.value:
            return wanted.number
        is_numeric = values.dtype.kind in "fiu" and isinstance(wanted.value, np.number)
        return int(np.argmin(abs(values - wanted.value) if is_numeric else values.astype(str) != str(wanted.value)))

    def cell(self, at: Mapping[str, Position]) -> Cell:
        """Return the nearest cell, with an index along every dimension."""
        return {name: self._index(name, at.get(name)) for name in self.values}

    def choice(
        self, var: str | None = None, x: str | None = None, y: str | None = None, cell: Cell | None = None
    ) -> Choice:
        """Return the plane through a cell. Whatever this cube does not have gets its default."""
        if x is None or y is None or not {x, y} <= set(self.axes):
            x, y = self._default_axes
        spanned = self.spanned(x, y)
        fixed = {name: index for name, index in (self.cell({}) | (cell or {})).items() if name not in spanned}
        return Choice(var if var is not None and var in self.variables else self._default_var, x, y, fixed)
