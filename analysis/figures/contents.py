"""Chooses what a figure of a cube shows: the variable, the plane and the panels.

The plane is the one or two dimensions that run across and up. Each combination of the other dimensions gets a panel. A
swarm is all the particles of one system, drawn together in one panel at their positions or velocities.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...grids.errors import SweepError, suggestion
from ...grids.spec.samples import WEIGHT
from ...grids.values.parameters import SAMPLE
from .. import reducing
from ..cubes import plan_of, status_codes, sweep_of, variable
from ..names import is_position, named
from ..statistics.stable import MEETS
from . import labels
from .derived import LISTS
from .panels import check_panels

_MOST_PIXELS = 4096  # along one side of a panel. A larger map is thinned evenly.


def default_variable(cube: xr.Dataset) -> str:
    measure = sweep_of(cube).get("measure", {})
    asked = [
        *measure.get("quantities", []),
        *(f"{name}_amplitude" for name in measure.get("angles", {})),
        *(f"{name}_diffusion" for name in measure.get("frequencies", ())),
        *(f"{name}_max" for name in measure.get("track", {})),
        *["proper_e"] * ("proper_a" in cube),
        *labels.LOOKS,
    ]
    return next((name for name in asked if name in cube and "component" not in cube[name].dims), "status")


def default_plane(data: xr.DataArray, x: str | None, y: str | None) -> list[str]:
    """Return the dimensions across and up: by default the two longest axes of numbers, in the sweep's order."""
    dimensions = [str(name) for name in data.dims if data[name].dtype.kind in "fiu" or name in LISTS]
    for name in (x, y):
        if name is not None and name not in dimensions:
            raise SweepError(f"'{name}' is not a dimension of numbers in this cube. {suggestion(name, dimensions)}")
    free = [name for name in dimensions if name not in (x, y)]
    if set(free) & set(LISTS) and not (x or y):
        return [name for name in free if name in LISTS]
    ranked = sorted(free, key=lambda name: (name == "time", -data.sizes[name], -free.index(name)))
    if len(ranked) > 1 and not y and data.sizes[ranked[not x]] <= min(3, data.sizes[x or ranked[0]] / 8):
        ranked = ranked[: not x]  # a few values make a few curves, not a map
    defaults = iter(sorted(ranked[: [x, y].count(None)], key=dimensions.index))
    plane = [name for name in (x or next(defaults, None), y or next(defaults, None)) if name]
    if not plane:
        raise SweepError("there is nothing to draw: the cube has no axis of numbers left")
    return plane


def with_named(cube: xr.Dataset, names: tuple[str | None, ...]) -> xr.Dataset:
    """Add to the cube any of these names that is a part of a variable, such as final_x, or a parameter of its sweep."""
    for name in (name for name in names if name and name not in (*cube.variables, *cube.dims, reducing.FRACTION)):
        added = {name: named(cube, name)}
        is_parameter = "sweep" in cube.attrs and name in plan_of(cube).grid.parameters
        cube = cube.assign_coords(added) if is_parameter else cube.assign(added)
    return cube


def swarm_dimensions(cube: xr.Dataset, x: str | None, y: str | None) -> list[str]:
    """Return the dimensions whose cells are particles of the same system, and so share a panel.

    There are none unless x and y are both components of a state.
    """
    if not (is_position(cube, x) and is_position(cube, y)):
        return []
    grid = plan_of(cube).grid
    shared = grid.part(name for name, p in grid.parameters.items() if p.path.startswith("system.")).sizes
    found = [str(name) for name in cube.status.dims if name not in ("time", "direction", *shared) or name in LISTS]
    return [name for name in found if cube.sizes[name] > 1]


