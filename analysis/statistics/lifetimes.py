"""Fits the escape time t against a parameter x, with the survivors as lower limits on t.

The model is y = intercept + slope × x + ε, where y = log10 t, and ε is normal with the standard deviation `scatter`. It
is fitted by maximum likelihood. This is Tobin's (1958) censored regression.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use
import xarray as xr

from ...grids.errors import SweepError
from ...grids.values.keys import ANY_NUMBER, checked, list_of
from ...grids.values.parameters import SAMPLE
from ...kernels.tracing.arithmetic import Array
from ..cubes import effective_number, phase_dimensions
from ..names import numbers_named
from .population import STOPPED, Population, has_status, lower_limits

FEWEST_ESCAPES = 5
_MOST_STEPS = 200


class Line(NamedTuple):
    """A fitted line. `scatter` is in decades of time, and `covariance` is that between the slope and the intercept."""

    escapes: int
    survivors: int
    slope: float = math.nan
    slope_error: float = math.nan
    intercept: float = math.nan
    intercept_error: float = math.nan
    covariance: float = math.nan
    scatter: float = math.nan


def _terms(parameters: Array, rows: Array, escaped: Array) -> tuple[Array, Array, Array]:
    """Return each orbit's log-likelihood L, the gradient of L, and a factor f for the curvature.

    With s for the scatter, the parameters are (intercept/s, slope/s, 1/s), in which L is concave (Olsen 1978). An
    orbit's row is (1, x, -y), so that z = row · parameters is (intercept + slope × x - y) / s. Then

        for an escape:   L = ln(1/s) - z²/2,   f = 1
        for a survivor:  L = ln Φ(z),          f = h (z + h),  with h = φ(z) / Φ(z).

    φ and Φ are the standard normal density and cumulative distribution. Minus the Hessian of L is f times the outer
    product of the row with itself, apart from the term in ln(1/s), which `_maximum` adds.
    """
    z = rows @ parameters
    log_share = scipy.special.log_ndtr(z)
    hazard = np.exp(-z * z / 2 - log_share) / math.sqrt(2 * math.pi)
    gradient = rows * np.where(escaped, -z, hazard)[:, None]
    gradient[:, 2] += escaped / parameters[2]
    likelihood = np.where(escaped, math.log(parameters[2]) - z * z / 2, log_share)
    return likelihood, gradient, np.where(escaped, 1.0, hazard * (z + hazard))


def _maximum(rows: Array, escaped: Array, weights: Array) -> tuple[Array, Array, Array] | None:
    """Maximise the likelihood by Newton's method, or return None if that fails.

    The result is the parameters, each orbit's weighted gradient, and the curvature, which is minus the Hessian.
    """
    parameters = np.array([0.0, 0.0, 1.0])
    for _ in range(_MOST_STEPS):
        likelihood, gradient, factors = _terms(parameters, rows, escaped)
        curvature = rows.T @ (rows * (weights * factors)[:, None])
        curvature[2, 2] += weights @ escaped / parameters[2] ** 2
        if np.linalg.cond(curvature) > 1e13:  # the escapes lie exactly on a line
            return None
        step = np.linalg.solve(curvature, weights @ gradient)
        if step @ curvature @ step < 1e-13 * weights.sum():
            return parameters, gradient * weights[:, None], curvature
        while (parameters + step)[2] <= 0 or weights @ (_terms(parameters + step, rows, escaped)[0] - likelihood) < 0:
            step = step / 2
        parameters = parameters + step
    return None


def censored_line(x: Array, y: Array, escaped: Array, weights: Array, samples: Array | None = None) -> Line:
    """Fit y against x, where y is only a lower limit for an orbit that has not `escaped`.

    The errors are Huber and White's, which hold even if the scatter is not normal, or varies with x. The covariance of
    the parameters is H⁻¹ (Σ g gᵀ) H⁻¹, where H is the curvature and g is an orbit's weighted gradient.

    `samples` has the index of each orbit's sample. Orbits of one sample may be correlated, so the covariance is also
    computed with g summed over each sample. The version that gives the slope the greater error is used.
    """
    counts = int(escaped.sum()), int((~escaped).sum())
    if effective_number(weights[escaped]) < FEWEST_ESCAPES - 1e-9 or not np.ptp(x[escaped]) or not np.ptp(y[escaped]):
        return Line(*counts)
    (x_mean, y_mean), (x_scale, y_scale) = np.mean([x, y], axis=1), np.std([x, y], axis=1)
    rows = np.column_stack([np.ones(len(x)), (x - x_mean) / x_scale, (y_mean - y) / y_scale])
    if (found := _maximum(rows, escaped, weights)) is None:
        return Line(*counts)
    (height, rise, sharpness), gradients, curvature = found
    to_line = y_scale / sharpness * np.array([[1.0, -x_mean / x_scale], [0.0, 1 / x_scale]])
    intercept, slope = to_line @ [height, rise] + [y_mean, 0.0]
    jacobian = to_line @ np.array([[1.0, 0.0, -height / sharpness], [0.0, 1.0, -rise / sharpness]])
    influences = gradients @ np.linalg.solve(curvature, jacobian.T)
    covariances = [influences.T @ influences * len(x) / (len(x) - 2)]
    if samples is not None and (count := len(np.unique(samples))) > 1:
        sums = np.column_stack([np.bincount(samples, column) for column in influences.T])
        covariances.append(sums.T @ sums * count / (count - 1))
    covariance = max(covariances, key=lambda matrix: matrix[1, 1])
    errors = np.sqrt(np.diag(covariance))
    return Line(*counts, slope, errors[1], intercept, errors[0], covariance[0, 1], y_scale / sharpness)


def fitted_groups(cube: xr.Dataset, along: str) -> list[str]:
    """Return the dimensions whose values are fitted separately: all but time, the parameter's own and the phases."""
    own = numbers_named(cube, along)
    if not own.dims or "time" in own.dims or along in cube.data_vars:
        raise SweepError(f"escape times are fitted against a parameter that varies, and '{along}' is none")
    return [str(name) for name in cube.status.dims if name not in ("time", *own.dims, *phase_dimensions(cube))]


