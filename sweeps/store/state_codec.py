"""Orbits' states as bytes, and back, also those of earlier versions."""

from __future__ import annotations

import io
import zipfile
from typing import Any

import numpy as np
from numcodecs import Zstd

from ...grids.models.base import Model
from ...kernels.engine.layout import BLOCK, CELL, COHORT
from ...kernels.engine.solver import MovingPlanets
from ...kernels.tracing.arithmetic import Array
from ..tasks.states import States

_CODEC = Zstd(level=1)


def packed(**arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpacked(data: bytes) -> dict[str, Array]:
    """Each array is checked against its checksum, which numpy's own reader does not always do."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name[:-4]: np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}


def encode(states: States, model: Model) -> bytes:
    return packed(
        fields=np.array(model.problem.fields),
        tapes=np.array(model.tapes.sizes, dtype=np.int64),
        # By field, since most are the same in every record.
        records=np.frombuffer(_CODEC.encode(np.ascontiguousarray(states.records.T)), dtype=np.uint8),
        reached=states.reached,
        planet_places=np.array(list(states.planets), dtype=np.int64),
        planets=np.array(list(states.planets.values())),
    )


def _in_todays_fields(stored: Array, fields: tuple[str, ...], model: Model) -> Array | None:
    """An earlier version's records will do if all that they lack is what a new record is given."""
    if fields == model.problem.fields:
        return stored
    if set(model.problem.fields) - set(fields) - set(model.problem.settings):
        return None
    fresh = model.records(stored[:, CELL].astype(np.int64))
    columns = [
        fresh[:, place] if name in model.problem.settings else stored[:, fields.index(name)]
        for place, name in enumerate(model.problem.fields)
    ]
    return np.column_stack([*columns, stored[:, len(fields) :]])


def _todays_planets(stored: Array, cohort: int, model: Model) -> Array:
    """Their records start alike in every version, and end in settings."""
    sky = model.sky(max(cohort, -1 - cohort))
    assert isinstance(sky, MovingPlanets)
    return np.concatenate([stored[: sky.problem.parameters.start], sky.start[sky.problem.parameters.start :]])


def decode(data: bytes, model: Model) -> States:
    """Return nothing if it fails its checksum, or has records that this version cannot carry on."""
    try:
        saved = unpacked(data)
        fields, tapes, reached = tuple(saved["fields"]), saved["tapes"], saved["reached"]
        stored = np.frombuffer(_CODEC.decode(saved["records"]), dtype=float).reshape(-1, len(reached)).T
        planets = dict(zip(map(tuple, saved["planet_places"].tolist()), saved["planets"], strict=True))
    except MemoryError:
        raise
    except Exception:  # damaged bytes raise all sorts
        return States()
    records = _in_todays_fields(stored, fields, model)
    if records is None or len(tapes) != len(model.tapes.sizes) or (tapes > model.tapes.sizes).any():
        return States()
    if fields != model.problem.fields:
        planets = {place: _todays_planets(state, place[0], model) for place, state in planets.items()}
    more = np.array(model.tapes.sizes, dtype=np.int64) - tapes  # a longer run has longer tapes
    ends = np.repeat(len(model.problem.fields) + np.cumsum(tapes), more)
    records = np.ascontiguousarray(np.insert(records, ends, 0.0, axis=1))
    cohorts, inverse = np.unique(records[:, COHORT], return_inverse=True)
    blocks = np.array([model.block_of(int(cohort)) for cohort in cohorts])[inverse]
    return States(records, reached, planets).select(records[:, BLOCK] * blocks == reached)
