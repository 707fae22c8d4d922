"""Converts orbits' states to bytes and back. It also reads the states that earlier versions wrote.

An orbit's state is its *record*, a row of doubles with named fields, followed by any time series that it keeps.
"""

from __future__ import annotations

import io
import zipfile
from typing import Any

import numpy as np
from numcodecs import Zstd

from ...grids.models.plan import CohortKey, Plan
from ...kernels.engine import COLUMN
from ...kernels.tracing.arithmetic import Array
from .states import States, place_of

_CODEC = Zstd(level=1)
# Old records have no `stepper` field. In them, `steps` is _OLD_ADAPTIVE if the orbit has switched to the adaptive
# stepper, and the planets' state comes after _OLD_CORE other fields.
_OLD_ADAPTIVE, _OLD_CORE = 2.0**52, 10


def packed(**arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpacked(data: bytes) -> dict[str, Array]:
    """Read the arrays that `packed` wrote, and verify each one's checksum, which numpy's reader does not always do."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name[:-4]: np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}


def encode(states: States, plan: Plan) -> bytes:
    return packed(
        fields=np.array([field.name for field in plan.problem.fields]),
        tapes=np.array(plan.problem.series.sizes, dtype=np.int64),
        # Stored field by field, which compresses well, since most fields are equal in all records.
        records=np.frombuffer(_CODEC.encode(np.ascontiguousarray(states.records.T)), dtype=np.uint8),
        reached=states.reached,
        planet_places=np.array([(*key, block) for key, block in states.forcing], dtype=np.int64),
        planets=np.array(list(states.forcing.values())),
    )


def _old_cohort(number: Any) -> tuple[Any, Any]:
    """Return (cohort, is_backward) from an old record's cohort number, which is -1 - n for cohort n run backwards."""
    return np.maximum(number, -1 - number), number < 0


def _renamed(columns: dict[str, Array], plan: Plan) -> dict[str, Array]:
    """Translate the fields of old records, which have no `stepper` field, to the current ones."""
    cohort, is_backward = _old_cohort(columns["cohort"])
    fresh, is_adaptive = plan.records(columns["cell"].astype(np.int64)), columns["steps"] == _OLD_ADAPTIVE
    return columns | {
        "cohort": cohort,
        "is_backward": is_backward,
        "stepper": np.where(is_adaptive, len(plan.problem.steppers) - 1, fresh[:, COLUMN.stepper]),
        "steps": np.where(is_adaptive, 1, columns["steps"]),
        "most_steps": np.where(is_adaptive, 1, columns["most_steps"]),
        "handovers": columns["strikes"],
        "verdict": columns["rejected"],
        "fallback": fresh[:, COLUMN.fallback],
        "fallback_steps": fresh[:, COLUMN.fallback_steps],
    }


def _in_todays_fields(columns: dict[str, Array], plan: Plan) -> list[Array] | None:
    """Return the columns in the order of the current fields, or None if a field other than a parameter is missing.

    If an earlier version's records lack any parameter, all their parameters are computed again from the plan.
    """
    problem = plan.problem
    missing = {field for field in problem.fields if field.name not in columns}
    if missing - set(problem.parameters):
        return None
    if missing:
        fresh = problem.in_arrays(plan.records(columns["cell"].astype(np.int64)))
        columns = columns | {field.name: fresh[field] for field in problem.parameters}
    return [columns[field.name] for field in problem.fields]


def decode(data: bytes, plan: Plan) -> States:
    """Return the stored states, or no states if the data is damaged or this version cannot continue its records."""
    try:
        saved = unpacked(data)
        names, lengths, reached = saved["fields"].tolist(), saved["tapes"], saved["reached"]
        stored = np.frombuffer(_CODEC.decode(saved["records"]), dtype=float).reshape(-1, len(reached))
        forcing = list(zip(saved["planet_places"].tolist(), saved["planets"], strict=True))
    except MemoryError:
        raise
    except Exception:  # damaged data can raise any exception
        return States()
    columns, sizes = dict(zip(names, stored, strict=False)), np.array(plan.problem.series.sizes, dtype=np.int64)
    if "stepper" not in columns:
        columns, size = _renamed(columns, plan), len(plan.cohort(CohortKey()).forcing.start)
        forcing = [((*_old_cohort(cohort), block), state[_OLD_CORE:][:size]) for (cohort, block), state in forcing]
    fields = _in_todays_fields(columns, plan)
    if fields is None or len(lengths) != len(sizes) or (lengths > sizes).any():
        return States()
    ends = np.repeat(np.cumsum(lengths), sizes - lengths)  # a longer run has longer series
    series = np.insert(stored[len(names) :], ends, 0.0, axis=0)
    records = np.ascontiguousarray(np.vstack([*fields, series]).T)
    states = States(records, reached, {place_of(place): state for place, state in forcing})
    return states.select(records[:, COLUMN.block] * plan.blocks(records) == reached)
