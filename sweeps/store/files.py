"""Reads and writes files on a disk safely.

A read distinguishes a missing file from an error of the file system. pathlib's `exists` and zarr's own store both
report some such errors as a missing file, so they are not used. A write is atomic: after a crash, the file has either
its old contents or its new ones.
"""

from __future__ import annotations

import functools
import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ..errors import AccessError, RunError

RESUME = "resume"  # the store's folder for the lock, the checkpoints and other working files
PARTIAL = ".partial"
PAUSES = (0.05, 0.25, 1.0)  # seconds before each retry
Found = TypeVar("Found")


def patiently(action: Callable[[], Found]) -> Found:
    """Call `action`, and retry after an OSError, since a cluster's file system sometimes fails for a moment."""
    for pause in PAUSES:
        with suppress(OSError):
            return action()
        time.sleep(pause)
    return action()


def unreadable(file: object, cause: object) -> AccessError:
    return AccessError(f"cannot read {file}: {cause}. Nothing is lost: mend that, and run the same command again.")


def unwritable(file: object, cause: object) -> RunError:
    return RunError(f"cannot write {file}: {cause}. What is stored is safe: mend that, and run the same command again.")


def _looked_up(look: Callable[[Path], Found], path: Path) -> Found | None:
    def once() -> Found | None:
        try:
            return look(path)
        except (FileNotFoundError, NotADirectoryError):
            if path.is_symlink() or (path.parent.is_symlink() and not path.parent.exists()):
                raise  # a broken link is an error: its target may be on a disk that is not mounted
            return None

    try:
        return patiently(once)
    except OSError as error:
        raise unreadable(path, error.strerror) from error


def _start_of(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def contents(path: Path, most: int | None = None) -> bytes | None:
    """Return the file's bytes, or only the first `most` of them. Return None if there is no such file."""
    return _looked_up(Path.read_bytes if most is None else functools.partial(_start_of, size=most), path)


def exists(path: Path) -> bool:
    return _looked_up(os.stat, path) is not None


def age(path: Path) -> float | None:
    """Return the seconds since the file was written."""
    return _looked_up(lambda path: time.time() - path.stat().st_mtime, path)


def names_in(folder: Path) -> list[str] | None:
    return _looked_up(os.listdir, folder)


def write_durably(root: Path, key: str, data: bytes, staging: Path | None = None, witness: str | None = None) -> bool:
    """Write a temporary file, flush it to disk, and rename it to `root / key`. Return whether it was renamed.

    The temporary file is in `staging`, or by default beside its target, since thousands of workers would contend for
    one shared folder. If `witness` is given, the rename happens only if the file with that key still exists.
    """
    return patiently(functools.partial(_write, root / key, data, staging, root / witness if witness else None))


def _write(target: Path, data: bytes, staging: Path | None, witness: Path | None) -> bool:
    if witness and not exists(witness):
        return False
    if staging is None:
        target.parent.mkdir(exist_ok=True)
    partial = (staging or target.parent) / f"{uuid.uuid4().hex}{PARTIAL}"
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if witness and not exists(witness):
            return False
        if staging is not None:
            target.parent.mkdir(exist_ok=True)  # not earlier: a driver whose staging folder is gone must change nothing
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    return True
