"""Reports the progress of a store."""

from __future__ import annotations

import json
from dataclasses import replace

from ..driver.summary import Summary, summarise
from ..store.folders import StorePath, folder_at
from ..store.header import read_header
from ..store.inventory import damaged_coordinates
from ..store.lock import holder
from ..store.store import Store
from ..store.survey import checkpoint_files, recover, survey


def status(store: StorePath) -> Summary:
    """Report how much of a store is computed. This reads and checks all its chunks, and works during a run too.

    Args:
        store: The path or URL of a store.

    Returns:
        The `counts` of each status, the `fraction` that is done, and the number of `damaged_chunks`.

    Example:
        >>> sweeps.status("trojans.zarr").counts["survived"]
    """
    folder = folder_at(store)
    opened = Store(folder, read_header(folder))
    found, under_way = survey(opened), 0.0
    summary, files = summarise(found.counts), checkpoint_files(opened) if found.unfinished else {}
    for chunk in (set(found.unfinished) - set(found.damaged)) & set(files):
        saved = recover(opened, chunk, files[chunk])
        under_way += saved.cells_ended + sum(piece.size * piece.progress for piece in saved.pieces)
    fraction = summary.fraction + under_way / opened.plan.grid.cells
    if "extending" in opened.header:  # the survivors have reached only the earlier duration
        counts = summary.counts
        summary = replace(summary, counts=counts | {"pending": counts["pending"] + counts["survived"], "survived": 0})
        fraction = 0.0
    return replace(
        summary,
        fraction=fraction,
        damaged_chunks=len(found.damaged),
        damaged_coordinates=tuple(damaged_coordinates(opened)),
        driver=holder(folder),
        spot_check=json.loads(opened.header.get("spot_check", "{}")).get("verdict"),
    )
