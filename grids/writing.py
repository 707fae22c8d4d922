"""Writes a user's file atomically: if the writing fails, any earlier file stays as it was."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PROBE_BYTES = 2**20


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix. If the block succeeds, that file replaces `path`."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{Path(path).suffix}")
    try:
        try:
            yield partial
        except Exception:
            # Libraries report a full disk as "Permission denied", "HDF error" or some other failure.
            # A plain write makes the operating system raise the true error.
            if partial.exists():
                with partial.open("ab") as file:
                    file.write(os.urandom(_PROBE_BYTES))
            raise
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
