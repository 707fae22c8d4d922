"""Runs sweeps and opens their results. Only the names in `__all__` are public.

A *sweep* describes a grid of initial conditions, and each point of the grid is a *cell*. The results form a *cube*, an
xarray dataset with the grid's axes. A *store* is the folder or URL that holds a cube and the files needed to resume it.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ..cluster import ClusterError, SettingsError
from ..grids import SweepError
from .errors import RunError, StoreError

if TYPE_CHECKING:
    from ..grids.readers.archive import system_from_archive
    from ..grids.readers.simulations import system_from_rebound
    from .functions.check import check
    from .functions.lazy import lazy
    from .functions.open import open
    from .functions.run import extend, resume, run
    from .functions.status import status
    from .functions.verify import verify

__all__ = [
    "ClusterError",
    "RunError",
    "SettingsError",
    "StoreError",
    "SweepError",
    "check",
    "extend",
    "lazy",
    "open",
    "resume",
    "run",
    "status",
    "system_from_archive",
    "system_from_rebound",
    "verify",
]
_MODULES = {
    "extend": ".functions.run",
    "resume": ".functions.run",
    "system_from_archive": "..grids.readers.archive",
    "system_from_rebound": "..grids.readers.simulations",
}


def __getattr__(name: str) -> Any:
    """Import on first use: numba, dask and xarray take a second each, and few uses need all three."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES.get(name, f".functions.{name}"), __name__), name)


def __dir__() -> list[str]:
    return __all__
