"""The tables that mean the same in every model: [integration], [escape] and [measure]."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..kernels.measures import GROUPS, QUANTITIES
from ..kernels.measures.planes import WEIGHTS
from .axes import Parameter, resolve_values
from .errors import SweepError, suggestion
from .keys import (
    ANY_NUMBER,
    POSITIVE,
    REQUIRED,
    Key,
    as_list,
    as_table,
    checked,
    choice,
    list_of,
    number,
    text,
    with_defaults,
)

MOST_SNAPSHOTS = 100_000
_MEASURED = (*QUANTITIES, *GROUPS)


def _snapshots(given: Any) -> list[float]:
    path, key = "integration.snapshots", Key(ANY_NUMBER)
    if as_list(given) == []:
        return []
    times = Parameter("time", path, key, resolve_values(path, key, given))
    if times.size > MOST_SNAPSHOTS:
        raise ValueError(f"has {times.size:,} times, and the limit is {MOST_SNAPSHOTS:,}")
    return [float(time) for time in times.values]


def _quantity(given: Any) -> str:
    name = text(given).strip().lower()
    if name not in (*_MEASURED, "status", "escape_time"):
        raise ValueError(f"has '{given}', which is no quantity. {suggestion(given, _MEASURED)}")
    return name


def _plane(given: Any) -> dict[str, Any]:
    angles = dict.fromkeys(WEIGHTS, Key(ANY_NUMBER, REQUIRED))
    return _resolve("measure.plane", as_table("measure.plane", given), angles)


DIRECTION = Parameter(
    "direction", "integration.direction", Key(text, None, "direction of time"), ["backward", "forward"]
)
INTEGRATION = {
    "duration": Key(ANY_NUMBER, REQUIRED),
    "direction": Key(choice(("both",))),
    "precision": Key(choice(("standard", "high")), "standard"),
    "snapshots": Key(_snapshots),
    "method": Key(choice(("auto", "symplectic", "adaptive", "mapping")), "auto"),
    "step": Key(POSITIVE),
    "tolerance": Key(number(1e-16, 1e-3)),
}
ESCAPE = {
    "encounter": Key(POSITIVE),
    "a_min": Key(POSITIVE),
    "a_max": Key(POSITIVE),
    "e_max": Key(POSITIVE),
    "r_max": Key(POSITIVE),
    "leave": Key(choice(("tadpole", "coorbital"))),
}
MEASURE = {
    "quantities": Key(list_of(_quantity), ()),
    "filter_period": Key(POSITIVE),
    "plane": Key(_plane),
}


def _resolve(path: str, table: Mapping[str, Any], keys: Mapping[str, Key]) -> dict[str, Any]:
    filled = with_defaults(path, table, keys)
    return {name: checked(f"{path}.{name}", keys[name].check, value) for name, value in filled.items()}


def resolve_integration(table: Mapping[str, Any]) -> dict[str, Any]:
    resolved = _resolve("integration", table, INTEGRATION)
    duration, snapshots = resolved["duration"], resolved.pop("snapshots", [])
    if "direction" in resolved and duration < 0:
        raise SweepError("integration.duration must be positive with direction = 'both'")
    for time in snapshots:
        if time * duration < 0 or abs(time) > abs(duration):
            raise SweepError(f"integration.snapshots has {time:g}, which is not from 0 to the duration, {duration:g}")
    if snapshots:
        resolved["snapshots"] = sorted({*snapshots, duration}, key=abs)
    return resolved


def resolve_escape(table: Mapping[str, Any]) -> dict[str, Any]:
    resolved = _resolve("escape", table, ESCAPE)
    if resolved.get("a_min", 0) >= resolved.get("a_max", float("inf")):
        raise SweepError("escape.a_min must be below escape.a_max")
    return resolved


def resolve_measure(table: Mapping[str, Any]) -> dict[str, Any]:
    resolved = _resolve("measure", table, MEASURE)
    resolved["quantities"] = [name for name in dict.fromkeys(resolved["quantities"]) if name in _MEASURED]
    if "filter_period" in resolved and "spectral_number" not in resolved["quantities"]:
        raise SweepError("measure.filter_period is for spectral_number, which is not in measure.quantities")
    if ("plane" in resolved) != ("plane_elements" in resolved["quantities"]):
        raise SweepError("measure.plane and the quantity plane_elements each need the other")
    return resolved
