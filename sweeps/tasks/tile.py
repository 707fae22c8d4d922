"""The dask task of a run: it integrates a tile's orbits slice by slice, and writes a checkpoint after each slice.

A task writes only its own checkpoints, and never the cube. So no harm is done if it is lost, runs twice, or outlives
its driver.
"""

from __future__ import annotations

import functools
import json
import time
import uuid
from collections.abc import Iterator

import numpy as np

from ...grids.models.plan import Plan
from ...grids.sweep import load
from ...kernels.engine import Report
from ...kernels.tracing.arithmetic import Array
from ..store import checkpoints
from ..store.files import PARTIAL, RESUME, unwritable
from ..store.folders import Folder, MemoryFolder
from ..store.lock import RUN_ENDING
from ..store.states import Piece, States, merged
from .integrate import Orbits, integrate
from .messages import ChunkResult, Job, Tile, TileResult

CHECKPOINT_SECONDS = 20.0
_FEWEST_SECONDS_SAVED = 1.0  # results that took less time are not worth a checkpoint of their own
# The runs whose tasks should return at once. dask cannot cancel a running task, and one on a local worker would delay
# the exit of the process.
halted: set[str] = set()


def run_key(run: str) -> str:
    """Return the key of the *run file*, which holds the sweep and exists only while the driver wants the work."""
    return f"{RESUME}/{run}{RUN_ENDING}"


def sweep_text(plan: Plan) -> str:
    """Return the JSON from which `plan_from` rebuilds the plan on a worker."""
    return json.dumps([plan.resolved, plan.derived, plan.nudge])


@functools.lru_cache(maxsize=4)
def plan_from(sweep: str) -> Plan:
    resolved, derived, nudge = json.loads(sweep)
    return load(resolved, derived).nudged(nudge)


_sweeps: dict[str, str | None] = {}  # by run


def _sweep_in_store(job: Job) -> str | None:
    """Return the sweep from the run file, or None if this worker cannot both read and write the driver's store."""
    if job.run not in _sweeps:
        assert job.folder is not None
        probe = f"{RESUME}/{uuid.uuid4().hex}{PARTIAL}"
        try:
            if found := job.folder.read(run_key(job.run)):
                job.folder.write_while(run_key(job.run), probe, b"")
                job.folder.delete([probe])
        except Exception:  # whatever the cause, the driver can relay
            found = None
        _sweeps.clear()
        return _sweeps.setdefault(job.run, found.decode() if found else None)
    return _sweeps.get(job.run)


@functools.cache
def _first_task_at() -> float:
    return time.monotonic()


