"""The two halves of a measurement: an `Observer` gathers data during the run, and a `Quantity` reports from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from ..tracing.arithmetic import Array, Real
from .fields import Part
from .record import ArrayRecord, Record

if TYPE_CHECKING:
    from .problem import Problem


class Observer(Part):
    """Updates its fields, such as sums or extremes, at least once a step. It never writes to an orbit's state."""

    needs_tangent: ClassVar[bool] = False
    is_sampled_first: ClassVar[bool] = False
    tracks_extremes: ClassVar[bool] = False  # if true, a stepper may also call `sample_extremes` between samples

    @property
    def tangents(self) -> int:
        """How many tangent vectors it needs."""
        return int(self.needs_tangent)

    def start(self, record: Record, now: Any) -> None:
        """Set up the fields from the `Instant` at the start of the run."""

    def sample(self, record: Record, now: Any, elapsed: Real) -> None:
        """Update the fields from an `Instant`. `elapsed` is the time since the last sample, positive in any run."""

    def sample_extremes(self, record: Record, now: Any) -> None:
        """Update the extremes from an extra `Instant` between two samples."""
        self.sample(record, now, 0.0)


@dataclass(frozen=True)
class Outcome:
    """What a `Quantity` reports from: the orbits at a snapshot (an output time), or where they stopped before it."""

    problem: Problem
    record: ArrayRecord
    time: Array  # in the unit in which the snapshots are given
    time_unit: float  # the length of that unit, in the time unit of the equations
    _found: dict[Any, Any] = field(default_factory=dict)

    def shared(self, analysis: Callable[[Outcome], Any]) -> Any:
        """Return `analysis(self)`, which is computed only once however many quantities need it."""
        if analysis not in self._found:
            self._found[analysis] = analysis(self)
        return self._found[analysis]


@dataclass(frozen=True)
class Quantity:
    """A result for each orbit, which `report` computes from the fields of the `observers`.

    `units` may name a kind of unit, such as "time" in "degree/time". Each model replaces that word with its own unit.
    """

    long_name: str
    units: str
    report: Callable[[Outcome], Any]
    observers: tuple[Observer, ...] = ()
    components: tuple[str | int, ...] = ()
    initial: bool = False  # reported once, at the start
    flags: tuple[str, ...] = ()  # if the values are codes, the meaning of each. The first means "no value".
    dimension: str = "component"  # the name of the axis along which the components lie
    # What it is measured about: the orbit's own centre, the central body, or None if no centre matters.
    origin: Literal["own", "central"] | None = "own"
    why_nan: str = ""  # when it is NaN for an orbit that survived, in words that complete "That is so ..."
    is_time_of_event: bool = False  # if true, it may have a value only for orbits that stopped
