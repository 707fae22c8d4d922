"""The layout of a cube: which variables it has, and how its cells are divided into chunks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...grids.models.plan import Plan
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array

MOST_CHUNK_CELLS = 2**16
_MOST_CHUNK_BYTES = 2**25  # of its values, or of its orbits' states

# A chunk's values by variable, each as [cell, snapshot, component]. Axes that a variable lacks have length one.
Values = dict[str, Array]


class Variable(NamedTuple):
    """One variable of the cube. `is_timed` says that it has a value at each snapshot, and `blank` is its fill value."""

    attributes: dict[str, Any]
    is_timed: bool = True
    components: tuple[str | int, ...] = ()
    dtype: str = "float64"
    dimension: str = "component"  # the name of the dimension along the components

    @property
    def blank(self) -> float:
        return math.nan if self.dtype == "float64" else int(Status.PENDING)


def _variables(plan: Plan, has_retired: bool) -> dict[str, Variable]:
    """Return the cube's variables in the order in which they are written.

    `status` is last, so that a cell whose status is stored has all its other values stored too.
    """

    def described(long_name: str, units: str) -> dict[str, Any]:
        return {"long_name": long_name, "units": plan.spelt(units)}

    def coded(long_name: str, meanings: Sequence[str]) -> Variable:
        flags = {"flag_values": list(range(len(meanings))), "flag_meanings": " ".join(meanings)}
        return Variable(described(long_name, "1") | flags, dtype="int8")

    found = {}
    for name, quantity in plan.quantities.items():
        about = described(quantity.long_name, quantity.units)
        plain = Variable(about, not quantity.initial, quantity.components, dimension=quantity.dimension)
        flagged = coded(quantity.long_name, quantity.flags)._replace(
            components=plain.components, dimension=plain.dimension
        )
        found[name] = flagged if quantity.flags else plain
        if centre := plan.description.centre_of(quantity):
            found[name].attributes["centre"] = centre
    found["escape_time"] = Variable(described("time at which the orbit stopped", "time"))
    if plan.until:
        found["chaotic_at"] = Variable(described("time at which the orbit was found chaotic", "time"))
    if has_retired:
        found["retired_at"] = Variable(described("time after which the orbit was not carried on", "time"), False)
    found["status"] = coded("what became of the orbit", [status.name.lower() for status in Status])
    return found


class Layout:
    """The variables and chunks of a cube. Chunks are numbered in C order.

    `chunk_shape` gives a chunk's length along each axis of the grid, and then in snapshots. An existing store passes
    the shape that it was created with.
    """

    def __init__(self, plan: Plan, chunk_shape: Sequence[int] | None = None, has_retired: bool = False) -> None:
        self.plan, self.snapshots, self.variables = plan, len(plan.times), _variables(plan, has_retired)
        self.cell_bytes = sum(np.dtype(v.dtype).itemsize * math.prod(self._tail(v)) for v in self.variables.values())
        *self.cell_chunks, self.snapshot_chunk = chunk_shape or (*self._choose_chunks(), self.snapshots)
        self._counts = [-(-size // chunk) for size, chunk in zip(plan.grid.shape, self.cell_chunks, strict=True)]
        self.chunks = math.prod(self._counts)

    def _choose_chunks(self) -> list[int]:
        """Return a chunk's length along each axis, taking as much of each as fits, from the last axis to the first.

        Axes along which the cohort changes are taken after all the others, so that a chunk holds few cohorts.
        """
        grid, chunks = self.plan.grid, {}
        cell_bytes = max(self.cell_bytes, 8 * self.plan.problem.record_size)
        room = max(1, min(MOST_CHUNK_CELLS, _MOST_CHUNK_BYTES // cell_bytes))
        cohorts_first = sorted(grid.sizes, key=lambda name: name not in self.plan.model.cohort_grid.sizes)
        for name in reversed(cohorts_first):
            pieces = -(-grid.sizes[name] // room)
            chunks[name] = -(-grid.sizes[name] // pieces)
            room //= chunks[name]
        return [chunks[name] for name in grid.sizes]

    def _tail(self, variable: Variable) -> tuple[int, int]:
        return self.snapshots if variable.is_timed else 1, len(variable.components) or 1

    def axes(self, variable: Variable) -> dict[str, tuple[int, int]]:
        """Return the size and the chunk size along each of the variable's dimensions."""
        grid = self.plan.grid
        axes = dict(zip(grid.sizes, zip(grid.shape, self.cell_chunks, strict=True), strict=True))
        if variable.is_timed and self.plan.has_snapshots:
            axes["time"] = (self.snapshots, self.snapshot_chunk)
        if variable.components:
            axes[variable.dimension] = (len(variable.components),) * 2
        return axes

    def place(self, chunk: int) -> tuple[int, ...]:
        """Return the chunk's index along each axis of the grid."""
        return tuple(map(int, np.unravel_index(chunk, self._counts))) if self._counts else ()

    def region(self, chunk: int) -> tuple[slice, ...]:
        sides = zip(self.place(chunk), self.cell_chunks, self.plan.grid.shape, strict=True)
        return tuple(slice(index * side, min((index + 1) * side, size)) for index, side, size in sides)

    def cells(self, chunk: int) -> Array:
        """Return the numbers of the chunk's cells. They ascend, and are in the same order as the chunk's values."""
        cells = np.zeros((), dtype=np.int64)
        for span, size in zip(self.region(chunk), self.plan.grid.shape, strict=True):
            cells = cells[..., None] * size + np.arange(span.start, span.stop)
        return cells.ravel()

    def blank(self, chunk: int, names: Iterable[str] | None = None) -> Values:
        count = len(self.cells(chunk))
        chosen = {name: self.variables[name] for name in names or self.variables}
        return {name: np.full((count, *self._tail(v)), v.blank, dtype=v.dtype) for name, v in chosen.items()}

    def clear_pending(self, values: Values) -> None:
        """Reset each cell's values to the fill value, from its first pending snapshot onwards."""
        pending = np.logical_or.accumulate(values["status"][:, :, 0] == Status.PENDING, axis=1)
        for name in values:
            if self.variables[name].is_timed:
                values[name][pending] = self.variables[name].blank
        if "retired_at" in values:
            values["retired_at"][(values["status"][:, :, 0] != Status.RETIRED).all(axis=1)] = np.nan
