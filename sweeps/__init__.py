"""Runs sweeps into cubes, and opens them. docs/python.md lists these names; all others may change."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ..cluster import ClusterError, SettingsError
from ..grids import SweepError
from .errors import RunError, StoreError

if TYPE_CHECKING:
    from .estimate import check
    from .reading import open
    from .running import extend, resume, run
    from .summary import status
    from .verification import verify

__all__ = [
    "ClusterError",
    "RunError",
    "SettingsError",
    "StoreError",
    "SweepError",
    "check",
    "extend",
    "open",
    "resume",
    "run",
    "status",
    "verify",
]
_MODULES = {"check": "estimate", "open": "reading", "status": "summary", "verify": "verification"}


def __getattr__(name: str) -> Any:
    """Import on first use: numba, dask and xarray take a second each, and few uses need all three."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES.get(name, 'running')}", __name__), name)


def __dir__() -> list[str]:
    return __all__
