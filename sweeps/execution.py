"""Brings a store and workers together."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache, cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ..cluster import SettingsError
from ..grids.reading import read_toml
from .errors import RunError
from .extension import mark_extended
from .mending import repeat_retirements
from .progress import Progress
from .refinement import passes
from .scheduler import Effort, Scheduler
from .store.access import note_build
from .store.store import Store
from .summary import Summary, summarise

if TYPE_CHECKING:
    from ..cluster.settings import Settings
    from ..cluster.workers import Workers

ClusterSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Resources:
    """Where to run. It is checked when it is made, which is before anything is written."""

    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    slurm: ClusterSource | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        given = [name for name in ("workers", "client", "scheduler", "slurm") if getattr(self, name) is not None]
        if len(given) > 1:
            raise SettingsError(f"{' and '.join(given)} each say where to run: give only one")
        if self.workers is not None and not (isinstance(self.workers, Integral) and 1 <= self.workers <= 4096):
            raise SettingsError(f"workers must be a whole number from 1 to 4096, not {self.workers!r}")
        if self.client is not None and not hasattr(self.client, "nthreads"):
            raise SettingsError(f"client must be a distributed.Client, not {type(self.client).__name__}")
        if self.slurm is not None:
            from ..cluster.batch import example_worker_script

            example_worker_script(self.settings)

    @cached_property
    def settings(self) -> Settings:
        from ..cluster.settings import settings_from

        if self.slurm is None:
            raise SettingsError("this needs a cluster file: give --slurm cluster.toml")
        return settings_from(self.slurm if isinstance(self.slurm, Mapping) else read_toml(self.slurm))

    @property
    def is_local(self) -> bool:
        return self.slurm is None and self.client is None and self.scheduler is None

    @property
    def cores(self) -> int:
        if self.workers:
            return int(self.workers)
        from dask.system import CPU_COUNT  # which heeds a container's or a job's limit

        return int(CPU_COUNT)

    def start(self) -> AbstractContextManager[Workers]:
        from ..cluster.workers import Workers, local_workers, remote_workers

        if self.slurm is not None:
            from ..cluster.batch import batch_workers

            return batch_workers(self.settings)
        if self.client is not None:
            return nullcontext(Workers(self.client))
        return local_workers(self.cores) if self.scheduler is None else remote_workers(self.scheduler)


@contextmanager
def explained_disk_errors(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not error.errno or isinstance(error, ConnectionError):
            raise
        raise RunError(
            f"cannot write {path}: {error.strerror}. What is stored is safe: mend that, and run the same command again."
        ) from error


def complete(store: Store, resources: Resources) -> Summary:
    """Compute whatever the store lacks."""
    began = time.monotonic()
    mark_extended(store)
    repeat_retirements(store, lambda sample: complete(sample, resources))
    effort = Effort()
    with ExitStack() as stack:
        workers = cache(lambda: stack.enter_context(resources.start()))
        for ledger in passes(store):
            if ledger.pending:
                note_build(store)
                with closing(Progress(resources.progress)) as progress:
                    scheduler = Scheduler(store, ledger, progress, effort)
                    if resources.is_local and not workers.cache_info().currsize:
                        scheduler.begin_here(resources.cores)
                    scheduler.run(workers)
    return replace(summarise(ledger.counts), seconds=time.monotonic() - began, **vars(effort))