def lifetimes(population: Population, along: str) -> xr.Dataset:
    """Return each orbit's parameter `x`, the time that it `lasted`, whether it then `escaped`, and its `weight`."""
    if not len(population.times):
        raise SweepError(" ".join(population.notes))
    last = population.cube.isel(time=-1)
    escaped = has_status(last, *STOPPED)
    found = {
        "x": numbers_named(last, along),
        "lasted": abs(last.escape_time).where(escaped, lower_limits(last, last.time)),
    }
    found |= {"escaped": escaped, "weight": xr.DataArray(1.0) if population.weights is None else population.weights}
    plain = {name: values.drop_vars(values.coords).broadcast_like(last.status) for name, values in found.items()}
    return xr.Dataset(plain).compute().transpose(*population.by, *population.others)


def fit_lifetimes(
    population: Population, orbits: xr.Dataset, along: str, between: Sequence[float] | None
) -> xr.Dataset:
    """Return a table with the fitted `Line` of each group. `orbits` is what `lifetimes` returned for the population.

    On a logarithmic axis, x is log10 of the parameter.
    """
    is_log = orbits.x.attrs.get("spacing") == "log"
    ends = [-math.inf, math.inf] if between is None else checked("between", list_of(ANY_NUMBER), between)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise SweepError(f"between must be a low and a high value of {along}, not {ends}")
    slack = 1e-9 * abs(orbits.x)
    inside = (orbits.x + slack >= ends[0]) & (orbits.x - slack <= ends[1]) & (orbits.weight > 0)
    if not inside.any():
        raise SweepError(f"no orbit has {along} between {ends[0]:g} and {ends[1]:g}")
    samples = xr.DataArray(np.arange(orbits.sizes[SAMPLE]), dims=SAMPLE) if SAMPLE in population.others else 0
    orbits = orbits.assign(kept=inside & (orbits.lasted > 0), row=xr.zeros_like(inside, dtype=int) + samples)

    def line(index: tuple[int, ...]) -> Line:
        x, lasted, escaped, weight, row = (
            orbits[name].values[index][orbits.kept.values[index]]
            for name in ("x", "lasted", "escaped", "weight", "row")
        )
        return censored_line(np.log10(x) if is_log else x, np.log10(lasted), escaped, weight, row)

    at_once = (inside & (orbits.lasted == 0)).sum(population.others).reset_coords(drop=True)
    columns = zip(*map(line, np.ndindex(at_once.shape)), strict=True)
    found = {name: (at_once.dims, np.reshape(c, at_once.shape)) for name, c in zip(Line._fields, columns, strict=True)}
    fitted = orbits.x.where(inside).reset_coords(drop=True)
    table = xr.Dataset(found, at_once.coords).assign(
        stopped_at_start=at_once, low=fitted.min(population.others), high=fitted.max(population.others)
    )
    time_unit = population.cube.time.attrs.get("units", "1")
    return table.assign_attrs(against=f"log10({along})" if is_log else along, time_unit=time_unit)
