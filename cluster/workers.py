"""Wraps a dask client, and monitors its workers."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster
from distributed.utils import silence_logging_cmgr

from .errors import ClusterError

LOOPBACK = "127.0.0.1"
WAIT_SECONDS = 600.0  # for a worker to appear on a cluster that libration did not start
_LOOK_SECONDS = 1.0


class Workers:
    """The workers of a dask client. Subclasses that start their own workers do so in `_look_after`."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._threads, self._looked_at, self._seen_at = 0, -_LOOK_SECONDS, time.monotonic()
        self._threads_a_worker = 1

    def check_connection(self) -> None:
        if self.client.status != "running":
            raise ClusterError("the connection to the dask scheduler was lost")

    def tend(self, demand: int) -> int:
        """Check on the workers, and return their number of threads. The driver calls this regularly.

        `demand` is the number of threads that the run could use. Raise ClusterError if no workers can be expected.
        """
        self.check_connection()
        if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
            try:
                counts = self.client.nthreads().values()
            except OSError as error:
                raise ClusterError(f"the connection to the dask scheduler was lost: {error}") from None
            self._threads, self._looked_at = sum(counts), time.monotonic()
            if self._threads:
                self._seen_at, self._threads_a_worker = self._looked_at, max(counts)
            self._look_after(self._looked_at - self._seen_at, demand)
        return self._threads

    @property
    def most_threads(self) -> float | None:
        """The number of threads that the cluster may grow to, or None if unknown, as when only its address is given."""
        cluster = self.client.cluster
        if cluster is None or not hasattr(cluster, "_adaptive"):
            return None
        is_adapting = cluster._adaptive is not None and cluster._adaptive.periodic_callback is not None
        return cluster._adaptive.maximum * self._threads_a_worker if is_adapting else self._threads

    def note_result(self) -> None:
        """Record that a task has returned a result, which shows that the workers are healthy."""

    def _look_after(self, seconds_without_workers: float, demand: int) -> None:
        is_queueing = bool(self.most_threads) and bool(getattr(self.client.cluster, "requested", None))
        if seconds_without_workers > WAIT_SECONDS and not is_queueing:
            raise ClusterError(f"the dask scheduler has had no workers for {WAIT_SECONDS:.0f} s: start some")


class _LocalWorkers(Workers):
    """Workers that are threads of this process.

    They last as long as the process, so dask's periodic checks are stopped. Those would use 5% of a core.
    """

    def __init__(self, client: Any, count: int) -> None:
        super().__init__(client)
        self._threads = count
        client.loop.add_callback(self._calm)

    def _calm(self) -> None:
        for server in (self.client.cluster.scheduler, *self.client.cluster.workers.values()):
            for timer in server.periodic_callbacks.values():
                timer.stop()
        asyncio.get_running_loop().set_exception_handler(_log_unless_timeout)

    def tend(self, demand: int) -> int:
        return self._threads


def _log_unless_timeout(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Log an event loop's errors, except timeouts that nothing awaited.

    dask's streams use timeouts to pace themselves, and one that expires while the loop is closing is never retrieved.
    """
    if not (isinstance(context.get("exception"), TimeoutError) and "future" in context):
        loop.default_exception_handler(context)


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Start a dask worker with `count` threads in this process.

    Threads are enough, since kernels release the GIL. Processes would need a __main__ guard in the user's script.
    """
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            processes=False,
            protocol="tcp://",  # the in-process transport probes an outside address
            host=LOOPBACK,
            n_workers=1,
            threads_per_worker=count,
            memory_limit=0,  # dask would count the memory of the user's whole program, and pause the worker
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield _LocalWorkers(client, count)


@contextmanager
def remote_workers(address: str) -> Iterator[Workers]:
    """Join a running scheduler. TLS certificates come from dask's own configuration."""
    try:
        client = Client(address, set_as_default=False, timeout="10s")
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(f"cannot connect to a dask scheduler at {address}: {error}") from None
    with silence_logging_cmgr(logging.CRITICAL), client:  # a lost connection is reported by `tend`
        yield Workers(client)
