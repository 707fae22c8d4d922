"""A cube as dask arrays, whose chunks are integrated when they are asked for."""

from __future__ import annotations

import itertools
import math
import pickle
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import dask.array as da
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from ...grids.errors import SweepError, suggestion
from ...grids.models.plan import Plan
from ...grids.sweep import Source, load
from ...kernels.tracing.arithmetic import Array
from ..store.folders import MemoryFolder
from ..store.layout import Layout, Values
from ..store.store import Store, new_header
from ..tasks.integrate import largest_tile, results
from ..tasks.tile import plan_from, sweep_text
from ..version import build
from ..worker import work

_CHUNK_CELLS, _MOST_CHUNKS = 4096, 20_000


def _chunk_shape(plan: Plan, given: Mapping[str, int]) -> list[int]:
    """Return a chunk's length along each axis, halving the longest side that is not `given` until it is small enough.

    Axes along which the cohort changes are halved first, since cells of different cohorts are not integrated together.
    """
    sizes = plan.grid.sizes
    for name, side in given.items():
        if name not in sizes:
            raise SweepError(f"chunks names '{name}', which is no axis of the sweep. {suggestion(name, sizes)}")
        if not isinstance(side, Integral) or side < 1:
            raise SweepError(f"chunks['{name}'] must be a whole number, at least 1, not {side!r}")
    sides = {name: min(size, int(given.get(name, size))) for name, size in sizes.items()}
    most = max(min(_CHUNK_CELLS, largest_tile(Layout(plan))), plan.grid.cells // _MOST_CHUNKS)
    while math.prod(sides.values()) > most and (free := [n for n in sides if n not in given and sides[n] > 1]):
        name = max(free, key=lambda name: (name in plan.model.cohort_grid.sizes, sides[name]))
        sides[name] = -(-sides[name] // 2)
    return list(sides.values())


def _integrate_chunk(chunk_shape: list[int], sweep: str, chunk: int) -> Values:
    layout = Layout(plan_from(sweep), chunk_shape)
    found, blank = results(layout.plan, layout.cells(chunk)), layout.blank(chunk)
    return {name: found[name][:, : values.shape[1]].astype(values.dtype) for name, values in blank.items()}


def _variable(values: Values, name: str, shape: tuple[int, ...]) -> Array:
    return values[name].reshape(shape)


def lazy(sweep: Source, *, chunks: Mapping[str, int] | None = None) -> xr.Dataset:
    """Return a sweep's cube with nothing computed. Computing a part of it integrates only the chunks under that part.

    Each chunk is one task, on any dask scheduler, with no checkpoints: use `run` for orbits that take hours.

    Args:
        sweep: A sweep file, or a dict of the same shape.
        chunks: A chunk's length, in cells, along some of the axes. By default it has up to 4,096 cells.

    Example:
        >>> sweeps.lazy("trojans.toml").fli.sel(e_p=slice(0, 0.02)).compute()
    """
    plan = load(sweep)
    chunk_shape = [*_chunk_shape(plan, chunks or {}), len(plan.times)]
    store = Store(MemoryFolder(), new_header(plan, Layout(plan, chunk_shape)))
    layout, token = store.layout, store.fingerprint
    cube = store.as_dataset()
    cube = cube.assign({name: cube[name].load() for name in cube.data_vars if name not in layout.variables})

    source, integrated = f"sweep-{token}", f"integrate-{token}"
    call, places = pickle.dumps((_integrate_chunk, chunk_shape)), [layout.place(n) for n in range(layout.chunks)]
    tasks = [Task((integrated, *place, 0), work, build(), call, TaskRef(source), n) for n, place in enumerate(places)]
    shared = {source: {source: DataNode(source, sweep_text(plan))}, integrated: {task.key: task for task in tasks}}
    for name, variable in layout.variables.items():
        axes, own = layout.axes(variable), f"{name}-{token}"
        sides = da.core.normalize_chunks([side for _, side in axes.values()], [size for size, _ in axes.values()])
        blocks = itertools.product(*map(enumerate, sides))
        picks = [
            Task((own, *(index for index, _ in block)), _variable, task.ref(), name, tuple(side for _, side in block))
            for task, block in zip(tasks, blocks, strict=True)
        ]
        layers: dict[str, Any] = shared | {own: {pick.key: pick for pick in picks}}
        graph = HighLevelGraph(layers, {source: set(), integrated: {source}, own: {integrated}})
        cube[name] = cube[name].copy(data=da.Array(graph, own, sides, dtype=variable.dtype))
    return cube
