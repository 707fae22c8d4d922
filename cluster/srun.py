"""Starts workers on all the nodes of one SLURM allocation, with srun."""

from __future__ import annotations

import os
import subprocess
import sys
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import allocation
from .environment import for_step
from .errors import ClusterError
from .scheduler import own_scheduler
from .scripts import end_of_log, make_log_directory, worker_arguments
from .settings import Settings, settings_from
from .workers import Workers

_MOST_THREADS = 8  # in one process. More would contend for the GIL in the Python code between kernels.
_MOST_STARTS = 3  # attempts in a row to start the workers, with no result from any task


class SrunWorkers(Workers):
    """Runs one job step for each group of nodes that have the same number of cores, and restarts any that ends."""

    def __init__(self, client: Any, settings: Settings, tls_files: Mapping[str, Path]) -> None:
        super().__init__(client)
        self._settings, self._tls_files, self._nodes = settings, tls_files, allocation.nodes_by_cores()
        self._log = (
            make_log_directory(settings) / f"workers-{os.environ.get('SLURM_JOB_ID')}-{uuid.uuid4().hex[:6]}.log"
        )
        self._steps: dict[int, subprocess.Popen[bytes]] = {}
        self._starts, self._began, self._has_counted = 0, time.monotonic(), False

    def note_result(self) -> None:
        self._starts = 0

    def _start(self, cores: int) -> subprocess.Popen[bytes]:
        nodes, processes = self._nodes[cores], self._settings.option("processes")
        threads = next(count for count in range(min(cores, _MOST_THREADS), 0, -1) if cores % count == 0)
        threads = max(1, cores // processes) if processes else threads
        command = ["srun", f"--nodelist={','.join(nodes)}", f"--nodes={len(nodes)}", f"--ntasks={len(nodes)}"]
        command += ["--ntasks-per-node=1", f"--cpus-per-task={cores}", "--cpu-bind=none", "--mpi=none", "--export=ALL"]
        command += ["--overlap", "--no-kill", "--kill-on-bad-exit=0", "--wait=0", "--job-name=libration-workers"]
        command += [os.path.expandvars(os.path.expanduser(self._settings.option("python") or sys.executable))]  # noqa: PTH111
        command += ["-m", "distributed.cli.dask_worker", self.client.scheduler.address, "--memory-limit", "0"]
        command += ["--nworkers", str(processes or cores // threads), "--nthreads", str(threads)]
        command += worker_arguments(self._settings, self._tls_files)
        for key in ("interface", "local_directory", "death_timeout"):
            if value := self._settings.option(key):
                command += [f"--{key.replace('_', '-')}", os.path.expandvars(str(value))]
        environment = for_step(os.environ)
        try:
            with self._log.open("ab") as log:
                return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
        except FileNotFoundError:
            raise ClusterError("srun was not found. --workers N runs on this node alone") from None

    def _look_after(self, seconds_without_workers: float, demand: int) -> None:
        if ended := [
            cores for cores in self._nodes if cores not in self._steps or self._steps[cores].poll() is not None
        ]:
            self._starts += 1
            if self._starts <= _MOST_STARTS:
                self._steps |= {cores: self._start(cores) for cores in ended}
            elif len(ended) == len(self._nodes):
                raise ClusterError(f"the workers that srun starts keep ending. {end_of_log([self._log])}")
        advice = f"Check that the nodes reach {self.client.scheduler.address} (interface). "
        if seconds_without_workers > self._settings.connect_timeout:
            raise ClusterError(f"no worker that srun started has connected. {advice}{end_of_log([self._log])}")
        if not self._has_counted and time.monotonic() - self._began > self._settings.connect_timeout:
            self._has_counted, cores = True, sum(cores * len(nodes) for cores, nodes in self._nodes.items())
            if self._threads < 0.9 * cores:
                warnings.warn(f"{self._threads} of {cores} cores are at work. {advice}See {self._log}", stacklevel=1)

    def stop(self) -> None:
        for step in self._steps.values():
            step.terminate()
        for step in self._steps.values():
            try:
                step.wait(15)
            except subprocess.TimeoutExpired:
                step.kill()


@contextmanager
def srun_workers(settings: Settings | None) -> Iterator[Workers]:
    settings = settings or settings_from({"nodes": 1, "cores": 1})
    allocation.nodes_by_cores()  # outside an allocation this raises, before anything is started
    with own_scheduler(settings, allocation.own_address()) as (client, tls_files):
        workers = SrunWorkers(client, settings, tls_files)
        try:
            yield workers
        finally:
            workers.stop()
