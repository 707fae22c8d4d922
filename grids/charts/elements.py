"""Osculating elements, whose angles may be counted from a host planet's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic, conic_from
from ...kernels.tracing.arithmetic import Array, Numbers
from ..errors import SweepError
from ..physics.elements import SETTERS, Frame, elements_from, node_of
from ..values.axes import Grid
from ..values.dates import julian_date
from ..values.keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, Key, number
from .base import Chart

ELEMENT_KEYS = {
    "a": Key(ANY_NUMBER, None, "semimajor axis", "length", "a"),
    "e": Key(NOT_NEGATIVE, None, "eccentricity", "1", "e"),
    "i": Key(number(0, 180), None, "inclination", "degree", "i"),
    "node": Key(ANY_NUMBER, None, "longitude of the ascending node", "degree", r"\Omega"),
    "peri": Key(ANY_NUMBER, None, "argument of pericentre", "degree", r"\omega"),
    "mean_anomaly": Key(ANY_NUMBER, None, "mean anomaly", "degree", "M"),
}
OTHER_ELEMENT_KEYS = {
    "period": Key(POSITIVE, None, "period", "time", "P"),
    "period_ratio": Key(POSITIVE, None, "period over the host's", "1", "P/P'"),
    "q": Key(POSITIVE, None, "pericentre distance", "length", "q"),
    "varpi": Key(ANY_NUMBER, None, "longitude of pericentre", "degree", r"\varpi"),
    "mean_longitude": Key(ANY_NUMBER, None, "mean longitude", "degree", r"\lambda"),
    "true_anomaly": Key(ANY_NUMBER, None, "true anomaly", "degree", "f"),
    "pericentre_time": Key(julian_date, None, "time of pericentre", "JD", r"T_\mathrm{p}", takes_units=False),
    "transit_time": Key(julian_date, None, "time of transit", "JD", r"T_0", takes_units=False),
}
DATES = ("pericentre_time", "transit_time")
_FROM_HOST = ("delta_node", "delta_varpi", "sigma", "period_ratio")


def check_setters(grid: Grid, table: str, has_host: bool) -> None:
    """Refuse two keys for one element, and a key whose origin the sweep lacks."""
    given = grid.keys_of(table)
    for element, setters in SETTERS.items():
        if len(both := [key for key in setters if key in given]) > 1:
            what = "size" if element == "a" else "angle"
            raise SweepError(f"{table}.{both[0]} and {table}.{both[1]} set the same {what}: give only one")
    for key in (key for key in _FROM_HOST if key in given and not has_host):
        raise SweepError(f"{table}.{key} is counted from another planet: name it in orbits.host")
    for key in (key for key in DATES if key in given and "epoch" not in grid):
        raise SweepError(f"{table}.{key} is a date, and only the planetary model has an epoch: give mean_anomaly")


def described_elements(conic: Conic, length: str) -> dict[str, tuple[Array, dict[str, str]]]:
    """Return each element with its attributes. Angles run from 0 to 360, but for a hyperbola's mean anomaly."""
    found, elements = {}, conic.elements()
    for (name, key), values in zip(ELEMENT_KEYS.items(), elements, strict=True):
        turns = key.units == "degree" and (elements.e < 1 if name == "mean_anomaly" else True)
        about = {"long_name": key.long_name, "units": key.units.replace("length", length), "symbol": key.symbol}
        found[name] = np.where(turns, values % 360, values), about
    return found


class Osculating(Chart):
    keys: ClassVar = {
        **ELEMENT_KEYS,
        **OTHER_ELEMENT_KEYS,
        "sigma": Key(ANY_NUMBER, None, "mean longitude minus the host's", "degree", r"\sigma"),
        "delta_varpi": Key(ANY_NUMBER, None, "longitude of pericentre minus the host's", "degree", r"\Delta\varpi"),
        "delta_node": Key(ANY_NUMBER, None, "longitude of the node minus the host's", "degree", r"\Delta\Omega"),
    }

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        check_setters(grid, "orbits", has_host)
        given = grid.keys_of("orbits")
        if not set(SETTERS["a"]) & set(given) and not has_own_orbit:
            raise SweepError("orbits.a is missing. Or give period, period_ratio or q.")
        if "q" in given:
            if "e" in grid and (grid.all_of("e") == 1).any():
                raise SweepError("orbits.e cannot be exactly 1: make a parabola a little bound, or a little unbound")
            return
        a, e = np.ones(1), np.zeros(1)
        if "a" in grid and "e" in grid:
            a, e = grid.corners("a", "e")
        elif "a" in grid:
            (a,) = grid.corners("a")
        elif "e" in grid:
            (e,) = grid.corners("e")
        if ((a > 0) & (e >= 1)).any():
            raise SweepError(f"orbits.e must be below 1 where a > 0, not {e.max():g}. A hyperbola has a < 0 and e > 1.")
        if ((a == 0) | ((a < 0) & (e <= 1))).any():
            raise SweepError(f"orbits.a must be above 0, not {a.min():g}, unless e > 1 makes the orbit a hyperbola")

    def is_planar(self, grid: Grid) -> bool:
        return "i" not in grid or not (grid.all_of("i") % 180).any()

    def hides_a_node(self, grid: Grid) -> bool:
        is_retrograde = "i" in grid and (grid.all_of("i") == 180).any()
        return is_retrograde and not (grid.is_zero("node") and "delta_node" not in grid)

    def node(self, values: Mapping[str, Array], frame: Frame) -> Numbers:
        return node_of(values, frame)

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        return conic_from(elements_from(values, frame), frame.gm)
