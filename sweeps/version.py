"""Which code this is."""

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
    """Return the version with a hash of the code that makes numbers, since a checkout changes between versions."""
    digest = hashlib.sha256()
    for package in ("kernels", "grids", "sweeps"):
        for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{package_version()}+{digest.hexdigest()[:12]}"
