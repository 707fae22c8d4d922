"""Chooses the cells and snapshots of a cube that make an unbiased sample, and counts them in bins.

`STOPPED` lists the statuses that count as an escape, and `COUNTED` all those that enter the statistics. A "retired"
orbit was still alive when an extension of the run left it behind. A "chaotic" one was stopped by `until_megno` or
`until_fli`.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ...grids.errors import SweepError, suggestion
from ...kernels.tracing.arithmetic import Array
from ..cubes import effective_number, sample_weights, select, status_codes, sweep_of, variable

STOPPED = ("encounter", "collision", "ejected", "bounds", "left_resonance", "condition")
COUNTED = ("survived", "retired", "chaotic", *STOPPED)
_LEFT_OUT = ("failed", "skipped", "planets_met", "forbidden")
_MOST_GROUPS = 1000


def has_status(cube: xr.Dataset, *meanings: str) -> xr.DataArray:
    return cube.status.isin([code for meaning, code in status_codes(cube).items() if meaning in meanings])


def lower_limits(cube: xr.Dataset, end: Any, censor_retired: bool = True) -> xr.DataArray:
    """Return how long each orbit that did not escape is known to have lasted, in a snapshot at the time `end`.

    A chaotic orbit lasted until it was stopped. A retired one lasted until it was retired or, if `censor_retired` is
    false, until `end`. Orbits that escaped, or that are not counted, get NaN.
    """
    found = xr.where(has_status(cube, "survived", "retired"), abs(end), np.nan)
    for status in ("retired", "chaotic") if censor_retired else ("chaotic",):
        if f"{status}_at" in cube:
            found = found.where(~has_status(cube, status), abs(cube[f"{status}_at"]))
    return found


def with_time(cube: xr.Dataset) -> xr.Dataset:
    """Return the cube as dask arrays, and with a time dimension even if it has no snapshots."""
    status_codes(cube)
    if "time" not in cube.coords:
        attributes = {"long_name": "time", "symbol": "t", "units": cube.escape_time.attrs.get("units", "1")}
        cube = cube.assign_coords(time=((), float(sweep_of(cube)["integration"]["duration"]), attributes))
    if "time" not in cube.dims:
        cube = cube.expand_dims("time")
    return cube if cube.status.chunks else cube.chunk()


def escaping_by(cube: xr.Dataset, name: str) -> xr.Dataset:
    """Return the cube as if each orbit had escaped at the time in the variable `name`, such as tadpole_exit_time."""
    if name == "escape_time":
        return cube
    times = variable(cube, name)
    if not name.endswith("_exit_time"):
        raise SweepError(f"'{name}' is not the time of an event, as escape_time and tadpole_exit_time are")
    status = cube.status.where(times.isnull(), status_codes(cube)["left_resonance"])
    return cube.assign(escape_time=cube.escape_time.where(times.isnull(), times), status=status)


class Population:
    """The orbits of a cube that statistics are computed from.

    `cube` has only the snapshots that every cell has reached, which may be none. Each combination of the dimensions
    `by` is a group, with statistics of its own, and the dimensions `others` are summed over. `weights` are those of the
    samples, or None. `notes` tell the user what was left out.
    """

    def __init__(self, cube: xr.Dataset, by: str | Sequence[str] | None, sel: Mapping[str, Any] | None) -> None:
        cube, self.notes = with_time(select(cube, sel or {})), list[str]()
        if "refinement" in cube.attrs:
            coarse = json.loads(cube.attrs["refinement"])["coarse"]
            cube = cube.isel({name: cube[name].isin(values) for name, values in coarse.items() if name in cube.dims})
            self.notes.append("The map is refined, so only its coarse lattice is counted: that is an even sample.")
        axes = [str(name) for name in cube.status.dims if name != "time"]
        named = [name for name in axes if name in ("direction", "configuration")]
        self.by = named if by is None else [by] if isinstance(by, str) else list(dict.fromkeys(by))
        for name in self.by:
            if name not in axes:
                raise SweepError(f"the cube has no dimension '{name}' to group by. {suggestion(name, axes)}")
        self.others = [name for name in axes if name not in self.by]
        if math.prod(cube.sizes[name] for name in self.by) > _MOST_GROUPS:
            raise SweepError(f"{' × '.join(self.by)} makes more than {_MOST_GROUPS} groups")
        self.weights = sample_weights(cube, self.others)
        if self.weights is not None:
            self.notes.append(
                "Each orbit counts by its sample's weight, scaled to a mean of 1. "
                f"The {self.weights.size:,} samples are as good as {effective_number(self.weights.values):,.1f} "
                "of equal weight, which the errors allow for."
            )

        kinds = {kind: has_status(cube, kind).sum(axes) for kind in ("pending", *_LEFT_OUT)}
        missing = xr.Dataset(kinds).compute()
        complete = int((missing.pending == 0).cumprod().sum())
        self.cube, last = cube.isel(time=slice(complete)), missing.isel(time=complete - 1)
        if missing.pending.any():
            reach = f"These figures end at {float(last.time):g}" if complete else "There are no figures yet"
            self.notes.append(
                f"The cube is unfinished, with {int(missing.pending.max()):,} cells pending. {reach}: "
                "orbits that stop early finish first, so the cells done so far would be a biased sample."
            )
        self.notes += [f"{int(last[k]):,} {k} cells are left out." for k in _LEFT_OUT if last[k]]

    @property
    def times(self) -> Array:
        return np.abs(self.cube.time.values)

    def count(self, mask: xr.DataArray) -> xr.DataArray:
        return (mask if self.weights is None else mask * self.weights).sum(self.others)

    def in_bins(self, values: xr.DataArray, edges: Array, summed: xr.DataArray | None = None) -> xr.DataArray:
        """Return a histogram of the values for each group.

        Bin k ends at edges[k], which it includes. NaN and values past the last edge are dropped. Each value counts by
        its sample's weight, times its entry in `summed` if that is given.
        """
        weights = summed
        if self.weights is not None:
            weights = xr.ones_like(values, dtype=float) * self.weights * (1.0 if summed is None else summed)
        kept = [*self.by, *["time"] * ("time" in values.dims)]
        shape = [*(values.sizes[name] for name in kept), len(edges) + 1]
        places = xr.apply_ufunc(edges.searchsorted, values, dask="parallelized", output_dtypes=[np.int64])
        groups = np.arange(math.prod(shape[:-1])).reshape(shape[:-1]) * shape[-1]
        codes = (places + xr.DataArray(groups, dims=kept)).transpose(*values.dims).data
        spread = None if weights is None else weights.transpose(*values.dims).data.rechunk(codes.chunks)
        counts, _ = da.histogram(codes, math.prod(shape), (-0.5, math.prod(shape) - 0.5), weights=spread)
        found = counts.compute().reshape(shape)[..., :-1]
        return xr.DataArray(found, {name: self.cube[name].variable for name in kept}, (*kept, "bin"))

    def variance_in_bins(self, values: xr.DataArray, edges: Array) -> xr.DataArray:
        """Return the sum of the squared weights in each bin, which without weights is the count."""
        return self.in_bins(values, edges, self.weights)
