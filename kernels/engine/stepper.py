"""The base class of steppers, which are the integration methods, and the `Leg` that a stepper works on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..tracing.arithmetic import Real
from ..tracing.flow import Memory
from ..tracing.kernel import build_kernel
from ..tracing.lanes import tracing
from ..tracing.machine import register_width
from .fields import Part
from .problem import Problem
from .record import LaneRecord


class Leg:
    """The arguments of a kernel: some orbits in lanes, and a clock that gives the span of time to integrate.

    `data` is the forcing's data, and `table` is the memory that `Stepper.tabulate` fills.
    """

    def __init__(self, problem: Problem, lanes: Memory, clock: Memory, table: Memory, data: Memory) -> None:
        self.problem, self.memory = problem, (lanes, clock, table, data)
        self.lanes, self.table, self.data = lanes, table, data
        self.system: Any = problem.system
        self.record = problem.in_lanes(lanes, tracing.width)
        self.clock = LaneRecord(problem.controls, (), clock, None)

    def forcing_at(self, time: Real) -> Any:
        """Evaluate the forcing at a `time` counted from the start of the block."""
        return self.system.forcing_at(self.record, self.clock, self.data, time)

    def instant(self, state: Sequence[Real], forcing: Any, time: Real) -> Any:
        return self.system.instant(self.system, self.record, self.clock, state, forcing, time)

    def state(self) -> Sequence[Real]:
        """Read the state from the record, as dual numbers if the orbits carry tangent vectors."""
        return self.record.vector(self.system.state, dual=True).components


class Stepper(Part):
    """An integration method. `advance` and `tabulate` are traced once, and compiled into kernels.

    A problem's last stepper must be able to complete any leg, and must stop orbits at events. Any other stepper may
    reject a leg by setting the orbit's verdict to HAND_OVER, REFINE or FALL_BACK. The driver then discards that leg's
    work.
    """

    def advance(self, leg: Leg) -> None:
        """Take the orbits through the leg, and call `leg.problem.sample` at least once a step."""
        raise NotImplementedError

    def width(self, problem: Problem) -> int:
        """Return how many orbits one call of the kernel advances."""
        return self.value_width(problem)

    def value_width(self, problem: Problem) -> int:
        """Return the number of lanes in a value. If that exceeds one register, each operation runs on several."""
        return register_width()

    def table_size(self, problem: Problem) -> int:
        """Return how many doubles `tabulate` writes. If that is zero, `tabulate` is not called."""
        return 0

    def tabulate(self, leg: Leg) -> None:
        """Write into `leg.table` the values of the forcing that all orbits need. `leg.lanes` is one orbit's record."""


def kernel_address(body: Callable[[Leg], None], problem: Problem, width: int, value_width: int = 0) -> int:
    """Return the address of the kernel for `body`, which is compiled unless it is in the cache.

    `body` is a function of a `Leg`, or such a method of one of the problem's steppers.
    """
    name = f"{body.__qualname__} {getattr(body, '__self__', '')} x{width}"
    if name not in problem.kernels:
        key = problem.key and f"{name} {problem.key}"
        problem.kernels[name] = build_kernel(lambda *memory: body(Leg(problem, *memory)), width, key, value_width)
    return problem.kernels[name]
