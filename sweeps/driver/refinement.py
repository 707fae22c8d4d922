"""Refines a map adaptively, so that its smooth regions are not integrated in full.

The first pass integrates a coarse lattice, whose spacing in cells is the *stride*. Each later pass halves the stride,
and skips the new cells whose integrated neighbours agree with each other. `edges` has the other kind of refinement,
along one axis.

Every decision depends only on the values in the store, so an interrupted run can resume without any extra record.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...grids.errors import SweepError
from ...grids.models.plan import Plan
from ...grids.values.keys import POSITIVE, checked
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..store.store import Store
from .edges import EdgeRefinement, on_lattice, refinable_axes
from .results import Results

_TOLERANCE = 0.1
_ABSOLUTE = ("fli", "megno")  # the tolerance is absolute for these, and relative for other quantities
_COARSE_POINTS = 32  # at least, along the longer axis


@dataclass(frozen=True)
class Refinement:
    """A refinement of up to two axes, which compares neighbours by their status and by one `quantity`.

    `stride` is the spacing of the first lattice, and `coarse` lists that lattice's values along each refined axis.
    """

    quantity: str
    tolerance: float
    stride: int
    coarse: dict[str, list[float]]

    @classmethod
    def choose(cls, plan: Plan, refine: bool | float) -> Refinement:
        tolerance = _TOLERANCE if refine is True else checked("refine", POSITIVE, refine)
        grid, axes = plan.grid, refinable_axes(plan)[:2]
        if not axes:
            raise SweepError("refinement needs an axis of at least 16 numbers in order")
        stride = 2 ** max(1, (grid.sizes[axes[0]] // _COARSE_POINTS).bit_length() - 1)
        values = {name: grid.parameters[name].shown for name in axes}
        coarse = {name: v[on_lattice(np.arange(len(v)), len(v), stride)].tolist() for name, v in values.items()}
        scalars = (name for name, quantity in plan.quantities.items() if not quantity.components)
        return cls(next(scalars, "escape_time"), tolerance, stride, coarse)

    def lattice(self, plan: Plan, stride: int, cells: Array) -> Array:
        indices = plan.grid.indices(cells)
        return np.all([on_lattice(indices[name], plan.grid.sizes[name], stride) for name in self.coarse], axis=0)

    def _differ(self, store: Store, chunk: int, stride: int) -> Array:
        """Tell, for each cell of the chunk, whether its neighbours from the previous pass disagree.

        The neighbours are the integrated corners of those squares of side 2 × `stride` that touch the cell. They
        disagree if their statuses differ, or if the quantity's range over them exceeds the tolerance.
        """
        grid, region, neighbours = store.plan.grid, list(store.layout.region(chunk)), {}
        for axis, (name, size) in enumerate(grid.sizes.items()):
            if name in self.coarse:
                own, coarser = np.arange(region[axis].start, region[axis].stop), 2 * stride
                below, above = (own - 1) // coarser * coarser, (own // coarser + 1) * coarser
                around = np.clip([below, np.where(on_lattice(own, size, coarser), own, below), above], 0, size - 1)
                region[axis], neighbours[axis] = slice(around.min(), around.max() + 1), around - around.min()

        def extremes(values: Array) -> Iterator[Array]:
            for extreme in (np.fmin, np.fmax):
                found = values
                for axis, around in neighbours.items():
                    found = functools.reduce(extreme, (found.take(indices, axis) for indices in around))
                yield found.ravel()

        status = store.read_last("status", tuple(region))
        known = (status != Status.SKIPPED) & (status != Status.PENDING)
        compared = known if self.quantity == "escape_time" else status == Status.SURVIVED
        low, high = extremes(np.where(compared, store.read_last(self.quantity, tuple(region)), np.nan))
        scale = 1.0 if self.quantity in _ABSOLUTE else np.maximum(np.abs(low), np.abs(high))
        scale = 0.0 if store.layout.variables[self.quantity].dtype == "int8" else scale
        first, last = extremes(np.where(known, status, np.nan))
        with np.errstate(invalid="ignore"):
            return np.asarray((first < last) | (high - low > self.tolerance * scale))

    def decide(self, store: Store, chunk: int, stride: int) -> tuple[Array, Array]:
        """Return which of the chunk's cells are new in this pass, and which of those to skip."""
        cells = store.layout.cells(chunk)
        if stride == self.stride:
            return self.lattice(store.plan, stride, cells), np.zeros(len(cells), dtype=bool)
        new = self.lattice(store.plan, stride, cells) & ~self.lattice(store.plan, 2 * stride, cells)
        return new, new & ~self._differ(store, chunk, stride)


