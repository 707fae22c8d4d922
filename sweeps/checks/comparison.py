"""Finds wrong cells by integrating them again with a different method. `verify` and the spot check both use this.

No two integrations agree on a chaotic orbit, or on one that lies on a separatrix. So a cell whose results differ is
integrated twice more with a *nudge*: its initial speed is raised, and then lowered, by a small fraction. The stored
result counts as wrong only if all three new integrations agree with each other.

Here `stored` holds the cube's values, and `again` those from the other method.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...grids.models.plan import Plan
from ...grids.sweep import load
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..store.layout import Values
from ..store.store import Store

Integrate = Callable[[Plan, Array], Values]
INDICATORS = ("megno", "fli")
_REGULAR_GROWTH = 100  # the most that a regular tangent vector grows per period. Keplerian shear gives about 30.
_REGULAR_MEGNO, _CHAOTIC_MEGNO, _CHAOTIC_DECADES = 2.2, 6.0, 3.0
# Differences in MEGNO or FLI: above which a cell is disputed, the same for the averaged mapping, and below which a
# nudged run agrees.
_WRONG, _WRONG_IF_AVERAGED, _FIRM = 0.2, 1.0, 0.05
_NUDGE = 5e-6  # relative change of the speed, which changes the semimajor axis by 1e-5
_TWIN = 1e-11  # with no chaos indicator, an orbit nudged by this much replaces the tangent vector
_TOLERANCE = 1e-14


class Wrong(NamedTuple):
    """The numbers of the wrong cells, by the kind of error."""

    false_chaos: list[int]  # regular by the other method, but the stored indicator is too high
    false_order: list[int]  # stored as regular but found chaotic, or regular with a stored indicator that is too low
    false_status: list[int]  # regular by the other method, which gives a different status

    @property
    def cells(self) -> list[int]:
        return sorted({*self.false_chaos, *self.false_order, *self.false_status})

    def __str__(self) -> str:
        kinds = ("chaotic in the cube and regular again", "too regular in the cube", "with another status")
        return ", ".join(f"{len(cells)} {kind}" for cells, kind in zip(self, kinds, strict=True) if cells)


def draw(store: Store, count: int, seed: int, chunks: Iterable[int]) -> tuple[Array, Values, int]:
    """Draw up to `count` finished cells of these chunks, uniformly at random.

    Return the cells, their values, and the number of damaged chunks. Each cell gets a random "ticket", and those with
    the lowest tickets are kept.
    """
    random, damaged = np.random.default_rng(seed), 0
    kept = {name: value[:0] for name, value in store.layout.blank(0).items()}
    kept |= {"cell": np.zeros(0, dtype=np.int64), "ticket": np.zeros(0)}
    for chunk in chunks:
        values, whole = store.read(chunk)
        damaged += not whole
        usable = ~np.isin(
            values["status"][:, -1, 0], (Status.PENDING, Status.RETIRED, Status.SKIPPED, Status.FORBIDDEN)
        )
        values |= {"cell": store.layout.cells(chunk), "ticket": random.random(len(usable))}
        kept = {name: np.concatenate([kept[name], values[name][usable]]) for name in kept}
        winners = np.argsort(kept["ticket"])[:count]
        kept = picked(kept, winners[np.argsort(kept["cell"][winners])])
    return kept["cell"], kept, damaged


def picked(values: Values, which: Any) -> Values:
    return {name: value[which] for name, value in values.items()}


def other_plan(plan: Plan, may_compile: bool = True) -> Plan:
    """Return the plan of the same sweep with the other method: adaptive, or "auto" if the sweep's own is adaptive.

    A model with only one method keeps it. A sweep with no chaos indicator gains the FLI. If `may_compile` is false it
    gains only its final state, since the FLI needs further kernels.
    """
    given, measure = plan.resolved["integration"], plan.resolved["measure"]
    integration = {key: given[key] for key in ("duration", "snapshots", "direction", *plan.until) if key in given}
    integration["precision"] = "standard" if plan.stepping.is_survey else given["precision"]
    integration |= {"method": "adaptive", "tolerance": _TOLERANCE}
    if given["method"] == "adaptive":
        integration |= {"method": "auto", "precision": "high"}
    integration = integration if plan.stepping.has_other_method else given
    if not set(INDICATORS) & set(measure["quantities"]):
        measure = measure | {"quantities": [*measure["quantities"], "fli" if may_compile else "final_state"]}
    return load(plan.resolved | {"integration": integration, "measure": measure}, plan.derived)


def _last(values: Values, name: str) -> Array:
    return values[name][:, -1, 0]


def _shear(plan: Plan, cells: Array, values: Values) -> Array:
    """Return the largest factor by which a regular orbit and its neighbour can have separated.

    It is `_REGULAR_GROWTH` × (1 + N), where N is the number of periods for which the orbit was integrated.
    """
    blocks = plan.blocks(plan.records(cells))
    lived = np.abs(np.nan_to_num(_last(values, "escape_time"), nan=plan.duration))
    return np.asarray(_REGULAR_GROWTH * (1 + plan.stepping.periods_per_block * lived / blocks))


def _regular_and_chaotic(plan: Plan, cells: Array, values: Values) -> tuple[Array, Array]:
    """Return masks of the clearly regular orbits and of the clearly chaotic ones.

    An orbit in neither mask is undecided. If there is no indicator, every orbit counts as regular.
    """
    regular, chaotic = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    if "megno" in values:
        regular, chaotic = _last(values, "megno") < _REGULAR_MEGNO, _last(values, "megno") > _CHAOTIC_MEGNO
    elif "fli" in values:
        excess = _last(values, "fli") - np.log10(_shear(plan, cells, values))
        regular, chaotic = excess < 0, excess > _CHAOTIC_DECADES
    was_stopped = _last(values, "status") == Status.CHAOTIC
    return regular & ~was_stopped, chaotic | was_stopped


def _is_alike(plan: Plan, cells: Array, first: Values, nudged: Values) -> Array:
    """Tell, for each cell, whether the `nudged` run agrees with the `first`. `plan` is that of the nudged run."""
    is_alike = _last(nudged, "status") == _last(first, "status")
    if plan.nudge == _TWIN:
        one, other = (values["final_state"][:, -1, :3] for values in (first, nudged))
        gap = np.linalg.norm(one - other, axis=1) / np.linalg.norm(one, axis=1)
        return np.asarray(is_alike & (gap < _TWIN * _shear(plan, cells, first)))
    gaps = [np.abs(_last(nudged, name) - _last(first, name)) for name in INDICATORS if name in first]
    is_firm, stays_chaotic = np.max(gaps, axis=0, initial=0) < _FIRM, _regular_and_chaotic(plan, cells, nudged)[1]
    return np.asarray(is_alike & np.where(is_regular(plan, cells, first), is_firm, stays_chaotic))


def is_regular(plan: Plan, cells: Array, values: Values) -> Array:
    return _regular_and_chaotic(plan, cells, values)[0]


def _is_far_below_until(plan: Plan, values: Values) -> Array:
    """Tell which orbits survived with their indicators well below `until_megno` and `until_fli`.

    An orbit that only just reaches such a limit may be stopped by one method and not by the other, which is no error.
    """
    names = {key: key.removeprefix("until_") for key in plan.until}
    margins = [plan.until[key] - _last(values, name) if name in values else 0.0 for key, name in names.items()]
    is_far = functools.reduce(np.minimum, margins, np.inf) > _WRONG
    return np.asarray(is_far & (_last(values, "status") == Status.SURVIVED))


def wrong_cells(plan: Plan, cells: Array, stored: Values, again: Values, integrate: Integrate) -> Wrong:
    """Compare the two sets of values, and return the cells that are still in dispute after the nudged runs.

    `plan` is the cube's plan, and `again` must come from `other_plan(plan)`.
    """
    has_indicator = bool(set(INDICATORS) & set(again))
    other, names = other_plan(plan, has_indicator), [name for name in INDICATORS if name in stored]
    limit = _WRONG_IF_AVERAGED if plan.stepping.is_mapping else _WRONG
    excess = np.array([np.zeros(len(cells)), *(_last(stored, name) - _last(again, name) for name in names)])
    regular, chaotic = _regular_and_chaotic(other, cells, again)
    seemed_regular = is_regular(other, cells, stored) if names else np.zeros(len(cells), dtype=bool)
    survived = _last(stored, "status") == _last(again, "status")
    survived &= _last(again, "status") == Status.SURVIVED  # a final encounter distorts a stopped orbit's indicators
    too_calm = survived & ((chaotic & seemed_regular) | (regular & (excess < -limit).any(axis=0)))
    faults = np.array(
        [
            regular & survived & (excess > limit).any(axis=0),
            too_calm
            | ((_last(again, "status") == Status.CHAOTIC) & seemed_regular & _is_far_below_until(plan, stored)),
            regular & (_last(stored, "status") != _last(again, "status")),
        ]
    )
    for nudge in (_NUDGE, -_NUDGE) if has_indicator else (_TWIN, _NUDGE, -_NUDGE):
        if len(disputed := np.flatnonzero(faults.any(axis=0))):
            nudged = other.nudged(nudge)
            found = integrate(nudged, cells[disputed])
            faults[:, disputed] &= _is_alike(nudged, cells[disputed], picked(again, disputed), found)
    return Wrong(*(cells[fault].tolist() for fault in faults))


def advice(plan: Plan) -> str:
    """Say what to change in a sweep that has wrong cells."""
    if not plan.stepping.has_other_method:
        return "Run it again."
    integration = plan.resolved["integration"]
    changes = [f"leave integration.{key} out" for key in ("step", "tolerance") if key in integration]
    if integration["method"] in ("symplectic", "mapping"):
        changes.append('set integration.method = "auto"')
    if plan.stepping.is_survey:
        changes.append('set integration.precision = "standard"')
    if not changes:
        is_high = integration["precision"] == "high"
        changes = ['set integration.method = "adaptive"' if is_high else 'set integration.precision = "high"']
    return f"Run it again, and {' and '.join(changes)}."
