"""Chooses and starts a run's workers: local threads, an existing dask cluster, or batch jobs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ...cluster import SettingsError
from ...cluster.allocation import spans_nodes
from ...grids.readers.files import read_toml

if TYPE_CHECKING:
    from ...cluster.settings import Settings
    from ...cluster.workers import Workers

ClusterSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Resources:
    """The options that say where and how to run. They are validated on construction, before anything is written."""

    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    slurm: ClusterSource | None = None
    progress: bool = True
    spot_check: bool = True

    def __post_init__(self) -> None:
        given = [name for name in ("workers", "client", "scheduler", "slurm") if getattr(self, name) is not None]
        if len(given) > 1:
            raise SettingsError(f"{' and '.join(given)} each say where to run: give only one")
        if self.workers is not None and not (isinstance(self.workers, Integral) and 1 <= self.workers <= 4096):
            raise SettingsError(f"workers must be a whole number from 1 to 4096, not {self.workers!r}")
        if self.client is not None and not hasattr(self.client, "nthreads"):
            raise SettingsError(f"client must be a distributed.Client, not {type(self.client).__name__}")
        if self.slurm is not None:
            from ...cluster.scripts import example_worker_script

            example_worker_script(self.settings)

    @cached_property
    def settings(self) -> Settings:
        from ...cluster.settings import settings_from

        if self.slurm is None:
            raise SettingsError("this needs a cluster file: give --slurm cluster.toml")
        return settings_from(self.slurm if isinstance(self.slurm, Mapping) else read_toml(self.slurm))

    @cached_property
    def is_local(self) -> bool:
        is_elsewhere = any(place is not None for place in (self.slurm, self.client, self.scheduler))
        return not is_elsewhere and (self.workers is not None or not spans_nodes())

    @property
    def cores(self) -> int:
        if self.workers:
            return int(self.workers)
        from dask.system import CPU_COUNT  # this respects the CPU limit of a container or a batch job

        return int(CPU_COUNT)

    def start(self) -> AbstractContextManager[Workers]:
        from ...cluster.workers import Workers, local_workers, remote_workers

        if self.client is not None:
            return nullcontext(Workers(self.client))
        if self.scheduler is not None:
            return remote_workers(self.scheduler)
        if self.is_local:
            return local_workers(self.cores)
        if self.slurm is not None and not self.settings.nodes:
            from ...cluster.batch import batch_workers

            return batch_workers(self.settings)
        from ...cluster.srun import srun_workers

        return srun_workers(None if self.slurm is None else self.settings)
