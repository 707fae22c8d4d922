"""Extends a finished sweep to a longer duration.

The survivors are marked as pending again, and an ordinary resume then integrates them. Survivors that fail the
extension's condition, `where`, are *retired* instead: they keep their values and are not integrated further.
"""

from __future__ import annotations

import base64
import json
import warnings
import zlib
from collections.abc import Sequence

import numpy as np

from ...grids.errors import SweepError
from ...grids.models.schema import check_times
from ...grids.sweep import load
from ...grids.values.formulas import holds
from ...grids.values.keys import ANY_NUMBER, checked, list_of
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from ...kernels.tracing.expressions import names_in
from .layout import Values
from .store import Store


def meets(store: Store, chunk: int, values: Values, snapshot: int, duration: float, where: str | None) -> Array:
    """Tell which of the chunk's cells satisfy the condition `where` at this snapshot. With no condition, all do."""
    if where is None:
        return np.ones(len(values["status"]), dtype=bool)
    names = {"duration": duration, **store.plan.grid.shown(store.layout.cells(chunk))}
    names |= {name: values[name][:, snapshot, 0] for name, quantity in store.plan.quantities.items()
              if not quantity.components}  # fmt: skip
    return np.broadcast_to(holds(where, names), len(values["status"]))


def skipped_cells(store: Store) -> dict[str, str]:
    """Return a header entry that lists the cells that a refinement skipped, or nothing if none is needed.

    An extension replaces the values on which the refinement decided, so the list could not be worked out again later.
    """
    if "refinement" not in store.header or "skipped" in store.header:
        return {}
    statuses = (store.read_whole(chunk)["status"][:, 0, 0] for chunk in range(store.layout.chunks))
    packed = (zlib.compress(np.packbits(status == Status.SKIPPED).tobytes()) for status in statuses)
    return {"skipped": json.dumps([base64.b64encode(bits).decode() for bits in packed])}


def was_skipped(store: Store, chunk: int) -> Array:
    count = len(store.layout.cells(chunk))
    if "skipped" not in store.header:
        return np.zeros(count, dtype=bool)
    bits = zlib.decompress(base64.b64decode(json.loads(store.header["skipped"])[chunk]))
    return np.unpackbits(np.frombuffer(bits, dtype=np.uint8), count=count).astype(bool)


def extended_header(
    store: Store, duration: float, snapshots: Sequence[float], where: str | None
) -> dict[str, str] | None:
    """Validate an extension and return the store's new header, or None if the store already has that extension."""
    plan, duration = store.plan, checked("duration", ANY_NUMBER, duration)
    snapshots = checked("snapshots", list_of(ANY_NUMBER), snapshots)
    meets(store, 0, store.layout.blank(0), 0, plan.duration, where)
    if duration < 0 and "duration" in names_in(where or "0") and "abs(duration" not in "".join((where or "").split()):
        warnings.warn(
            "in that condition duration is negative, as the run is: for its length, write abs(duration)", stacklevel=2
        )
    history = json.loads(store.header.get("extensions", "[]"))
    if duration == plan.duration and set(snapshots) <= set(plan.times):
        if where is not None and (not history or history[-1]["where"] != where):
            raise SweepError(
                f"{store.folder} reaches {duration:g} already, not on that condition: give a longer duration"
            )
        return None
    if abs(duration) <= abs(plan.duration) or duration * plan.duration < 0 or (duration < 0 and not plan.duration):
        raise SweepError(f"duration is the new total, and must be past the store's {plan.duration:g}, not {duration:g}")
    if snapshots and not plan.has_snapshots:
        raise SweepError(f"snapshots cannot be added: {store.folder} has no time dimension")
    if any(abs(time) <= abs(plan.duration) and time not in plan.times for time in snapshots):
        raise SweepError(f"snapshots must be past the store's duration, {plan.duration:g}")

    integration = plan.resolved["integration"] | {"duration": duration}
    integration |= {"snapshots": [*plan.times, *snapshots]} if plan.has_snapshots else {}
    longer = load(plan.resolved | {"integration": integration}, plan.derived)
    check_times(longer)
    layout = json.loads(store.header["layout"])
    step = {"from": plan.duration, "to": duration, "where": where}
    kept = {name: value for name, value in store.header.items() if name != "spot_check"}
    return kept | {
        "sweep": json.dumps(longer.resolved),
        "layout": json.dumps(layout | {"has_retired": layout["has_retired"] or where is not None}),
        "extensions": json.dumps([*history, step]),
        "extending": json.dumps(step),
    }


def mark_extended(store: Store) -> None:
    """Apply the extension in the header's `extending` entry: give each cell its status at the new times.

    The entry is removed last, so if this is interrupted the next run repeats it.
    """
    if "extending" not in store.header:
        return
    step, plan = json.loads(store.header["extending"]), store.plan
    last = plan.times.index(step["from"]) if plan.has_snapshots else 0
    new = slice(last + 1, None) if plan.has_snapshots else slice(None)
    for chunk in range(store.layout.chunks):
        values, whole = store.read(chunk)
        if not whole:
            continue
        survived = values["status"][:, last, 0] == Status.SURVIVED
        chosen = meets(store, chunk, values, last, step["from"], step["where"])
        for name, variable in store.layout.variables.items():
            if variable.is_timed:
                values[name][:, new] = values[name][:, last, None]
        values["status"][survived, new] = np.where(chosen, Status.PENDING, Status.RETIRED)[survived, None, None]
        if "retired_at" in values:
            values["retired_at"][survived & ~chosen] = step["from"]
        if not plan.has_snapshots:  # store the condition's outcome before clearing the values that it depends on
            store.write(chunk, {name: values[name] for name in ("retired_at", "status") if name in values})
        store.layout.clear_pending(values)
        store.write(chunk, values)
    store.adopt({name: value for name, value in store.header.items() if name != "extending"})
