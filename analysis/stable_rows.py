"""Returns the stable samples as rows of the table that they were read from."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..grids.errors import SweepError
from ..grids.values.parameters import SAMPLE
from . import reducing
from .cubes import plan_of, select
from .names import named
from .statistics.population import Population, has_status
from .statistics.posterior import cut_weights


def population_of_samples(
    cube: xr.Dataset, stable: str | None, sel: Mapping[str, Any] | None, reduce: Mapping[str, str] | None
) -> Population:
    if "fraction" in (reduce or {}).values():
        raise SweepError("a sample's orbits count by the fraction that is stable already: reduce by worst or median")
    if "refinement" in cube.attrs and has_status(cube, "skipped").any():
        raise SweepError("this needs every cell, and the map is refined: run it again without --refine")
    cube = select(cube, sel or {})
    population = Population(reducing.reduce(cube, reduce or {}, stable=stable), (), None)
    if len(population.times) < cube.sizes.get("time", 1):
        warnings.warn(" ".join(note for note in population.notes if "unfinished" in note), stacklevel=3)
    return population


def stable_samples(
    cube: xr.Dataset,
    stable: str | None = None,
    *,
    sel: Mapping[str, Any] | None = None,
    reduce: Mapping[str, str] | None = None,
) -> Any:
    """Return the samples that are stable at the last snapshot, as a pandas DataFrame whose index is `sample`.

    It has the numeric columns of the samples' file unchanged, including the weights, and then the parameters that were
    drawn at random. If the cube has other axes, each stable cell is a row, and those axes are the last columns.

    Args:
        cube: A cube with the dimension `sample`.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}.
        reduce: Dimensions to take out first. With {"mean_anomaly": "worst"}, all of a sample's phases must be stable.

    Example:
        >>> analysis.stable_samples(cube, "megno < 2.5").to_csv("stable.csv", index=False)
    """
    population = population_of_samples(cube, stable, sel, reduce)
    population.weights = None  # so that stable samples of zero weight are listed too
    is_stable = cut_weights(population).sel(cut="stable", drop=True).transpose(SAMPLE, ...)
    cube, grid = population.cube, plan_of(cube).grid
    places = dict(zip(map(str, is_stable.dims), np.nonzero(is_stable.values), strict=True))
    numbers = cube[SAMPLE].values[places[SAMPLE]]
    columns = {title: column[numbers] for title, column in grid.columns.items()}
    for name in [*(name for name, parameter in grid.parameters.items() if parameter.is_drawn), *list(places)[1:]]:
        values, title = named(cube, name), name
        while title in columns:
            title = f"{title}_of_sweep"
        columns[title] = values.values[places[str(values.dims[0])]]
    table = xr.Dataset({f"_{k}": (SAMPLE, values) for k, values in enumerate(columns.values())}, {SAMPLE: numbers})
    return table.to_dataframe().set_axis(list(columns), axis="columns")
