"""Keeps a number of worker jobs going on a batch system, and cancels them all at the end.

dask-jobqueue writes, submits and cancels each job. Its cluster class is not used, since it replaces no job and only
logs a refusal.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import logging
import socket
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from . import slurm
from .errors import ClusterError, SettingsError
from .scripts import log_directory, option, worker_job
from .settings import Settings
from .workers import LOOPBACK, Workers

_RESTART_SECONDS = 20.0  # in which a job's nanny may bring its worker back
_RETRY_SECONDS = 30.0  # after a refusal or a dud
_REFUSAL_SECONDS = 600.0
_MOST_DUDS = 3
_MOST_FRUITLESS = 6  # lives of each job without any result


@dataclass
class _Job:
    job: Any
    submission: concurrent.futures.Future[None]
    running_since: float | None = None
    seen_at: float | None = None


class BatchWorkers(Workers):
    def __init__(self, client: Any, settings: Settings, tls_files: Mapping[str, Path]) -> None:
        super().__init__(client)
        self._settings, self._tls_files = settings, tls_files
        self._jobs: dict[str, _Job] = {}
        self._numbers, self._began = itertools.count(), time.monotonic()
        self._duds = self._fruitless = 0
        self._next_query = self._next_submission = 0.0
        self._accepted_at: float | None = None
        self._reason = ""

    def note_result(self) -> None:
        self._fruitless = 0

    def _on_loop(self, coroutine: Any) -> concurrent.futures.Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self.client.loop.asyncio_loop)

    def _look_after(self, seconds_without_workers: float) -> None:
        now = time.monotonic()
        names = {str(worker.name).split("-")[0] for worker in list(self.client.cluster.scheduler.workers.values())}
        for name in names & set(self._jobs):
            self._jobs[name].seen_at, self._duds = now, 0
        absent = {name: entry for name, entry in self._jobs.items() if name not in names}
        if absent and now >= self._next_query:
            self._next_query = now + min(30.0, 2.0 + (now - self._began) / 60)  # administrators dislike polling
            self._review(absent, now)
        while len(self._jobs) < self._settings.jobs and now >= self._next_submission:
            self._submit(now)
        if seconds_without_workers > self._settings.queue_timeout:
            raise ClusterError(
                f"no worker job has started in {self._settings.queue_timeout:.0f} s{self._reason}. "
                "Ask for less, or raise queue_timeout."
            )

    def _review(self, absent: Mapping[str, _Job], now: float) -> None:
        """Find out why these jobs have no worker connected."""
        is_slurm = self._settings.batch_system == "slurm"
        states = slurm.job_states([entry.job.job_id for entry in absent.values()]) if is_slurm else None
        for name, entry in absent.items():
            state = states.get(entry.job.job_id) if states else None
            if state and state.is_hopeless:
                raise ClusterError(f"worker job {entry.job.job_id} can never start: SLURM says {state.reason}")
            if state and state.state == "PENDING":
                self._reason = f" (SLURM says {state.reason})"
            elif state or (not is_slurm and self._logs(entry)):
                entry.running_since = entry.running_since or now
            ended = states is not None and state is None
            if entry.seen_at and (ended or now - entry.seen_at > _RESTART_SECONDS):
                self._replace(name)
            elif not entry.seen_at and (ended or now - (entry.running_since or now) > self._settings.connect_timeout):
                self._give_up_on(name, now, "ended" if ended else f"ran for {self._settings.connect_timeout:.0f} s")

    def _logs(self, entry: _Job) -> list[Path]:
        return sorted(log_directory(self._settings).glob(f"*[!0-9]{entry.job.job_id}*"))

    def _log_tail(self, entry: _Job) -> str:
        for path in self._logs(entry):
            if lines := path.read_text(errors="replace").strip().splitlines()[-8:]:
                return f"The end of {path}:\n  " + "\n  ".join(lines)
        return f"It left no log in {log_directory(self._settings)}, which the nodes must be able to write."

    def _drop(self, name: str) -> _Job:
        self._on_loop(self._jobs[name].job.close()).result()
        return self._jobs.pop(name)

    def _replace(self, name: str) -> None:
        entry, self._fruitless = self._drop(name), self._fruitless + 1
        if self._fruitless > _MOST_FRUITLESS * self._settings.jobs:
            raise ClusterError(f"worker jobs keep ending before they finish a task. {self._log_tail(entry)}")

    def _give_up_on(self, name: str, now: float, fate: str) -> None:
        entry, self._duds = self._drop(name), self._duds + 1
        message = (
            f"worker job {entry.job.job_id} {fate} without connecting to {self.client.scheduler.address}. Check that "
            f"the nodes reach that address (interface) and run the same Python (job_script_prologue). "
            f"{self._log_tail(entry)}"
        )
        if self._slots:
            warnings.warn(message, stacklevel=1)
            self._next_submission = now + _RETRY_SECONDS
        elif self._duds >= _MOST_DUDS:
            raise ClusterError(message)

    def _submit(self, now: float) -> None:
        name = f"job{next(self._numbers)}"
        job = worker_job(self._settings, self.client.scheduler.address, name, self._tls_files)
        self._jobs[name] = _Job(job, self._on_loop(job.start()))  # listed first, so that Ctrl-C cannot orphan it
        try:
            self._jobs[name].submission.result()
            self._accepted_at = now
        except FileNotFoundError:
            raise ClusterError(f"{job.submit_command} was not found: run this on a login node of the cluster") from None
        except (RuntimeError, ValueError) as error:
            del self._jobs[name]
            message = f"a worker job was refused: {str(error).rpartition('stderr:')[2].strip()}"
            if self._accepted_at is None or (not self._jobs and now - self._seen_at > _REFUSAL_SECONDS):
                raise ClusterError(message) from None
            warnings.warn(f"{message}. It will be tried again.", stacklevel=1)
            self._next_submission = now + _RETRY_SECONDS

    def cancel_all(self) -> None:
        concurrent.futures.wait([entry.submission for entry in self._jobs.values()], timeout=30)
        concurrent.futures.wait([self._on_loop(entry.job.close()) for entry in self._jobs.values()], timeout=30)
        self._jobs.clear()


def _make_folder(key: str, folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(f"{key}: cannot make {folder}: {error.strerror}") from None
    return folder


def make_log_directory(settings: Settings) -> Path:
    """SLURM drops a job whose log it cannot open."""
    return _make_folder("log_directory", log_directory(settings))


@contextmanager
def _credentials(settings: Settings) -> Iterator[tuple[Security | None, dict[str, Path]]]:
    """Make a certificate for this run alone, in a folder that only its user can read."""
    if not settings.uses_tls:
        yield None, {}
        return
    security = Security.temporary()
    shared = Path(settings.shared_directory).expanduser().absolute()
    with tempfile.TemporaryDirectory(
        prefix=".libration-tls-", dir=_make_folder("shared_temp_directory", shared)
    ) as name:
        contents = {"ca-file": security.tls_ca_file, "cert": security.tls_worker_cert, "key": security.tls_worker_key}
        for flag, text in contents.items():
            (Path(name) / flag).write_text(text)
        yield security, {flag: Path(name) / flag for flag in contents}


def _scheduler_options(settings: Settings, security: Security | None) -> dict[str, Any]:
    given = dict(settings.scheduler_options or option(settings, "scheduler_options") or {})
    if "host" not in given and "interface" not in given:
        interface = option(settings, "interface")
        given |= {"interface": interface} if interface else {"host": socket.gethostname()}
    defaults = {"dashboard_address": f"{LOOPBACK}:0", "dashboard": "dashboard_address" in given, "port": 0}
    return defaults | {"protocol": "tls://" if security else "tcp://", "security": security} | given


def example_worker_script(settings: Settings) -> str:
    """Return a worker's script, with stand-ins for what is known only once the driver runs."""
    files = {flag: Path("TLS_FOLDER") / flag for flag in ("ca-file", "cert", "key")} if settings.uses_tls else {}
    return str(worker_job(settings, f"{'tls' if files else 'tcp'}://DRIVER:PORT", "job0", files).job_script())


@contextmanager
def batch_workers(settings: Settings) -> Iterator[Workers]:
    make_log_directory(settings)
    with ExitStack() as stack:
        security, tls_files = stack.enter_context(_credentials(settings))
        # Workers end at their walltime all the time, which is no fault of their tasks.
        stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 10}))
        spec = {"cls": Scheduler, "options": _scheduler_options(settings, security)}
        try:
            cluster = stack.enter_context(SpecCluster(scheduler=spec, security=security, silence_logs=logging.CRITICAL))
        except (RuntimeError, OSError, ValueError, TypeError) as error:
            raise ClusterError(f"the scheduler cannot start; check interface and scheduler_options. {error}") from None
        client = stack.enter_context(Client(cluster, set_as_default=False))
        workers = BatchWorkers(client, settings, tls_files)
        stack.callback(workers.cancel_all)
        yield workers
