"""Classes orbits as regular, transition or escaped, by the rule of Páez and Efthymiopoulos (2015).

A regular orbit has a low FLI (fast Lyapunov indicator). A transition orbit has not escaped, but is not regular.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..cubes import plan_of, variable
from .population import COUNTED, STOPPED, Population, has_status, with_time

CLASSES = ("unknown", "regular", "transition", "escaped")
_CENSORED = ("retired", "chaotic")
_FLI_CAP, _FLI_BIN = 50.0, 0.5


def classify(cube: xr.Dataset, *, margin: float | None = None) -> xr.DataArray:
    """Return each orbit's class at each snapshot, lazily, as flags: regular, transition or escaped.

    An orbit that is pending, failed, skipped, stopped as chaotic, or retired without being regular, is unknown.

    Args:
        cube: A cube with `fli`.
        margin: An orbit is regular from the first snapshot of N periods at which FLI < log10(N) + margin, unless it
            stops later. The default is −1. For equations of your own it is 3, and the FLI must never exceed that.

    Example:
        >>> analysis.classify(cube).isel(time=-1)
    """
    cube = with_time(cube)
    alive = has_status(cube, "survived")
    plan = plan_of(cube)
    margin = plan.description.regular_margin if margin is None else margin
    periods = np.maximum(abs(cube.time) / plan.reference_period, 1e-300 if plan.description.has_bodies else 1.0)
    is_low = variable(cube, "fli") < np.log10(periods) + margin
    calm = (alive & is_low).cumsum("time") > 0
    if not plan.description.has_bodies:
        calm &= (alive & ~is_low).cumsum("time") == 0
    regular = calm & has_status(cube, "survived", "retired")
    codes = (regular + 2 * (alive & ~regular) + 3 * has_status(cube, *STOPPED)).astype(np.int8).rename("class")
    codes.attrs = {
        "long_name": "class of the orbit",
        "units": "1",
        "flag_values": list(range(len(CLASSES))),
        "flag_meanings": " ".join(CLASSES),
    }
    return codes


def counts(population: Population, margin: float | None) -> xr.Dataset:
    cube = population.cube
    masks = {"orbits": has_status(cube, *COUNTED)}
    if "fli" in cube:
        classes = classify(cube, margin=margin)
        masks |= {name: classes == CLASSES.index(name) for name in ("regular", "transition")}
    masks |= {"escaped": has_status(cube, *STOPPED)} | {name: has_status(cube, name) for name in _CENSORED}
    table = xr.Dataset({name: population.count(mask).drop_attrs(deep=False) for name, mask in masks.items()})
    table = table.compute().transpose(*population.by, "time")
    table["lost"] = table.escaped / table.orbits.where(table.orbits > 0)
    return table.drop_vars([name for name in _CENSORED if not table[name].any()])


def fli_histogram(population: Population, margin: float | None) -> xr.Dataset:
    """Return a histogram of the FLI for each class and snapshot. The last bin also takes all greater values."""
    cube, classes = population.cube, classify(population.cube, margin=margin)
    edges = np.arange(_FLI_BIN, _FLI_CAP + _FLI_BIN / 2, _FLI_BIN)
    fli = cube.fli.clip(max=_FLI_CAP)
    found = {name: population.in_bins(fli.where(classes == code), edges) for code, name in enumerate(CLASSES) if code}
    return xr.Dataset(found, {"low": ("bin", edges - _FLI_BIN), "high": ("bin", edges)})
