"""Events: the conditions that stop an orbit, such as a collision. An event *fires* when its condition holds.

An orbit *grazes* a limit if it passes the limit and comes back between two samples. To catch that, an event can say how
soon the orbit could reach the limit, and the step is kept shorter than that time.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

from ..tracing.arithmetic import Condition, Real, either, where
from .fields import Accumulator, Part
from .layout import CROSSED, Core, Status
from .observer import Observer
from .record import Record
from .system import Instant

# The shortest step that a nearby limit can force, in radians of the motion. So a maximum is missed only if it passes
# the limit by less than about GRAZE²/8 = 1e-6 of its height.
GRAZE = 0.003


class TimeToLimit(NamedTuple):
    """The time sqrt(room / rate), kept in two parts so that comparing it needs no square root or division.

    For a limit at a distance d and an acceleration of at most g, for example, room = 2 d and rate = g.
    """

    room: Real
    rate: Real


def is_running(record: Record) -> Condition:
    return record[Core.status] <= float(Status.PENDING)


class Event(Part):
    """Stops an orbit and gives it this `status`. The adaptive stepper finds the time of the stop by bisection."""

    status: ClassVar[int]
    # Whether an orbit could pass the limit and come back between two samples. If so, define `time_to_limit`.
    can_be_grazed: ClassVar[bool] = False
    # Whether the event is tested only at the end of each block. It then has no effect on an orbit's steps.
    at_block_end: ClassVar[bool] = False

    def fires(self, now: Any) -> Condition:
        raise NotImplementedError

    def is_near(self, now: Any) -> Condition:
        """Tell for which orbits `time_to_limit` is worth computing."""
        return is_running(now.record)

    def time_to_limit(self, now: Any, pull_squared: Real) -> Iterable[TimeToLimit]:
        """Give lower bounds on the time in which the orbit could reach a peak beyond the limit.

        `pull_squared` is an upper bound on the square of the perturbing acceleration.
        """
        return ()

    def time_scale_squared(self, now: Any) -> Real:
        """Return τ², where τ is the time in which the phase of the watched quantity advances by one radian."""
        found: Real = now.system.time_scale_squared(now)
        return found

    def may_fire_within(self, now: Any, pull_squared: Real, time: Real) -> Condition:
        return either(room < rate * (time * time) for room, rate in self.time_to_limit(now, pull_squared))


def status_from(events: Sequence[Event], now: Instant) -> Real:
    """Return the status of the first event that fires, or else PENDING."""
    status: Real = float(Status.PENDING)
    for event in reversed(events):
        status = where(event.fires(now), float(event.status), status)
    return status


class Crossing(Event):
    """A surface of section. It fires where `height` rises through zero."""

    status = CROSSED

    def height(self, now: Any) -> Real:
        raise NotImplementedError

    @property
    def needs(self) -> tuple[Observer, ...]:
        return (_LastHeight(self),)

    def fires(self, now: Instant) -> Condition:
        return (now.record[_LastHeight(self).height] < 0.0) & (self.height(now) >= 0.0)


class _LastHeight(Observer):
    surface: Crossing
    height = Accumulator("height of {0.surface}", 1.0)  # an orbit that starts on the surface is not about to cross it

    def sample(self, record: Record, now: Instant, elapsed: Real) -> None:
        record[self.height] = self.surface.height(now)
