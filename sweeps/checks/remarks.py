"""Warnings about a finished map, such as that some orbits failed, all of them stopped, or a quantity is always NaN."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from ...grids.models.plan import Plan
from ...grids.sweep import corrections
from ...kernels.celestial.events.rules import LIMITS
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..store.store import Store

_WHY_PLANETS_MET = (
    "two planets of such a cell collided, or one fell into the star, and the planets' path ends there. Change the "
    "system, or shorten the duration"
)


def _rule(plan: Plan, status: str) -> str:
    """Name the rule that gives this status, and say what to try."""
    is_default, escape = plan.escape is None, plan.escape or {}
    limits = ", ".join(f"escape.{name} = {escape[name]:g}" for name in LIMITS if name in escape)
    distances = " or ".join(name for name in ("r_max", "hill_radii") if name in escape)
    return {
        "encounter": "the default rule for encounters: give [escape] a smaller encounter, or leave the table empty"
        if is_default
        else "escape.encounter: lower it, or leave it out",
        "collision": "a collision: check the radii and the distances, and their units",
        "ejected": "the default limit on the distance from the star, or from a satellite's parent: check the orbits "
        "and their units, or give [escape] an r_max"
        if is_default
        else f"escape.{distances}: raise it, or check the speeds and their units",
        "bounds": f"the limits {limits}: widen them. They apply to the osculating elements",
        "left_resonance": "escape.leave: start the orbits in the resonance, or leave the key out",
        "condition": "escape.when: the variable `condition` says which",
    }[status]


def warn_of_corrections(store: Store) -> None:
    if found := corrections(store.plan):
        advice = "Run its sweep again, with --overwrite (overwrite=True) or to another path."
        warnings.warn(
            f"{store.folder} keeps the meaning of the version that began it: {'; '.join(found)}. {advice}", stacklevel=3
        )


def of_missing_values(plan: Plan, parts: Iterable[Callable[[str], Array]]) -> Iterator[str]:
    """Yield warnings that name the quantities that are NaN in every surviving cell, and say why.

    Each of `parts` takes a variable's name, and returns its values at the last snapshot for one part of the grid.
    """
    missing = {name: each for name, each in plan.quantities.items() if each.why_nan}
    for read in parts:
        if not missing:
            return
        survived = read("status") == Status.SURVIVED
        for name, each in list(missing.items()):
            counted = survived | each.is_time_of_event
            if counted.any() and not np.isnan(read(name)[counted]).all():
                del missing[name]
    for why in dict.fromkeys(each.why_nan for each in missing.values()):
        names = [name for name, each in missing.items() if each.why_nan == why and name.removesuffix("_error") == name]
        if names:
            subject = f"{names[0]} is" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} are"
            yield f"{subject} NaN in every surviving cell. That is so {why}."


def remarks(store: Store, counts: Mapping[str, int]) -> Iterator[str]:
    description = store.plan.description
    for status, why in (("failed", description.why_failed), ("planets_met", _WHY_PLANETS_MET)):
        if counts[status]:
            yield f"{counts[status]:,} {status}: {why}. escape_time says when."
    if counts["forbidden"] == sum(counts.values()):
        yield f"every cell is forbidden: {description.why_forbidden()}."
    if counts["survived"]:
        regions = map(store.layout.region, range(store.layout.chunks))
        yield from of_missing_values(store.plan, (functools.partial(store.read_last, region=each) for each in regions))
    stopped = {
        status: counts[status]
        for status in ("encounter", "collision", "ejected", "bounds", "left_resonance", "condition")
    }
    if sum(stopped.values()) > 1 and not counts["survived"] + counts["retired"] + counts["pending"] + counts["chaotic"]:
        times = store.read_last("escape_time", store.layout.region(0))
        when = ", most of them at the start" if np.mean(times == 0) > 0.5 else ""
        if (
            not when
            and stopped["condition"] == sum(stopped.values())
            and len(store.plan.model.conditions(store.plan)) > 1
        ):
            return  # a map of basins, in which every orbit is meant to meet one of the conditions
        causes = sorted((status for status in stopped if stopped[status]), key=lambda status: -stopped[status])
        yield f"every orbit stopped{when}. " + " ".join(f"{stopped[s]:,} by {_rule(store.plan, s)}." for s in causes)
