"""Opens cubes."""

from __future__ import annotations

import warnings

import xarray as xr

from ..checks.remarks import warn_of_corrections
from ..store.folders import StorePath, folder_at
from ..store.header import read_header
from ..store.inventory import take_inventory
from ..store.store import Store
from ..store.zarr_store import CheckedStore


def open_with_pending(store: StorePath) -> tuple[xr.Dataset, int]:
    """Return the cube and the number of its pending cells, without the warning about them that `open` gives."""
    folder = folder_at(store)
    header = read_header(folder)
    opened = Store(folder, header)
    inventory = take_inventory(opened)
    warn_of_corrections(opened)
    cube = xr.open_zarr(CheckedStore(folder.from_anywhere(), inventory.files), zarr_format=3, consolidated=True)
    cube.attrs |= header  # this replaces the file names of long attributes by their contents
    return cube, inventory.pending


def open(store: StorePath) -> xr.Dataset:
    """Return a stored cube, lazily.

    An unfinished one gives a warning, and its cells to come have the status `pending`. One that lacks a file raises
    `StoreError`, and so does the reading of a chunk whose checksum is wrong.

    Args:
        store: The path or URL of a store.

    Example:
        >>> libration.open("trojans.zarr").fli.sel(e_p=0.02, method="nearest")
    """
    cube, pending = open_with_pending(store)
    if pending:
        cells = cube.status.size // cube.sizes.get("time", 1)
        warnings.warn(f"{folder_at(store)} is not finished: {pending:,} of {cells:,} cells are pending", stacklevel=2)
    return cube
