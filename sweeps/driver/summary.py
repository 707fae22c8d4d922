"""A summary of a cube: how much is computed, and what became of its orbits."""

from __future__ import annotations

from dataclasses import dataclass

from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from .. import display


@dataclass(frozen=True)
class Summary:
    """The state of a store.

    `counts` gives the number of cells with each status at the last snapshot. `fraction` is the share of the work that
    is done, including the progress of unfinished orbits.
    """

    counts: dict[str, int]
    fraction: float
    damaged_chunks: int = 0
    driver: str | None = None  # the process that is running the store
    # The cost of the run that returned this summary. `task_seconds` and `kernel_seconds` are summed over workers.
    seconds: float = 0.0
    tasks: int = 0
    task_seconds: float = 0.0
    kernel_seconds: float = 0.0
    spot_check: str | None = None  # the check's verdict
    damaged_coordinates: tuple[str, ...] = ()

    @property
    def is_finished(self) -> bool:
        return self.fraction == 1 and not self.counts["pending"] and not self.damaged_coordinates

    def __str__(self) -> str:
        cells = sum(self.counts.values())
        kinds = ", ".join(f"{count:,} {name}" for name, count in self.counts.items() if count)
        return f"{cells:,} cell{'' if cells == 1 else 's'}: {kinds}"

    def _repr_html_(self) -> str:
        running = f"running in {self.driver}" if self.driver else "not running"
        facts: dict[str, object] = {name: count for name, count in self.counts.items() if count}
        facts |= {"damaged chunks": self.damaged_chunks} if self.damaged_chunks else {}
        facts |= {"damaged coordinates": ", ".join(self.damaged_coordinates)} if self.damaged_coordinates else {}
        facts |= {"spot check": self.spot_check} if self.spot_check else {}
        state = "finished" if self.is_finished else f"{self.fraction:.1%} done, {running}"
        return display.page(display.verdict(state, self.is_finished or bool(self.driver)), display.facts(facts))


def summarise(counts: Array) -> Summary:
    return Summary({s.name.lower(): int(counts[s]) for s in Status}, float(1 - counts[Status.PENDING] / counts.sum()))
