"""The base classes of dynamical systems, and `Instant`, which is what observers and events see of the orbits.

The tangent vector of a chaotic orbit would overflow, so the stored vector is rescaled from time to time.
`System.log_scale` recovers its true length.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from ..tracing.arithmetic import Real, Vector, parts_of, tangent_of, total, value_of
from ..tracing.elementary import log
from ..tracing.flow import Memory
from ..tracing.machine import register_width
from .fields import Accumulator, Field, Part, State
from .layout import Clock
from .record import Record

LOG_RESCALED = Accumulator("log_rescaled")  # ln of the total factor by which the tangent has been scaled down
# How many times a contracting tangent vector has been scaled up by 1/RESCALING, less the times that this was undone.
# While it is positive, the vector is far below its peak length, and the stored peak is left unchanged.
MAGNIFICATIONS = Accumulator("magnifications")
RESCALING = 2.0**-100  # a power of two, so that rescaling is exact
_SMALL = 600  # a system with fewer operations than this, counting its tangents, has its step unrolled


@dataclass
class Instant:
    """The orbits at one time. `state` may be newer than the state in the record.

    Derived values are computed only when they are first used, so unused ones cost nothing.
    """

    system: Any
    record: Record
    clock: Record
    state: Sequence[Real]
    forcing: Any
    time: Real

    def __getitem__(self, field: Field) -> Real:
        """Return the value of a variable of the state."""
        return value_of(self.state[self.system.state.index(field)])

    def afresh(self) -> Self:
        """Return a copy with no cached values. Use it in a branch, since values computed there are invalid outside."""
        return replace(self)

    @property
    def size_squared(self) -> Real:
        """The sum of the squares of the state's components. It is finite only if all of them are."""
        return Vector(self.state).values().squared()

    def tangent_product(self, first: Vector, second: Vector) -> Real:
        """Return the inner product of two tangent vectors. Components beyond those of the state are ignored."""
        return first.cut(len(self.state)).dot(second.cut(len(self.state)))

    @cached_property
    def tangent_squared(self) -> Real:
        """The squared norm of the first tangent vector as it is stored, that is, after any rescaling."""
        first = Vector(parts_of(tangent_of(x))[0] for x in self.state)
        return self.tangent_product(first, first)

    @cached_property
    def log_growth(self) -> Real:
        """ln|ξ|, where |ξ| is the true length of the first tangent vector."""
        return 0.5 * log(self.tangent_squared) + self.system.log_scale(self.record)


class System(Part):
    """A dynamical system, which declares its state and its parameters as fields.

    A subclass adds the equations of motion, in the form that its steppers need.
    """

    instant: ClassVar[type[Instant]] = Instant
    norm_fields: ClassVar[tuple[Field, ...]] = ()  # parameters of the tangent vector's norm, if there is such a vector
    may_contract: ClassVar[bool] = False  # whether the tangent vector can shrink without limit

    @property
    def state(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if isinstance(field, State))

    def forcing_at(self, record: Record, clock: Record, data: Memory, time: Real) -> Any:
        """Evaluate the cohort's `Forcing` from its `data`, at a `time` counted from the start of the block.

        By default there is no forcing, and the result is just the time since the start of the run.
        """
        return clock[Clock.block_start] + time

    def log_scale(self, record: Record) -> Real:
        """Return ln(true length / stored length) of the first tangent vector."""
        return record[LOG_RESCALED] + (record[MAGNIFICATIONS] * math.log(RESCALING) if self.may_contract else 0.0)

    # The methods below are for adaptive steppers.

    def longest_step(self, now: Any) -> Real:
        """Return a limit on the step, so that it cannot skip a narrow feature that the error estimate would miss."""
        return math.inf

    def time_scale_squared(self, now: Any) -> Real:
        """Return τ², where τ is the time in which the phase of the motion advances by one radian."""
        return now.clock[Clock.block_length] * now.clock[Clock.block_length]

    def pull_squared(self, now: Any) -> Real:
        """Return a bound on the squared acceleration during the next step, for `Event.time_to_limit`."""
        return 0.0


class FirstOrderSystem(System):
    """A system y' = f(y, t), where y is the state and `rates` gives f."""

    def rates(self, record: Record, state: Sequence[Real], forcing: Any) -> list[Real]:
        raise NotImplementedError

    def rounding(self, now: Any) -> list[Real]:
        """Return the rounding error of each rate, divided by the relative precision of a double."""
        return [0.0] * len(now.state)

    def switches(self, record: Record, state: Sequence[Real], forcing: Any) -> list[Real]:
        """Return the values of the *switches*: functions that change sign where the rates have a kink or a jump."""
        return []

    @property
    def operations(self) -> int:
        """The approximate number of operations in one evaluation of the rates."""
        return _SMALL

    def is_small(self, tangents: int) -> bool:
        return (self.operations + 4 * len(self.state)) * (1 + tangents) < _SMALL

    def interleaved(self, tangents: int, registers: int) -> int:
        """Return the number of lanes in a value.

        A small system has too few independent operations to keep the processor busy, so its values span several
        `registers`.
        """
        return register_width() * (registers if self.is_small(tangents) else 1)


class SecondOrderSystem(System):
    """A system q'' = a(q, v, t), with positions q, velocities v = q' and accelerations a.

    The state lists all positions and then all velocities, as vectors of `dims` components.
    """

    dims: int = 1

    def split(self, state: Sequence[Any]) -> tuple[list[Vector], list[Vector]]:
        vectors = [Vector(state[first : first + self.dims]) for first in range(0, len(state), self.dims)]
        return vectors[: len(vectors) // 2], vectors[len(vectors) // 2 :]

    @cached_property
    def q(self) -> list[Any]:
        """The fields of each position."""
        return self.split(self.state)[0]

    @cached_property
    def v(self) -> list[Any]:
        return self.split(self.state)[1]

    def acceleration(self, record: Record, q: Sequence[Vector], v: Sequence[Vector], forcing: Any) -> list[Vector]:
        """Return a(q, v, t). Use the arithmetic of `kernels.tracing`, so that dual numbers give its variation too."""
        raise NotImplementedError

    @property
    def needs_velocity(self) -> bool:
        """Whether the acceleration depends on the velocities. Returning False, where it does not, halves the work."""
        return True

    def midway(
        self, acceleration: Callable[[Sequence[Vector]], list[Vector]], velocities: Sequence[Vector], kick: Real
    ) -> list[Vector]:
        """Return a(v + a(v) h/2): the `acceleration` a halfway through a kick of duration h, from the velocities v."""
        found = acceleration(velocities)
        if not self.needs_velocity:
            return found
        return acceleration([v + pull * (0.5 * kick) for v, pull in zip(velocities, found, strict=True)])

    def error_squared(self, now: Any, errors: Sequence[Vector], tolerance: Real) -> Real:
        """Return (error / allowed error)² for a step. `errors` lists the errors of q, and then those of v.

        The default is |errors|² / (tolerance² (1 + |state|²)), which suits variables of order one.
        """
        return total(error.squared() for error in errors) / (tolerance * tolerance * (1.0 + now.size_squared))

    def pull_squared(self, now: Any) -> Real:
        """Return (2 |a|)², which allows the acceleration a to double during the step."""
        q, v = self.split(Vector(now.state).values().components)
        return 4.0 * total(pull.squared() for pull in self.acceleration(now.record, q, v, now.forcing))
