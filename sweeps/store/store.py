"""Reads and writes a cube chunk by chunk."""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore

from ...grids.models.base import Model
from ...grids.sweep import load
from ...kernels.layout import Status
from ..parcels import Array, Parcel
from ..version import build, package_version
from . import checkpoints
from .files import RESUME, DurableStore, write_durably
from .header import FORMAT_VERSION
from .layout import Layout, Values
from .lock import Lock
from .skeleton import skeleton


def new_header(model: Model) -> dict[str, Any]:
    layout = Layout(model)
    return {
        "format_version": FORMAT_VERSION,
        "libration_version": package_version(),
        "builds": build(),
        "sweep": json.dumps(model.resolved),
        "derived": json.dumps(model.derived),
        "layout": json.dumps({"chunk_shape": [*layout.cell_chunks, layout.slot_chunk], "has_retired": False}),
    }


class Store:
    """Everything follows from the `header`. With no path the cube is in memory; with no lock it is only read."""

    def __init__(self, path: Path | None, header: dict[str, Any], lock: Lock | None = None) -> None:
        self.path, self._lock, self._memory = path, lock, dict[str, Any]()
        self.zarr = MemoryStore(self._memory) if path is None else DurableStore(path, read_only=lock is None)
        self.adopt(header)

    def adopt(self, header: dict[str, Any]) -> None:
        """Make the store's skeleton that of this header. That creates it, mends it, or lengthens it in time."""
        self.header = header
        self.model = load(json.loads(header["sweep"]), json.loads(header["derived"]))
        self.layout = Layout(self.model, **json.loads(header["layout"]))
        if self.path is None:
            self._memory |= skeleton(self.layout, header)
        elif self._lock:
            for key, buffer in skeleton(self.layout, header).items():
                if not (self.path / key).is_file() or (self.path / key).read_bytes() != buffer.to_bytes():
                    write_durably(self.path, key, buffer.to_bytes())
        self._arrays = {
            name: zarr.open_array(self.zarr, path=name, zarr_format=3).with_config({"write_empty_chunks": True})
            for name in self.layout.variables
        }

    def _has_file(self, name: str, chunk: int, slots: int) -> list[bool]:
        """Tell which of the files exist that hold this variable's first `slots` snapshots."""
        variable, place = self.layout.variables[name], self.layout.place(chunk)
        along_time = [range(-(-slots // self.layout.slot_chunk))] * ("time" in self.layout.axes(variable))
        rests = itertools.product(*along_time, *[[0]] * bool(variable.components))
        keys = (self._arrays[name].metadata.encode_chunk_key((*place, *rest)) for rest in rests)
        return [(self.path / name / key).is_file() if self.path else f"{name}/{key}" in self._memory for key in keys]

    def read(self, chunk: int) -> tuple[Values, bool]:
        """Return a chunk's values, and whether they were whole. If not, all of them are pending.

        zarr reads a missing file as blanks, so each one that the status vouches for is looked for.
        """
        values, region = self.layout.blank(chunk), self.layout.region(chunk)
        has_status, can_retire = self._has_file("status", chunk, self.layout.slots), "retired_at" in values
        if not any(has_status) or (can_retire and not all(has_status) and "extending" not in self.header):
            return values, not can_retire  # a store that was extended had been finished
        try:
            for name in reversed(values):  # the status first, since a driver may be writing
                values[name][...] = np.reshape(self._arrays[name][region], values[name].shape)
        except (PermissionError, MemoryError):
            raise
        except Exception:  # damaged bytes raise all sorts
            return self.layout.blank(chunk), False
        done = values["status"][:, :, 0] != Status.PENDING
        vouched = int(np.flatnonzero(done.any(axis=0)).max(initial=-1)) + 1
        needed = [name for name in values if name != "retired_at" or (values["status"] == Status.RETIRED).any()]
        if not all(all(self._has_file(name, chunk, vouched)) for name in needed):
            return self.layout.blank(chunk), False
        self.layout.clear_pending(values)
        return values, True

    def read_last(self, name: str, region: tuple[slice, ...]) -> Array:
        """Return a variable at the last snapshot, in a region of the grid that may span chunks."""
        index: Any = (*region, -1) if self.model.has_snapshots else region
        return np.asarray(self._arrays[name][index])

    def write(self, chunk: int, values: Values) -> None:
        if self._lock:
            self._lock.confirm()
        region = self.layout.region(chunk)
        for name, given in values.items():
            array = self._arrays[name]
            array[region] = given.reshape((*(span.stop - span.start for span in region), *array.shape[len(region) :]))

    def forget(self, chunk: int) -> None:
        """Mark a damaged chunk as pending, before any of it is written again."""
        place = self.layout.place(chunk)
        for name, array in reversed(self._arrays.items()):
            key = array.metadata.encode_chunk_key(place)
            for file in [] if self.path is None else [self.path / name / key, *(self.path / name).glob(f"{key}.*")]:
                file.unlink(missing_ok=True)

    def read_checkpoint(self, chunk: int) -> Parcel:
        return Parcel() if self.path is None else checkpoints.read(self.path / RESUME / f"{chunk}.npz", self.model)

    def write_checkpoint(self, chunk: int, parcel: Parcel) -> None:
        if self.path is not None and len(parcel):
            write_durably(self.path, f"{RESUME}/{chunk}.npz", checkpoints.encode(parcel, self.model))
        elif self.path is not None:
            (self.path / RESUME / f"{chunk}.npz").unlink(missing_ok=True)
