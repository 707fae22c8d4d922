"""Work that must not hold the page up. A result is tied to its inputs, so the page can never show a stale one."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ..grids.errors import SweepError
from ..sweeps.tasks.integrate import OnProgress

_ABANDONED_SECONDS = 10.0  # an open page asks for its results several times a second
Value = TypeVar("Value")


class Halted(Exception):
    """Raised within a job whose result is no longer wanted."""


def explained(error: Exception) -> str:
    """Return the words for the page. An error that is not the user's is logged too, with its traceback."""
    if isinstance(error, SweepError | OSError):
        return str(error)
    logging.getLogger("libration").error("the viewer failed", exc_info=error)
    return f"The viewer failed here, which is a fault of ours ({type(error).__name__}: {error})"


class Threads:
    """The threads that one viewer has started. They never hold up the program's exit."""

    def __init__(self) -> None:
        self._started: list[threading.Thread] = []
        self._lock, self.is_stopped = threading.Lock(), False

    def start(self, work: Callable[[], None]) -> None:
        with self._lock:
            if not self.is_stopped:
                thread = threading.Thread(target=work, daemon=True)
                thread.start()
                self._started = [*(other for other in self._started if other.is_alive()), thread]

    def stop(self, wait: bool) -> None:
        with self._lock:
            self.is_stopped = True
        for thread in self._started if wait else ():
            thread.join()


@dataclass
class Outcome(Generic[Value]):
    """How far one job is. When it is done, it has a `value` or an `error`."""

    inputs: object
    value: Value | None = None
    error: str = ""
    fraction: float = 0.0
    seconds_left: float = math.inf
    asked_at: float = field(default_factory=time.monotonic)

    @property
    def is_busy(self) -> bool:
        return self.value is None and not self.error


class Task(Generic[Value]):
    """A value that is computed on a thread, and computed again whenever its inputs change.

    `latest` is the value that was finished last, whatever its inputs were.
    """

    def __init__(self, threads: Threads, on_done: Callable[[], None]) -> None:
        self._threads, self.on_done = threads, on_done
        self._one_at_a_time = threading.Lock()
        self._wanted: Outcome[Value] | None = None
        self.latest: Value | None = None

    def get(self, inputs: object, job: Callable[[OnProgress], Value]) -> Outcome[Value]:
        """Return the outcome for these inputs at once, and start the job if they are new.

        A long job reports its progress to its argument, which raises `Halted` if the job has been superseded.
        """
        outcome = self._wanted
        if outcome is None or outcome.inputs != inputs:
            outcome = self._wanted = Outcome[Value](inputs)
            self._threads.start(lambda: self._work(outcome, job))
        outcome.asked_at = time.monotonic()
        return outcome

    def cancel(self) -> None:
        self._wanted = None

    def _require_wanted(self, outcome: Outcome[Value]) -> None:
        if outcome is self._wanted and time.monotonic() - outcome.asked_at > _ABANDONED_SECONDS:
            self.cancel()
        if outcome is not self._wanted or self._threads.is_stopped:
            raise Halted

    def _work(self, outcome: Outcome[Value], job: Callable[[OnProgress], Value]) -> None:
        timed_from = 0.0, math.inf  # the first report, so that the time spent compiling does not count

        def on_progress(fraction: float) -> None:
            nonlocal timed_from
            self._require_wanted(outcome)
            (then, first), now = timed_from, time.monotonic()
            if fraction > first:
                outcome.seconds_left = (now - then) * (1 - fraction) / (fraction - first)
            else:
                timed_from = now, fraction
            outcome.fraction = fraction

        with self._one_at_a_time:
            try:
                self._require_wanted(outcome)
                outcome.value = self.latest = job(on_progress)
            except Halted:
                return
            except Exception as error:
                outcome.error = explained(error)
        self.on_done()