def prepared(
    cube: xr.Dataset, name: str, x: str | None, y: str | None, swarm: list[str]
) -> tuple[xr.Dataset, list[str], list[str]]:
    """Load just the data to draw. Return them, the dimensions of the plane, and the dimensions of the panels.

    The dataset has the variable `name` as "data", and its "status". If `x` or `y` is not a dimension, it also has
    "across" and "up", which are each cell's position in the panel.
    """
    if x is not None and x == y:
        raise SweepError("x and y must be different")
    data = cube[name].broadcast_like(cube.status) if name in cube.coords else variable(cube, name)
    data = data.broadcast_like(cube.status).transpose(*cube.status.dims, ...) if swarm else data
    data = (data.squeeze() if data.size > 1 else data).rename(None)
    if x is None and y is None and "body" in data.dims:
        across = "proper_a" if "proper_a" in cube else "proper_e"
        x, y = (across, "proper_sin_i") if "proper_e" in cube and name != "proper_flag" else ("a", "e")
    if x is not None and y is None and set(data.dims) & set(LISTS) and x in cube.variables and x not in cube.dims:
        y = name
    scattered = [other for other in (x, y) if other in cube.variables and other not in cube.dims]
    plane = swarm or default_plane(data, *(None if other in scattered else other for other in (x, y)))
    panels = [str(dimension) for dimension in data.dims if dimension not in plane]
    check_panels({dimension: data.sizes[dimension] for dimension in panels})
    status = cube.status.isel({d: -1 for d in cube.status.dims if d not in data.dims}, drop=True)
    if not set(status.dims) & set(plane) or (cube[name].attrs.get("long_name", "").startswith("initial") and not swarm):
        status = xr.full_like(data, status_codes(cube)["survived"], dtype=np.int8)
    titles = {"order": data.dims, "implied": of_one_sample(cube)}
    drawn = xr.Dataset({"data": data, "status": status.broadcast_like(data)}, attrs=titles)
    if name == reducing.FRACTION and "lower" in cube:
        drawn = drawn.assign({end: cube[end].squeeze(drop=True).broadcast_like(data) for end in ("lower", "upper")})
    if scattered:
        for place, other in (("across", x or plane[0]), ("up", y or plane[-1])):
            values = cube[other].squeeze(drop=True).reset_coords(drop=True)
            if values.dtype.kind not in "fiu" or not set(values.dims) <= set(data.dims):
                raise SweepError(f"'{other}' has no one number for each cell of {name}, so it cannot be x or y")
            drawn[place] = values.broadcast_like(data).assign_attrs(name=other)
    else:
        drawn = drawn.isel({d: slice(None, None, -(-drawn.sizes[d] // _MOST_PIXELS)) for d in plane})
    for listed in (d for d in plane if not scattered and drawn[d].dtype.kind not in "fiu"):
        raise SweepError(f"'{listed}' has names, not numbers: choose x and y among the elements, as in --x a --y e")
    unsorted = [d for d in plane if not scattered and not (np.diff(drawn[d]) > 0).all()]
    return (drawn.sortby(unsorted) if unsorted else drawn).load().transpose(*panels, *reversed(plane)), plane, panels


def _used_columns(cube: xr.Dataset) -> list[str]:
    """Return the names of the samples' columns that vary, starting with those that a key of the sweep uses."""
    names = [
        str(name) for name, values in cube.coords.items() if values.dims == (SAMPLE,) and name not in (SAMPLE, WEIGHT)
    ]
    varying = [name for name in names if np.ptp(cube[name].values) > 0]
    return sorted(varying, key=lambda name: "symbol" not in cube[name].attrs)


def gathered(
    cube: xr.Dataset, var: str | None, x: str | None, y: str | None, reduce: Mapping[str, str], bins: int | None
) -> tuple[xr.Dataset, str, str | None, str | None]:
    """Reduce the cube, or bin its samples, as the figure needs. Return it, the variable to draw, and x and y."""
    name = var or default_variable(cube)
    if "fraction" in reduce.values() and var not in (None, reducing.FRACTION):
        raise SweepError(f"the fraction that survives is a variable of its own, so it does not go with {var}")
    cube = reducing.reduce(cube, reduce, name if name in cube.data_vars else None) if reduce else cube
    if SAMPLE in cube.dims and not {x, y} & set(cube.dims) and reducing.FRACTION not in cube:
        if x is None and y is None:
            x, y = [*_used_columns(cube), None, None][:2]
        columns = [column for column in (x, y) if column]
        if columns and (var == reducing.FRACTION or (var is None and set(columns) <= set(cube.coords))):
            return reducing.binned(cube, columns, bins), reducing.FRACTION, x or y, y if x else None
    if bins is not None:
        raise SweepError("bins are for the stable fraction of samples, against one or two of their parameters")
    if MEETS in cube and var in (None, reducing.FRACTION):  # the stable fraction of each single orbit, 0 or 1
        each = reducing.reduce(cube.expand_dims(_one=1), {"_one": "fraction"})
        cube = cube.assign(each[[reducing.FRACTION, "status"]].data_vars)
    return cube, reducing.FRACTION if reducing.FRACTION in cube and var is None else name, x, y


def has_random_phases(cube: xr.Dataset, x: str | None, y: str | None) -> bool:
    """Tell whether the samples only draw random initial phases for a grid, and x and y are just axes of that grid."""
    others = [name for name in cube.status.dims if name not in (SAMPLE, "time", "direction")]
    if (
        SAMPLE not in cube.dims
        or not others
        or {x, y} - {None, *others}
        or "path" in sweep_of(cube).get("samples", ["path"])
    ):
        return False
    plan = plan_of(cube)
    keys = (p for p in plan.grid.along(SAMPLE) if not p.path.startswith(("axes.", "samples.")))
    return all(map(plan.description.is_phase, keys))


def of_one_sample(cube: xr.Dataset) -> list[str]:
    """Return the coordinates that the sample's number determines, which a panel's title need not list."""
    if SAMPLE not in cube.coords or "sweep" not in cube.attrs:
        return []
    return [parameter.name for parameter in plan_of(cube).grid.along(SAMPLE) if parameter.name != SAMPLE]
