"""Removes a dimension from a cube, such as that of several initial phases, or gathers samples into bins.

A "group" is the set of cells that become one cell of the result. It is replaced by its stable fraction, or by its worst
or its median orbit.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.values.keys import checked, choice, whole
from ..grids.values.parameters import SAMPLE
from ..kernels.celestial.quantities import GALI
from ..kernels.tracing.arithmetic import Array
from .cubes import effective_number, sample_weights, status_codes, variable
from .refined import filled
from .statistics.fractions import fraction_of, wilson
from .statistics.population import COUNTED, STOPPED, has_status
from .statistics.stable import MEETS, is_stable, judged

WAYS = ("fraction", "worst", "median")
FRACTION = "stable_fraction"
_WORST_IF_LOW = (
    "sali",
    "lyapunov_time",
    "closest_approach",
    "tadpole_exit_time",
    "horseshoe_exit_time",
    "resonance_exit_time",
)
_ENDS = ("lower", "upper")
_SURVIVING = "fraction that survives"
_MOST_BINS, _SAMPLES_IN_A_BIN = 40, 25


def _tallies(cube: xr.Dataset, over: Sequence[str] = ()) -> xr.Dataset:
    """Return, for each cell, the terms that are summed to give a stable fraction.

    `alive` marks the stable orbits. `counted` and `orbits` both mark all orbits that enter the statistics. If the sum
    will be `over` samples that have weights, `alive` and `counted` are multiplied by those weights.
    """
    alive, orbits = is_stable(cube), has_status(cube, *COUNTED)
    found = xr.Dataset({"alive": alive, "counted": orbits, "orbits": orbits, "pending": has_status(cube, "pending")})
    found["forbidden"] = has_status(cube, "forbidden")
    if (weights := sample_weights(cube, over)) is not None:
        found = found.assign(alive=alive * weights, counted=orbits * weights)
    return found


def _fraction_cube(cube: xr.Dataset, sums: xr.Dataset) -> xr.Dataset:
    """Return a cube of the stable fraction and its 68% interval, from the `_tallies` summed over each group.

    A group with any pending cell gets no fraction. Orbits that stop early finish first, so it would be too low.
    """
    codes, total = status_codes(cube), sums.counted.where((sums.pending == 0) & (sums.counted > 0))
    status = xr.where((sums.forbidden > 0) & (sums.orbits == 0), codes.get("forbidden", 0), codes["survived"])
    status = xr.where(sums.pending > 0, codes["pending"], status).astype(np.int8)
    share, title = sums.alive / total, "stable fraction" if MEETS in cube else _SURVIVING
    lower, upper = wilson(share, total**2 / sums.squares.where(sums.squares > 0))
    variables = {
        FRACTION: (share, title),
        "lower": (lower, "lower end of its 68% interval"),
        "upper": (upper, "upper end of its 68% interval"),
        "orbits": (sums.orbits, "number of orbits"),
    }
    described = {n: v.drop_attrs(deep=False).assign_attrs(long_name=a, units="1") for n, (v, a) in variables.items()}
    found = xr.Dataset(described | {"status": status.assign_attrs(cube.status.attrs)}, attrs=cube.attrs)
    return found.assign_coords({name: sums[name].variable for name in sums.coords})


def _fraction_over(cube: xr.Dataset, over: Sequence[str]) -> xr.Dataset:
    tallies = _tallies(cube, over)
    sums = tallies.sum(over, keep_attrs=True)
    found = _fraction_cube(cube, sums.assign(squares=sums.orbits))
    if SAMPLE not in over:
        return found
    exact = fraction_with_error(cube, over).where(found[FRACTION].notnull())
    return found.assign({end: found[end].copy(data=exact[end].transpose(*found[end].dims).data) for end in _ENDS})


def _ranked(cube: xr.Dataset, over: list[str], how: str, name: str | None) -> xr.Dataset:
    """Keep the worst or the median cell of each group, ranked at the last snapshot.

    From the worst, the order is: orbits that stopped, earliest first; other orbits that are not stable; and stable
    orbits. The last two kinds are ranked by the variable `name`, whose high values are the worse, except for GALI and
    `_WORST_IF_LOW`. Orbits that were stopped as chaotic come first in the middle kind, earliest first. A group with a
    pending cell is represented by that cell.
    """
    if (weights := sample_weights(cube, over)) is not None:
        cube = cube.assign(_weight=weights).isel({SAMPLE: weights.values > 0})
    cube = cube.drop_vars([n for n, v in cube.variables.items() if set(over) & set(v.dims) and n not in cube.data_vars])
    cube = cube.drop_vars(["planet_state", "planet_mass", "mean_period_ratio"], errors="ignore")
    cube = cube.stack(_member=over, create_index=False)
    last = cube.isel(time=-1, drop=True) if "time" in cube.dims else cube
    value = variable(last, name) if name not in (None, "escape_time", "status") else xr.zeros_like(last.escape_time)
    if set(value.dims) - set(last.status.dims):
        raise SweepError(f"{name} has several values for each cell: choose one with --sel (sel=)")
    tallies, stopped = _tallies(last).load(), has_status(last, *STOPPED)
    # 0 is pending, 1 stopped, 2 not stable, 3 stable, and 4 left out of the statistics.
    group = xr.where(
        tallies.pending, 0, xr.where(stopped, 1, xr.where(tallies.alive, 3, xr.where(tallies.orbits, 2, 4)))
    )
    within = xr.where(
        stopped, abs(last.escape_time), abs(value) if name in _WORST_IF_LOW or GALI.fullmatch(name or "") else -value
    )
    chaotic_at = abs(last.chaotic_at).where(group == 2) if "chaotic_at" in last else xr.zeros_like(last.escape_time)
    keys = [key.transpose(..., "_member") for key in xr.broadcast(within, chaotic_at, group)]
    order = keys[0].copy(data=np.lexsort([key.values for key in keys]))
    counted = (
        (tallies.orbits * (1 if weights is None else last["_weight"])).broadcast_like(order).transpose(*order.dims)
    )
    reached = np.take_along_axis(counted.values, order.values, axis=-1).cumsum(axis=-1)
    middle = order.copy(data=reached < reached[..., -1:] / 2).sum("_member").where(~tallies.pending.any("_member"), 0)
    return cube.drop_vars("_weight", errors="ignore").isel(
        _member=order.isel(_member=middle if how == "median" else 0).reset_coords(drop=True)
    )


def reduce(
    cube: xr.Dataset, over: Mapping[str, str], var: str | None = None, *, stable: str | None = None
) -> xr.Dataset:
    """Return a cube without some dimensions, such as that of several initial phases.

    Args:
        cube: A cube, as `open` returns it.
        over: How to take each dimension out. "fraction" gives `stable_fraction`, the share of the orbits that
            are stable, between `lower` and `upper`. "worst" and "median" keep one orbit of each group. The worst
            are those that stopped, earliest first, and then any others that are not stable. Samples count by their
            weights, if they have any. In a refined map, a skipped cell counts as the nearest that was integrated.
        var: The variable that ranks the other orbits.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".

    Example:
        >>> analysis.reduce(cube, {"mean_anomaly": "worst"}, "megno")
    """
    axes = [str(name) for name in cube.status.dims if name != "time"] if status_codes(cube) else []
    for name in (name for name in over if name not in axes):
        raise SweepError(f"the cube has no dimension '{name}' to reduce. {suggestion(name, axes)}")
    ways = {name: checked(f"the way to reduce {name}", choice(WAYS), how) for name, how in over.items()}
    cube = judged(cube, stable)
    cube = filled(cube, cube) if ways else cube
    for how in (how for how in ("worst", "median") if how in ways.values()):
        cube = _ranked(cube, [name for name in ways if ways[name] == how], how, var if var != FRACTION else None)
    counted = [name for name in ways if ways[name] == "fraction"]
    return _fraction_over(cube, counted) if counted else cube


def fraction_with_error(cube: xr.Dataset, over: Sequence[str]) -> xr.Dataset:
    tallies = _tallies(cube)
    found = fraction_of(tallies.alive, tallies.orbits, sample_weights(cube, over), over).rename(fraction=FRACTION)
    orbits = tallies.orbits.sum(over).compute().drop_attrs(deep=False)
    return xr.Dataset({"orbits": orbits, **found.drop_vars("sum").data_vars})


def bin_edges(values: xr.DataArray, count: int) -> Array:
    """Return the edges of `count` equal bins. They are equal in the logarithm if the parameter's spacing is "log"."""
    numbers = values.values[np.isfinite(values.values)]
    if values.attrs.get("spacing") == "log":
        return np.asarray(np.exp(np.histogram_bin_edges(np.log(numbers), count)))
    return np.histogram_bin_edges(numbers, count)


