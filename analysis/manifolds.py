"""Finds the Lyapunov orbits about L3 in the planar circular problem, and where their stable manifolds cut a map.

The unstable manifold of each orbit is grown as a curve of points on a surface of section, by applying the return map
again and again. Reflecting it in the x axis, with time reversed, gives the stable manifold.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..grids.charts.proper import Proper
from ..grids.errors import SweepError
from ..grids.physics.elements import Frame
from ..grids.values.keys import ANY_NUMBER, as_list, checked, number, whole
from ..kernels.tracing.arithmetic import Array
from ..kernels.tracing.elementary import wrap
from .circular import centre_shift, conic_of, jacobi_constant, on_level
from .cubes import fixed_value, sweep_of
from .return_maps import ReturnMap, turned

# A manifold starts as a straight segment that reaches this far from the periodic orbit. Ignoring its curvature gives an
# error of the order of this distance squared, which shrinks as the map is iterated.
_SEED_DISTANCE = 1e-3
_MIRROR = np.array([1.0, -1.0, -1.0, 1.0])  # with time reversed, this turns an unstable manifold into the stable one
_PAST_AXIS = 0.3  # points with a greater y are heading for the other triangular point, and are dropped
_MOST_NEW = 64  # new points between two neighbours. A stretch that needs more is passing the planet, and is dropped.
_WIDEST_GAP = 0.1  # a manifold is taken to be straight between two points whose states are closer than this


def lyapunov_orbits(mu: float, jacobi: float | Sequence[float]) -> xr.Dataset:
    """Return the periodic orbits about L3 in the planar circular problem: NaN where there is none.

    Args:
        mu: The planet's share of the mass.
        jacobi: One Jacobi constant or several, in units in which the planet's a and n are 1.

    Returns:
        Each orbit's `state` at pericentre, with the planet on +x, and the `multiplier` by which a small displacement
            along `direction` grows in one `period`.

    Example:
        >>> analysis.lyapunov_orbits(0.0056, [2.99, 3.0]).multiplier
    """
    mu = checked("mu", number(1e-7, 0.5), mu)
    levels = np.array([checked("jacobi", ANY_NUMBER, value) for value in as_list(jacobi) or [jacobi]])
    advance = ReturnMap(mu, "pericentre")

    def miss(x: Array) -> Array:
        return advance(on_level(mu, levels, math.pi, x))[0][:, 1]

    x = np.zeros(len(levels))
    with np.errstate(all="ignore"):
        for _ in range(8):  # Newton's method. By symmetry, an orbit with two pericentres on the x axis is periodic.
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


def _gaps(curves: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(curves[:, :4], axis=0), axis=1))


def _stretched(curves: Array, advance: ReturnMap) -> Array:
    """Apply the return map to the curves once, and insert new points where neighbours have moved apart.

    Each row of `curves` is a point: a state and its Jacobi constant. A row of NaN separates one curve from the next.
    """
    later = np.column_stack([advance(curves[:, :4])[0], curves[:, 4]])
    wanted = np.where(_gaps(curves) < _WIDEST_GAP, np.nan_to_num(_gaps(later)) // (_WIDEST_GAP / 2), 0)
    counts = np.minimum(wanted, _MOST_NEW).astype(int)
    after = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(after)) - (counts.cumsum() - counts)[after] + 1) / (counts[after] + 1)
    first, second = curves[after, :4], curves[after + 1, :4]
    arc = wrap(np.arctan2(second[:, 1], second[:, 0]) - np.arctan2(first[:, 1], first[:, 0]))
    # Interpolate along an arc about the star, since a straight chord would pass inside the curve.
    new = turned(first + share[:, None] * (turned(second, -arc) - first), share * arc)
    later = np.insert(later, after + 1, np.column_stack([advance(new)[0], curves[after, 4]]), axis=0)
    later[later[:, 1] > _PAST_AXIS] = np.nan
    joined = _gaps(later) < _WIDEST_GAP
    later[~(np.append(joined, False) | np.append(False, joined))] = np.nan
    return later[np.isfinite(later[:, 0]) | np.isfinite(np.roll(later[:, 0], 1))]


def _cuts(curves: Array, slope: float) -> Array:
    """Return [delta_u, e_p, Jacobi constant] at the points where the curves' mirror images cross the map's plane.

    That plane is √a - 1 = slope × delta_u. The proper eccentricity is e_p = √(2(√a - h)), where h is the angular
    momentum per unit mass.
    """
    conic = conic_of(curves[:, :4] * _MIRROR)
    with np.errstate(invalid="ignore"):
        root_a = conic.inverse_a**-0.5
        e_p = np.sqrt(2 * (root_a - conic.h))
        delta_u = wrap(conic.mean_longitude - math.pi / 3 - centre_shift(e_p))
    height = np.where(conic.apse[0] > 0, root_a - 1 - slope * delta_u, np.nan)  # ϖ = 60°, and not 240°
    points = np.stack([delta_u, e_p, curves[:, 4]])
    cut = (height[:-1] * height[1:] < 0) & (_gaps(curves) < _WIDEST_GAP) & (np.abs(np.diff(delta_u)) < math.pi)
    return np.asarray(points[:, :-1][:, cut] - height[:-1][cut] / np.diff(height)[cut] * np.diff(points)[:, cut])


def stable_manifolds(cube: xr.Dataset, *, levels: int = 200, effort: int = 10_000) -> xr.Dataset:
    """Return the points (delta_u, e_p) of a map from which an orbit tends to a periodic orbit about L3.

    Args:
        cube: A map of the circular problem, in the chart `proper`.
        levels: How many Jacobi constants span the map.
        effort: The periods of integration, summed over orbits, that go into each level.

    Example:
        >>> analysis.stable_manifolds(cube, levels=50)
    """
    orbits = sweep_of(cube).get("orbits", {})
    if orbits.get("phase") != "aligned" or not {"delta_u", "e_p"} <= set(cube.dims) or fixed_value(cube, "e_planet"):
        raise SweepError("manifolds are drawn on a map of delta_u and e_p, with the aligned phase and e_planet = 0")
    levels, effort = checked("levels", whole(1), levels), checked("effort", whole(1), effort)
    mu, slope = fixed_value(cube, "mu"), fixed_value(cube, "slope")
    spans = {name: np.linspace(float(cube[name].min()), float(cube[name].max()), 20) for name in ("delta_u", "e_p")}
    delta_u, e_p = (values.ravel() for values in np.meshgrid(*spans.values()))
    starts = Proper().start({"delta_u": delta_u, "e_p": e_p, "slope": slope + 0 * e_p, "e_planet": 0 * e_p}, Frame(1.0))
    constants = jacobi_constant(mu, np.transpose([*starts.position.cut(2), *starts.velocity.cut(2)]))
    family = lyapunov_orbits(mu, np.linspace(constants.min(), constants.max(), levels).tolist())

    # Seed both branches of each manifold, with a segment whose last point is the return map's image of its first.
    family = family.dropna("jacobi")
    powers = np.append(np.linspace(-1, 0, 8), np.nan)
    distances = _SEED_DISTANCE * np.abs(family.multiplier.values[:, None, None]) ** powers * np.array([[-1], [1]])
    seeds = family.state.values[:, None, None] + distances[..., None] * family.direction.values[:, None, None]
    curves = np.column_stack([seeds.reshape(-1, 4), np.repeat(family.jacobi.values, 2 * len(powers))])
    advance, found, spent = ReturnMap(mu, "apse_trailing"), [np.zeros((3, 0))], 0
    while len(curves) and (spent := spent + len(curves)) < effort * family.sizes["jacobi"]:
        curves = _stretched(curves, advance)
        found.append(_cuts(curves, slope))
    variables = dict(zip(("delta_u", "e_p", "jacobi"), np.concatenate(found, axis=1), strict=True))
    points = xr.Dataset({name: ("point", values) for name, values in variables.items()}, {"mu": mu})
    inside = [(span[0] <= variables[name]) & (variables[name] <= span[-1]) for name, span in spans.items()]
    return points.isel(point=inside[0] & inside[1])
