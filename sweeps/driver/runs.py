"""Runs a store to completion: starts the workers, makes each pass, and ends with the spot check."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache

from ..checks.remarks import remarks, warn_of_corrections
from ..checks.spot_check import spot_check
from ..store.access import note_build
from ..store.extension import mark_extended
from ..store.files import RESUME, unwritable
from ..store.folders import shown
from ..store.retirements import repeat_extensions
from ..store.store import Store
from .futures import Effort, Tasks
from .progress import Progress
from .refinement import passes
from .resources import Resources
from .summary import Summary, summarise

# This file exists from a run's first task until its spot check is done. It holds the run's time in seconds.
_CHECK_OWED = f"{RESUME}/spot-check"
_UNKNOWN_SECONDS = 60.0  # for a run that was killed before it could note its time


def _note_check_owed(store: Store, resources: Resources) -> None:
    if resources.spot_check and store.is_durable and not store.folder.exists(_CHECK_OWED):
        store.folder.write(_CHECK_OWED, b"")


def _seconds_to_check(store: Store, summary: Summary) -> float | None:
    """Return the run time on which to base the spot check's time limit, or None if no check is due."""
    noted = store.folder.read(_CHECK_OWED)
    if not summary.tasks and noted is None:
        return None
    try:
        seconds = summary.seconds + float(noted or b"")
    except ValueError:
        seconds = summary.seconds if summary.tasks else _UNKNOWN_SECONDS
    store.folder.write(_CHECK_OWED, f"{seconds}\n".encode())
    return seconds


@contextmanager
def explained_disk_errors(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not error.errno or isinstance(error, ConnectionError):
            raise
        raise unwritable(shown(path), error.strerror) from error


def complete(store: Store, resources: Resources) -> Summary:
    """Compute whatever the store lacks."""
    began = time.monotonic()
    mark_extended(store)
    repeat_extensions(store, lambda sample: complete(sample, resources))
    effort = Effort()
    with ExitStack() as stack:
        workers = cache(lambda: stack.enter_context(resources.start()))
        for results in passes(store):
            if results.pending:
                note_build(store)
                _note_check_owed(store, resources)
                is_first_here = resources.is_local and not workers.cache_info().currsize
                with closing(Progress(resources.progress)) as progress:
                    Tasks(store, results, progress, effort).run(workers, resources.cores if is_first_here else None)
    return replace(summarise(results.counts), seconds=time.monotonic() - began, **vars(effort))


def finish(store: Store, resources: Resources) -> Summary:
    """Complete a user's store, warn of anything suspicious in its results, and run the spot check."""
    warn_of_corrections(store)
    summary = complete(store, resources)
    seconds = _seconds_to_check(store, summary) if resources.spot_check else None
    for remark in remarks(store, summary.counts):
        warnings.warn(remark, stacklevel=2)
    if seconds is None:
        return summary
    if resources.is_local and not summary.tasks:
        store.plan.compile()  # no task ran in this process, and the check's time limit assumes compiled kernels
    checked = spot_check(store, seconds, resources.is_local)
    store.folder.delete([_CHECK_OWED])
    if checked.wrong:
        warnings.warn(str(checked), stacklevel=2)
    return replace(summary, spot_check=checked.verdict)
