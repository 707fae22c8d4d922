"""Runs, resumes and extends sweeps from Python."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..grids.sweep import Source
from . import reading
from .execution import ClusterSource, Resources
from .operations import StorePath, extend_store, resume_store, run_sweep
from .summary import Summary


def _warn_of_failures(summary: Summary) -> None:
    if summary.counts["failed"]:
        warnings.warn(f"some orbits could not be integrated, and have the status 'failed'. {summary}", stacklevel=3)


def run(
    sweep: Source,
    store: StorePath | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    overwrite: bool = False,
    refine: bool | float = False,
    progress: bool = True,
) -> xr.Dataset:
    """Run a sweep, given as a TOML file or a dict, and return its cube.

    With no `store` the cube is held in memory. A store that this sweep has begun is resumed, and any other is refused
    unless `overwrite` is set. It runs on all local cores, unless told otherwise by one of: `workers`, a number of
    cores; `client`, a dask client; `scheduler`, a dask address; `slurm`, a cluster file or dict.
    With `refine`, true or a tolerance, a coarse map comes first, and cells between like neighbours are skipped.
    """
    resources = Resources(workers, client, scheduler, slurm, progress)
    opened, summary = run_sweep(sweep, store, resources, overwrite, refine)
    _warn_of_failures(summary)
    return reading.open(store) if store is not None else xr.open_zarr(opened.zarr, chunks=None).load()


def resume(
    store: StorePath,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Compute whatever a store lacks, or has damaged, from the sweep that it holds."""
    _warn_of_failures(resume_store(store, Resources(workers, client, scheduler, slurm, progress)))
    return reading.open(store)


def extend(
    store: StorePath,
    duration: float,
    *,
    where: str | None = None,
    snapshots: Sequence[float] = (),
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Carry a store's survivors on to a new total `duration`: all, or those `where` a condition like "fli > 2" holds.

    A cube with a time dimension gains the duration, and any further `snapshots`. Any other has its values replaced.
    """
    resources = Resources(workers, client, scheduler, slurm, progress)
    _warn_of_failures(extend_store(store, duration, snapshots, where, resources))
    return reading.open(store)
