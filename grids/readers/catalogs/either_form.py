"""Chooses between Keplerian elements (a, M) and cometary ones (q, tp), for rows that give both.

M is the mean anomaly, and tp the time of perihelion. A comet's a and M are often rounded so much as to be useless, and
an asteroid's tp is often rounded to a day. So each row uses the pair whose rounding gives the smaller error in
position. The two pairs must agree within that error.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import bad_row
from ...physics.solar import G
from .catalog import FORMS, Catalog

# The pairs may differ by _MARGIN times the rounding error, plus the fraction _SLACK of the distance, which allows for a
# different GM or time scale.
_MARGIN, _SLACK = 5.0, 1e-4
# The pair (q, tp) is chosen only if it is _PREFERENCE times as precise, and the error of (a, M) exceeds _NEGLIGIBLE au.
_PREFERENCE, _NEGLIGIBLE = 10.0, 1e-7
_KEPLERIAN, _COMETARY = (list(FORMS).index(form) for form in ("keplerian", "cometary"))


@np.errstate(all="ignore")
def best_of_both(
    catalog: Catalog, given: Mapping[str, Array], rounding: Mapping[str, Array], preferred: str | None
) -> Catalog:
    """Return `catalog` with its elements filled in. `given` has a, q, e, the angles and tp, with NaN where missing.

    `rounding` has the rounding error of each. A row that has every element of the `preferred` form uses that form.
    """
    e, lines = given["e"], catalog.lines
    gap = np.abs(1 - e)
    of_a = rounding["a"] * gap + rounding["e"] * np.abs(given["a"])  # the rounding error of a (1 − e)
    allowed = _MARGIN * (of_a + rounding["q"]) + _SLACK * given["q"]
    for line in lines[np.abs(given["a"] * (1 - e) - given["q"]) > allowed]:
        bad_row("a, e and q disagree. If q is the aphelion, leave it out, as by --columns q=", line)
    q = np.where(np.isnan(given["q"]), given["a"] * (1 - e), given["q"])
    a = np.where(np.isnan(given["a"]), q / (1 - e), given["a"])
    a_rounding = np.where(np.isnan(given["a"]), (rounding["q"] + rounding["e"] * np.abs(a)) / gap, rounding["a"])
    q_rounding = np.where(np.isnan(given["q"]), of_a, rounding["q"])

    shared = [e, given["i"], given["node"], given["peri"]]
    keplerian, cometary = (
        replace(catalog, forms=np.full(len(e), form, dtype=np.int8), values=np.transpose([size, *shared, given[when]]))
        for form, size, when in ((_KEPLERIAN, a, "mean_anomaly"), (_COMETARY, q, "tp"))
    )
    has_cometary = np.isfinite(cometary.values).all(axis=1)
    is_cometary = has_cometary & ~(np.isfinite(keplerian.values).all(axis=1) & (a * (1 - e) > 0))
    if (both := has_cometary & ~is_cometary & np.isfinite(catalog.epochs)).any():
        one, other = np.full((2, len(e), 6), np.nan)
        one[both], other[both] = keplerian.take(both).states(), cometary.take(both).states()
        r, speed, size = np.linalg.norm(other[:, :3], axis=1), np.linalg.norm(other[:, 3:], axis=1), np.abs(a)
        by_anomaly = np.radians(rounding["mean_anomaly"]) * np.sqrt(size**3 / G) * np.sqrt(2 * G / q)
        flight = speed * np.abs(catalog.epochs - given["tp"]) / 365.25
        keplerian_own = a_rounding * r / size + by_anomaly
        cometary_own = (r + 1.5 * flight) * q_rounding / q + speed * rounding["tp"] / 365.25
        keplerian_error = keplerian_own + 2 * rounding["e"] * size  # the shared e affects each form differently
        cometary_error = cometary_own + (r + 1.5 * flight) * rounding["e"] * np.minimum(r / q, 1 / gap)
        apart = np.linalg.norm(one[:, :3] - other[:, :3], axis=1)
        allowed = _MARGIN * (keplerian_error + cometary_error) + _SLACK * (r + 10 * flight)
        for line in lines[apart > allowed]:
            bad_row("the mean anomaly and the time of perihelion disagree: leave one out, as by --columns tp=", line)
        if preferred is None:
            for first, second in ((keplerian_error, cometary_error), (keplerian_own, cometary_own)):
                is_cometary |= first > np.maximum(_PREFERENCE * second, _NEGLIGIBLE)
    is_cometary |= has_cometary & (preferred == "cometary")
    forms = np.where(is_cometary, _COMETARY, _KEPLERIAN).astype(np.int8)
    return replace(catalog, forms=forms, values=np.where(is_cometary[:, None], cometary.values, keplerian.values))
