"""A cube to show, whose store may be growing, or be replaced."""

from __future__ import annotations

import os
import threading
import time
from pathlib import Path

import xarray as xr

from ..analysis.cubes import status_codes
from ..grids.errors import SweepError
from ..sweeps.functions.open import open_with_pending
from ..sweeps.store.folders import folder_at, shown
from ..sweeps.store.header import read_root
from ..sweeps.store.lock import holder
from .background import Threads
from .contents import Choice, Contents
from .sheets import Sheet

_LEAST_SECONDS = 0.5  # between looks at a store
_REST = 3  # after reading a running store, wait this many times as long, and leave the cores to the run
_CHANGING = "the store is being rewritten. It will be shown as soon as it can be read."


class Source:
    """`contents` is the latest reading, or None while the store cannot be read. `error` then says why."""

    def __init__(self, cube: xr.Dataset | str | os.PathLike[str]) -> None:
        if isinstance(cube, xr.Dataset | xr.DataArray):
            status_codes(cube)  # type: ignore[arg-type]
        self.store = None if isinstance(cube, xr.Dataset) else os.fspath(cube)
        self.name = "a cube in memory" if self.store is None else Path(shown(self.store)).name
        self.contents = Contents(cube) if isinstance(cube, xr.Dataset) else None
        self.error = ""
        self._seen: tuple[object, bool] | None = None
        self._next_look, self._sheet_seconds = 0.0, 0.0
        self._sheet: Sheet | None = None
        self._reading = threading.Lock()

    def _header_and_driver(self) -> tuple[object, bool]:
        if self.store is None:
            return None, False
        folder = folder_at(self.store)
        return read_root(folder), holder(folder) is not None

    def read(self) -> Contents:
        """Open the store again, if it may have changed."""
        contents, found = self.contents, self._header_and_driver()
        if contents is None or (self.store is not None and (found != self._seen or found[1])):
            assert self.store is not None
            self._seen = found
            contents = self.contents = Contents(open_with_pending(self.store)[0], is_running=found[1])
        return contents

    def _look(self) -> None:
        began = time.monotonic()
        try:
            self.read()
            self.error = ""
        except Exception as error:  # zarr raises errors of any kind for a store that is half written
            is_changing = not isinstance(error, SweepError | OSError) and self._seen is not None and self._seen[1]
            self.error, self.contents = _CHANGING if is_changing else shown(self.store, error), None
        now = time.monotonic()
        self._next_look = now + max(_LEAST_SECONDS, _REST * (now - began + self._sheet_seconds))
        self._sheet_seconds = 0.0

    def watch(self, threads: Threads) -> None:
        """Have the store looked at in the background, if it is time to."""
        if self.store is not None and time.monotonic() > self._next_look and not self._reading.locked():
            self._next_look = float("inf")
            threads.start(self._look)

    def sheet(self, contents: Contents, choice: Choice) -> Sheet:
        """The last one is kept, so that the first can be read while the browser starts."""
        with self._reading:
            if self._sheet is None or (self._sheet.contents, self._sheet.choice) != (contents, choice):
                began = time.monotonic()
                try:
                    self._sheet = Sheet(contents, choice)
                except Exception:
                    if self._header_and_driver() != self._seen and self.store is not None:
                        raise SweepError(_CHANGING) from None
                    raise
                self._sheet_seconds = (time.monotonic() - began) * contents.is_running
            return self._sheet
