"""`Problem`, which holds everything that determines the kernels' code, and derives the layout of a record from it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..tracing.arithmetic import Array, Vector, joined, parts_of, tangent_of, where
from ..tracing.flow import Memory, when
from ..tracing.groups import GroupVariable
from .basis import LAST_SQUARED, FurtherVector, Triangle, generic_direction, orthonormalised
from .event import Event
from .fields import Control, Field, FieldError, Parameter
from .layout import Clock, Core, Status
from .observer import Observer
from .record import ArrayRecord, Constants, LaneRecord, tangent_field
from .series import Filter, SeriesLayout
from .system import LOG_RESCALED, MAGNIFICATIONS, RESCALING, Instant, System

if TYPE_CHECKING:
    from .stepper import Stepper


def _with_needs(observers: Iterable[Observer]) -> Iterator[Observer]:
    for observer in observers:
        yield from _with_needs(observer.needs)
        yield observer


@dataclass(frozen=True)
class Problem:
    """A system, the steppers that its orbits may use, the observers that measure them, and the events that stop them.

    If several `events` fire at once, the first gives the status. `constants` are parameters whose values are compiled
    into the code. Use them only for zeros and ones, since each new set of values needs a compilation. `series_lengths`
    shortens each filter's time series.
    """

    system: System
    steppers: tuple[Stepper, ...]
    measured: tuple[Observer, ...] = ()
    events: tuple[Event, ...] = ()
    constants: Constants = ()
    series_lengths: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for event in (event for event in self.events if getattr(event, "status", 0) <= Status.SURVIVED):
            raise ValueError(f"{event} needs a status that says why it stops an orbit")

    @cached_property
    def observers(self) -> tuple[Observer, ...]:
        """All observers, including those that other parts need.

        Each comes after the observers that it needs. Otherwise, but for those that must be first, they are sorted by
        name, so that equivalent problems share code.
        """
        needed = (observer for part in (self.system, *self.events) for observer in part.needs)
        found = set(_with_needs([*self.measured, *needed]))
        return tuple(dict.fromkeys(_with_needs(sorted(found, key=lambda one: (not one.is_sampled_first, repr(one))))))

    @cached_property
    def step_events(self) -> tuple[Event, ...]:
        """The events that are tested during a block, and not just at its end."""
        return tuple(event for event in self.events if not event.at_block_end)

    @cached_property
    def grazed_events(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.can_be_grazed)

    @cached_property
    def tangents(self) -> list[tuple[Field, ...]]:
        """The fields of each tangent vector. The first starts as (1, ..., 1) / sqrt(N), for a state of N components."""
        state, count = self.system.state, max((observer.tangents for observer in self.observers), default=0)
        if count > len(state):
            raise ValueError(f"{count} tangent vectors cannot be independent in a state of {len(state)} components")
        starts = (generic_direction(k, len(state)) if k else [len(state) ** -0.5] * len(state) for k in range(count))
        return [
            tuple(replace(tangent_field(field, k), initial=x) for field, x in zip(state, start, strict=True))
            for k, start in enumerate(starts)
        ]

    @property
    def tangent(self) -> tuple[Field, ...]:
        """The fields of the first tangent vector, if there is one."""
        return self.tangents[0] if self.tangents else ()

    @cached_property
    def _declared(self) -> list[Field]:
        parts = (self.system, *self.steppers, *self.observers, *self.events)
        fields = [*Core().fields, *Clock().fields, *self.system.state, *itertools.chain(*self.tangents)]
        fields += [LOG_RESCALED, *self.system.norm_fields] if self.tangent else []
        fields += [MAGNIFICATIONS] if self.tangent and self.system.may_contract else []
        fields += [LAST_SQUARED] if self.tangents[1:] else []
        by_name: dict[tuple[str, bool], Field] = {}
        for field in (*fields, *(field for part in parts for field in part.fields)):
            if by_name.setdefault((field.name, isinstance(field, Control)), field) != field:
                raise FieldError(f"the field {field.name} is declared twice, in different ways")
        for field, _ in self.constants:
            if not by_name.pop((field.name, False), None):
                raise FieldError(f"no part of this problem declares the constant {field.name}")
        return list(by_name.values())

    @cached_property
    def controls(self) -> tuple[Field, ...]:
        return tuple(field for field in self._declared if isinstance(field, Control))

    @cached_property
    def parameters(self) -> tuple[Field, ...]:
        return tuple(field for field in self._declared if isinstance(field, Parameter))

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """The fields of a record, in order. Parameters come last, so that the driver need not copy them back."""
        return (*(field for field in self._declared if not isinstance(field, Control | Parameter)), *self.parameters)

    @cached_property
    def series(self) -> SeriesLayout:
        return SeriesLayout([it for it in self.observers if isinstance(it, Filter)], self.series_lengths)

    @property
    def record_size(self) -> int:
        return len(self.fields) + self.series.size

    @cached_property
    def key(self) -> str | None:
        """A text that identifies the kernels in the cache, together with the name of the stepper.

        It is None if any part is defined outside `kernels`, since the cache would not notice a change to that part's
        source.
        """
        parts = (self.system, *self.observers, *self.events)
        if not all(part.is_built_in for part in (*parts, *self.steppers)):
            return None
        return repr((parts, self.constants, [field.name for field in (*self.fields, *self.controls)]))

    @cached_property
    def kernels(self) -> dict[str, int]:
        """The addresses of the kernels that have been compiled so far, by name."""
        return {}

    def in_lanes(self, memory: Memory, width: int) -> LaneRecord:
        return LaneRecord(self.fields, self.constants, memory, width)

    def in_arrays(self, rows: Array) -> ArrayRecord:
        return ArrayRecord(self.fields, self.constants, rows)

    def new_records(self, count: int) -> ArrayRecord:
        """Return the records of `count` new orbits, which are numbered from zero and use the last stepper."""
        record = ArrayRecord.new(self.fields, self.constants, count, self.record_size)
        record[Core.cell], record[Core.stepper] = np.arange(count), len(self.steppers) - 1
        return record

    def new_clock(self, controls: Mapping[Field, float]) -> Array:
        clock = ArrayRecord.new(self.controls, (), 1, len(self.controls))
        clock.update(controls, controls.values())
        return clock.rows[0]

    def start(self, record: LaneRecord, now: Instant) -> None:
        if self.tangents[1:]:
            self._orthonormalise(record, now, ())
        for observer in self.observers:
            observer.start(record, now)

    def _orthonormalise(self, record: LaneRecord, now: Instant, variations: Sequence[GroupVariable]) -> Triangle:
        rows = [*map(tangent_of, now.state), *(variation.get() for variation in variations)]
        vectors = list(map(Vector, zip(*(parts_of(row, len(self.tangents)) for row in rows), strict=True)))
        basis, triangle = orthonormalised(now, vectors)
        record[LAST_SQUARED] = now.tangent_squared
        record.set_vectors(self.tangents[1:], (vector.cut(len(now.state)) for vector in basis[1:]))
        for place, variation in enumerate(variations, len(now.state)):
            variation.set(record.in_own_lanes(joined([vector.components[place] for vector in basis]), rows[place]))
        return triangle

    def sample(self, record: LaneRecord, now: Instant, variations: Sequence[GroupVariable] = ()) -> None:
        """Pass the instant to every observer. Then orthonormalise the later tangent vectors, and rescale the first.

        `variations` are any other tangents that the stepper holds, such as those of a stored force. They are
        transformed along with the tangent vectors.
        """
        elapsed = abs(now.time - record[Core.sampled_at])
        for observer in self.observers:
            observer.sample(record, now, elapsed)
        record[Core.sampled_at] = now.time
        if self.tangents[1:]:
            triangle = self._orthonormalise(record, now, variations)
            for observer in (observer for observer in self.observers if isinstance(observer, FurtherVector)):
                observer.change_basis(record, triangle)
        if self.tangent:
            self._rescale(record, now, variations)

    def _rescale(self, record: LaneRecord, now: Instant, variations: Sequence[GroupVariable]) -> None:
        """Scale the first tangent vector by 2⁻¹⁰⁰ if it is longer than 2¹⁰⁰, and the reverse if it may contract."""
        is_large, is_small = now.tangent_squared > RESCALING**-2, now.tangent_squared < RESCALING**2
        with when(is_large | is_small if self.system.may_contract else is_large, likely=False):
            factor, is_peak = where(is_large, RESCALING, 1.0), is_large
            if self.system.may_contract:
                count = record[MAGNIFICATIONS]
                factor, is_peak = where(is_small, 1 / RESCALING, factor), is_large & (count < 0.5)
                record[MAGNIFICATIONS] = count + where(is_small, 1.0, where(is_large & ~is_peak, -1.0, 0.0))
            record[LOG_RESCALED] = record[LOG_RESCALED] + where(is_peak, -math.log(RESCALING), 0.0)
            record.update(self.tangent, record.vector(self.tangent) * factor)
            for field in (field for field in self.fields if field.scales_with_tangent):
                own = factor if field == LAST_SQUARED else where(is_peak, RESCALING, 1.0)
                record[field] = record[field] * (own * own)
            for variation in variations:
                first, *others = parts_of(variation.get())
                variation.set(joined([record.in_own_lanes(first * factor, first), *others]))
