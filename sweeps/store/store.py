"""Reads and writes a cube chunk by chunk."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from zarr.storage import StorePath

from ...grids.models.plan import Plan
from ...grids.sweep import load, require_meaning
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ..errors import AccessError, RunError, not_whole
from ..version import build, package_version
from .folders import Folder, MemoryFolder
from .header import FORMAT_VERSION
from .layout import Layout, Values
from .lock import LockedFolder
from .skeleton import skeleton
from .zarr_store import FolderStore, WholeChunkStore

if TYPE_CHECKING:
    import xarray as xr


def new_header(plan: Plan, layout: Layout | None = None) -> dict[str, Any]:
    layout = layout or Layout(plan)
    header = {
        "format_version": FORMAT_VERSION,
        "libration_version": package_version(),
        "builds": build(),
        "sweep": json.dumps(plan.resolved),
        "derived": json.dumps(plan.derived),
        "layout": json.dumps({"chunk_shape": [*layout.cell_chunks, layout.snapshot_chunk], "has_retired": False}),
    }
    header |= {"precision": "survey"} if plan.stepping.is_survey else {}
    return header | {"fingerprint": hashlib.sha256(json.dumps(header).encode()).hexdigest()[:16]}


class Store:
    """An open store, whose plan and layout are derived from its `header`.

    It is read-only unless its folder is locked or in memory.
    """

    def __init__(self, folder: Folder, header: dict[str, Any]) -> None:
        self.folder = folder
        self.zarr = FolderStore(folder, read_only=not isinstance(folder, LockedFolder | MemoryFolder))
        self.adopt(header)

    @property
    def is_durable(self) -> bool:
        return not isinstance(self.folder, MemoryFolder)

    @property
    def fingerprint(self) -> str:
        """A hash that identifies the store.

        Checkpoints carry it, so that a late checkpoint from a store that was overwritten is never used for the new one.
        """
        return str(self.header.get("fingerprint", ""))

    def adopt(self, header: dict[str, Any]) -> None:
        """Switch to this header, and if the store is writable, update its skeleton (metadata and coordinates).

        This is how a store is created, repaired, or extended in time.
        """
        self.header = header
        self.plan = load(json.loads(header["sweep"]), json.loads(header["derived"]))
        self.layout = Layout(self.plan, **json.loads(header["layout"]))
        if not self.zarr.read_only:
            require_meaning(self.plan)
            for key, data in skeleton(self.layout, header).items():
                if self.folder.read(key) != data:
                    self.folder.write(key, data)
        self._arrays = {name: self._open(name) for name in self.layout.variables}

    def _open(self, name: str) -> Any:
        try:
            return zarr.open_array(self.zarr, path=name, zarr_format=3, mode="r")
        except (ValueError, KeyError, TypeError, FileNotFoundError):
            raise not_whole(self.folder, f"{name}/zarr.json is missing or damaged") from None

    def as_dataset(self) -> xr.Dataset:
        import xarray as xr

        return xr.open_zarr(self.zarr, chunks=None).assign_attrs(self.header)

    def annotate(self, name: str, value: str) -> None:
        """Set a short attribute on which nothing else depends. This is much quicker than `adopt`."""
        self.header = self.header | {name: value}
        root = json.loads(self.folder.read("zarr.json") or b"")
        root["attributes"][name] = value
        self.folder.write("zarr.json", json.dumps(root, indent=2).encode())

    def _files(self, name: str, chunk: int, snapshots: int) -> list[str]:
        """Return the keys of the files that hold this variable's first `snapshots` snapshots."""
        variable, rest = self.layout.variables[name], list[range]()
        if "time" in self.layout.axes(variable):
            rest.append(range(-(-snapshots // self.layout.snapshot_chunk)))
        if variable.components:
            rest.append(range(1))
        encode, place = self._arrays[name].metadata.encode_chunk_key, self.layout.place(chunk)
        return [f"{name}/{encode((*place, *indices))}" for indices in itertools.product(*rest)]

    def read(self, chunk: int) -> tuple[Values, bool]:
        """Return a chunk's values, and whether the chunk is whole. If it is damaged, all its cells are pending.

        A damaged chunk will be computed again, so damage is reported only if a second read confirms it. An error of the
        file system is not damage, and is raised.
        """
        values, whole = self.read_once(chunk, self.layout.variables, self.folder.exists)
        return (values, whole) if whole else self.read_once(chunk, self.layout.variables, self.folder.exists)

    def read_whole(self, chunk: int) -> Values:
        """Return the values of a chunk that was already found whole or was replaced. Raise if it is damaged."""
        values, whole = self.read(chunk)
        if not whole:
            raise RunError(f"chunk {chunk} of {self.folder} changed during the run: run the same command again")
        return values

    def read_once(self, chunk: int, names: Iterable[str], exists: Callable[[str], bool]) -> tuple[Values, bool]:
        """Read the named variables of a chunk, and return them with whether the chunk is whole.

        zarr reads a missing file as fill values. So `exists` is called on every file that the chunk must have, given
        its statuses.
        """
        layout = self.layout
        values = layout.blank(chunk, names)
        has_status = [exists(key) for key in self._files("status", chunk, layout.snapshots)]
        was_finished = "extensions" in self.header
        if not any(has_status) or (was_finished and not all(has_status) and "extending" not in self.header):
            return values, not was_finished
        try:
            for name in reversed(values):  # read `status` first, since a running driver writes it last
                values[name][...] = np.reshape(self._arrays[name][layout.region(chunk)], values[name].shape)
        except (AccessError, OSError, MemoryError):
            raise
        except Exception:  # damaged data can raise any exception
            return layout.blank(chunk, names), False
        done = values["status"][:, :, 0] != Status.PENDING
        vouched = int(np.flatnonzero(done.any(axis=0)).max(initial=-1)) + 1
        has_retired = (values["status"] == Status.RETIRED).any()
        needed = [name for name in layout.variables if name != "retired_at" or has_retired]
        if not all(exists(key) for name in needed for key in self._files(name, chunk, vouched)):
            return layout.blank(chunk, names), False
        layout.clear_pending(values)
        return values, True

    def read_last(self, name: str, region: tuple[slice, ...]) -> Array:
        """Return a variable at the last snapshot, in a region of the grid that may span chunks."""
        index: Any = (*region, -1) if self.plan.has_snapshots else region
        return np.asarray(self._arrays[name][index])

    def write(self, chunk: int, values: Values) -> None:
        region = self.layout.region(chunk)
        for name, given in values.items():
            place = StorePath(WholeChunkStore(self.folder, self.zarr.read_only), name)
            array = zarr.Array(zarr.AsyncArray(self._arrays[name].metadata, place, {"write_empty_chunks": True}))
            array[region] = given.reshape((*(span.stop - span.start for span in region), *array.shape[len(region) :]))

    def replace(self, chunk: int, values: Values) -> None:
        """Overwrite a damaged chunk.

        Its status files are emptied first, so that the chunk still reads as damaged if this is interrupted.
        """
        for key in self._files("status", chunk, self.layout.snapshots):
            self.folder.write(key, b"")
        self.write(chunk, values)
