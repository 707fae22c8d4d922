"""Finds out how far a store has got: counts its cells by status, and recovers the work saved in its checkpoints."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.engine import Report, Status
from ...kernels.tracing.arithmetic import Array
from . import checkpoints
from .files import RESUME
from .layout import Values
from .states import Piece, merged
from .store import Store

Wanted = Callable[[Array], Array]  # given cell numbers, returns a mask of those to run in this pass


@dataclass(frozen=True)
class Survey:
    """How many cells have each status at the last snapshot, and which chunks need work."""

    counts: Array
    unfinished: list[int]
    damaged: list[int]
    deferred: int  # the number of pending cells left for a later pass


def is_pending(values: Values) -> Array:
    return np.asarray(values["status"][:, -1, 0] == Status.PENDING)


def count_statuses(values: Values) -> Array:
    return np.bincount(values["status"][:, -1, 0], minlength=len(Status))


def survey(store: Store, wanted: Wanted | None = None) -> Survey:
    """Count the cells by status. This reads the whole cube, and so also verifies every checksum."""
    counts, unfinished, damaged, deferred = np.zeros(len(Status), dtype=np.int64), [], [], 0
    for chunk in range(store.layout.chunks):
        values, whole = store.read(chunk)
        found = count_statuses(values)
        counts += found
        later = int((is_pending(values) & ~wanted(store.layout.cells(chunk))).sum()) if wanted else 0
        deferred += later
        if found[Status.PENDING] > later:
            unfinished.append(chunk)
        if not whole:
            damaged.append(chunk)
    return Survey(counts, unfinished, damaged, deferred)


def checkpoint_files(store: Store) -> dict[int, list[str]]:
    """Return the keys of all files that tasks have left, by chunk."""
    found: dict[int, list[str]] = {}
    for name in store.folder.names(RESUME) or []:
        if name.isdigit():
            own = [f"{RESUME}/{name}/{file}" for file in sorted(store.folder.names(f"{RESUME}/{name}") or [])]
            found.setdefault(int(name), []).extend(own)
        elif (number := name.removesuffix(".npz")).isdigit():
            found.setdefault(int(number), []).append(checkpoints.whole_chunk_key(int(number)))
    return found


def check_checkpoints(store: Store) -> None:
    """Raise AccessError if any checkpoint cannot be read. Call this before changing the store."""
    for keys in checkpoint_files(store).values():
        for key in keys:
            store.folder.read(key, 1)


@dataclass(frozen=True)
class Recovered:
    """What a chunk's checkpoints provide.

    `reports` are results that the cube lacks, and `pieces` is the work that remains. `kept` lists the files that must
    not be deleted, because they hold states or results of orbits that this pass does not run.
    """

    reports: list[Report]
    pieces: list[Piece]
    kept: set[str]
    cells_ended: int  # the number of cells that `reports` finish


def _has_initial_values(store: Store, values: Values) -> Array:
    found = np.ones(len(values["status"]), dtype=bool)
    for name in (name for name, quantity in store.plan.quantities.items() if quantity.initial):
        found &= ~np.isnan(values[name][:, 0, 0])
    return found


def _can_go_on(store: Store, values: Values, places: Array, reached: Array) -> Array:
    """Tell which of the cells at the indices `places` can resume from states saved at the times `reached`.

    A state is useless if the cube lacks an earlier snapshot or an initial value of its orbit, or if the orbit has
    stopped.
    """
    pending = values["status"][places, :, 0] == Status.PENDING
    needed_at = np.abs(store.plan.times)[pending.argmax(axis=1)]
    usable = ~pending.any(axis=1) | (reached <= needed_at * (1 + 1e-15))
    usable &= _has_initial_values(store, values)[places]
    return np.asarray(usable & (values["status"][places, -1, 0] <= Status.SURVIVED))


def recover(store: Store, chunk: int, keys: list[str], wanted: Wanted | None = None) -> Recovered:
    """Read the summaries of a chunk's checkpoints, and choose the latest usable state of each orbit."""
    plan, cells, values = store.plan, store.layout.cells(chunk), store.read_whole(chunk)
    found = ((key, checkpoints.read(store.folder, key, plan, store.fingerprint, with_states=False))
             for key in keys if key.endswith((checkpoints.ENDING, ".npz")))  # fmt: skip
    saved, is_wanted = [(key, file) for key, file in found if file], wanted(cells) if wanted else True
    lacking = cells[is_pending(values) & is_wanted]
    reports = merged(report.of(lacking) for _, file in saved for report in file.reports)
    begun = [cells[_has_initial_values(store, values)], *(r.cells for r in reports if "status" not in r.values)]
    reports = merged(report.of(np.concatenate(begun)) for report in reports)
    for report in reports:
        report.enter(values, cells)
    if reports:
        store.layout.clear_pending(values)  # a snapshot counts only if all the earlier ones are there

    source, reached = np.full(len(cells), -1), np.zeros(len(cells))
    for number, (_, file) in enumerate(saved):
        places = np.searchsorted(cells, file.cells)
        better = _can_go_on(store, values, places, file.reached) & (file.reached > reached[places])
        source[places[better]], reached[places[better]] = number, file.reached[better]
    to_run = is_pending(values) & is_wanted
    shares = reached / (abs(plan.duration) or 1.0)

    pieces = []
    for number in np.unique(source[to_run]):
        chosen = to_run & (source == number)
        by_cohort = cells[chosen][np.argsort(plan.grid.project(cells[chosen], plan.model.cohort_grid), kind="stable")]
        key, stamp = (saved[number][0], saved[number][1].stamp) if number >= 0 else (None, "")
        pieces.append(Piece.of(chunk, by_cohort, key, stamp, float(shares[chosen].mean())))
    kept = {saved[number][0] for number in np.unique(source[~to_run]) if number >= 0}
    later = cells[is_pending(values) & ~to_run]
    kept |= {key for key, file in saved if len(later) and any(np.isin(r.cells, later).any() for r in file.reports)}
    return Recovered(reports, pieces, kept, len(lacking) - int(to_run.sum()))
