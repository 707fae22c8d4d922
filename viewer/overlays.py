"""The overlays of one viewer. Each is computed by itself, and only once for each plane."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

from ..analysis.resonances import FREQUENCIES
from ..sweeps.tasks.integrate import OnProgress
from .sheets import Sheet
from .tracing import NAMES, Traced, trace
from .workers import Workers

_MOST_KEPT = 100


def _uses_results(name: str, sheet: Sheet) -> bool:
    """Co-orbital resonances are found from the cube's frequencies. All else follows from the sweep alone."""
    return name == "resonances" and set(FREQUENCIES) <= set(sheet.part)


class Overlays:
    def __init__(self, workers: Workers, bodies: str | None) -> None:
        self._workers, self._bodies = workers, bodies
        self.names = [name for name in NAMES if name != "bodies" or bodies is not None]
        self._kept: dict[Hashable, Traced] = {}

    def inputs(self, name: str, sheet: Sheet) -> Hashable:
        """Return all that an overlay depends on."""
        contents, choice = sheet.contents, sheet.choice
        uses_results = _uses_results(name, sheet)
        dims = (d for d in (*contents.grid_dims, *["time"] * uses_results) if d in choice.fixed)
        results = contents.is_running if uses_results else None  # so they are found again when the run has ended
        return name, contents.sweep, choice.x, choice.y, tuple((d, choice.fixed[d]) for d in dims), results

    def traced(self, name: str, sheet: Sheet, on_progress: OnProgress) -> Traced:
        if (found := self._kept.get(inputs := self.inputs(name, sheet))) is None:
            cube = sheet.contents.cube.isel({dimension: [index] for dimension, index in sheet.choice.fixed.items()})
            plane = [sheet.choice.x, sheet.choice.y]
            job = partial(trace, name, cube, plane, sheet.window, sheet.logarithmic, self._bodies)
            found, warned = self._workers.call(job, lambda: on_progress(0))
            found.notes += warned
            if not (sheet.pending and _uses_results(name, sheet)):
                self._kept = dict([*self._kept.items(), (inputs, found)][-_MOST_KEPT:])
        return found
