"""Writes a cube as one netCDF file, chunk by chunk."""

from __future__ import annotations

import os
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from ..grids import SweepError


def export(cube: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a compressed netCDF-4 file. It appears whole or not at all."""
    target = Path(path).expanduser()
    if target.is_dir() or (target.exists() and not overwrite):
        raise SweepError(f"{target} exists: choose another name, or replace a file with --overwrite (overwrite=True)")
    if not target.absolute().parent.is_dir():
        raise SweepError(f"cannot write {target}: its folder does not exist")
    plain = cube.drop_encoding()
    plain = plain.assign_coords({name: c.astype(object) for name, c in plain.coords.items() if c.dtype.kind == "T"})
    for name, flags in plain.filter_by_attrs(flag_values=lambda given: given is not None).items():
        plain[name] = flags.assign_attrs(flag_values=np.array(flags.flag_values, flags.dtype))
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": variable.data.chunksize if variable.chunks else None}
        for name, variable in plain.data_vars.items()
        if variable.ndim
    }
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with dask.config.set(scheduler="synchronous"):  # HDF5 is not safe across threads
            plain.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
