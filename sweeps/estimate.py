"""Checks a sweep, and times a sample of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from ..grids.models.base import Model
from ..grids.sweep import Source, load
from .pacing import largest_tile, progress_in
from .parcels import Array, Parcel, Tile
from .progress import duration_text
from .store.layout import Layout
from .worker import Job, run_tile

_SECONDS, _SAMPLED_CELLS, _SAMPLED_COHORTS = 3.0, 1024, 6


@dataclass(frozen=True)
class Estimate:
    """`is_upper_bound` says that the sample did not reach the duration, so that later escapes would save time."""

    sizes: dict[str, int]
    cells: int
    variables: list[str]
    bytes: int
    core_seconds: float
    is_upper_bound: bool

    def __str__(self) -> str:
        shape = " × ".join(f"{name} ({size:,})" for name, size in self.sizes.items()) or "no axes"
        time = f"about {duration_text(self.core_seconds)} on one core"
        cores = min(CPU_COUNT, -(-self.cells // 16))
        time += f", {duration_text(self.core_seconds / cores)} on {cores}" * (cores > 1)
        return (
            f"shape      {shape}: {self.cells:,} cell{'s' * (self.cells != 1)}\n"
            f"variables  {', '.join(self.variables)}\n"
            f"size       {format_bytes(self.bytes)} before compression\n"
            f"time       {time}{'; less if orbits escape later on' * self.is_upper_bound}"
        )


def _samples(model: Model, size: int) -> list[Array]:
    """Return random cells of a few cohorts, since cells of different cohorts do not share lanes."""
    grid, random = model.grid, np.random.default_rng(0)
    cohorts = model.cohort_grid
    own = grid.part(name for name in grid.sizes if name not in cohorts.sizes)
    chosen = random.choice(cohorts.cells, min(cohorts.cells, _SAMPLED_COHORTS), replace=False)
    samples = []
    for cohort in chosen:
        cells = random.choice(own.cells, min(own.cells, size), replace=False)
        indices = own.indices(cells) | cohorts.indices(np.full(len(cells), cohort))
        samples.append(np.ravel_multi_index([indices[name] for name in grid.sizes], grid.shape) if indices else cells)
    return samples


def check(sweep: Source) -> Estimate:
    """Raise SweepError if the sweep is not valid. Otherwise integrate a sample for some seconds, and extrapolate."""
    model = load(sweep)
    layout, job = Layout(model), Job.of(model)
    samples = _samples(model, min(_SAMPLED_CELLS, largest_tile(layout)))
    costs, cut_short = [], False
    for sample in samples:
        tile = Tile(sample, Parcel())
        result = run_tile(job, tile, _SECONDS / len(samples))
        costs.append(result.seconds / max(progress_in(tile, result, model.duration), 1e-300))
        cut_short |= len(result.left) > 0
    sizes = model.grid.sizes | ({"time": len(model.times)} if model.has_snapshots else {})
    cells = model.grid.cells
    return Estimate(
        sizes, cells, list(layout.variables), cells * layout.cell_bytes, float(np.mean(costs)) * cells, cut_short
    )
