"""Runs functions in other processes.

Overlays and estimates take seconds of pure Python, and set matplotlib's style and the warning filters. On a thread,
they would slow every page and disturb the user's notebook, and could not be stopped.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

import cloudpickle

from ..grids.errors import SweepError

_GRACE_SECONDS = 4.0  # a superseded call may take this long, since a new process would take about as long to start
_MOST_IDLE = 2
Value = TypeVar("Value")


def _exchange(process: subprocess.Popen[bytes], request: bytes) -> Any:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        raise SweepError("the process that was computing this has ended. Was it out of memory?") from None


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes its pipes, and waits
        pass


class Workers:
    """As many processes as there are calls at once. A few are kept for the next calls."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: set[subprocess.Popen[bytes]] = set()
        self._lock, self._is_stopped = threading.Lock(), False

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_stopped:
                raise SweepError("the viewer has been stopped")
            self._idle = [process for process in self._idle if process.poll() is None]
            command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
            # A session of its own keeps Ctrl-C from it.
            process = (self._idle or [subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)]).pop()
            self._busy.add(process)
            return process

    def _release(self, process: subprocess.Popen[bytes]) -> None:
        with self._lock:
            self._busy.remove(process)
            if len(self._idle) < _MOST_IDLE and not self._is_stopped:
                self._idle.append(process)
                return
        _end(process)

    def call(self, function: Callable[[], Value], keep_waiting: Callable[[], None]) -> tuple[Value, list[str]]:
        """Return the function's value and its warnings. If `keep_waiting` raises an exception, the call is ended."""
        request, process = pickle.dumps(cloudpickle.dumps(function)), self._take()
        try:
            with ThreadPoolExecutor(1) as pool:
                answer = pool.submit(_exchange, process, request)
                try:
                    wait([answer], _GRACE_SECONDS)
                    while wait([answer], 0.2).not_done:
                        keep_waiting()
                except BaseException:
                    process.kill()
                    process.wait()
                    raise
            value, error, warned = answer.result()
        finally:
            self._release(process)
        if error is not None:
            raise error
        return value, warned

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for process in self._busy:
                process.kill()
            while self._idle:
                _end(self._idle.pop())


def _answer(request: bytes) -> tuple[Any, Exception | None]:
    """Return the value or the error, which is made one that can surely be pickled."""
    try:
        return pickle.loads(request)(), None
    except (SweepError, OSError) as fault:
        return None, SweepError(str(fault))
    except Exception as fault:
        error = RuntimeError(repr(fault))
        error.add_note(traceback.format_exc())
        return None, error


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must not mix with the answers
    with suppress(EOFError, BrokenPipeError):  # the viewer has gone
        while request := pickle.load(sys.stdin.buffer):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                value, error = _answer(request)
            pickle.dump((value, error, list(dict.fromkeys(str(warning.message) for warning in caught))), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
