"""Writes the tasks' results into the cube, and deletes the checkpoints that are then no longer needed."""

from __future__ import annotations

import time
import warnings
from collections import Counter, deque
from dataclasses import dataclass, field

from ...kernels.engine import Report, Status
from ..errors import RunError
from ..store.states import Piece
from ..store.store import Store
from ..store.survey import Wanted, checkpoint_files, count_statuses, is_pending, recover, survey
from ..tasks.messages import Tile, TileResult

# The seconds for which results wait before they are written. The first wait is short, so that there is soon something
# to plot.
_LONGEST_WAIT, FIRST_WAIT = 20.0, 3.0
# The most of its time that the driver spends writing unfinished chunks. Until then their results are safe in
# checkpoints.
_SHARE_OF_TIME = 0.25
_MOST_BYTES = 2**28  # of results waiting to be written
_TURN_SECONDS = 0.2  # of writing, after which the driver returns to its tasks


@dataclass
class _OpenChunk:
    """A chunk that is being worked on, with its checkpoint `files` and the `reports` that are not yet written."""

    files: set[str]
    kept: set[str]  # the files not to delete, such as those with survivors' states
    readers: Counter[str | None]  # for each file, the number of unfinished cells that resume from it
    reports: list[Report] = field(default_factory=list)
    bytes: int = 0


class Results:
    """Collects and writes the results of one pass.

    `pending` is the number of wanted cells that are unfinished. `work_left` is the same count, with each cell weighted
    by the fraction of the duration that it still has to run. `deferred` counts the cells left for a later pass.
    """

    def __init__(self, store: Store, wanted: Wanted | None = None) -> None:
        self._store, self._wanted, found = store, wanted, survey(store, wanted)
        self._files = checkpoint_files(store) if found.unfinished else {}
        if found.damaged:
            warnings.warn(f"{len(found.damaged)} damaged chunks of {store.folder} are computed again", stacklevel=2)
        for chunk in found.damaged:
            store.replace(chunk, store.layout.blank(chunk))
        self.counts, self.deferred, self._unopened = found.counts, found.deferred, deque(found.unfinished)
        self.cells = int(found.counts.sum() - found.counts[Status.SKIPPED]) - found.deferred
        self.pending = int(found.counts[Status.PENDING]) - found.deferred
        self.work_left = float(self.pending)
        self._open: dict[int, _OpenChunk] = {}
        self._changed_at: dict[int, float] = {}  # oldest first
        self._finished: deque[int] = deque()
        self._began, self._next_write, self._bytes = time.monotonic(), 0.0, 0

    @property
    def has_unopened(self) -> bool:
        return bool(self._unopened)

    def open_begun(self) -> list[Piece]:
        """Open the chunks that have checkpoints, so that their saved work counts as done. Return their pieces."""
        begun = [number for number in self._unopened if self._files.get(number)]
        self._unopened = deque(number for number in self._unopened if not self._files.get(number))
        return [piece for number in begun for piece in self._open_chunk(number)]

    def open_next(self) -> list[Piece]:
        return self._open_chunk(self._unopened.popleft())

    def _open_chunk(self, number: int) -> list[Piece]:
        keys = self._files.pop(number, [])
        found = recover(self._store, number, keys, self._wanted)
        chunk = self._open[number] = _OpenChunk(set(keys), found.kept, Counter())
        for piece in found.pieces:
            chunk.readers[piece.checkpoint] += piece.size
        self.pending -= found.cells_ended
        self.work_left -= found.cells_ended + sum(piece.size * piece.progress for piece in found.pieces)
        if found.reports:
            chunk.reports = found.reports
            self._write(number)
        return found.pieces

    def enter(self, tile: Tile, result: TileResult) -> None:
        """Update the counts with a task's result, and keep its reports until their chunks are written."""
        for key, data in result.files.items():
            self._store.folder.write(key, data)
        for piece in tile.pieces:
            self._open[piece.chunk].readers[piece.checkpoint] -= piece.size
            self.pending, self.work_left = self.pending - piece.size, self.work_left - piece.size * (1 - piece.progress)
        for number, reports, left, checkpoint, has_survivors in result.chunks:
            chunk = self._open[number]
            if left:
                chunk.readers[left.checkpoint] += left.size
                self.pending, self.work_left = (
                    self.pending + left.size,
                    self.work_left + left.size * (1 - left.progress),
                )
            if checkpoint:
                chunk.files.add(checkpoint)
            if checkpoint and has_survivors:
                chunk.kept.add(checkpoint)
            size = sum(array.nbytes for report in reports for array in (report.cells, *report.values.values()))
            chunk.reports += reports
            chunk.bytes, self._bytes = chunk.bytes + size, self._bytes + size
            self._changed_at.setdefault(number, time.monotonic())
            if not chunk.readers.total():
                self._finished.append(number)
            elif not self._store.is_durable:
                self._delete_spent(chunk)
        while self._bytes > _MOST_BYTES:
            self._write(max(self._changed_at, key=lambda number: self._open[number].bytes))

    def _delete_spent(self, chunk: _OpenChunk) -> None:
        chunk.readers = +chunk.readers
        spent = chunk.files - chunk.kept - chunk.readers.keys()
        self._store.folder.delete(spent)
        chunk.files -= spent

    def _write(self, number: int) -> None:
        chunk, cells = self._open[number], self._store.layout.cells(number)
        is_finished = not chunk.readers.total()
        if chunk.reports:
            values = self._store.read_whole(number)
            self.counts -= count_statuses(values)
            for report in chunk.reports:
                report.enter(values, cells)
            self._store.layout.clear_pending(values)
            self.counts += count_statuses(values)
            self._store.write(number, values)
            if is_finished and (is_pending(values) & (self._wanted(cells) if self._wanted else True)).any():
                raise RunError(
                    f"chunk {number} of {self._store.folder} changed during the run: run the same command again"
                )
        self._bytes -= chunk.bytes
        chunk.reports, chunk.bytes = [], 0
        self._changed_at.pop(number, None)
        self._delete_spent(chunk)
        if is_finished:
            del self._open[number]

    def write_due(self) -> None:
        """Store the chunks that are finished, and those that have waited long enough."""
        began = time.monotonic()
        while self._finished and time.monotonic() - began < _TURN_SECONDS:
            if (number := self._finished.popleft()) in self._open:
                self._write(number)
        if began < self._next_write or not self._store.is_durable:
            return
        wait = min(_LONGEST_WAIT, max(FIRST_WAIT, (began - self._began) / 3))
        for number, changed_at in list(self._changed_at.items()):
            if began - changed_at < wait or time.monotonic() - began > _TURN_SECONDS:
                break
            self._write(number)
        self._next_write = began + (time.monotonic() - began) / _SHARE_OF_TIME

    def write_all(self, seconds: float) -> None:
        """Write the waiting results for at most about `seconds`. Any that are left remain in the checkpoints."""
        end = time.monotonic() + seconds
        while self._changed_at and time.monotonic() < end:
            self._write(next(iter(self._changed_at)))
