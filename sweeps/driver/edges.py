"""Refines a map along one axis, to locate the boundary between the orbits that survive and those that are lost.

A *place* is a point of the grid without its phase axes, so it stands for the cells at all the phases. A place is
*known* once those cells are integrated. The first pass integrates a coarse lattice along the axis, and each later pass
adds the places that `next_places` chooses.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...grids.errors import SweepError, suggestion
from ...grids.models.plan import Plan
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..store.store import Store

_FEWEST_VALUES = 16
_COARSE_POINTS = 8  # at least
# Places are refined within this fraction of the axis from a loss. It spans any gap in the coarse lattice.
_REACH = 1 / 8


def refinable_axes(plan: Plan) -> list[str]:
    """Return the names of the axes that are ordered and long enough to refine, the longest first."""
    grid = plan.grid
    found = [name for name, size in grid.sizes.items() if size >= _FEWEST_VALUES and grid.parameters[name].is_ordered]
    return sorted(found, key=lambda name: -grid.sizes[name])


def on_lattice(indices: Array, size: int, stride: int) -> Array:
    """Tell which indices are on the lattice that has every `stride`-th point of an axis, and its last point."""
    return np.asarray((indices % stride == 0) | (indices == size - 1))


def _nearest(chosen: Array) -> tuple[Array, Array]:
    """For each index of the last axis, return the nearest chosen index at or before it, and at or after it."""
    places, beyond = np.arange(chosen.shape[-1], dtype=np.int32), 2 * chosen.shape[-1]
    before = np.maximum.accumulate(np.where(chosen, places, -beyond), axis=-1)
    after = np.minimum.accumulate(np.where(chosen, places, beyond)[..., ::-1], axis=-1)[..., ::-1]
    return before, after


def next_places(known: Array, has_loss: Array, has_survivor: Array) -> Array:
    """Return a mask of the places to integrate next. The refined axis is the last.

    An unknown place is chosen if it is near a known loss, and if the nearest known place on at least one side has a
    survivor.

    Bisection would miss the thin unstable bands that resonances make near the boundary. Also, neighbouring orbits take
    the same steps, so they fill the SIMD lanes that scattered orbits would leave idle.
    """
    size = known.shape[-1]
    places, (left, right) = np.arange(size), _nearest(known)
    loss_before, loss_after = _nearest(known & has_loss)
    is_near = np.minimum(places - loss_before, loss_after - places) <= _REACH * size
    may_last = np.take_along_axis(has_survivor, left, -1) | np.take_along_axis(has_survivor, right, -1)
    return np.asarray(~known & is_near & may_last)


@dataclass(frozen=True)
class EdgeRefinement:
    """A refinement along the axis named `along`.

    `phases` names the phase axes. The first pass takes every `stride`-th value of the axis, and `coarse` lists them.
    """

    along: str
    phases: list[str]
    stride: int
    coarse: dict[str, list[float]]

    @classmethod
    def choose(cls, plan: Plan, along: str) -> EdgeRefinement:
        if along not in (axes := refinable_axes(plan)):
            hint = suggestion(along, axes) if axes else "The sweep has none."
            raise SweepError(f"refinement needs an axis of at least 16 numbers in order, and '{along}' is none. {hint}")
        values = plan.grid.parameters[along].shown
        stride = 2 ** ((len(values) // _COARSE_POINTS).bit_length() - 1)
        coarse = values[on_lattice(np.arange(len(values)), len(values), stride)].tolist()
        return cls(along, [name for name in plan.description.phase_axes() if name != along], stride, {along: coarse})

    def _axes(self, plan: Plan) -> list[str]:
        return [*(name for name in plan.grid.sizes if name not in (self.along, *self.phases)), self.along]

    def places_of(self, plan: Plan, cells: Array) -> tuple[Array, ...]:
        indices = plan.grid.indices(cells)
        return tuple(indices[name] for name in self._axes(plan))

    def _outcomes(self, store: Store, known: Array) -> tuple[Array, Array]:
        """Return masks of the places that have a loss, and that have a survivor.

        A place with no survivor counts as having a loss, even if all its cells are `forbidden` and so have no orbit.
        """
        has_survivor, has_loss = np.zeros_like(known), np.zeros_like(known)
        for chunk in range(store.layout.chunks):
            status, cells = store.read_last("status", store.layout.region(chunk)).ravel(), store.layout.cells(chunk)
            has_survivor[self.places_of(store.plan, cells[status == Status.SURVIVED])] = True
            has_loss[self.places_of(store.plan, cells[~np.isin(status, (Status.SURVIVED, Status.FORBIDDEN))])] = True
        return has_loss | ~has_survivor, has_survivor

    def passes(self, store: Store) -> Iterator[Array]:
        """Yield, for each pass, a mask of all the places wanted so far. Integrate them before asking for the next."""
        shape = [store.plan.grid.sizes[name] for name in self._axes(store.plan)]
        known = np.zeros(shape, dtype=bool)
        more = on_lattice(np.arange(shape[-1]), shape[-1], self.stride)
        while more.any():
            known = known | more
            yield known
            more = next_places(known, *self._outcomes(store, known))
