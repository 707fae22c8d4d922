"""Osculating elements, whose angles may be counted from a host planet's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...kernels.conic import Conic, Elements, conic_from
from ..axes import Array, Grid
from ..errors import SweepError
from ..keys import ANY_NUMBER, NOT_NEGATIVE, Key, number
from .base import Chart, Frame

ELEMENT_KEYS = {
    "a": Key(ANY_NUMBER, None, "semimajor axis", "length", "a"),
    "e": Key(NOT_NEGATIVE, None, "eccentricity", "1", "e"),
    "i": Key(number(0, 180), None, "inclination", "degree", "i"),
    "node": Key(ANY_NUMBER, None, "longitude of the ascending node", "degree", r"\Omega"),
    "peri": Key(ANY_NUMBER, None, "argument of pericentre", "degree", r"\omega"),
    "mean_anomaly": Key(ANY_NUMBER, None, "mean anomaly", "degree", "M"),
}
_RELATIVE_TO_ABSOLUTE = {"delta_node": "node", "delta_varpi": "peri", "sigma": "mean_anomaly"}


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
        "sigma": Key(ANY_NUMBER, None, "mean longitude minus the host's", "degree", r"\sigma"),
        "delta_varpi": Key(ANY_NUMBER, None, "longitude of pericentre minus the host's", "degree", r"\Delta\varpi"),
        "delta_node": Key(ANY_NUMBER, None, "longitude of the node minus the host's", "degree", r"\Delta\Omega"),
    }

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        for relative, absolute in _RELATIVE_TO_ABSOLUTE.items():
            if relative in grid and absolute in grid:
                raise SweepError(f"orbits.{relative} and orbits.{absolute} set the same angle: give only one")
            if relative in grid and not has_host:
                raise SweepError(f"orbits.{relative} is counted from a planet: name it in orbits.host")
        if "a" not in grid and not has_own_orbit:
            raise SweepError("orbits.a is missing")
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
        return "i" not in grid or not (grid.parameters["i"].values % 180).any()

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        own = frame.own or Elements(*[0.0] * 6)
        a, e, i, node, peri, anomaly = (values.get(name, default) for name, default in own._asdict().items())
        if frame.host:
            host_varpi = frame.host.node + frame.host.peri
            if "delta_node" in values:
                node = frame.host.node + values["delta_node"]
            if "delta_varpi" in values:
                peri = host_varpi + values["delta_varpi"] - node
            if "sigma" in values:
                anomaly = host_varpi + frame.host.mean_anomaly + values["sigma"] - node - peri
        return conic_from(Elements(a, e, i, node, peri, anomaly), frame.gm)
