"""The driver's books: the chunks that are being worked on, and when each is written."""

from __future__ import annotations

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..kernels.layout import Status
from .parcels import Array, Parcel, Result, Tile
from .store.layout import Values
from .store.store import Store

CHECKPOINT_SECONDS = 20.0
_FIRST_CHECKPOINT_SECONDS = 3.0  # so that a new run soon has something to plot


@dataclass
class _OpenChunk:
    cells: Array
    values: Values
    states: list[Parcel]  # oldest first
    wanted: Array | bool
    changed_at: float | None = None
    un_saved_states: int = 0

    @property
    def last_status(self) -> Array:
        return self.values["status"][:, -1, 0]

    def latest_states(self) -> Parcel:
        """Keep one state for each orbit that may yet be carried on."""
        states = Parcel.join(self.states)
        places, from_end = np.unique(np.searchsorted(self.cells, states.cells)[::-1], return_index=True)
        live = self.last_status[places] <= Status.SURVIVED
        if len(places) < len(states) or not live.all():
            states = states.select(len(states) - 1 - from_end[live])
        self.states, self.un_saved_states = [states], 0
        return states


@dataclass(frozen=True)
class Survey:
    """How many cells have each status at the last snapshot, and which chunks need work."""

    counts: Array
    unfinished: list[int]
    damaged: list[int]
    deferred: int  # pending cells that are not wanted yet


def _unfinished(values: Values) -> Array:
    return np.asarray(values["status"][:, -1, 0] == Status.PENDING)


def survey(store: Store, wanted: Callable[[Array], Array] | None = None) -> Survey:
    """Read the whole cube, which also checks every checksum."""
    counts, unfinished, damaged, deferred = np.zeros(len(Status), dtype=np.int64), [], [], 0
    for chunk in range(store.layout.chunks):
        values, whole = store.read(chunk)
        found = np.bincount(values["status"][:, -1, 0], minlength=len(Status))
        counts += found
        later = int((_unfinished(values) & ~wanted(store.layout.cells(chunk))).sum()) if wanted else 0
        deferred += later
        unfinished += [chunk] * bool(found[Status.PENDING] - later)
        damaged += [chunk] * (not whole)
    return Survey(counts, unfinished, damaged, deferred)


def _saved_states(store: Store, chunk: int, values: Values) -> Parcel:
    """Return the checkpoint, less the orbits that are past a snapshot, or an initial value, that the cube lacks."""
    states = store.read_checkpoint(chunk)
    places = np.searchsorted(store.layout.cells(chunk), states.cells)
    pending = values["status"][places, :, 0] == Status.PENDING
    needed_at = np.abs(store.model.times)[pending.argmax(axis=1)]
    usable = ~pending.any(axis=1) | (states.reached <= needed_at * (1 + 1e-15))
    for name in (name for name, quantity in store.model.quantities.items() if quantity.initial):
        usable &= ~np.isnan(values[name][places, 0, 0])
    return states.select(usable)


def under_way(store: Store, chunk: int) -> float:
    """Return how many cells' worth of work the checkpoint holds for the chunk's unfinished orbits."""
    states = store.read_checkpoint(chunk)
    if not len(states) or not store.model.duration:
        return 0.0
    unfinished = _unfinished(store.read(chunk)[0])[np.searchsorted(store.layout.cells(chunk), states.cells)]
    return float(states.reached[unfinished].sum()) / abs(store.model.duration)


class Ledger:
    """`wanted` tells which cells to run, if not all."""

    def __init__(self, store: Store, wanted: Callable[[Array], Array] | None = None) -> None:
        self._store, self._open, found = store, dict[int, _OpenChunk](), survey(store, wanted)
        self._wanted, self._deferred = wanted, found.deferred
        self.cells = int(found.counts.sum() - found.counts[Status.SKIPPED]) - found.deferred
        if found.damaged:
            warnings.warn(f"{len(found.damaged)} damaged chunks of {store.path} are computed again", stacklevel=2)
        for chunk in found.damaged:
            store.forget(chunk)
        self.counts, self._unopened = found.counts, deque(found.unfinished)
        self.head_start = sum(under_way(store, chunk) for chunk in found.unfinished)
        self._began = time.monotonic()

    @property
    def pending(self) -> int:
        return int(self.counts[Status.PENDING]) - self._deferred

    @property
    def has_unopened(self) -> bool:
        return bool(self._unopened)

    @property
    def open_bytes(self) -> int:
        """Roughly the memory that open chunks take."""
        layout = self._store.layout
        return sum(
            len(chunk.cells) * (layout.cell_bytes + 8) + sum(states.records.nbytes for states in chunk.states)
            for chunk in self._open.values()
        )

    def open_next(self) -> Tile:
        """Return all the work that the next chunk needs."""
        number, model = self._unopened.popleft(), self._store.model
        cells, (values, _) = self._store.layout.cells(number), self._store.read(number)
        states = _saved_states(self._store, number, values)
        wanted = self._wanted(cells) if self._wanted else True
        self._open[number] = _OpenChunk(cells, values, [states], wanted)
        unfinished, places = _unfinished(values) & wanted, np.searchsorted(cells, states.cells)
        running = states.select(unfinished[places])
        unfinished[places] = False
        fresh = cells[unfinished]
        return Tile(fresh[np.argsort(model.grid.project(fresh, model.cohort_grid), kind="stable")], running)

    def _by_chunk(self, cells: Array) -> Iterator[tuple[_OpenChunk, Array | slice]]:
        numbers = self._store.layout.chunks_of(cells)
        distinct = np.unique(numbers).tolist()
        for number in distinct:
            chunk = self._open[number]
            chunk.changed_at = chunk.changed_at or time.monotonic()
            yield chunk, slice(None) if len(distinct) == 1 else numbers == number

    def enter(self, result: Result) -> None:
        for slots, cells, values in result.reports:
            for chunk, which in self._by_chunk(cells):
                places = np.searchsorted(chunk.cells, cells[which])
                for name, value in values.items():
                    chunk.values[name][places, slots] = value[which].reshape(len(places), 1, -1)
            if "status" in values and slots.stop in (None, self._store.layout.slots):
                self.counts += np.bincount(values["status"], minlength=len(Status))
                self.counts[Status.PENDING] -= len(cells)
        for states in (result.left.running, result.parked) if self._store.path else ():
            for chunk, which in self._by_chunk(states.cells):
                chunk.states.append(states.select(which))
                chunk.un_saved_states += len(chunk.states[-1])
                if chunk.un_saved_states > len(chunk.cells):
                    chunk.latest_states()

    def write(self, everything: bool = False) -> None:
        """Store the chunks that are finished, and those that have waited long enough."""
        now = time.monotonic()
        patience = min(CHECKPOINT_SECONDS, max(_FIRST_CHECKPOINT_SECONDS, (now - self._began) / 3))
        for number, chunk in list(self._open.items()):
            if chunk.changed_at is None:
                continue
            finished = not (_unfinished(chunk.values) & chunk.wanted).any()
            if everything or finished or now - chunk.changed_at > patience:
                self._store.write(number, chunk.values)
                self._store.write_checkpoint(number, chunk.latest_states())
                chunk.changed_at = None
            if finished:
                del self._open[number]
