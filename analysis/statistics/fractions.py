"""Computes the fraction of orbits that have some property, with its error and its 68% interval."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ...grids.values.parameters import SAMPLE


def _by_sample(values: xr.DataArray, over: Sequence[Hashable]) -> tuple[xr.DataArray, list[Hashable]]:
    """Sum over the orbits of each sample, since they are not independent. Also return the dimensions left to sum."""
    if SAMPLE not in over:
        return values, list(over)
    return values.sum([name for name in over if name != SAMPLE], skipna=False), [SAMPLE]


def wilson(share: xr.DataArray, effective: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the ends of Wilson's 68% interval, which has a width even where the fraction is 0 or 1.

    For a fraction p (`share`) of n independent orbits (`effective`), the ends are

        (n p + 1/2 ± √(n p (1 - p) + 1/4)) / (n + 1).
    """
    effective = effective.where(effective > 0)
    middle = (share * effective + 0.5) / (effective + 1)
    half = (share * (1 - share) * effective + 0.25) ** 0.5 / (effective + 1)
    return (middle - half).clip(0, share), (middle + half).clip(share, 1)


def fraction_of(
    chosen: xr.DataArray, counted: xr.DataArray, weights: xr.DataArray | None, over: Sequence[Hashable]
) -> xr.Dataset:
    """Return the weighted fraction p of the `counted` orbits that are `chosen`, with its error and its interval.

        p = Σ w x / Σ w
        error = √(Σ w² (x - p)²) / Σ w

    The sums run over samples, or over orbits if there are no samples. w is the weight of a sample's counted orbits, and
    x is the fraction of them that is chosen. With single orbits of equal weight, this is the binomial error.

    The interval is Wilson's for n = p (1 - p) / error², the number of independent orbits that would give this error
    (Korn and Graubard 1998). n is at most the number of orbits. Where p is 0 or 1, n is (Σ w)² / Σ w².
    """
    factor = 1 if weights is None else weights
    (part, left), (whole, _) = _by_sample(chosen * factor, over), _by_sample(counted * factor, over)
    sums = xr.Dataset({"part": part.sum(left), "whole": whole.sum(left), "squares": (whole**2).sum(left)})
    sums = sums.assign(orbits=counted.sum(over)).compute()
    total = sums.whole.where(sums.whole > 0)
    share, effective = sums.part / total, (total**2 / sums.squares).fillna(0)
    error = (((part - share * whole) ** 2).sum(left, skipna=False) ** 0.5 / total).compute()
    as_good_as = np.minimum(share * (1 - share) / (error**2).clip(min=1e-300), sums.orbits)
    lower, upper = wilson(share, xr.where((share > 0) & (share < 1), as_good_as, effective))
    found = {"sum": sums.part, "fraction": share, "error": error, "lower": lower, "upper": upper}
    return xr.Dataset(found | {"effective": effective}).drop_attrs(deep=False)
