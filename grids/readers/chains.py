"""Reads posterior samples into named columns, from text, .npy, netCDF or HDF5 files.

Throughout, `draws` is the slice of each chain to keep, from `samples.skip` and `samples.thin`.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..errors import BadFile, SweepError
from . import tables
from .catalogs.words import numbers
from .files import read_bytes
from .netcdf import require_netcdf, utf8_name

MOST_VALUES = 10**7  # limited because every worker holds a copy
_LARGEST = 2**30
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_CHAIN_TITLES = ("chain", "walker", ".chain", "chain__", "chain_id")
_ALL = slice(0, None, 1)


def _check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise BadFile(
            f"it has {values:,} numbers, and the limit is {MOST_VALUES:,}: give samples.thin, or drop columns"
        )


def _is_title(word: str) -> bool:
    """Tell whether a cell is a column title. Several numbers, left together by a wrong delimiter, are not one."""
    try:
        for part in filter(None, re.split(r"[\s,;|]", word)):
            float(part)
    except ValueError:
        return True
    return False


def _kept_rows(columns: dict[str, Array], draws: slice) -> dict[str, Array]:
    """Apply `draws` to each chain. A table is a single chain, unless a column gives each row's chain."""
    labels = next((column for title, column in columns.items() if title.lower() in _CHAIN_TITLES), None)
    if labels is None or draws == _ALL:
        return {title: column[draws] for title, column in columns.items()}
    order = np.argsort(labels, kind="stable")
    chains = np.split(order, np.flatnonzero(np.diff(labels[order]) > 0) + 1)
    rows = np.sort(np.concatenate([chain[draws] for chain in chains]))
    return {title: column[rows] for title, column in columns.items()}


def _from_text(path: Path, wanted: Collection[str], draws: slice) -> dict[str, Array]:
    data = read_bytes(path, _LARGEST)
    table = tables.read(data, path, lambda titles: len({title.strip() for title in titles} & set(wanted)), 1)
    if table is None and any(re.fullmatch(r"column\d+", name) for name in wanted):
        table = tables.read_bare(data, path)
    table = table or tables.read(data, path, lambda titles: sum(map(_is_title, titles)), 1)
    table = table or tables.read_bare(data, path)
    if table is None:
        raise BadFile("it has no row of numbers")
    titles = [title.strip() for title in table.titles]
    for title in (title for title in titles if title and titles.count(title) > 1):
        raise BadFile(f"two columns are called '{title}'", table.line)
    declared = [
        f"{title} in {unit}" for title, unit in zip(titles, table.units, strict=True) if unit and title in wanted
    ]
    if declared:
        warnings.warn(f"{path} has {', '.join(declared)}: give each key that takes one its unit", stacklevel=2)
    parts: dict[str, list[Array]] = {title: [] for title in titles if title}
    for rows, lines in table.batches:
        for title, words in zip(titles, zip(*rows, strict=True), strict=True):
            try:
                if title in parts:
                    parts[title].append(numbers(words, title, lines, optional=title not in wanted))
            except BadFile:
                if title in wanted:
                    raise
                del parts[title]  # a column of text, which nothing uses
    return _kept_rows({title: np.concatenate([np.zeros(0), *batches]) for title, batches in parts.items()}, draws)


def _numbered(array: Array) -> dict[str, Array]:
    """Split an array along its last axis into column0, column1 and so on. Steps and walkers are flattened."""
    _check_size(array.size)
    return {f"column{k}": array[..., k].ravel() for k in range(array.shape[-1])}


def _from_npy(path: Path, draws: slice) -> dict[str, Array]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise BadFile(f"this is no array of numbers: {error}") from None
    if not array.ndim or not (array.dtype.names or array.dtype.kind in "fiub"):
        raise BadFile("this is no array of numbers")
    if draws != _ALL and array.ndim > (1 if array.dtype.names else 2) and array.shape[0] < array.shape[1]:
        order = f"{array.shape[0]} steps of {array.shape[1]} walkers"
        warnings.warn(f"{path} is taken as {order}. If the walkers come first, swap its axes.", stacklevel=2)
    if array.dtype.names:
        return {name: array[name][draws].ravel() for name in array.dtype.names if array.dtype[name].kind in "fiub"}
    return _numbered(array[draws] if array.ndim > 1 else array[draws, None])


