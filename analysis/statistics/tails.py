"""Fits a power law to the late escape times, by maximum likelihood.

The density of the escape time t is p(t) ∝ t^-α, from t_min to t_end, the end of the run. The fit is conditional on
escaping in that span, so orbits that never escape do not enter it, and α may be below 1. A histogram in logarithmic
bins falls as t^-(α - 1).

The code works with y = ln(t / t_min) / L, where L = ln(t_end / t_min). The density of y is proportional to exp(-rate y)
on 0 < y < 1, where rate = (α - 1) L.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use
import xarray as xr

from ...kernels.tracing.arithmetic import Array
from .escapes import FINE_BINS, Escapes

FEWEST_ESCAPES = 50


class Tail(NamedTuple):
    """A fitted power law. `density_exponent` is α, and `histogram_exponent` is α - 1.

    `distance` is the Kolmogorov-Smirnov distance between the escapes and the fit. By chance alone, it exceeds
    `distance_limit` about once in 20 fits.
    """

    t_min: float = math.nan
    escapes: float = 0
    density_exponent: float = math.nan
    histogram_exponent: float = math.nan
    error: float = math.nan
    distance: float = math.nan
    distance_limit: float = math.nan


def _moments(rate: float) -> tuple[float, float]:
    """Return the mean and the variance of y, if its density is proportional to exp(-rate y) on 0 < y < 1."""
    if abs(rate) < 1e-3:
        return 0.5 - rate / 12, 1 / 12
    return 1 / rate - 1 / math.expm1(rate), 1 / rate**2 - 0.25 / math.sinh(rate / 2) ** 2


def share_before(rate: float, y: Array) -> Array:
    """Return the cumulative distribution of y, which is (1 - exp(-rate y)) / (1 - exp(-rate))."""
    return np.expm1(-rate * y) / math.expm1(-rate) if rate else y


def _fit(edges: Array, counts: Array, squares: Array, log_sums: Array) -> Tail:
    """Fit the power law to binned escapes. The bins lie between the `edges`, of which the first is t_min.

    For each bin, `counts` is Σ w, `squares` is Σ w² and `log_sums` is Σ w ln t, where w is an escape's weight. The
    likelihood is greatest at the rate whose mean y equals that of the escapes. The error of α is 1 / (L √(n var y)),
    where n = (Σ w)² / Σ w² over all the bins.
    """
    escapes, span = counts.sum().item(), math.log(edges[-1] / edges[0])
    effective = escapes**2 / (squares.sum().item() or math.inf)
    mean = (log_sums.sum() / (escapes or 1) - math.log(edges[0])) / span
    if effective < FEWEST_ESCAPES or not 0.002 < mean < 0.998:
        return Tail(escapes=escapes)
    rate = scipy.optimize.brentq(lambda rate: _moments(rate)[0] - mean, -600, 600)
    distance = np.abs(counts.cumsum() / escapes - share_before(rate, np.log(edges[1:] / edges[0]) / span)).max()
    error = 1 / (span * math.sqrt(effective * _moments(rate)[1]))
    return Tail(edges[0], escapes, 1 + rate / span, rate / span, error, distance, 1.09 / math.sqrt(effective))


def fit_tails(found: Escapes, t_min: float | None) -> xr.Dataset:
    """Return a table with the fitted `Tail` of each group.

    With no t_min, take the one that gives the least Kolmogorov-Smirnov distance, as Clauset, Shalizi and Newman (2009)
    do. Only values of at most a tenth of the run are tried.
    """
    edges = found.edges(FINE_BINS)
    edges = edges if t_min is None else np.append(t_min, edges[edges > t_min])
    starts = np.flatnonzero(edges <= found.end / 10) if t_min is None else [0] * (len(edges) > 1)
    counts = found.population.in_bins(found.times, edges)
    squares = counts if found.population.weights is None else found.population.variance_in_bins(found.times, edges)
    log_sums = found.population.in_bins(found.times, edges, np.log(found.times.where(found.times > 0, 1.0)))

    def best(group: tuple[int, ...]) -> Tail:
        fits = [_fit(edges[k:], *(sums.values[group][k + 1 :] for sums in (counts, squares, log_sums))) for k in starts]
        return min(fits, key=lambda fit: np.nan_to_num(fit.distance, nan=math.inf), default=Tail())

    groups = counts.isel(bin=0, drop=True)
    columns = zip(*map(best, np.ndindex(groups.shape)), strict=True)
    return xr.Dataset({name: groups.copy(data=np.reshape(column, groups.shape))
                       for name, column in zip(Tail._fields, columns, strict=True)})  # fmt: skip
