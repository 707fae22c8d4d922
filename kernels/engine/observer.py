"""The two halves of a measure: what a kernel keeps up to date, and what the cube gets from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ..celestial.conics.longitudes import axes_fields
from ..celestial.systems import Dynamics
from ..celestial.systems.instant import Scene
from ..tracing.arithmetic import Real
from .record import ArrayRecord, Record

if TYPE_CHECKING:
    from .series import Filter, Series, Tapes


@dataclass(frozen=True)
class Tracker:
    """Keeps fields of the record, which start at zero, up to date at least once a step of either integrator."""

    fields: ClassVar[tuple[str, ...]] = ()
    rescaled_fields: ClassVar[tuple[str, ...]] = ()  # those that scale as the square of the stored tangent vector
    needs_glimpses: ClassVar[bool] = False  # at more instants, with no time elapsed, so as to miss no crest
    needs_tangent: ClassVar[bool] = False
    needs_host: ClassVar[bool] = False
    needs_sun: ClassVar[bool] = False  # that is, a moon
    needs_planets: ClassVar[bool] = False  # that is, the planetary model

    def start(self, record: Record, scene: Scene) -> None:
        pass

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """Take in the scene, `elapsed` (a positive time) after the previous one."""
        raise NotImplementedError


@dataclass(frozen=True)
class TiltedFrame(Tracker):
    """Holds the axes in which a tilted system's longitudes are counted."""

    fields = axes_fields("frame")

    def sample(self, record: Record, scene: Scene, elapsed: Real) -> None:
        """They never move."""


@dataclass(frozen=True)
class Outcome:
    """Orbits at a snapshot, or where they stopped before it."""

    dynamics: Dynamics
    record: ArrayRecord
    time: Real  # in the sweep's unit
    time_unit: float  # that unit, in the equations'
    tapes: Tapes
    _found: dict[Any, Any] = field(default_factory=dict)

    def shared(self, analysis: Callable[[Outcome], Any]) -> Any:
        """Run an analysis that several quantities need just once."""
        if analysis not in self._found:
            self._found[analysis] = analysis(self)
        return self._found[analysis]

    def series(self, wanted: Filter) -> list[Series]:
        return self.tapes.read(wanted, self.record)


@dataclass(frozen=True)
class Quantity:
    """A variable of the cube. `units` is a unit, or one that each model spells out, such as "time" or "length"."""

    long_name: str
    units: str
    report: Callable[[Outcome], Any]
    trackers: tuple[Tracker, ...] = ()
    components: tuple[str, ...] = ()
    initial: bool = False  # reported once, at the start
    flags: tuple[str, ...] = ()  # the meanings of its values, if they are codes. The first means that it has none.
    dimension: str = "component"  # that of the components
