"""Identifies the installed code, so that a store or a worker with different code can be detected."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
from pathlib import Path


@functools.cache
def package_version() -> str:
    return importlib.metadata.version("libration")


@functools.cache
def build() -> str:
    """Return the *build*: the package's version, plus a hash of the source files that affect results.

    The version alone is not enough, because a git checkout changes between releases.
    """
    digest = hashlib.sha256()
    for package in ("kernels", "grids", "sweeps"):
        for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{package_version()}+{digest.hexdigest()[:12]}"
