"""Converts whichever orbital elements a paper prints into a, e, i, node, peri and mean anomaly."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic, Elements, plane_axes
from ...kernels.celestial.conics.longitudes import in_host_plane, system_axes
from ...kernels.tracing.arithmetic import Numbers
from ...kernels.tracing.elementary import arctan2, cube_root, sin_cos_degrees

# Each element, with the keys that can set it.
SETTERS = {
    "a": ("a", "period", "period_ratio", "q", "Q"),
    "node": ("delta_node", "node"),
    "peri": ("delta_varpi", "peri", "varpi"),
    "mean_anomaly": ("sigma", "mean_anomaly", "mean_longitude", "true_anomaly", "pericentre_time", "transit_time"),
}
DISTANCES = ("a", "q", "Q")  # any two of these fix both a and e
# If the host's inclination is below this, in degrees, sigma and delta_varpi are plain differences of longitudes, as in
# most papers.
_STEEP = 30.0
_DEGREES, _DAYS_A_YEAR = 180 / math.pi, 365.25


class Frame(NamedTuple):
    """What is needed to interpret a set of elements.

    `host` is the orbit that relative keys such as `sigma` and `period_ratio` refer to. `own` supplies any element that
    is not given. `time_unit` is the unit of a given period, in the time unit of `gm`.
    """

    gm: Numbers
    host: Elements | None = None
    own: Elements | None = None
    host_gm: Numbers = 1.0
    epoch: Numbers = math.nan  # a Julian date
    time_unit: float = 1.0


def mean_from_true(true_anomaly: Numbers, e: Numbers) -> Numbers:
    """Return the mean anomaly at a true anomaly, both in degrees. It is NaN beyond a hyperbola's asymptote."""
    sine, cosine = sin_cos_degrees(true_anomaly)
    with np.errstate(invalid="ignore"):
        across, nearness = np.sqrt(np.abs((1 - e) * (1 + e))) * sine, 1 + e * cosine
        bound = arctan2(across, e + cosine) - e * across / nearness
        unbound = np.where(nearness > 0, e * across / nearness - np.arcsinh(across / nearness), np.nan)
    return np.where(e < 1, bound, unbound) * _DEGREES


def _size(given: Mapping[str, Numbers], e: Numbers, default: Numbers, frame: Frame) -> Numbers:
    if "period" in given:
        turn = given["period"] * (frame.time_unit / (2 * math.pi))
        return cube_root(frame.gm * turn * turn)
    if "period_ratio" in given and frame.host:
        return frame.host.a * cube_root(given["period_ratio"] * given["period_ratio"] * frame.gm / frame.host_gm)
    if "Q" in given:
        return given["Q"] / (1 + e)
    return given["q"] / (1 - e) if "q" in given else given.get("a", default)


def _from_distances(given: Mapping[str, Numbers]) -> tuple[Numbers, Numbers] | None:
    """Return a and e from any two of a, q = a (1 − e) and Q = a (1 + e), or None if fewer are given."""
    if sum(key in given for key in DISTANCES) < 2:
        return None
    a = given["a"] if "a" in given else (given["q"] + given["Q"]) / 2
    return a, 1 - given["q"] / a if "q" in given else given["Q"] / a - 1


def has_no_orbit(given: Mapping[str, Numbers]) -> Any:
    """Tell where two of the DISTANCES contradict each other."""
    a, e = _from_distances(given) or (1.0, 0.0)
    return (e < -1e-15) | ((a > 0) & (e >= 1))


def with_a_and_e(given: Mapping[str, Numbers]) -> dict[str, Numbers]:
    """Replace any two of the DISTANCES by a and e. Where they contradict each other, e is set to 0."""
    if not (found := _from_distances(given)):
        return dict(given)
    rest = {key: value for key, value in given.items() if key not in DISTANCES}
    return rest | {"a": found[0], "e": np.where(has_no_orbit(given), 0.0, np.maximum(found[1], 0.0))}


def node_of(given: Mapping[str, Numbers], frame: Frame) -> Numbers:
    if frame.host and "delta_node" in given:
        return frame.host.node + given["delta_node"]
    return given.get("node", frame.own.node if frame.own else 0.0)


def _longitude_of_node(i: Numbers, node: Numbers, host: Elements) -> Numbers:
    """Return the longitude of the node. For a steep host, it is measured in the host's plane, from its node."""
    if not np.any(host.i > _STEEP):
        return node
    circles = (Conic(*plane_axes(*angles), 1.0) for angles in ((i, node), (host.i, host.node)))
    own, hosts = in_host_plane(system_axes(host.i, host.node, node), *circles)
    return np.where(host.i > _STEEP, host.node + (own.mean_longitude - hosts.mean_longitude) * _DEGREES, node)


def _mean_anomaly(given: Mapping[str, Numbers], orbit: Elements, frame: Frame) -> Numbers:
    if "mean_longitude" in given:
        return given["mean_longitude"] - orbit.node - orbit.peri
    if "true_anomaly" in given:
        return mean_from_true(given["true_anomaly"], orbit.e)
    for key in (key for key in ("pericentre_time", "transit_time") if key in given):
        then = mean_from_true(90.0 - orbit.peri, orbit.e) if key == "transit_time" else 0.0
        motion = np.sqrt(frame.gm / np.abs(orbit.a)) / np.abs(orbit.a) * _DEGREES
        return then + motion * ((frame.epoch - given[key]) / _DAYS_A_YEAR)
    return given.get("mean_anomaly", orbit.mean_anomaly)


def elements_from(given: Mapping[str, Numbers], frame: Frame) -> Elements:
    """Return the elements that `given` describes, and take any that it leaves out from `frame.own`.

    `given` has at most one of the SETTERS of each element, except that it may have two DISTANCES.
    """
    given = with_a_and_e(given)
    own, node = frame.own or Elements(*[0.0] * 6), node_of(given, frame)
    e, i = given.get("e", own.e), given.get("i", own.i)
    peri = given["varpi"] - node if "varpi" in given else given.get("peri", own.peri)
    orbit = Elements(_size(given, e, own.a, frame), e, i, node, peri, own.mean_anomaly)
    if frame.host and {"delta_varpi", "sigma"} & set(given):
        host_varpi, longitude = frame.host.node + frame.host.peri, _longitude_of_node(i, node, frame.host)
        if "delta_varpi" in given:
            orbit = orbit._replace(peri=host_varpi + given["delta_varpi"] - longitude)
        if "sigma" in given:
            anomaly = host_varpi + frame.host.mean_anomaly + given["sigma"] - longitude - orbit.peri
            return orbit._replace(mean_anomaly=anomaly)
    return orbit._replace(mean_anomaly=_mean_anomaly(given, orbit, frame))