def refinements(plan: Plan, refine: bool | float | str | None) -> list[str]:
    """Return the refinements that would satisfy `refine`, as JSON for the store's header, the preferred one first.

    If a sweep has phase axes and measures only whether orbits survive, its purpose is taken to be the limit of
    stability. `refine=True` then prefers an `EdgeRefinement`.
    """
    if refine is None or refine is False:
        return []
    found: list[Refinement | EdgeRefinement]
    found = [EdgeRefinement.choose(plan, refine) if isinstance(refine, str) else Refinement.choose(plan, refine)]
    phases = plan.description.phase_axes()
    axes = [name for name in refinable_axes(plan) if name not in phases]
    if refine is True and phases and axes and set(plan.quantities) <= {"stopped_by", "condition"}:
        found.insert(0, EdgeRefinement.choose(plan, axes[0]))
    return [json.dumps(asdict(refinement)) for refinement in found]


def set_refinement(store: Store, wanted: list[str]) -> None:
    """Record the first of `wanted` in the store's header, unless the header already has one of them.

    If `wanted` is empty, the refinement is removed, and the run then integrates the cells that were skipped.
    """
    if store.header.get("refinement", "") in (wanted or [""]):
        return
    entry = {"refinement": wanted[0]} if wanted else {}
    if entry and "extensions" in store.header:
        raise SweepError(f"{store.folder} has been extended, so it cannot be refined otherwise than it was")
    store.adopt({name: value for name, value in store.header.items() if name not in ("refinement", "skipped")} | entry)


def _mark(store: Store, decide: Callable[[int], tuple[Any, Any]]) -> None:
    """Switch cells that have not been integrated between `pending` and `skipped`.

    `decide(chunk)` returns two masks: the cells to decide on, and those to skip.
    """
    for chunk in range(store.layout.chunks):
        values = store.read_whole(chunk)
        status, (deciding, skipped) = values["status"][:, :, 0], decide(chunk)
        untouched = (status[:, 0] == Status.PENDING) | (status[:, 0] == Status.SKIPPED)
        changed = deciding & untouched & (skipped != (status[:, 0] == Status.SKIPPED))
        if changed.any():
            status[changed] = np.where(status[changed] == Status.SKIPPED, Status.PENDING, Status.SKIPPED)
            store.write(chunk, values)


def _towards_edges(store: Store, refinement: EdgeRefinement) -> Iterator[Results]:
    def is_wanted(cells: Array) -> Array:
        return places[refinement.places_of(store.plan, cells)]

    for places in refinement.passes(store):  # noqa: B007
        _mark(store, lambda chunk: (is_wanted(store.layout.cells(chunk)), False))
        yield Results(store, is_wanted)
    _mark(store, lambda chunk: (True, ~is_wanted(store.layout.cells(chunk))))
    yield Results(store)


def passes(store: Store) -> Iterator[Results]:
    """Yield a `Results` for each pass. The caller must finish a pass before asking for the next."""
    results = Results(store)
    if "refinement" not in store.header and results.counts[Status.SKIPPED]:
        _mark(store, lambda chunk: (True, False))
        yield Results(store)
    elif "refinement" not in store.header or "extensions" in store.header:
        # An extension replaces the values that the refinement compared, so its passes cannot be repeated.
        yield results
    elif "along" in (entry := json.loads(store.header["refinement"])):
        yield from _towards_edges(store, EdgeRefinement(**entry))
    else:
        refinement = Refinement(**entry)
        for halvings in range(refinement.stride.bit_length()):
            stride = refinement.stride >> halvings
            _mark(store, functools.partial(refinement.decide, store, stride=stride))
            yield Results(store, functools.partial(refinement.lattice, store.plan, stride))
