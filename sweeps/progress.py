"""Tells the user how far a run is: a bar on a terminal or in a notebook, a line now and then in a log."""

from __future__ import annotations

import datetime
import math
import sys
import time
from typing import Any

_LOG_SECONDS = 600.0
_QUIET_SECONDS = 1.0  # a run that is over by then needs no bar


def duration_text(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return str(datetime.timedelta(seconds=round(min(seconds, 1e13))))


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown, self._began = shown, time.monotonic()
        self._logged_at = self._began
        self._is_live = shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._bar: Any = None

    def _start_bar(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, TaskProgressColumn, TextColumn
        from rich.progress import Progress as Bar

        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        self._bar = Bar(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
        self._task = self._bar.add_task("", total=1.0)
        self._bar.start()

    def update(self, fraction: float, seconds_left: float, slots: int) -> None:
        now = time.monotonic()
        left = f"about {duration_text(seconds_left)} left" if seconds_left < math.inf else "starting"
        text = f"{left}, {slots} worker{'s' * (slots != 1)}" if slots else "waiting for workers"
        if self._is_live and now - self._began > _QUIET_SECONDS:
            if self._bar is None:
                self._start_bar()
            self._bar.update(self._task, completed=fraction, description=text)
        elif self._shown and now - self._logged_at > _LOG_SECONDS:
            self._logged_at = now
            print(f"{time.strftime('%Y-%m-%d %H:%M')}  {fraction:.0%}, {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
