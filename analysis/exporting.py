"""Writes a cube as one file: netCDF, chunk by chunk, or CSV."""

from __future__ import annotations

import math
import os
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from ..grids import SweepError
from . import tables

_MOST_ROWS = 5_000_000


def _write_netcdf(cube: xr.Dataset, path: Path) -> None:
    plain = cube.drop_encoding()
    plain = plain.assign_coords(
        {name: c.compute().astype(object) for name, c in plain.coords.items() if c.dtype.kind == "T"}
    )
    for name, flags in plain.filter_by_attrs(flag_values=lambda given: given is not None).items():
        plain[name] = flags.assign_attrs(flag_values=np.array(flags.flag_values, flags.dtype))
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": variable.data.chunksize if variable.chunks else None}
        for name, variable in plain.data_vars.items()
        if variable.ndim
    }
    with dask.config.set(scheduler="synchronous"):  # HDF5 is not safe across threads
        plain.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _write_csv(cube: xr.Dataset, path: Path) -> None:
    """A row for each cell, with flags as words, and a column for each component of a state."""
    cube = cube.drop_dims("planet", errors="ignore")
    for name, variable in cube.data_vars.items():
        if "flag_meanings" in variable.attrs:
            cube = cube.assign({name: (variable.dims, np.array(variable.flag_meanings.split())[variable.values])})
        elif "component" in variable.dims:
            cube = cube.assign({f"{name}_{k}": variable.sel(component=k, drop=True) for k in cube.component.values})
    cube = cube.drop_dims("component", errors="ignore")
    if math.prod(cube.sizes.values()) > _MOST_ROWS:
        raise SweepError(f"that would be more than {_MOST_ROWS:,} rows: write a .nc file")
    tables.write_csv(tables.rows_of(cube), path)


def export(cube: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write CSV if the name ends so, and otherwise compressed netCDF-4. It appears whole or not at all."""
    target = Path(path).expanduser()
    if target.is_dir() or (target.exists() and not overwrite):
        raise SweepError(f"{target} exists: choose another name, or replace a file with --overwrite (overwrite=True)")
    if not target.absolute().parent.is_dir():
        raise SweepError(f"cannot write {target}: its folder does not exist")
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        (_write_csv if target.suffix.lower() == ".csv" else _write_netcdf)(cube, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
