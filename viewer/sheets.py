"""One plane of a cube, and the little of it that a screen can show."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cubes import status_codes
from ..analysis.figures.derived import relabelled
from ..analysis.figures.panels import cell_edges
from ..analysis.refined import filled
from ..grids.errors import SweepError
from ..kernels.tracing.arithmetic import Array
from . import text
from .contents import Cell, Choice, Contents

PIXELS = 640  # along one side of a picture
_MOST_MARKS = 30_000
_MOST_HELD = 3 * 10**7  # cells. Of a larger plane only what is shown is read.

Window = tuple[float, float, float, float]  # left, right, bottom, top


def _is_log(array: xr.DataArray) -> bool:
    return bool(array.attrs.get("spacing") == "log")


class _Axis:
    """A dimension in rising order, whose cells need not be evenly wide."""

    def __init__(self, coordinate: xr.DataArray) -> None:
        self.order = np.argsort(coordinate.values, kind="stable")
        self.edges, self._is_log = cell_edges(coordinate[self.order]), _is_log(coordinate)
        widths = np.diff(np.log(self.edges) if self._is_log else self.edges)
        self._is_even = np.allclose(widths, widths[0], rtol=1e-6, atol=0)

    def index(self, place: Any) -> Any:
        return np.clip(np.searchsorted(self.edges, place, "right") - 1, 0, len(self.order) - 1)

    def shown(self, low: float, high: float) -> tuple[Array, float, float]:
        """Return a cell for each of some evenly wide pixels, and where those start and end."""
        first, last = self.index(low), self.index(high)
        low, high = self.edges[first], self.edges[last + 1]
        count = min(last - first + 1, PIXELS) if self._is_even else PIXELS
        middles = (np.geomspace if self._is_log else np.linspace)(low, high, 2 * count + 1)[1::2]
        return self.order[self.index(middles)], float(low), float(high)


class Sheet:
    """It is drawn as an image if both axes are dimensions, and otherwise as a mark for each cell."""

    def __init__(self, contents: Contents, choice: Choice) -> None:
        cube = relabelled(contents.cube, choice[:3])
        self.contents, self.choice = contents, choice
        self.is_grid, self.dims = {choice.x, choice.y} <= set(cube.dims), contents.spanned(choice.x, choice.y)
        self.part = part = cube.isel(choice.fixed)
        arrays = {"data": part[choice.var], "status": part.status}
        arrays |= {} if self.is_grid else {"across": part[choice.x], "up": part[choice.y]}
        held = xr.Dataset({name: array.variable for name, array in arrays.items()})
        is_held = not self.is_grid or part.status.size <= _MOST_HELD
        self._held = self._painted = xr.broadcast(held.load() if is_held else held)[0].transpose(*reversed(self.dims))
        if choice.fills_gaps and not is_held:
            raise SweepError(f"a plane of more than {_MOST_HELD:,} cells is too large to have its gaps filled")
        if choice.fills_gaps:
            self._painted = filled(self._held, cube, ("pending", "skipped"))
        self.across, self.up = part[choice.x], part[choice.y]
        self.logarithmic = _is_log(self.across), _is_log(self.up)
        if self.is_grid:
            self._axes = _Axis(self.across), _Axis(self.up)
            left, right, bottom, top = (float(axis.edges[end]) for axis in self._axes for end in (0, -1))
        else:
            self._places = self._held.across.values.ravel(), self._held.up.values.ravel()
            (left, right), (bottom, top) = map(_span, self._places, self.logarithmic)
        self.window: Window = left, right, bottom, top
        self.overview = self.cells_in(self.window)[0] if self.is_grid else self._painted
        self.pending = float(
            ((self._held if is_held else self.overview).status == status_codes(cube)["pending"]).mean()
        )

    def _within(self, window: Window) -> Array:
        (x, y), (left, right, bottom, top) = self._places, window
        return np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))

    def cells_in(self, window: Window) -> tuple[xr.Dataset, dict[str, Any]]:
        """Return the `data` and `status` that a window shows, and Bokeh's columns for where they go."""
        if self.is_grid:
            columns, left, right = self._axes[0].shown(*window[:2])
            rows, bottom, top = self._axes[1].shown(*window[2:])
            drawn = self._painted.isel({self.choice.x: columns, self.choice.y: rows}).compute()
            return drawn, {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
        cells = self._within(window)
        cells = cells[:: -(-len(cells) // _MOST_MARKS) or 1]
        drawn = xr.Dataset({name: ("cell", self._painted[name].values.ravel()[cells]) for name in ("data", "status")})
        return drawn, {"x": self._places[0][cells], "y": self._places[1][cells]}

    def cell_at(self, x: float, y: float, window: Window) -> Cell | None:
        if self.is_grid:
            left, right, bottom, top = self.window
            found = (int(axis.order[axis.index(place)]) for axis, place in zip(self._axes, (x, y), strict=True))
            return dict(zip(self.dims, found, strict=True)) if left <= x <= right and bottom <= y <= top else None
        cells, gaps = self._within(window), 0.0
        for places, place, ends, is_log in zip(
            self._places, (x, y), (window[:2], window[2:]), self.logarithmic, strict=True
        ):
            on_screen = np.log if is_log else np.asarray
            gaps = gaps + ((on_screen(places[cells]) - on_screen(place)) / np.ptp(on_screen(ends))) ** 2
        if not len(cells) or np.min(gaps) > 0.03**2:
            return None
        indices = np.unravel_index(cells[np.argmin(gaps)], self._held.data.shape)
        return dict(zip(reversed(self.dims), map(int, indices), strict=True))

    def place_of(self, cell: Cell) -> tuple[float, float]:
        arrays = (self.across, self.up) if self.is_grid else (self._held.across, self._held.up)
        x, y = (float(array.values[tuple(cell[str(name)] for name in array.dims)]) for array in arrays)
        return x, y

    def describe(self, cell: Cell) -> str:
        held, part = self._held.isel(cell).compute(), self.part
        shown = {name: text.value(part[name].isel({name: cell[name]})) for name in self.dims}
        for array, place in zip((self.across, self.up), self.place_of(cell), strict=True):
            shown[str(array.name)] = text.value(array, place)
        shown[self.choice.var] = text.value(part[self.choice.var], held.data.values)
        shown["status"] = text.value(part.status, held.status.values)
        return ", ".join(f"{name} = {value}" for name, value in shown.items())


def _span(values: Array, is_log: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if is_log:
        factor = math.pow(high / low, 0.03) if high > low else 2.0
        return low / factor, high * factor
    margin = 0.03 * (high - low) or 0.03 * abs(high) or 1.0
    return low - margin, high + margin
