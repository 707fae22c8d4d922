"""Gives the cells that a refined map lacks the values of the nearest that it has."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np
import scipy  # its parts load on first use
import xarray as xr

from .cubes import status_codes

_FAR = 1e8  # the distance, in cells, given to neighbours along an axis that was not refined


def gaps_in(part: xr.Dataset, cube: xr.Dataset, lacking: Sequence[str] = ("skipped",)) -> xr.DataArray:
    codes = status_codes(cube)
    return part.status.isin([codes[name] for name in lacking if name in codes])


def filled(part: xr.Dataset, cube: xr.Dataset, lacking: Sequence[str] = ("skipped",)) -> xr.Dataset:
    """Return a `part` of the cube with each gap filled from the nearest computed cell along the refined axes."""
    names = json.loads(cube.attrs["refinement"])["coarse"] if "refinement" in cube.attrs else ()
    axes = {dimension for name in names if name in (*part.coords, *part.dims) for dimension in part[name].dims}
    if not axes or not (gaps := gaps_in(part, cube, lacking).compute()).any() or gaps.all():
        return part
    sampling = [1.0 if dimension in axes else _FAR for dimension in gaps.dims]
    nearest = scipy.ndimage.distance_transform_edt(gaps.values, sampling, return_distances=False, return_indices=True)
    own = np.indices(gaps.shape, sparse=True)
    is_astray = np.zeros(gaps.shape, dtype=bool)
    for dimension, found, index in zip(gaps.dims, nearest, own, strict=True):
        is_astray |= (found != index) & (dimension not in axes)
    places = tuple(np.where(is_astray, index, found) for found, index in zip(nearest, own, strict=True))
    whole = (values.transpose(*gaps.dims, ...) for values in part.values() if set(gaps.dims) <= set(values.dims))
    return part.assign(
        {values.name: values.copy(data=values.values[places]).transpose(*part[values.name].dims) for values in whole}
    )
