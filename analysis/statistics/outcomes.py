"""Counts the orbits by how they ended, and by which body was involved, as in "collision with b"."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..cubes import flag_codes
from .fractions import fraction_of
from .population import COUNTED, STOPPED, Population, has_status

_PARTICLES = ("test_particle", "particle")  # a cell has only one particle, so an outcome need not name it
_PHRASES = {
    "encounter": "encounter with {}",
    "collision": "collision with {}",
    "ejected": "{} ejected",
    "bounds": "{} out of bounds",
    "left_resonance": "{} left resonance",
}


def phrase(status: str, body: str) -> str:
    """Return words such as "collision with b", from a status and the body that `stopped_by` names."""
    is_nameless = body in ("none", *_PARTICLES) or status not in _PHRASES
    return status if is_nameless else _PHRASES[status].format(body)


def _kinds(last: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """Yield the name and the cells of each outcome that occurs."""
    present = _codes_in(last.status)
    for status in COUNTED:
        cells = has_status(last, status)
        cause = last.get("condition" if status == "condition" else "stopped_by" if status in STOPPED else "")
        if flag_codes(last.status).get(status) not in present:
            continue
        if cause is None or "flag_meanings" not in cause.attrs:
            yield status, cells
            continue
        codes = _codes_in(cause.where(cells, -1))
        for word, code in ((word, code) for word, code in flag_codes(cause).items() if code in codes):
            yield f"condition {word}" if status == "condition" else phrase(status, word), cells & (cause == code)


def _codes_in(flags: xr.DataArray) -> list[int]:
    return [int(code) for code in np.asarray(np.unique(flags.fillna(-1).chunk().data))]


def outcomes(population: Population) -> xr.Dataset | None:
    last = population.cube.isel(time=-1, drop=True).reset_coords(drop=True)
    kinds: dict[str, xr.DataArray] = {}
    for name, cells in _kinds(last):
        kinds[name] = kinds[name] | cells if name in kinds else cells
    if not kinds:
        return None
    chosen = xr.concat(list(kinds.values()), "outcome").assign_coords(outcome=list(kinds))
    table = fraction_of(chosen, chosen.any("outcome"), population.weights, population.others)
    return table.drop_vars("effective").rename(sum="orbits").transpose(*population.by, "outcome")
