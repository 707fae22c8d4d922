"""Locks a store, so that a second driver cannot start on it and a driver that has lost the lock cannot change it.

The operating system releases its file lock when the process ends. But a cluster's file system may have no such lock, or
enforce it only within one node, and object stores have none. So the holder also keeps a *heartbeat*: it rewrites a
counter in the lock file every few seconds. If the counter stops, another driver may take over.

A driver can be suspended at any point, even between checking the lock and writing. So each change goes through a
*staging* folder or file, which is created before the check, and which the next holder deletes. A change that comes
after a takeover then fails.
"""

from __future__ import annotations

import errno
import os
import shutil
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import RunError, StoreError
from .files import PARTIAL, RESUME, patiently, write_durably
from .folders import DiskFolder, Folder, UrlFolder

HEARTBEAT_SECONDS = 3.0
_MISSED_BEATS = 5
LOCK = f"{RESUME}/lock"
# The ending of a run file. It gives workers the sweep, and exists only while its driver wants their work.
RUN_ENDING = ".run"
STAGING = ".staging"


def _try_lock(descriptor: int) -> bool | None:
    """Try to take the operating system's lock. Return whether that succeeded, or None if locks are not supported."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def holder(folder: Folder) -> str | None:
    """Return the process and host that hold the store's lock, or None if there is no recent heartbeat."""
    seconds = folder.age(LOCK)
    if seconds is None or seconds > _MISSED_BEATS * HEARTBEAT_SECONDS:
        return None
    return (folder.read(LOCK) or b"").decode(errors="replace").partition("\n")[0] or None


def _named_in(message: str) -> str:
    return message.partition("\n")[0]


class LockedFolder(Folder):
    """A folder whose lock this driver holds. Every change raises RunError if the lock has been lost."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._signature = f"process {os.getpid()} on {socket.gethostname()}\n{uuid.uuid4().hex}\n"
        self._released = threading.Event()
        self._loss = ""
        try:
            if not self._acquire():
                user = _named_in(self._read_lock()) or "another run"
                raise StoreError(f"{folder} is in use by {user}. Wait for it, or stop it.")
            self._shut_out_others()
        except BaseException:
            self._leave()
            raise
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()

    def __str__(self) -> str:
        return str(self._folder)

    def read(self, key: str, most: int | None = None) -> bytes | None:
        return self._folder.read(key, most)

    def exists(self, key: str = "") -> bool:
        return self._folder.exists(key)

    def names(self, key: str = "") -> list[str] | None:
        return self._folder.names(key)

    def from_anywhere(self) -> Folder:
        return self._folder.from_anywhere()

    def _is_ours(self) -> bool:
        if not self._loss and not (found := self._read_lock()).startswith(self._signature):
            self._loss = f"was taken over by {_named_in(found)}" if found else "was removed, replaced or taken over"
        return not self._loss

    def confirm(self) -> None:
        """Raise unless the lock file, read now, is the one that this driver wrote."""
        if not self._is_ours():
            raise RunError(f"{self} {self._loss} during this run, which stops and writes nothing more to it")

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        self._leave()

    def _acquire(self) -> bool:
        raise NotImplementedError

    def _beat(self, message: bytes) -> None:
        raise NotImplementedError

    def _leave(self) -> None:
        raise NotImplementedError

    def _read_lock(self) -> str:
        return (self._folder.read(LOCK) or b"").decode(errors="replace")  # reopening makes NFS refresh its cache

    def _left_by_others(self, *endings: str) -> list[str]:
        """Return the keys of earlier drivers' working files that have these endings.

        The files are listed before the lock is confirmed, so none of them can belong to a later driver.
        """
        keys = [f"{RESUME}/{name}" for name in self.names(RESUME) or [] if name.endswith(endings)]
        self.confirm()
        return keys

    def _shut_out_others(self) -> None:
        self._folder.delete(self._left_by_others(PARTIAL, RUN_ENDING))  # workers stop once their run file is gone

    def _is_alive(self, seen: str) -> bool:
        """Wait for a few heartbeats, and tell whether the driver that wrote `seen` in the lock file still runs."""
        for _ in range(_MISSED_BEATS):
            time.sleep(HEARTBEAT_SECONDS)
            if (now := self._read_lock()) != seen:
                return bool(now)
        return False

    def _message(self, count: int) -> bytes:
        return f"{self._signature}{count}\n".encode()

    def _keep_beating(self) -> None:
        count = 0
        while not self._loss and not self._released.wait(HEARTBEAT_SECONDS):
            count += 1
            with suppress(OSError, RunError):
                self._beat(self._message(count))


class LockedDisk(LockedFolder):
    """A locked store on a disk. Files are added and deleted by renaming them from or into the staging folder."""

    def __init__(self, folder: DiskFolder) -> None:
        self._root = folder.path
        self._staging = self._new_staging()
        self._descriptor = os.open(self._root / LOCK, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        super().__init__(folder)

    def write(self, key: str, data: bytes) -> None:
        self.confirm()
        write_durably(self._root, key, data, self._staging)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.delete_folder(key)

    def delete_folder(self, key: str) -> None:
        self.confirm()
        self._discard(self._root / key, self._staging / uuid.uuid4().hex)

    def _discard(self, path: Path, by_way_of: Path) -> None:
        if not os.path.lexists(path):
            return
        try:
            patiently(lambda: path.rename(by_way_of))
        except FileNotFoundError:
            self.confirm()
            return  # a worker has meanwhile renamed its temporary file to a checkpoint
        shutil.rmtree(by_way_of, ignore_errors=True)
        with suppress(OSError):
            by_way_of.unlink()

    def _new_staging(self) -> Path:
        return self._root / RESUME / f"{uuid.uuid4().hex}{STAGING}"

    def _acquire(self) -> bool:
        locked = _try_lock(self._descriptor)
        seen = self._read_lock()
        died_here = locked and _named_in(seen).endswith(f" on {socket.gethostname()}")
        if locked is False or (seen and not died_here and self._is_alive(seen)):
            return False
        self._write_lock(self._message(0))
        return True

    def _shut_out_others(self) -> None:
        for key in self._left_by_others(STAGING):
            self._discard(self._root / key, self._new_staging())
        super()._shut_out_others()
        self._staging.mkdir()

    def _write_lock(self, message: bytes) -> None:
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        os.write(self._descriptor, message)
        os.ftruncate(self._descriptor, len(message))
        os.fsync(self._descriptor)

    def _beat(self, message: bytes) -> None:
        self.confirm()
        self._write_lock(message)

    def _leave(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        with suppress(OSError, RunError):
            self.confirm()
            os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)


class LockedUrl(LockedFolder):
    """A locked store at a URL. A write uploads to a temporary key, checks the lock, and then copies on the server."""

    _folder: UrlFolder

    def write(self, key: str, data: bytes) -> None:
        if self._loss:
            self.confirm()
        if not self._folder.write_staged(key, data, self._is_ours):
            self.confirm()

    def delete(self, keys: Iterable[str]) -> None:
        if keys := list(keys):
            self.confirm()
            self._folder.delete(keys)

    def delete_folder(self, key: str) -> None:
        self.confirm()
        self._folder.delete_folder(key)

    def _acquire(self) -> bool:
        if seen := self._read_lock():
            if self._is_alive(seen):
                return False
            self._folder.delete([LOCK])
        return self._folder.create(LOCK, self._message(0))

    def _beat(self, message: bytes) -> None:
        self.confirm()
        self.write(LOCK, message)

    def _leave(self) -> None:
        with suppress(RunError):
            self.delete([LOCK])