def binned(cube: xr.Dataset, columns: Sequence[str], bins: int | None = None) -> xr.Dataset:
    """Return the stable fraction of the samples, in even bins of one column or two."""
    known = [str(name) for name, values in cube.coords.items() if values.dims == (SAMPLE,)]
    for name in (name for name in columns if name not in known):
        raise SweepError(f"the samples have no column '{name}'. {suggestion(name, known)}")
    has_values = np.isfinite([cube[name].values for name in columns]).all(axis=0)
    samples: float = cube.sizes[SAMPLE]
    if (weights := sample_weights(cube, [SAMPLE])) is not None:
        has_values &= weights.values > 0
        samples = effective_number(weights.values)
    count = int(np.clip((samples / _SAMPLES_IN_A_BIN) ** (1 / max(len(columns), 1.5)), 2, _MOST_BINS))
    count = count if bins is None else checked("bins", whole(2, 1000), bins)
    tallies = _tallies(filled(cube, cube), [SAMPLE]).transpose(SAMPLE, ...).load()
    tallies["squares"] = tallies.counted.astype(float) ** 2
    values = [cube[name].values[has_values] for name in columns]
    edges = [bin_edges(cube[name][has_values], count) for name in columns]
    places = tuple(np.searchsorted(ends[1:-1], column, "right") for ends, column in zip(edges, values, strict=True))
    sums = tallies.drop_dims(SAMPLE)
    for name, ends in zip(columns, edges, strict=True):
        is_log = cube[name].attrs.get("spacing") == "log"
        middles = np.sqrt(ends[1:] * ends[:-1]) if is_log else (ends[1:] + ends[:-1]) / 2
        sums = sums.assign_coords({name: (name, middles, cube[name].attrs | {"binned": "true"})})
    for kind, tally in tallies.items():
        total = np.zeros((*[count] * len(columns), *tally.shape[1:]), dtype=np.result_type(tally.dtype, np.int64))
        np.add.at(total, places, tally.values[has_values])
        sums[kind] = ((*columns, *tally.dims[1:]), total)
    return _fraction_cube(cube, sums)
