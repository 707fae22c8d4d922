"""Compiles with numba, through a disk cache that is safe to share between versions, CPUs and processes.

numba notices a change only in the file of the function it compiles, so the folder is named after all kernel sources.
It can also mix up entries that concurrent compilers add to one index, so each index gets exactly one entry: whoever
writes it, writes the same thing, by an atomic rename.
"""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

_compiling = threading.RLock()


@functools.cache
def source_digest() -> str:
    """Return a hash of the kernels' source code."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def cpu_features() -> str:
    """Return the instruction sets that numba compiles for, as LLVM lists them."""
    chosen = numba.config.CPU_FEATURES
    return str(llvm.get_host_cpu_features().flatten() if chosen is None else chosen)


def _folder() -> Path | None:
    """Return the first cache folder that can be written, if there is one."""
    roots = [os.environ.get("LIBRATION_CACHE")]
    with suppress(RuntimeError):  # an account without a home
        roots.append(str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "libration"))
    for root in filter(None, roots):
        folder = Path(root) / source_digest()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def compile_cached(
    function: Any, compiler: Callable[..., Any], signature: Any, key: str = "", names: Any = (), **options: Any
) -> Any:
    """Compile `function`, with `names` added to its globals. `key` must tell apart all that those names can mean."""
    target = (key, numba.config.CPU_NAME or llvm.get_host_cpu_name(), cpu_features(), numba.__version__, sys.version)
    name = f"{function.__name__}_{hashlib.sha256(repr(target).encode()).hexdigest()[:24]}"
    renamed = types.FunctionType(function.__code__, {**function.__globals__, **dict(names)}, name)
    renamed.__qualname__ = name

    def build(cache: bool) -> Any:
        return compiler(signature, cache=cache, error_model="numpy", **options)(renamed)

    with _compiling:
        folder = _folder()
        if folder is None:
            return build(cache=False)
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return build(cache=True)
        except Exception:
            # A damaged entry or a full disk, which raise all sorts. A fault in the code raises again below.
            for path in folder.rglob(f"*{name}*"):
                with suppress(OSError):
                    path.unlink()
            return build(cache=False)
        finally:
            numba.config.CACHE_DIR = usual
