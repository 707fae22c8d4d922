"""The Lyapunov orbits about L3 in the planar circular problem, and where their stable manifolds cut a map."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..grids.errors import SweepError
from ..grids.keys import ANY_NUMBER, as_list, checked, number, whole
from ..grids.sweep import load
from ..kernels.elementary import wrap
from ..sweeps.returns import ReturnMap
from .circular import Array, centre_shift, conic_of, jacobi_constant, on_level
from .cubes import fixed_value, sweep_of

_SEED_DISTANCE = 1e-3  # the manifold's curvature errs by its square, and that error dies away
_MIRROR = np.array([1.0, -1.0, -1.0, 1.0])  # with time reversed, this turns an unstable manifold into the stable one
_WIDEST_GAP = 0.03  # between neighbours on a manifold, for it to count as straight between them


def lyapunov_orbits(mu: float, jacobi: float | Sequence[float]) -> xr.Dataset:
    """Return the orbits with these Jacobi constants: NaN where there is none.

    `state` is at pericentre, with the planet on +x. A departure along `direction` grows by `multiplier` each `period`.
    """
    mu = checked("mu", number(1e-7, 0.5), mu)
    levels = np.array([checked("jacobi", ANY_NUMBER, value) for value in as_list(jacobi) or [jacobi]])
    advance = ReturnMap(mu, "pericentre")

    def miss(x: Array) -> Array:
        return advance(on_level(mu, levels, math.pi, x))[0][:, 1]

    x = np.zeros(len(levels))
    with np.errstate(all="ignore"):
        for _ in range(8):  # by symmetry, an orbit whose next pericentre is on the axis too is periodic
            here = miss(x)
            x = x - here * 1e-7 / (miss(x + 1e-7) - here)
    states = on_level(mu, levels, math.pi, x)
    returned, periods = advance(states)
    found = np.abs(returned - states).max(axis=1) < 1e-8
    nudges = 1e-7 * np.eye(4)
    jacobians = (advance(states[:, None] + nudges)[0] - advance(states[:, None] - nudges)[0]).swapaxes(1, 2) / 2e-7
    found &= np.isfinite(jacobians).all(axis=(1, 2))
    values, vectors = np.linalg.eig(np.nan_to_num(jacobians))
    rows, largest = np.arange(len(levels)), np.abs(values).argmax(axis=1)
    variables = {
        "state": (("jacobi", "component"), states),
        "period": ("jacobi", periods, {"units": "planet periods"}),
        "multiplier": ("jacobi", values[rows, largest].real),
        "direction": (("jacobi", "component"), vectors[rows, :, largest].real),
    }
    orbits = xr.Dataset(variables, {"jacobi": levels, "component": ["x", "y", "vx", "vy"], "mu": mu})
    return orbits.where(xr.DataArray(found, dims="jacobi"))


def _cuts(states: Array, slope: float) -> Array:
    """Return [delta_u, e_p, level] where curves, which run along the last axis of states, meet x = slope delta_u."""
    conic = conic_of(states * _MIRROR)
    with np.errstate(invalid="ignore"):
        root_a = conic.inverse_a**-0.5
        e_p = np.sqrt(2 * (root_a - conic.h))
        delta_u = wrap(conic.mean_longitude - math.pi / 3 - centre_shift(e_p))
    height = np.where(conic.apse[0] > 0, root_a - 1 - slope * delta_u, np.nan)  # not the opposite apse
    points = np.stack([delta_u, e_p, np.indices(e_p.shape)[0]])
    gaps = np.linalg.norm(np.diff(states, axis=-2), axis=-1)
    cut = (height[..., :-1] * height[..., 1:] < 0) & (gaps < _WIDEST_GAP) & (np.abs(np.diff(delta_u)) < math.pi)
    share = height[..., :-1][cut] / -np.diff(height)[cut]
    return np.asarray(points[..., :-1][:, cut] + share * np.diff(points)[:, cut])


def stable_manifolds(cube: xr.Dataset, *, levels: int = 150, seeds: int = 400, periods: int = 40) -> xr.Dataset:
    """Return the points (delta_u, e_p) of a map from which an orbit tends to a Lyapunov orbit about L3.

    That many `levels` of the Jacobi constant span the map. Each manifold is followed for `periods`, on `seeds` orbits.
    """
    orbits = sweep_of(cube).get("orbits", {})
    if orbits.get("phase") != "aligned" or not {"delta_u", "e_p"} <= set(cube.dims) or fixed_value(cube, "e_planet"):
        raise SweepError("manifolds are drawn on a map of delta_u and e_p, with the aligned phase and e_planet = 0")
    levels, seeds = checked("levels", whole(1), levels), checked("seeds", whole(2), seeds)
    mu, slope = fixed_value(cube, "mu"), fixed_value(cube, "slope")
    spans = {name: np.linspace(float(cube[name].min()), float(cube[name].max()), 20) for name in ("delta_u", "e_p")}
    tables = {"orbits": {"chart": "proper", "slope": slope, **spans}, "integration": {"duration": 0}}
    model = load({"system": {"model": "restricted", "mu": mu}, **tables})
    record = model.problem.in_arrays(model.records(np.arange(model.grid.cells)))
    constants = jacobi_constant(mu, np.transpose([record[name] for name in ("q0x", "q0y", "v0x", "v0y")]))
    family = lyapunov_orbits(mu, np.linspace(constants.min(), constants.max(), levels).tolist())

    # One turn of each branch: its last seed is the image of its first.
    distances = _SEED_DISTANCE * np.abs(family.multiplier.values[:, None, None]) ** np.linspace(-1, 0, seeds)
    offsets = (distances * np.array([[-1], [1]]))[..., None] * family.direction.values[:, None, None]
    states, advance, found = family.state.values[:, None, None] + offsets, ReturnMap(mu, "apse_trailing"), []
    for _ in range(checked("periods", whole(1), periods)):
        states, _ = advance(states)
        found.append(_cuts(states, slope))
    delta_u, e_p, level = np.concatenate(found, axis=1)
    variables = {"delta_u": delta_u, "e_p": e_p, "jacobi": family.jacobi.values[level.round().astype(int)]}
    points = xr.Dataset({name: ("point", values) for name, values in variables.items()}, {"mu": mu})
    inside = [(span[0] <= variables[name]) & (variables[name] <= span[-1]) for name, span in spans.items()]
    return points.isel(point=inside[0] & inside[1])
