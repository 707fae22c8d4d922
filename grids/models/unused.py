"""Warns about input that is valid but has no effect on any orbit."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...kernels.engine import COLUMN
from ...kernels.tracing.arithmetic import Array, Vector
from ..spec.own_force import forces_of
from .plan import CohortKey, Plan

_TRIED = 8  # how many cells are tried, and how many values along each axis


def _beginnings(plan: Plan, cells: Array) -> list[Any]:
    """Return each cell's initial record and forcing, which together determine its result."""
    records = plan.records(cells)
    numbers = records[:, COLUMN.cohort].astype(int).tolist()
    forcings = {number: plan.cohort(CohortKey(number)).forcing for number in set(numbers)}
    records[:, [COLUMN.cell, COLUMN.cohort]] = 0
    return [(record.tobytes(), forcings[number]) for record, number in zip(records, numbers, strict=True)]


def _idle_axes(plan: Plan) -> Iterator[str]:
    grid = plan.grid
    for axis, (name, size) in enumerate(grid.sizes.items()):
        if size == 1 or len(set(grid.parameters[name].shown[:_TRIED].tolist())) == 1:
            continue
        places = np.unique(np.r_[1, np.linspace(0, size - 1, _TRIED).astype(int)])
        for cell in np.linspace(grid.cells - 1, 0, _TRIED).astype(np.int64):
            indices: list[Any] = list(np.unravel_index(cell, grid.shape))
            indices[axis] = places
            cells = np.ravel_multi_index(np.broadcast_arrays(*indices), grid.shape)
            if any(len(set(_beginnings(plan, some))) > 1 for some in (cells[:2], cells)):
                break
        else:
            yield f"{grid.parameters[name].path} is an axis that has no effect: its values all give the same orbit"


def _idle_force(plan: Plan) -> Iterator[str]:
    system: Any = plan.problem.system
    for force in forces_of(plan.resolved):
        if system.bodies == 1 and force.uses("swept"):
            trial = np.array([[1.1], [0.7], [0.3]])
            numbers = dict.fromkeys((*force.parameters, "gm"), trial[0]) | {"swept": 1.0}
            with np.errstate(all="ignore"):
                is_zero = not any(map(np.any, force.evaluate(Vector(trial), Vector(trial[::-1]), numbers, trial[1])))
            yield (
                f"force.acceleration {'has no effect' if is_zero else 'uses swept, which is always 1 here'}: it acts "
                "on the swept body alone, and never moves the planets under a grid of massless bodies"
            )


def warn_of_idle_keys(idle: Mapping[str, str], given: Mapping[str, Mapping[str, Any]]) -> None:
    """Warn about each key in `idle` that the user gave. `idle` maps a key to the reason why it has no effect.

    `given` holds the tables before defaults are filled in. The sweep that is stored in a cube includes the defaults,
    and must not cause a warning.
    """
    for path, why in idle.items():
        if given.get(path.partition(".")[0], {}).get(path.split(".")[1]) is not None:
            warnings.warn(f"{path} has no effect: {why}", stacklevel=2)


def warn_of_idle_values(plan: Plan) -> None:
    for text in (*_idle_force(plan), *_idle_axes(plan)):
        warnings.warn(text, stacklevel=2)
