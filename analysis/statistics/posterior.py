"""Computes the quantiles of the samples' parameters, before and after the unstable samples are removed.

That removal is called the cut. The dimension `cut` has the two values "all" and "stable".
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...grids.errors import SweepError
from ...grids.spec.samples import LIKE_WEIGHTS, WEIGHT, WEIGHT_KEYS
from ...grids.values.keys import checked, list_of, number
from ...grids.values.parameters import SAMPLE
from ...kernels.tracing.arithmetic import Array
from ..cubes import effective_number, plan_of
from ..names import named
from .population import Population
from .stable import is_stable

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
CUTS = ("all", "stable")


def checked_levels(levels: Sequence[float]) -> list[float]:
    return sorted(set(checked("quantiles", list_of(number(0, 1, above=True, below=True)), levels)))


def sample_parameters(cube: xr.Dataset, used_only: bool = False) -> list[xr.DataArray]:
    """Return the parameters that differ between samples.

    The keys of the sweep come first. Unless `used_only` is true, the other columns of the samples' file follow, and
    then any coordinates that the user added. A column that a key uses unchanged appears once, under the key's name.
    """
    plan = plan_of(cube)
    grid, table = plan.grid, plan.resolved.get("samples", {})
    left_out = {parameter.column_name for parameter in grid.parameters.values()} | set(map(table.get, WEIGHT_KEYS))
    keys, columns = [], []
    for parameter in grid.along(SAMPLE):
        if (name := parameter.name) in (SAMPLE, WEIGHT) or not set(grid.part([name]).sizes) <= set(cube.coords):
            continue
        if not parameter.path.startswith("samples."):
            keys.append(name)
        elif parameter.key.long_name not in left_out and not LIKE_WEIGHTS.fullmatch(parameter.key.long_name):
            columns.append(name)
    added = [str(name) for name, c in cube.coords.items() if c.dims == (SAMPLE,) and name not in grid.parameters]
    found = (named(cube, name) for name in (keys if used_only else keys + columns + added))
    return [values for values in found if values.dtype.kind in "fiu" and values.min() < values.max()]


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> tuple[Array, Array]:
    """Return the weighted quantile at each level, and its error. `values` and `weights` are [sample, orbit].

    The quantile Q(p) is the least value that has a fraction p of the weight at or below it. Its error is
    (Q(p + s) - Q(p - s)) / 2, where s is the standard error of that fraction (Woodruff 1952). The error is NaN if less
    than one effective sample lies beyond the quantile, or if p ± s reaches 0 or 1.
    """
    weights = np.where(np.isfinite(values), weights, 0.0)
    if not (total := weights.sum()):
        return np.full(len(levels), np.nan), np.full(len(levels), np.nan)
    order = np.argsort(values[weights > 0], kind="stable")
    ordered, reached = values[weights > 0][order], np.cumsum(weights[weights > 0][order]) / total

    def at(level: float) -> float:
        return float(ordered[min(int(np.searchsorted(reached, level - 1e-12)), len(ordered) - 1)])

    def error(level: float) -> float:
        spread = math.sqrt(np.sum(np.sum(weights * ((values <= at(level)) - level), axis=1) ** 2)) / total
        tail = min(level, 1 - level)
        if tail * effective_number(weights.sum(axis=1)) < 1 or spread >= tail:
            return math.nan
        return (at(level + spread) - at(level - spread)) / 2

    return np.array(list(map(at, levels))), np.array(list(map(error, levels)))


def cut_weights(population: Population) -> xr.DataArray:
    """Return each cell's weight before and after the cut, along the dimension `cut`.

    Unstable cells have no weight after it, so a sample with several orbits keeps the weight of its stable ones.
    """
    if SAMPLE not in population.others:
        raise SweepError("this needs samples: the cube has no dimension 'sample' to sum over")
    if not len(population.times):
        raise SweepError(" ".join(population.notes))
    last = population.cube.isel(time=-1, drop=True).reset_coords(drop=True)
    stable, is_kept = is_stable(last).compute(), last.status.notnull().compute()  # the user may have masked some
    weights = is_kept * (1.0 if population.weights is None else population.weights)
    return xr.concat([weights, weights * stable], "cut").assign_coords(cut=list(CUTS))


def as_rows(values: xr.DataArray, weights: xr.DataArray) -> tuple[Array, Array]:
    """Return the values and the weights as arrays [sample, orbit].

    The weights are summed over the dimensions that the values lack. So a sample whose orbits all share one value has a
    single entry.
    """
    weights = weights.sum([name for name in weights.dims if name not in values.dims])
    both = (array.transpose(SAMPLE, *(d for d in weights.dims if d != SAMPLE)) for array in (values, weights))
    first, second = (np.asarray(array.values, dtype=float).reshape(weights.sizes[SAMPLE], -1) for array in both)
    return first, second


def quantiles(population: Population, levels: Sequence[float]) -> xr.Dataset | None:
    cube, weights = population.cube, cut_weights(population)
    if not (columns := sample_parameters(cube)):
        return None
    groups = weights.isel(dict.fromkeys(population.others, 0), drop=True).transpose(*population.by, "cut")
    found = np.zeros((2, *groups.shape[:-1], len(columns), len(CUTS), len(levels)))
    for index in np.ndindex(groups.shape):
        place = dict(zip(groups.dims, index, strict=True))
        for k, values in enumerate(columns):
            rows = as_rows(values.isel(place, missing_dims="ignore"), weights.isel(place))
            found[(slice(None), *index[:-1], k, index[-1])] = weighted_quantiles(*rows, levels)
    of_samples = weights.sum([name for name in population.others if name != SAMPLE])
    effective = of_samples.sum(SAMPLE) ** 2 / (of_samples**2).sum(SAMPLE).clip(min=1e-300)
    dimensions = (*population.by, "parameter", "cut", "level")
    names = [str(values.name) for values in columns]
    units = [values.attrs.get("units", "1") for values in columns]
    coordinates = {"parameter": names, "unit": ("parameter", units), "level": list(levels)}
    table = xr.Dataset({"value": (dimensions, found[0]), "error": (dimensions, found[1])}, coordinates)
    return table.assign(effective=effective.drop_attrs(deep=False))
