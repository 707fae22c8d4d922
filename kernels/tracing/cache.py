"""Keeps machine code on disk, in a cache that is safe to share between versions, processors and processes.

numba's own cache does not notice a change to a function in another file, and takes half a second to open. Here an
entry's name is a hash of everything that its code depends on. An entry is written by an atomic rename, and carries a
checksum.
"""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite

from . import machine

_CHECKSUM_BYTES = 32
_compiling = threading.RLock()
_addresses: dict[str, int] = {}
_this_thread = threading.local()


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _folder() -> Path | None:
    """Return the first cache folder that can be written, if there is one."""
    roots = [os.environ.get("LIBRATION_CACHE")]
    with suppress(RuntimeError):  # an account without a home
        roots.append(str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "libration"))
    for root in filter(None, roots):
        folder = Path(root) / _source_digest()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _read(place: Path) -> bytes | None:
    with suppress(OSError):
        stored = place.read_bytes()
        if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
            return stored[_CHECKSUM_BYTES:]
    return None


def _write(place: Path, code: bytes) -> None:
    partial = place.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(hashlib.sha256(code).digest() + code)
        partial.replace(place)
    except OSError:  # a full disk only costs the next run some time
        with suppress(OSError):
            partial.unlink()


def _machine_code(key: str, build: Callable[[], Any]) -> bytes:
    name = hashlib.sha256(repr((key, machine.processor(), llvmlite.__version__, sys.platform)).encode()).hexdigest()
    place = (folder := _folder()) and folder / f"{name[:32]}.code"
    if place and (code := _read(place)):
        return code
    module = build()
    code = bytes(machine.target().emit_object(module))
    if place and machine.stands_alone(module):
        _write(place, code)
    return code


def working_time() -> float:
    """Return a time in seconds that leaves out what this thread has spent compiling, loading or waiting for code."""
    return time.perf_counter() - getattr(_this_thread, "seconds_building", 0.0)


def address_of(key: str, build: Callable[[], Any]) -> int:
    """Return the address of a compiled function. `build` makes its LLVM module, and is called only on a cache miss.

    `key` must identify everything that the code depends on, apart from the source of `kernels` and the machine.
    """
    if key not in _addresses:
        began = working_time()
        with _compiling:
            if key not in _addresses:
                _addresses[key] = machine.load(_machine_code(key, build))
        _this_thread.seconds_building = time.perf_counter() - began
    return _addresses[key]
