"""The states of a chunk's live orbits, as one file. It only saves time: an orbit without one is started again."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path

import numpy as np
from numcodecs import Zstd

from ...grids.models.base import Model
from ...kernels.layout import BLOCK, COHORT
from ..parcels import Parcel

_CODEC = Zstd(level=1)


def encode(parcel: Parcel, model: Model) -> bytes:
    buffer = io.BytesIO()
    np.savez(
        buffer,
        fields=np.array(model.problem.fields),
        tapes=np.array(model.tapes.sizes, dtype=np.int64),
        # By field, since most are the same in every record.
        records=np.frombuffer(_CODEC.encode(np.ascontiguousarray(parcel.records.T)), dtype=np.uint8),
        reached=parcel.reached,
        planet_places=np.array(list(parcel.planets), dtype=np.int64),
        planets=np.array(list(parcel.planets.values())),
    )
    return buffer.getvalue()


def read(path: Path, model: Model) -> Parcel:
    """Return nothing if the file is missing, fails its checksum, or has another version's records."""
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            saved = {name[:-4]: np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
        fields, tapes, reached = tuple(saved["fields"]), saved["tapes"], saved["reached"]
        stored = np.frombuffer(_CODEC.decode(saved["records"]), dtype=float).reshape(-1, len(reached)).T
        planets = dict(zip(map(tuple, saved["planet_places"].tolist()), saved["planets"], strict=True))
    except Exception:  # damaged bytes raise all sorts
        return Parcel()
    if fields != model.problem.fields or (tapes > model.tapes.sizes).any():
        return Parcel()
    ends = np.repeat(len(fields) + np.cumsum(tapes), np.array(model.tapes.sizes, dtype=np.int64) - tapes)
    records = np.ascontiguousarray(np.insert(stored, ends, 0.0, axis=1))  # a longer run has longer tapes
    cohorts, inverse = np.unique(records[:, COHORT], return_inverse=True)
    blocks = np.array([model.block_of(int(cohort)) for cohort in cohorts])[inverse]
    return Parcel(records, reached, planets).select(records[:, BLOCK] * blocks == reached)
