"""Shows a run's progress: as a bar in a terminal or a notebook, and as an occasional line in a log."""

from __future__ import annotations

import datetime
import math
import os
import re
import sys
import time

LOG_INTERVAL = "LIBRATION_PROGRESS_SECONDS"  # the environment variable by which the viewer asks for frequent lines
LOG_LINE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d  (?P<percent>\d+)%, (?P<outlook>.*)")
_LOG_SECONDS = 600.0
_QUIET_SECONDS = 1.0  # a run that is over by then needs no bar
_BAR_WIDTH, _LINE_WIDTH = 30, 80


def duration_text(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return str(datetime.timedelta(seconds=round(min(seconds, 1e13))))


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


def tell(text: str) -> None:
    """Print a message where the progress bar goes.

    That is stderr, to keep it out of a script's own output. A notebook would show stderr in a red box, so there it is
    stdout.
    """
    print(text, file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


class _TerminalBar:
    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, TaskProgressColumn, TextColumn
        from rich.progress import Progress as Bar

        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        self._bar = Bar(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
        self._task = self._bar.add_task("", total=1.0)
        self._bar.start()

    def show(self, fraction: float, text: str) -> None:
        self._bar.update(self._task, completed=fraction, description=text)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """A bar of plain text. In a notebook, rich's bar needs ipywidgets, and warns at every update without that."""

    def show(self, fraction: float, text: str) -> None:
        line = f"{'█' * round(_BAR_WIDTH * fraction):░<{_BAR_WIDTH}} {fraction:4.0%} {text}"
        print(f"\r{line:<{_LINE_WIDTH}}", end="", flush=True)

    def close(self) -> None:
        print(f"\r{'':<{_LINE_WIDTH}}\r", end="", flush=True)


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown, self._began = shown, time.monotonic()
        self._logged_at, self._log_seconds = self._began, float(os.environ.get(LOG_INTERVAL, _LOG_SECONDS))
        self._is_live = shown and (_in_notebook() or sys.stderr.isatty())
        self._bar: _TerminalBar | _NotebookBar | None = None

    def update(self, fraction: float, seconds_left: float, threads: int) -> None:
        now = time.monotonic()
        left = f"about {duration_text(seconds_left)} left" if seconds_left < math.inf else "starting"
        text = f"{left}, {threads} {'core' if threads == 1 else 'cores'}" if threads else "waiting for workers"
        if self._is_live and now - self._began > _QUIET_SECONDS:
            self._bar = self._bar or (_NotebookBar() if _in_notebook() else _TerminalBar())
            self._bar.show(fraction, text)
        elif self._shown and now - self._logged_at > self._log_seconds:
            self._logged_at = now
            print(f"{time.strftime('%Y-%m-%d %H:%M')}  {fraction:.0%}, {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
