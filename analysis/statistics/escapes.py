"""Describes when orbits escape, by Kaplan and Meier's survival curve and by a histogram in logarithmic bins.

An orbit is "censored" at the time when it was last followed, if it had not escaped by then. It is "at risk" until it
escapes or is censored.
"""

from __future__ import annotations

import json
import math

import numpy as np
import xarray as xr

from ...kernels.tracing.arithmetic import Array
from .population import STOPPED, Population, has_status, lower_limits

_Z, _TAIL = 1.959963984540054, 0.025  # the normal quantile, and the probability in each tail, of a 95% band
FINE_BINS = 40  # in a decade
_MOST_DECADES = 12


def _after(counts: xr.DataArray) -> xr.DataArray:
    """Return, for each bin, the sum of all later bins.

    The sum runs backwards from the last bin. Subtracting from the total would lose small weights to rounding.
    """
    backwards = {"bin": slice(None, None, -1)}
    return counts.shift(bin=-1, fill_value=0).isel(backwards).cumsum("bin").isel(backwards)


class Escapes:
    """The escape times of a population's orbits. They are positive, even in a run that goes backwards in time."""

    def __init__(self, population: Population) -> None:
        self.population, self.last = population, population.cube.isel(time=-1, drop=True)
        self.times = abs(self.last.escape_time).where(has_status(self.last, *STOPPED))
        self.end = float(population.times[-1])
        first = float(self.times.where(self.times > 0).fillna(self.end / 10).min())
        self._first_decade = math.ceil(math.log10(max(first, self.end / 10**_MOST_DECADES))) - 1

    def edges(self, per_decade: int) -> Array:
        """Return the upper edges of logarithmic bins. The first bin starts at zero, and the last ends with the run."""
        steps = np.arange(self._first_decade * per_decade, math.ceil(math.log10(self.end) * per_decade - 1e-6))
        return np.append(10.0 ** (steps / per_decade), self.end)

    def survival(self, censor_retired: bool) -> xr.Dataset:
        """Return Kaplan and Meier's estimate S of the fraction that survives, with its 95% band.

        S(t) = Π (1 - d/n) over the bins up to t, where d is the weight of the orbits that escape in a bin, and n the
        weight at risk at its start. The binning causes no error at the bins' edges, except that an orbit which was
        stopped as chaotic stays at risk to the end of its bin.
        """
        population, left_at = self.population, lower_limits(self.last, self.end, censor_retired)
        history = population.cube.attrs.get("extensions", "[]")
        marks = [*population.times, *(abs(step["from"]) for step in json.loads(history))]
        edges = np.union1d(self.edges(FINE_BINS), [time for time in marks if 0 < time <= self.end])
        events, censored = (population.in_bins(times, edges) for times in (self.times, left_at))
        events2, censored2 = (
            (events, censored)
            if population.weights is None
            else (population.variance_in_bins(times, edges) for times in (self.times, left_at))
        )
        staying = _after(events + censored) + censored
        at_risk, later2 = staying + events, _after(events2 + censored2)
        with np.errstate(divide="ignore", invalid="ignore"):
            curve = (staying / at_risk).fillna(1).cumprod("bin")
            curve = curve.where((at_risk > 0) | (curve == 0))
            # The variance of ln S is Σ (w ∂ln S/∂w)² over the orbits, where w is an orbit's weight. With equal weights
            # this is Greenwood's formula.
            influence = (events / at_risk / staying).cumsum("bin")
            gone = events2 * (influence - 1 / staying) ** 2 + censored2 * influence**2
            variance = gone.cumsum("bin") + later2 * influence**2
            # The band is symmetric in ln(-ln S), which keeps it between 0 and 1.
            spread = np.exp(_Z * np.sqrt(variance) / np.log(curve))
            # That fails at S = 1 and S = 0, so use the binomial bound there: if none of N orbits is lost,
            # S > 0.025^(1/N). N is the effective number of orbits.
            effective = (at_risk**2 / (later2 + events2 + censored2)).fillna(0)
            lower = xr.where(curve == 1, _TAIL ** (1 / effective), curve ** (1 / spread))
            # Losing a sample of small weight must not make the band narrower than it is when none is lost.
            if_none_lost = _TAIL ** (1 / effective.isel(bin=0))
            lower = np.minimum(lower, if_none_lost)
            upper = xr.where(curve == 0, 1 - if_none_lost, np.maximum(curve**spread, 1 - if_none_lost))
        table = xr.Dataset({"survival": curve, "lower": lower.where(curve != 0, 0), "upper": upper, "at_risk": at_risk})
        return table.rename(bin="time").assign_coords(time=("time", edges, population.cube.time.attrs))

    def histogram(self, per_decade: int) -> xr.Dataset:
        edges = self.edges(per_decade)
        table = xr.Dataset(
            {"escapes": self.population.in_bins(self.times, edges)},
            {"low": ("bin", np.append(0.0, edges[:-1])), "high": ("bin", edges)},
        )
        if self.population.weights is not None:
            table["error"] = np.sqrt(self.population.variance_in_bins(self.times, edges))
        total = table.escapes.sum("bin")
        return table.assign(density=table.escapes / (table.high - table.low) / total.where(total > 0))
