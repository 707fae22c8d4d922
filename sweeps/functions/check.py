"""Validates a sweep, and estimates its cost by timing a sample of its cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from dask.system import CPU_COUNT
from dask.utils import format_bytes

from ...grids.models.plan import Plan
from ...grids.sweep import Source, load
from ...kernels.tracing.arithmetic import Array
from .. import display
from ..driver.progress import duration_text
from ..driver.task_size import TaskSize
from ..store.layout import Layout
from ..tasks.integrate import largest_tile, time_needed

_SECONDS, _SAMPLED_CELLS, _SAMPLED_COHORTS = 3.0, 1024, 6
_START_SECONDS = 1.0  # a core with less work than this is not worth starting


@dataclass(frozen=True)
class Estimate:
    """The size of a sweep's cube, and the time that the sweep should take.

    `is_upper_bound` is true if the sampled orbits were not followed for the whole duration, so that later escapes would
    shorten the run. More than `most_cores` cores would not shorten it, and on that many it takes `least_seconds`.
    """

    sizes: dict[str, int]
    cells: int
    variables: list[str]
    bytes: int
    core_seconds: float
    is_upper_bound: bool
    most_cores: int = 1
    least_seconds: float = 0.0
    tree: tuple[str, ...] = ()  # lines that show who orbits whom, or what kind of equations it has
    subject: str = "bodies"  # what `tree` describes

    def _facts(self) -> dict[str, str]:
        shape = " × ".join(f"{name} ({size:,})" for name, size in self.sizes.items()) or "no axes"
        time = f"about {duration_text(self.core_seconds)} on one core"
        if (cores := min(CPU_COUNT, self.most_cores)) > 1:
            time += f", {duration_text(max(self.least_seconds, self.core_seconds / cores))} on {cores}"
        if self.is_upper_bound:
            time += "; less if orbits escape later on"
        most = f"up to {self.most_cores:,} help, and take about {duration_text(self.least_seconds)}"
        return {
            "shape": f"{shape}: {self.cells:,} {'cell' if self.cells == 1 else 'cells'}",
            "variables": ", ".join(self.variables),
            "size": f"{format_bytes(self.bytes)} before compression",
            "time": time,
            "cores": most if self.most_cores > 1 else "more than one does not help",
        }

    def __str__(self) -> str:
        lines = [f"{name:<11}{text}" for name, text in self._facts().items()]
        return "\n".join([*lines, *(f"{'' if k else self.subject:<11}{line}" for k, line in enumerate(self.tree))])

    def _repr_html_(self) -> str:
        return display.page(display.facts(self._facts()), display.preformatted(self.tree))


def _samples(plan: Plan, size: int) -> list[Array]:
    """Return random cells from each of a few cohorts. Only cells of one cohort can share a vector register."""
    grid, random = plan.grid, np.random.default_rng(0)
    cohorts = plan.model.cohort_grid
    own = grid.part(name for name in grid.sizes if name not in cohorts.sizes)
    chosen = random.choice(cohorts.cells, min(cohorts.cells, _SAMPLED_COHORTS), replace=False)
    samples = []
    for cohort in chosen:
        cells = random.choice(own.cells, min(own.cells, size), replace=False)
        indices = own.indices(cells) | cohorts.indices(np.full(len(cells), cohort))
        samples.append(np.ravel_multi_index([indices[name] for name in grid.sizes], grid.shape) if indices else cells)
    return samples


def check(sweep: Source) -> Estimate:
    """Raise SweepError if a sweep is not valid. Otherwise integrate a sample for some seconds, and extrapolate.

    Args:
        sweep: A sweep file, or a dict of the same shape.

    Returns:
        The cube's `sizes`, `cells` and `bytes`, the `core_seconds` that it needs, the `most_cores` that would
            help, and the `tree` of its bodies.

    Example:
        >>> sweeps.check("trojans.toml").core_seconds
    """
    plan = load(sweep)
    layout, cells = Layout(plan), plan.grid.cells
    samples, size = _samples(plan, min(_SAMPLED_CELLS, largest_tile(layout))), TaskSize(layout)
    trials = [time_needed(plan, sample, _SECONDS / len(samples)) for sample in samples]
    core_seconds = cells * float(np.mean([seconds for seconds, _ in trials])) / len(samples[0])
    alone = max(time_needed(plan, sample[: size.smallest], _SECONDS / 10 / len(samples))[0] for sample in samples)
    least_seconds = min(core_seconds, max(_START_SECONDS, alone))
    most_cores = min(size.helpful_threads(cells), math.ceil(core_seconds / _START_SECONDS))
    return Estimate(
        sizes=plan.grid.sizes | ({"time": len(plan.times)} if plan.has_snapshots else {}),
        cells=cells,
        variables=list(layout.variables),
        bytes=cells * layout.cell_bytes,
        core_seconds=core_seconds,
        is_upper_bound=any(is_extrapolated for _, is_extrapolated in trials),
        most_cores=most_cores,
        least_seconds=least_seconds,
        tree=tuple(plan.description.outline()),
        subject="bodies" if plan.description.has_bodies else "equations",
    )
