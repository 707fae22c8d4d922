"""Keeps a second driver out of a store.

The operating system's lock ends with its process. Cluster file systems may lack it, or keep it within one node, so the
holder also rewrites a heartbeat in the lock file.
"""

from __future__ import annotations

import errno
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from ..errors import RunError, StoreError

HEARTBEAT_SECONDS = 3.0
_MISSED_BEATS = 5


def _try_lock(descriptor: int) -> bool | None:
    """Return whether the lock was had, or None where there is no such thing."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def recent_holder(path: Path) -> str | None:
    with suppress(OSError):
        if time.time() - path.stat().st_mtime < _MISSED_BEATS * HEARTBEAT_SECONDS:
            return path.read_text(errors="replace").partition("\n")[0] or None
    return None


class Lock:
    def __init__(self, path: Path, store: Path) -> None:
        self._path, self._name = path, f"process {os.getpid()} on {socket.gethostname()}"
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self._released, self._taken_by = threading.Event(), ""
        try:
            if self._is_held():
                raise StoreError(f"{store} is in use by {self._holder() or 'another run'}. Wait for it, or stop it.")
            self._beat(0)
        except BaseException:
            os.close(self._descriptor)
            raise
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()

    def _read(self) -> str:
        return self._path.read_text(errors="replace")  # opened anew, which makes NFS look again

    def _holder(self) -> str:
        return self._read().partition("\n")[0]

    def _is_held(self) -> bool:
        locked, seen = _try_lock(self._descriptor), self._read()
        if locked is False:
            return True
        if not seen or (locked and self._holder().endswith(f" on {socket.gethostname()}")):
            return False
        for _ in range(_MISSED_BEATS):
            time.sleep(HEARTBEAT_SECONDS)
            if self._read() != seen:
                return bool(self._read())
        return False

    def _beat(self, count: int) -> None:
        message = f"{self._name}\n{count}\n".encode()
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        os.write(self._descriptor, message)
        os.ftruncate(self._descriptor, len(message))
        os.fsync(self._descriptor)

    def _keep_beating(self) -> None:
        count = 0
        while not self._released.wait(HEARTBEAT_SECONDS):
            count += 1
            with suppress(OSError):
                if self._holder() not in (self._name, ""):
                    self._taken_by = self._holder()
                    return
                self._beat(count)

    def confirm(self) -> None:
        """A driver that was suspended for long may wake up to find that another has taken over."""
        if self._taken_by:
            raise RunError(f"the store was taken over by {self._taken_by}")

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        if not self._taken_by:
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)
