"""Opens cubes."""

from __future__ import annotations

import os
from pathlib import Path

import xarray as xr

from .store.header import read_header


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """Return a stored cube, lazily. While it is being run, the cells to come have the status `pending`."""
    path = Path(store).expanduser()
    read_header(path)
    return xr.open_zarr(path.absolute(), zarr_format=3, consolidated=True)
