"""Encodes and reads *checkpoints*. A checkpoint is one file with the work that one task has done on one chunk.

Checkpoints only save time: if one is lost, its orbits are integrated again.

The file holds the length of a summary, then the summary, and then the orbits' states. The summary has the results and
the time that each orbit has reached, so the driver never needs to read the states.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field

import numpy as np
from numcodecs import Zstd

from ...grids.models.plan import Plan
from ...kernels.engine import Report
from ...kernels.tracing.arithmetic import Array
from . import state_codec
from .files import RESUME
from .folders import Folder
from .states import States

_CODEC = Zstd(level=1)
_LENGTH_BYTES, _FIRST_READ = 8, 2**16
ENDING = ".checkpoint"


def checkpoint_key(chunk: int, task: str) -> str:
    return f"{RESUME}/{chunk}/{task}{ENDING}"


def whole_chunk_key(chunk: int) -> str:
    """Return the key of the one file, with no summary, in which earlier versions kept all of a chunk's states."""
    return f"{RESUME}/{chunk}.npz"


@dataclass(frozen=True)
class Checkpoint:
    """The contents of a checkpoint.

    `reports` are the task's results so far. `stamp` is a random text that changes with every write of the file. `cells`
    lists the cells that have a state, and `reached` their times. Both are set even if `states` was not read.
    """

    stamp: str
    reports: list[Report]
    cells: Array
    reached: Array
    states: States = field(default_factory=States)


def encode(stamp: str, reports: list[Report], states: States, plan: Plan, fingerprint: str) -> bytes:
    index = [(report.snapshots.start, report.snapshots.stop, list(report.values)) for report in reports]
    about = {"stamp": stamp, "fingerprint": fingerprint, "times": plan.times, "reports": index}
    arrays = {"about": np.array(json.dumps(about)), "cells": states.cells, "reached": states.reached}
    for number, report in enumerate(reports):
        arrays[f"{number}"] = report.cells
        arrays |= {f"{number}_{place}": value for place, value in enumerate(report.values.values())}
    summary = bytes(_CODEC.encode(state_codec.packed(**arrays)))
    rest = state_codec.encode(states, plan) if len(states) else b""
    return len(summary).to_bytes(_LENGTH_BYTES, "little") + summary + rest


def _summary_end(data: bytes) -> int:
    return _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")


def read(folder: Folder, key: str, plan: Plan, fingerprint: str, with_states: bool) -> Checkpoint | None:
    """Read a checkpoint, or return None if it is missing, damaged, or from another store.

    Its results are dropped if they are for other snapshot times than the plan's, as after an extension.
    """
    is_old = not key.endswith(ENDING)
    data = folder.read(key, None if with_states or is_old else _FIRST_READ)
    if data and not (with_states or is_old) and len(data) == _FIRST_READ < _summary_end(data) < 2**32:
        data = folder.read(key, _summary_end(data))
    if not data:
        return None
    if is_old:
        states = state_codec.decode(data, plan)
        return Checkpoint("", [], states.cells, states.reached, states)
    try:
        arrays = state_codec.unpacked(bytes(_CODEC.decode(data[_LENGTH_BYTES : _summary_end(data)])))
        about = json.loads(str(arrays["about"]))
    except Exception:  # damaged data can raise any exception, even MemoryError if a length is damaged
        return None
    if about["fingerprint"] != fingerprint:
        return None
    reports = [
        Report(slice(start, stop), arrays[f"{n}"], {name: arrays[f"{n}_{place}"] for place, name in enumerate(names)})
        for n, (start, stop, names) in enumerate(about["reports"] if about["times"] == list(plan.times) else [])
    ]
    states = state_codec.decode(data[_summary_end(data) :], plan) if with_states else States()
    return Checkpoint(about["stamp"], reports, arrays["cells"], arrays["reached"], states)
