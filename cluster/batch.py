"""Keeps as many worker jobs on a batch system as the work needs, and cancels them all at the end.

dask-jobqueue writes each job's script. Its cluster class is not used, because that does not replace a job that ends,
and only logs a refused submission.

A *dud* is a job that ends, or runs for `connect_timeout`, without any of its workers connecting to the scheduler.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import os
import time
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import slurm
from .errors import ClusterError
from .scheduler import own_scheduler
from .scripts import end_of_log, log_directory, make_log_directory, worker_job
from .settings import Settings
from .workers import Workers

_RESTART_SECONDS = 20.0  # allowed for dask's nanny process to restart a job's worker
_RETRY_SECONDS = 30.0  # after a refusal or a dud
_REFUSAL_SECONDS = 600.0
_SURPLUS_SECONDS = 5.0  # before a job that is not needed is cancelled
_SUBMITTING_SECONDS = 1.0  # of submitting jobs, after which the driver returns to the workers that it has
_MOST_DUDS = 3
_MOST_FRUITLESS = 6  # replacements per job, with no result from any task, before the run fails


@dataclass
class _Job:
    job: Any
    submission: concurrent.futures.Future[slurm.JobId]
    has_connected: bool = False
    absent_seconds: float = 0.0  # how long the job has run with no worker connected
    running_at: float | None = None  # when it was last seen running with no worker connected

    @property
    def id(self) -> slurm.JobId:
        return self.submission.result()


class BatchWorkers(Workers):
    def __init__(self, client: Any, settings: Settings, tls_files: Mapping[str, Path]) -> None:
        super().__init__(client)
        self._settings, self._tls_files, self._is_slurm = settings, tls_files, settings.batch_system == "slurm"
        self._jobs: dict[str, _Job] = {}
        self._submitter = concurrent.futures.ThreadPoolExecutor(1)
        self._numbers, self._began = itertools.count(), time.monotonic()
        self._duds = self._fruitless = self._refusals = 0
        self._next_query = self._next_submission = self._waited_before = 0.0
        self._needed_at, self._was_accepted, self._reason = self._began, False, ""
        # This file lets a requeued driver count its earlier wait for workers towards `queue_timeout`.
        self._wait_file = log_directory(settings) / f"driver-{os.environ.get('SLURM_JOB_ID')}.waited"
        if os.environ.get("SLURM_RESTART_COUNT"):
            with suppress(OSError, ValueError):
                self._waited_before = float(self._wait_file.read_text())

    def note_result(self) -> None:
        self._fruitless = 0

    def _on_loop(self, coroutine: Any) -> concurrent.futures.Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)

    def _look_after(self, seconds_without_workers: float, demand: int) -> None:
        """Review the jobs that have no worker, and submit or cancel jobs to provide `demand` threads."""
        now, settings, tasks = time.monotonic(), self._settings, Counter[str]()
        for worker in list(self.client.cluster.scheduler.workers.values()):
            tasks[str(worker.name).split("-")[0]] += len(worker.processing)
        for entry in (self._jobs[name] for name in tasks if name in self._jobs):
            entry.has_connected, entry.absent_seconds, entry.running_at = True, 0.0, None
            self._duds, self._waited_before = 0, 0.0
        absent = {name: entry for name, entry in self._jobs.items() if name not in tasks}
        if absent and now >= self._next_query:
            self._next_query = now + min(30.0, 2.0 + (now - self._began) / 60)  # administrators dislike polling
            self._review(absent, now)

        wanted = max(1, settings.minimum_jobs, min(settings.jobs, -(-demand // settings.cores)))
        if len(self._jobs) <= wanted:
            self._needed_at = now
        elif now - self._needed_at > _SURPLUS_SECONDS:  # a cancelled job's tasks resume from their checkpoints
            self._drop(sorted(self._jobs, key=lambda name: -tasks.get(name, -1))[wanted:])
        while len(self._jobs) < wanted and self._next_submission <= now > time.monotonic() - _SUBMITTING_SECONDS:
            self._submit(now)
        if seconds_without_workers + self._waited_before > settings.queue_timeout:
            raise ClusterError(
                f"no worker job has started in {settings.queue_timeout:.0f} s{self._reason}. "
                "Ask for less, or raise queue_timeout."
            )

    def _review(self, absent: Mapping[str, _Job], now: float) -> None:
        """Find out why these jobs have no worker connected, and drop those that have ended or taken too long.

        Only time in the state RUNNING counts, since a job that is suspended, or whose nodes are booting, cannot
        connect.
        """
        states = slurm.job_states([entry.id for entry in absent.values()]) if self._is_slurm else None
        for state, job in {state: job for job, state in (states or {}).items() if state.state != "RUNNING"}.items():
            if why := slurm.why_hopeless(job, state):
                raise ClusterError(f"worker job {job} can never start: {why}")
            self._reason = f" (SLURM says {state.reason if state.state == 'PENDING' else state.state})"
        for name, entry in absent.items():
            if states is None:
                has_ended, is_running = False, not self._is_slurm and (entry.has_connected or bool(self._logs(entry)))
            else:
                has_ended, is_running = (
                    entry.id not in states,
                    entry.id in states and states[entry.id].state == "RUNNING",
                )
            if is_running and entry.running_at:
                entry.absent_seconds += now - entry.running_at
            entry.running_at = now if is_running else None
            if entry.has_connected and (has_ended or entry.absent_seconds > _RESTART_SECONDS):
                self._replace(name)
            elif has_ended or entry.absent_seconds > self._settings.connect_timeout:
                self._give_up_on(name, now, "ended" if has_ended else f"ran for {self._settings.connect_timeout:.0f} s")

    def _logs(self, entry: _Job) -> list[Path]:
        return sorted(log_directory(self._settings).glob(f"*[!0-9]{entry.id}*"))

    def _log_tail(self, entry: _Job) -> str:
        missing = f"It left no log in {log_directory(self._settings)}, which the nodes must be able to write."
        return end_of_log(self._logs(entry)) or missing

    def _drop(self, names: Collection[str]) -> None:
        concurrent.futures.wait([self._jobs[name].submission for name in names], timeout=30)
        entries = [e for name in names if (e := self._jobs[name]).submission.done() and not e.submission.exception()]
        if self._is_slurm:
            slurm.cancel([entry.id for entry in entries])
        else:
            concurrent.futures.wait([self._on_loop(entry.job.close()) for entry in entries], timeout=30)
        for name in names:
            del self._jobs[name]

    def _replace(self, name: str) -> None:
        entry, self._fruitless = self._jobs[name], self._fruitless + 1
        self._drop([name])
        if self._fruitless > _MOST_FRUITLESS * self._settings.jobs:
            raise ClusterError(f"worker jobs keep ending before they finish a task. {self._log_tail(entry)}")

    def _give_up_on(self, name: str, now: float, fate: str) -> None:
        entry, self._duds = self._jobs[name], self._duds + 1
        self._drop([name])
        message = (
            f"worker job {entry.id} {fate} without connecting to {self.client.scheduler.address}. Check that "
            f"the nodes reach that address (interface) and run the same Python (job_script_prologue). "
            f"{self._log_tail(entry)}"
        )
        if self._threads:
            warnings.warn(message, stacklevel=1)
            self._next_submission = now + _RETRY_SECONDS
        elif self._duds >= _MOST_DUDS:
            raise ClusterError(message)

    def _send(self, job: Any) -> slurm.JobId:
        if self._is_slurm:
            return slurm.submit(job.job_script())
        try:
            self._on_loop(job.start()).result()
        except FileNotFoundError:
            raise ClusterError(f"{job.submit_command} was not found: run this on a login node of the cluster") from None
        except (RuntimeError, ValueError) as error:
            raise slurm.Refusal(str(error).rpartition("stderr:")[2].strip()) from None
        return slurm.JobId(job.job_id)

    def _submit(self, now: float) -> None:
        name = f"job{next(self._numbers)}"
        job = worker_job(self._settings, self.client.scheduler.address, name, self._tls_files)
        # Submit in another thread, so that Ctrl-C cannot leave a job in the queue whose id we never learn.
        self._jobs[name] = _Job(job, self._submitter.submit(self._send, job))
        try:
            self._jobs[name].submission.result()
            self._was_accepted, self._refusals = True, 0
        except slurm.Refusal as refusal:
            del self._jobs[name]
            message, self._reason = f"a worker job was refused: {refusal}", f" ({refusal})"
            has_lasted = not self._jobs and now - self._seen_at > _REFUSAL_SECONDS
            if not refusal.may_pass and (has_lasted or not self._was_accepted):
                raise ClusterError(message) from None
            warnings.warn(f"{message}. It will be tried again.", stacklevel=1)
            self._refusals += 1
            self._next_submission = now + min(_RETRY_SECONDS, 2.0 * self._refusals**2)

    def cancel_all(self) -> None:
        self._drop(list(self._jobs))
        self._submitter.shutdown(wait=False)
        if "SLURM_JOB_ID" in os.environ:
            with suppress(OSError):
                self._wait_file.unlink(missing_ok=True)
                if not self._threads:
                    self._wait_file.write_text(f"{self._waited_before + time.monotonic() - self._seen_at:.0f}\n")


@contextmanager
def batch_workers(settings: Settings) -> Iterator[Workers]:
    make_log_directory(settings)
    with own_scheduler(settings) as (client, tls_files):
        workers = BatchWorkers(client, settings, tls_files)
        try:
            yield workers
        finally:
            workers.cancel_all()
