"""Warns of input that is valid, but changes no orbit."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...kernels.engine.layout import CELL, COHORT
from ...kernels.engine.solver import MovingPlanets
from ...kernels.tracing.arithmetic import Array, Vector
from .base import Model

_TRIED = 8  # cells, and values of an axis


def _beginnings(model: Model, cells: Array) -> list[Any]:
    """Return all that decides the fate of each cell."""
    records = model.records(cells)
    cohorts, records[:, [CELL, COHORT]] = records[:, COHORT].astype(int).tolist(), 0
    skies = {cohort: model.sky(max(cohort, -1 - cohort)) for cohort in set(cohorts)}
    seen = {cohort: sky.start.tobytes() if isinstance(sky, MovingPlanets) else sky for cohort, sky in skies.items()}
    return [(record.tobytes(), cohort < 0, seen[cohort]) for record, cohort in zip(records, cohorts, strict=True)]


def _idle_axes(model: Model) -> Iterator[str]:
    grid = model.grid
    for axis, (name, size) in enumerate(grid.sizes.items()):
        if size == 1 or len(set(grid.parameters[name].shown[:_TRIED].tolist())) == 1:
            continue
        places = np.unique(np.r_[1, np.linspace(0, size - 1, _TRIED).astype(int)])
        for cell in np.linspace(grid.cells - 1, 0, _TRIED).astype(np.int64):
            indices: list[Any] = list(np.unravel_index(cell, grid.shape))
            indices[axis] = places
            cells = np.ravel_multi_index(np.broadcast_arrays(*indices), grid.shape)
            if any(len(set(_beginnings(model, some))) > 1 for some in (cells[:2], cells)):
                break
        else:
            yield f"{grid.parameters[name].path} is an axis that has no effect: its values all give the same orbit"


def _idle_force(model: Model) -> Iterator[str]:
    for force in model.own_forces:
        if model.problem.dynamics.bodies == 1 and force.uses("swept"):
            trial = np.array([[1.1], [0.7], [0.3]])
            numbers = dict.fromkeys((*force.parameters, "gm"), trial[0]) | {"swept": 1.0}
            with np.errstate(all="ignore"):
                is_zero = not np.any(force.evaluate(Vector(trial), Vector(trial[::-1]), numbers).squared())
            yield (
                f"force.acceleration {'has no effect' if is_zero else 'uses swept, which is always 1 here'}: it acts "
                "on the swept body alone, and never moves the planets under a grid of massless bodies"
            )


def warn_of_unused(model: Model, given: Mapping[str, Mapping[str, Any]]) -> None:
    """`given` are the tables before their defaults. A cube's own sweep has those, and must not be warned of."""
    idle = [
        f"{path} has no effect: {why}"
        for path, why in model.idle_keys().items()
        if given.get(path.partition(".")[0], {}).get(path.split(".")[1]) is not None
    ]
    for text in (*idle, *_idle_force(model), *_idle_axes(model)):
        warnings.warn(text, stacklevel=2)
