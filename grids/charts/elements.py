"""Osculating elements, whose angles may be counted from a host planet's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic, conic_from
from ...kernels.tracing.arithmetic import Array, Numbers
from ..errors import SweepError
from ..physics.elements import DISTANCES, SETTERS, Frame, elements_from, has_no_orbit, node_of
from ..physics.solar import AU
from ..values.axes import Grid
from ..values.element_keys import DATES, ELEMENT_KEYS, OTHER_ELEMENT_KEYS
from ..values.keys import ANY_NUMBER, Key
from .base import Chart

_FROM_HOST = ("delta_node", "delta_varpi", "sigma", "period_ratio")


def length_of(a_unit: str, radius: Numbers, hill_radius: Numbers) -> Numbers:
    """Return the length of one of the A_UNITS, about a body with these radii."""
    return {"au": 1.0, "km": 1 / AU, "planet_radii": radius, "hill_radii": hill_radius}[a_unit]


def check_a_unit(grid: Grid, table: str) -> None:
    given = grid.keys_of(table)
    if "a" not in given or grid.parameters[given["a"]].unit:
        raise SweepError(f"{table}.a_unit is the unit of {table}.a, which must then be given as plain numbers")
    for key in (key for key in DISTANCES[1:] if key in given):
        raise SweepError(f"{table}.a_unit is the unit of a alone, and not of {key}: give e in its place")


def is_shaped(keys: Mapping[str, str]) -> bool:
    """Tell whether these keys include two of a, q and Q, which together fix e."""
    return sum(key in keys for key in DISTANCES) > 1


def check_setters(grid: Grid, table: str, has_host: bool) -> None:
    """Refuse two keys for one element, and a key that needs a host or an epoch which the sweep lacks."""
    given = grid.keys_of(table)
    for element, setters in SETTERS.items():
        both = [key for key in setters if key in given]
        if len(both) == 2 and is_shaped(given):
            if "e" in given:
                raise SweepError(f"{table}.{both[0]} and {table}.{both[1]} fix e, which is given too: give only two")
        elif len(both) > 1:
            what = "size" if element == "a" else "angle"
            raise SweepError(f"{' and '.join(f'{table}.{key}' for key in both)} set the same {what}: give only one")
    for key in (key for key in _FROM_HOST if key in given and not has_host):
        raise SweepError(f"{table}.{key} is counted from another planet: name it in orbits.host")
    for key in (key for key in DATES if key in given and "epoch" not in grid):
        raise SweepError(f"{table}.{key} is a date, and only the planetary model has an epoch: give mean_anomaly")


def check_conic(grid: Grid, keys: Mapping[str, str], may_be_forbidden: bool = False) -> None:
    """Refuse a size and an e that fit no conic. `keys` maps each element to its parameter, which is in any table."""
    given = [key for key in (*DISTANCES, "e") if key in keys]
    found = dict(zip(given, grid.corners(*(keys[key] for key in given)), strict=True))
    paths = {key: grid.parameters[keys[key]].path for key in given}
    a, e = found.get("a", np.ones(1)), found.get("e", np.zeros(1))
    if is_shaped(keys):
        if ((a == 0) | ((a < 0) & ("Q" in keys))).any():
            raise SweepError(f"{paths['a']} must be above 0, not {a.min():g}, unless it goes with q on a hyperbola")
        is_forbidden = has_no_orbit(found)
        if is_forbidden.any() and not (may_be_forbidden and grid.part(keys[key] for key in given).cells > 1):
            both = " and ".join(f"{paths[key]} = {found[key][is_forbidden][0]:g}" for key in DISTANCES if key in keys)
            raise SweepError(f"no orbit has {both}: q ≤ a ≤ Q < 2a on an ellipse")
    elif "q" in keys:
        if (e == 1).any():
            raise SweepError(f"{paths['e']} cannot be exactly 1: make a parabola a little bound, or a little unbound")
    elif ((a > 0) & (e >= 1)).any():
        raise SweepError(f"{paths['e']} must be below 1 where a > 0, not {e.max():g}. A hyperbola has a < 0 and e > 1.")
    elif ((a == 0) | ((a < 0) & (e <= 1))).any():
        raise SweepError(f"{paths['a']} must be above 0, not {a.min():g}, unless e > 1 makes the orbit a hyperbola")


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
        if has_own_orbit:  # the swept body also has keys in [system], and the model checks both sets together
            return
        if not set(SETTERS["a"]) & set(given := grid.keys_of("orbits")):
            raise SweepError("orbits.a is missing. Or give period, period_ratio or q.")
        check_conic(grid, given, may_be_forbidden=True)

    def forbidden(self, values: Mapping[str, Array]) -> Any:
        return has_no_orbit(values)

    def is_planar(self, grid: Grid) -> bool:
        return "i" not in grid or not (grid.all_of("i") % 180).any()

    def hides_a_node(self, grid: Grid) -> bool:
        is_retrograde = "i" in grid and (grid.all_of("i") == 180).any()
        return is_retrograde and not (grid.is_zero("node") and "delta_node" not in grid)

    def node(self, values: Mapping[str, Array], frame: Frame) -> Numbers:
        return node_of(values, frame)

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        return conic_from(elements_from(values, frame), frame.gm)
