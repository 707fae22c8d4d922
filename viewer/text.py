"""Words for the page. Names come from users' files, so none may be read as HTML or as TeX."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cubes import flag_codes


def inert(text: object) -> str:
    """Break up what Bokeh takes for the start of TeX, in titles and labels, with a space of no width."""
    return re.sub(r"([$\\])", "\\1\u200b", str(text))


def unit(array: xr.DataArray) -> str:
    given = str(array.attrs.get("units", "1"))
    return {"1": "", "degree": "deg"}.get(given, given)


def label(array: xr.DataArray) -> str:
    return f"{array.name} ({unit(array)})" if unit(array) else str(array.name)


def value(array: xr.DataArray, given: Any = None) -> str:
    """Return the one value of an array, or another that is `given` for it, with its unit."""
    number = np.asarray(array.values if given is None else given).item()
    if "flag_meanings" in array.attrs:
        return next((name.replace("_", " ") for name, code in flag_codes(array).items() if code == number), "")
    if isinstance(number, float):
        return "none" if np.isnan(number) else f"{number:.6g} {unit(array)}".strip()
    return str(number)
