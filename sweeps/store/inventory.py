"""A quick check for missing or damaged files, which is made before a cube is read."""

from __future__ import annotations

import json
from dataclasses import dataclass

from ..errors import not_whole
from .lock import holder
from .store import Store
from .survey import is_pending
from .zarr_store import has_checksum

_MOST_BYTES_READ = 2**25  # of results. In a larger cube only the statuses are read, and the other files listed.


@dataclass(frozen=True)
class Inventory:
    files: frozenset[str]  # the keys of the files of results
    pending: int  # cells, at the last snapshot


def damaged_coordinates(store: Store) -> list[str]:
    """Return the names of the damaged arrays that are not results, such as coordinates. Each is a single file."""
    root = json.loads(store.folder.read("zarr.json") or b"{}")
    if not root.get("consolidated_metadata"):
        raise not_whole(store.folder, "zarr.json does not list its variables")
    keys = {
        name: f"{name}/c{'.0' * len(node['shape'])}"
        for name, node in root["consolidated_metadata"]["metadata"].items()
        if node["node_type"] == "array" and name not in store.layout.variables and all(node["shape"])
    }
    return [name for name, key in keys.items() if not has_checksum(store.folder.read(key) or b"")]


def require_true_description(store: Store) -> None:
    """Raise StoreError if the header or the coordinates would put results at the wrong time or place."""
    folder = store.folder
    if "extending" in store.header:
        target = json.loads(store.header["extending"])["to"]
        state = f"is being prepared by {driver}" if (driver := holder(folder)) else "was interrupted"
        raise not_whole(folder, f"its extension to t = {target:g} {state}, and its values are not yet of that time")
    if names := damaged_coordinates(store):
        raise not_whole(folder, f"the values of {', '.join(names)} are missing or damaged")


def take_inventory(store: Store) -> Inventory:
    """List the files of results and count the pending cells.

    Raise StoreError if a reader would mistake fill values, or the values from before an extension, for results.
    """
    require_true_description(store)
    folder, layout = store.folder, store.layout
    is_small = layout.cell_bytes * store.plan.grid.cells <= _MOST_BYTES_READ
    files = frozenset(f"{name}/{file}" for name in store.layout.variables for file in folder.names(name) or [])
    pending = 0
    damaged = 0
    for chunk in range(store.layout.chunks):
        values, whole = store.read_once(chunk, layout.variables if is_small else ["status"], files.__contains__)
        if not whole:  # a driver may have written since the listing
            values, whole = store.read(chunk)
        damaged += not whole
        pending += int(is_pending(values).sum())
    if damaged:
        raise not_whole(folder, f"it has damaged chunks, {damaged} of {layout.chunks}")
    return Inventory(files, pending)
