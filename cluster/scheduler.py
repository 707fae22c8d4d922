"""A dask scheduler in the driver's process, for workers on other nodes."""

from __future__ import annotations

import logging
import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from .errors import ClusterError
from .scripts import make_folder
from .settings import Settings
from .workers import LOOPBACK


@contextmanager
def _credentials(settings: Settings) -> Iterator[tuple[Security | None, dict[str, Path]]]:
    """Make a TLS certificate for this run only, in a temporary folder that only this user can read."""
    if not settings.uses_tls:
        yield None, {}
        return
    security = Security.temporary()
    shared = Path(os.path.expanduser(settings.shared_directory)).absolute()  # noqa: PTH111
    with tempfile.TemporaryDirectory(
        prefix=".libration-tls-", dir=make_folder("shared_temp_directory", shared)
    ) as name:
        contents = {"ca-file": security.tls_ca_file, "cert": security.tls_worker_cert, "key": security.tls_worker_key}
        for flag, text in contents.items():
            (Path(name) / flag).write_text(text)
        yield security, {flag: Path(name) / flag for flag in contents}


def _scheduler_options(settings: Settings, security: Security | None, host: str | None) -> dict[str, Any]:
    given = dict(settings.scheduler_options or settings.option("scheduler_options") or {})
    if "host" not in given and "interface" not in given:
        interface = settings.option("interface")
        given |= {"interface": interface} if interface else {"host": host or socket.gethostname()}
    defaults = {"dashboard_address": f"{LOOPBACK}:0", "dashboard": "dashboard_address" in given, "port": 0}
    return defaults | {"protocol": "tls://" if security else "tcp://", "security": security} | given


def _allow_many_connections() -> None:
    """Raise the limit on open files, usually 1,024, to its maximum. Each worker keeps a few connections open."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


@contextmanager
def own_scheduler(settings: Settings, host: str | None = None) -> Iterator[tuple[Client, dict[str, Path]]]:
    """Start a scheduler, and yield a client of it and the TLS files that workers need to connect."""
    _allow_many_connections()
    with ExitStack() as stack:
        security, tls_files = stack.enter_context(_credentials(settings))
        # Workers routinely die at their walltime, so dask should not be quick to blame the tasks that they were
        # running.
        stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 10}))
        spec = {"cls": Scheduler, "options": _scheduler_options(settings, security, host)}
        try:
            cluster = stack.enter_context(SpecCluster(scheduler=spec, security=security, silence_logs=logging.CRITICAL))
        except (RuntimeError, OSError, ValueError, TypeError) as error:
            raise ClusterError(f"the scheduler cannot start; check interface and scheduler_options. {error}") from None
        yield stack.enter_context(Client(cluster, set_as_default=False)), tls_files
