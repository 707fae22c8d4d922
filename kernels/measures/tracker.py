"""The two halves of a measure: what a kernel keeps up to date, and what the cube gets from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ..arithmetic import Real
from ..dynamics import Dynamics
from ..record import ArrayRecord, Record
from ..scene import Scene


@dataclass(frozen=True)
class Tracker:
    """Keeps fields of the record, which start at zero, up to date after every step of either integrator."""

    fields: ClassVar[tuple[str, ...]] = ()
    rescaled_fields: ClassVar[tuple[str, ...]] = ()  # those that scale as the square of the stored tangent vector
    needs_tangent: ClassVar[bool] = False
    needs_host: ClassVar[bool] = False

    def start(self, record: Record, scene: Scene) -> None:
        pass

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """Take in the scene, `elapsed` (a positive time) after the previous one."""
        raise NotImplementedError


class Outcome(NamedTuple):
    """Orbits at a snapshot, or where they stopped before it."""

    dynamics: Dynamics
    record: ArrayRecord
    time: Real  # in the sweep's unit
    filter_blocks: int


@dataclass(frozen=True)
class Quantity:
    """A variable of the cube. `units` is a unit, or "time", "length" or "state", which each model spells out."""

    long_name: str
    units: str
    report: Callable[[Outcome], Any]
    trackers: tuple[Tracker, ...] = ()
    components: tuple[str, ...] = ()
    initial: bool = False  # reported once, at the start