def _from_emcee(run: Any, draws: slice) -> dict[str, Array]:
    """Read only the completed iterations. emcee allocates its arrays first, so an interrupted run ends in zeros."""
    done = slice(draws.start, int(run.attrs["iteration"]), draws.step)
    _check_size(run["chain"].variable[done].size)
    return _numbered(run["chain"].variable[done].values) | {"log_prob": run["log_prob"].variable[done].values.ravel()}


def _from_variables(group: Any, draws: slice) -> dict[str, Array]:
    """Make a column of each variable. One with an extra dimension gives the columns name_0, name_1 and so on."""
    found = [variable for variable in group.data_vars.values() if variable.ndim and variable.dtype.kind in "fiub"]
    along = min((variable.dims for variable in found), key=len, default=())
    if {"chain", "draw"} <= set(group.dims):
        along = ("chain", "draw")
    elif "sampler_name" in group.attrs and "post" in group:  # as orbitize! writes it
        along = group["post"].dims[:1]
    steps = [name for name in along if len(along) == 1 or name in ("draw", "step", "iteration")]
    if len(steps) != 1 and along and draws != _ALL:
        raise BadFile(f"samples.skip and thin need to know which of {', '.join(along)} counts steps: call it draw")
    kept = [variable.isel(dict.fromkeys(steps, draws)) for variable in found if set(along) <= set(variable.dims)]
    _check_size(sum(variable.size for variable in kept))
    columns = {}
    for variable in kept:
        values = variable.transpose(*along, ...).values
        for index in np.ndindex(values.shape[len(along) :]):
            columns["_".join(map(str, (variable.name, *index)))] = values[(..., *index)].ravel()
    return columns


def _from_netcdf(path: Path, draws: slice) -> dict[str, Array]:
    """Read netCDF or HDF5. ArviZ keeps its draws in the group `posterior`, and emcee in a group with a `chain`."""
    import xarray as xr

    require_netcdf(path)
    try:
        with (
            utf8_name(path) as legible,
            xr.open_datatree(legible, engine="netcdf4", decode_times=False, decode_timedelta=False) as tree,
        ):
            runs = {
                name: group for name, group in tree.children.items() if {"iteration", "nwalkers"} <= set(group.attrs)
            }
            if len(runs) > 1:
                raise BadFile(f"it has several runs of emcee ({', '.join(runs)}): save the one that you want by itself")
            if runs:
                return _from_emcee(next(iter(runs.values())), draws)
            columns = _from_variables(tree.children.get("posterior", tree), draws)
            if not columns and tree.children:
                raise BadFile(f"its numbers are in groups ({', '.join(tree.children)}), and none is called posterior")
            return columns
    except (BadFile, SweepError):
        raise
    except (OSError, KeyError, ValueError, RuntimeError, AttributeError) as error:
        raise BadFile(f"this netCDF or HDF5 file cannot be read: {error}") from None


def read(path: Path, wanted: Collection[str], draws: slice) -> dict[str, Array]:
    """Return every column of numbers. `wanted` are the names that the sweep mentions."""
    try:
        with path.open("rb") as file:
            start = file.read(6)
    except OSError as error:
        raise SweepError(f"samples.path: cannot read {path}: {error.strerror}") from None
    if start == b"\x93NUMPY":
        columns = _from_npy(path, draws)
    else:
        columns = _from_netcdf(path, draws) if start.startswith(_NETCDF) else _from_text(path, wanted, draws)
    if not columns or not len(next(iter(columns.values()))):
        raise BadFile(f"it has no row of numbers{f' after the {draws.start:,} of samples.skip' if draws.start else ''}")
    _check_size(sum(map(len, columns.values())))
    return columns
