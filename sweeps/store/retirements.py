"""Rebuilds damaged chunks of an extended store, so that the same cells are skipped and retired as before.

A cell was *retired* if it failed the condition of an extension. That condition was tested on values at an earlier
duration, so the cell must first be integrated to that duration again.
"""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable

import numpy as np

from ...grids.sweep import load
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from .extension import meets, was_skipped
from .layout import Values
from .sample import Sample
from .store import Store


def _retire(store: Store, chunk: int, values: Values, places: Array, complete: Callable[[Store], object]) -> None:
    """Replay each conditional extension for the pending cells at the indices `places` of a chunk.

    The values of the cells that an extension retires are written into `values`.
    """
    plan, cells = store.plan, store.layout.cells(chunk)
    for step in json.loads(store.header["extensions"]):
        if step["where"] is None or not len(places):
            continue
        times = [time for time in plan.times if abs(time) <= abs(step["from"])]
        earlier = {"duration": step["from"]} | ({"snapshots": times} if plan.has_snapshots else {})
        integration = plan.resolved["integration"] | earlier
        sample = Sample(load(plan.resolved | {"integration": integration}, plan.derived), cells[places])
        complete(sample)
        survived = sample.values["status"][:, -1, 0] == Status.SURVIVED
        retired = survived & ~meets(sample, 0, sample.values, -1, step["from"], step["where"])
        for name, found in sample.values.items():
            snapshots = np.minimum(np.arange(values[name].shape[1]), found.shape[1] - 1)
            values[name][places[retired]] = found[retired][:, snapshots]
        values["status"][places[retired], len(times) :] = Status.RETIRED
        values["retired_at"][places[retired]] = step["from"]
        places = places[survived & ~retired]


def repeat_extensions(store: Store, complete: Callable[[Store], object]) -> None:
    """Replay the extensions for damaged chunks, and for skipped cells that are wanted after all.

    `complete` integrates a store. Cells that are not retired are left pending, for the run to integrate.
    """
    has_choices = "retired_at" in store.layout.variables or "refinement" in store.header
    for chunk in range(store.layout.chunks if "extensions" in store.header and has_choices else 0):
        values, whole = store.read(chunk)
        status = values["status"][:, :, 0]
        if not whole:
            lost = "refinement" in store.header and "skipped" not in store.header
            how = "with the cells that were skipped, of which it has no record" if lost else "extension by extension"
            warnings.warn(f"a damaged chunk of {store.folder} is computed again, {how}", stacklevel=2)
            skipped = was_skipped(store, chunk)
            status[skipped] = Status.SKIPPED
            _retire(store, chunk, values, np.flatnonzero(~skipped), complete)
            store.replace(chunk, values)
        elif "refinement" not in store.header and (skipped := status[:, 0] == Status.SKIPPED).any():
            status[skipped] = Status.PENDING
            _retire(store, chunk, values, np.flatnonzero(skipped), complete)
            store.write(chunk, values)
