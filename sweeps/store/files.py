"""Writes that a crash or a power cut leaves either undone or done."""

from __future__ import annotations

import asyncio
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

RESUME = "resume"  # the folder of all in a store that is no part of the cube


def write_durably(root: Path, key: str, data: bytes | memoryview) -> None:
    target, partial = root / key, root / RESUME / f"{uuid.uuid4().hex}.partial"
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        target.parent.mkdir(exist_ok=True)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class DurableStore(LocalStore):
    """zarr's own renames a chunk into place without syncing it."""

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()
        await asyncio.to_thread(write_durably, self.root, key, value.to_bytes())
