"""Writes a cube as one file: netCDF, chunk by chunk, or CSV."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from pathlib import Path

import dask
import numpy as np
import xarray as xr

from ..grids import SweepError
from ..grids.readers.files import user_path
from ..grids.readers.netcdf import require_netcdf, utf8_name
from ..grids.writing import replacing
from . import tables
from .names import part_dimensions

_MOST_ROWS = 5_000_000


def _with_legal_names(cube: xr.Dataset) -> xr.Dataset:
    """Rename the variables and dimensions whose names netCDF does not allow.

    A name must start with a letter, a digit or _, and have no slash. A renamed variable that has no `long_name` gets
    its original name as one.
    """
    taken = {str(name) for name in (*cube.variables, *cube.dims)}
    for name in sorted(taken):
        legal = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name)).rstrip()
        if legal == name and re.match(r"\w", name):
            continue
        legal = re.sub(r"\W+", "_", legal).strip("_")
        while not legal or legal in taken:
            legal = f"column_{legal}"
        taken.add(legal)
        cube = cube.rename({name: legal})
        if legal in cube.variables:
            cube.variables[legal].attrs = {"long_name": name} | cube[legal].attrs
    return cube


def _as_text(value: object) -> object:
    """Escape any bytes of a string that are not UTF-8. A file's name may have them, but a netCDF attribute may not."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def _write_netcdf(cube: xr.Dataset, path: Path) -> None:
    plain = _with_legal_names(cube.drop_encoding())
    plain.attrs = {name: _as_text(value) for name, value in plain.attrs.items()}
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
    with dask.config.set(scheduler="synchronous"), utf8_name(path) as name:  # HDF5 is not safe across threads
        plain.to_netcdf(name, engine="netcdf4", encoding=encoding)


def _write_csv(cube: xr.Dataset, path: Path) -> None:
    """Write a row for each cell, with flags as words, and a column for each component of a state."""
    cube = cube.drop_vars(["planet_mass", "planet_state"], errors="ignore")
    parts = part_dimensions(cube)
    for name, variable in cube.data_vars.items():
        if "flag_meanings" in variable.attrs:
            cube = cube.assign({name: (variable.dims, np.array(variable.flag_meanings.split())[variable.values])})
        for part in set(parts) & set(variable.dims):
            cube = cube.assign({f"{name}_{k}": cube[name].sel({part: k}, drop=True) for k in cube[part].values})
    cube = cube.drop_dims(parts)
    if math.prod(cube.sizes.values()) > _MOST_ROWS:
        raise SweepError(f"that would be more than {_MOST_ROWS:,} rows: write a .nc file")
    tables.write_csv(tables.rows_of(cube), path)


def export(cube: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a cube to a file, which appears whole or not at all.

    Args:
        cube: A cube, or an orbit or a section.
        path: A name that ends in .csv, or else that of a compressed netCDF-4 file.
        overwrite: Replace a file that is there.

    Example:
        >>> analysis.export(cube, "trojans.nc")
    """
    target = user_path(path)
    if target.is_dir() or (target.exists() and not overwrite):
        raise SweepError(f"{target} exists: choose another name, or replace a file with --overwrite (overwrite=True)")
    if not target.absolute().parent.is_dir():
        raise SweepError(f"cannot write {target}: its folder does not exist")
    if target.suffix.lower() != ".csv":
        require_netcdf(target)
    with replacing(target) as partial:
        (_write_csv if target.suffix.lower() == ".csv" else _write_netcdf)(cube, partial)