class _Work:
    """The state of one task: the orbits `left` to integrate, and the `reports` and `survivors` so far.

    `is_retry` is true if the task found checkpoints under its own name, left by an earlier attempt.
    """

    def __init__(self, job: Job, tile: Tile, plan: Plan, folder: Folder) -> None:
        self._job, self._tile, self._plan, self._folder = job, tile, plan, folder
        chunks = sorted({piece.chunk for piece in tile.pieces})
        self._cells = {n: np.concatenate([p.cells for p in tile.pieces if p.chunk == n]) for n in chunks}
        self.reports, self.survivors, self.is_retry = list[Report](), list[States](), False
        fresh, running = [], []
        for cells, saved, is_collected in self._sources():
            states = saved.states.select(np.isin(saved.states.cells, cells)) if saved else States()
            # A checkpoint can hold results that the driver never received: if its task was cut short, or if a duplicate
            # of that task overwrote it.
            found = [report.of(cells) for report in saved.reports] if saved and not is_collected else []
            ended = np.concatenate([cells[:0], *(r.cells for r in found if r.ends_orbits(len(plan.times)))])
            has_ended = np.isin(states.cells, ended)
            self.reports += found
            self.survivors.append(states.select(has_ended))
            running.append(states.select(~has_ended))
            fresh.append(cells[~np.isin(cells, np.concatenate([ended, states.cells]))])
        self.left = Orbits(np.concatenate(fresh), States.join(running))

    def _read(self, key: str) -> checkpoints.Checkpoint | None:
        return checkpoints.read(self._folder, key, self._plan, self._job.fingerprint, with_states=True)

    def _sources(self) -> Iterator[tuple[Array, checkpoints.Checkpoint | None, bool]]:
        """Yield groups of cells, each with its checkpoint and whether the driver has that checkpoint's results."""
        for chunk, cells in self._cells.items():
            if own := self._read(checkpoints.checkpoint_key(chunk, self._tile.name)):
                self.is_retry = True
                yield cells, own, False
                continue
            for piece in (piece for piece in self._tile.pieces if piece.chunk == chunk):
                saved = self._read(piece.checkpoint) if piece.checkpoint else None
                yield piece.cells, saved, saved is not None and saved.stamp == piece.stamp

    def _own(self, states: States, chunk: int) -> States:
        return states if len(self._cells) == 1 else states.select(np.isin(states.cells, self._cells[chunk]))

    def save(self, keeps_results: bool, seconds: float) -> list[ChunkResult] | None:
        """Write the chunks' checkpoints and return their results, or return None if the run has ended."""
        plan, results, stamp = self._plan, [], uuid.uuid4().hex
        self.reports, self.survivors = merged(self.reports), [States.join(self.survivors if keeps_results else [])]
        for chunk, cells in self._cells.items():
            reports = self.reports if len(self._cells) == 1 else merged(report.of(cells) for report in self.reports)
            running, survivors = self._own(self.left.running, chunk), self._own(self.survivors[0], chunk)
            states, key = States.join([running, survivors]), None
            if len(states) or (keeps_results and reports and seconds > _FEWEST_SECONDS_SAVED):
                key = checkpoints.checkpoint_key(chunk, self._tile.name)
                data = checkpoints.encode(stamp, reports if keeps_results else [], states, plan, self._job.fingerprint)
                try:
                    if not self._folder.write_while(run_key(self._job.run), key, data):
                        return None
                except OSError as error:
                    raise unwritable(f"{self._folder}/{key}", error.strerror) from error
            left = np.concatenate([running.cells, self.left.fresh[np.isin(self.left.fresh, cells)]])
            progress = float(running.reached.sum()) / (len(left) * abs(plan.duration)) if running.reached.any() else 0
            piece = Piece.of(chunk, left, key, stamp, progress) if len(left) else None
            results.append(ChunkResult(chunk, reports, piece, key, len(survivors) > 0))
        return results


def advance_tile(job: Job, tile: Tile) -> TileResult | None:
    """Integrate a tile. Return None if this worker cannot access the store, or if the run has ended."""
    sweep = job.sweep or _sweep_in_store(job)
    if sweep is None:
        return None
    is_relayed = job.sweep is not None
    folder = MemoryFolder(tile.files | {run_key(job.run): b""}) if is_relayed or job.folder is None else job.folder
    plan = plan_from(sweep)
    work = _Work(job, tile, plan, folder)
    gain = seconds = kernel_seconds = 0.0
    while True:
        # A retry returns its saved work at once, in case no worker lives long enough to finish the task.
        if len(work.left) and not work.is_retry:
            # A slice is at most about as long as this worker has been working, so that even a job with a walltime of
            # seconds saves some progress.
            longest = min(CHECKPOINT_SECONDS, 0.5 + time.monotonic() - _first_task_at())
            done = integrate(plan, work.left, min(longest, tile.seconds - seconds), lambda: job.run in halted)
            work.left = done.left
            work.reports += done.reports
            work.survivors.append(done.survivors)
            gain, seconds = gain + done.gain, seconds + done.seconds
            kernel_seconds += done.kernel_seconds
        chunks = None if job.run in halted else work.save(job.folder is not None, seconds)
        if chunks is None:
            return None
        if is_relayed or work.is_retry or not len(work.left) or seconds >= tile.seconds:
            written = [result.checkpoint for result in chunks if result.checkpoint and is_relayed]
            return TileResult(chunks, gain, seconds, kernel_seconds, {key: folder.read(key) or b"" for key in written})
