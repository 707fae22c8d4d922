"""Runs, resumes and extends sweeps from Python."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ...grids.sweep import Source
from ..checks.spot_check import SpotCheck
from ..driver.commands import extend_store, resume_store, run_sweep
from ..driver.progress import tell
from ..driver.resources import ClusterSource, Resources
from ..driver.summary import Summary
from ..store.folders import StorePath
from .open import open as open_cube


def _report(summary: Summary, resources: Resources) -> None:
    if resources.progress and summary.spot_check and summary.spot_check != SpotCheck().verdict:
        tell(f"spot check: {summary.spot_check}")


def run(
    sweep: Source,
    store: StorePath | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    overwrite: bool = False,
    refine: bool | float | str = False,
    progress: bool = True,
    spot_check: bool = True,
) -> xr.Dataset:
    """Run a sweep, and return its cube as an xarray dataset.

    Args:
        sweep: A sweep file, or a dict of the same shape.
        store: Where to keep the cube. A store that this sweep has begun is resumed. With none, the cube is held in
            memory.
        overwrite: Replace a store that holds another sweep, which is otherwise refused.
        refine: True, or a tolerance. A coarse map comes first, and cells whose neighbours agree are skipped. With
            the name of an axis, the refinement looks for the limit of stability along that axis.
        workers: The number of local cores. The default is all. Give at most one of this and the next three.
        client: A dask client to run on.
        scheduler: The address of a dask scheduler.
        slurm: A cluster file, or a dict of its keys.
        progress: Show a progress bar.
        spot_check: End by doing a few cells again, for at most 3% of the run's time.

    Example:
        >>> cube = libration.run("trojans.toml", "trojans.zarr")
    """
    resources = Resources(workers, client, scheduler, slurm, progress, spot_check)
    opened, summary = run_sweep(sweep, store, resources, overwrite, refine)
    _report(summary, resources)
    return open_cube(store) if store is not None else opened.as_dataset().load()


def resume(
    store: StorePath,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    progress: bool = True,
    spot_check: bool = True,
) -> xr.Dataset:
    """Compute whatever a store lacks, or has damaged, from the sweep that it holds. Return its cube.

    Args:
        store: The path or URL of a store.
        workers: The number of local cores. The default is all. Give at most one of this and the next three.
        client: A dask client to run on.
        scheduler: The address of a dask scheduler.
        slurm: A cluster file, or a dict of its keys.
        progress: Show a progress bar.
        spot_check: End by doing a few cells again, for at most 3% of the run's time.

    Example:
        >>> cube = sweeps.resume("trojans.zarr", workers=4)
    """
    resources = Resources(workers, client, scheduler, slurm, progress, spot_check)
    _report(resume_store(store, resources), resources)
    return open_cube(store)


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
    spot_check: bool = True,
) -> xr.Dataset:
    """Carry a store's survivors on to a longer duration, and return its cube.

    A cube with a time dimension gains that time. Any other has its values replaced.

    Args:
        store: The path or URL of a store.
        duration: The new total, in years, or in the restricted model in periods of the planet.
        where: A condition on the cube's variables. Survivors that fail it are left behind, as `retired`.
        snapshots: Further times to record, in the same unit.
        workers: The number of local cores. The default is all. Give at most one of this and the next three.
        client: A dask client to run on.
        scheduler: The address of a dask scheduler.
        slurm: A cluster file, or a dict of its keys.
        progress: Show a progress bar.
        spot_check: End by doing a few cells again, for at most 3% of the run's time.

    Example:
        >>> cube = sweeps.extend("trojans.zarr", 1e4, where="fli > 2")
    """
    resources = Resources(workers, client, scheduler, slurm, progress, spot_check)
    _report(extend_store(store, duration, snapshots, where, resources), resources)
    return open_cube(store)
