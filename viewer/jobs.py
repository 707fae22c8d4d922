"""The run of a box: `libration run` in a process of its own, so that the page stays quick."""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import threading
from pathlib import Path

from ..grids.errors import SweepError
from ..sweeps.driver.progress import LOG_INTERVAL, LOG_LINE


def is_taken(store: str) -> bool:
    return os.path.lexists(store) or os.path.lexists(f"{store.removesuffix('.zarr')}.toml")


def free_name(beside: str) -> str:
    """Return a name for the store of a box on the store that is named `beside`."""
    stem = Path(beside).stem.partition("-zoom")[0]
    return next(name for k in itertools.count(1) if not is_taken(name := f"{stem}-zoom{k}.zarr"))


class Job:
    """`state` is "running", "stopping", "stopped", "failed" or "finished". `said` has the run's messages."""

    def __init__(self, text: str, store: str) -> None:
        """Write the sweep file beside the new store, and run it. Nothing that exists is replaced."""
        self.store = Path(os.path.expanduser(store.strip())).absolute()  # noqa: PTH111 (it cannot fail)
        if "://" in store or self.store.suffix != ".zarr":
            raise SweepError("the new store must be a path on this machine, and end in .zarr")
        self._sweep = self.store.with_suffix(".toml")
        try:
            for taken in (taken for taken in (self.store, self._sweep) if taken.exists()):
                raise SweepError(f"{taken.name} exists: choose another name")
            with self._sweep.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise SweepError(f"cannot write {self._sweep}: {error.strerror}") from None
        self.request, self.fraction = (text, store), 0.0
        self.start()

    @property
    def has_store(self) -> bool:
        return (self.store / "zarr.json").exists()

    def start(self) -> None:
        """Start the run, or resume it."""
        self.state, self.outlook, self.said = "running", "starting", list[str]()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "libration.cli", "run", str(self._sweep), "-o", str(self.store)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {LOG_INTERVAL: "0.3", "PYTHONIOENCODING": "utf-8"},
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with self._process as process:
            for line in map(str.strip, process.stdout or ()):
                if found := LOG_LINE.fullmatch(line):
                    self.fraction, self.outlook = int(found["percent"]) / 100, found["outlook"]
                else:
                    self.said.append(line.removeprefix("libration: ").removeprefix(f"{self.store}: "))
        state = "finished" if not process.returncode else "stopped" if self.state == "stopping" else "failed"
        if state == "failed" and not self.store.exists():  # the sweep was refused: its name is free for the next try
            self._sweep.unlink(missing_ok=True)
        self.state = state

    def stop(self) -> None:
        if self.state == "running":
            self.state = "stopping"
            self._process.terminate()

    def wait(self) -> None:
        self._process.wait()
