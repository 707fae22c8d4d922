"""The adaptive stepper for second-order systems: Störmer's rule, extrapolated to order 12.

A step is made six times by Störmer's rule (the leapfrog), with n = 1, ..., 6 substeps. The error is a series in 1/n²,
so a weighted sum of the results cancels its first five terms. The same extrapolation without n = 1 gives a less
accurate result, and the difference between the two is the error estimate.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from ..tracing.arithmetic import (
    Dual,
    Real,
    Vector,
    joined,
    maximum,
    minimum,
    parts_of,
    sqrt,
    tangent_of,
    value_of,
    where,
)
from ..tracing.flow import Memory, Variable, repeat
from .adaptive import AdaptiveStepper, Attempt
from .stepper import Leg
from .system import Instant

_SUBSTEPS = range(1, 7)
Pull = Callable[[Sequence[Vector]], list[Vector]]  # gives the accelerations from the velocities, at fixed q and t


def _weights(counts: Sequence[int]) -> list[Fraction]:
    """Return the weights that extrapolate the results with `counts` substeps to infinitely many substeps.

    The result with n substeps has the weight Π n²/(n² − m²), over the other counts m. An n that is not in `counts` gets
    zero.
    """
    return [math.prod((Fraction(n * n, n * n - m * m) for m in counts if m != n), start=Fraction(n in counts))
            for n in _SUBSTEPS]  # fmt: skip


_RESULT = _weights(_SUBSTEPS)
_ERROR = [best - lesser for best, lesser in zip(_RESULT, _weights(_SUBSTEPS[1:]), strict=True)]


class _Sums:
    """A running sum for each body, from zero, that lasts across loop passes. It has tangents if `like` does."""

    def __init__(self, like: Sequence[Vector]) -> None:
        tangents = max(len(parts_of(x.tangent)) if isinstance(x, Dual) else 0 for vector in like for x in vector)
        self._storage = [[[Variable(0.0) for _ in range(1 + tangents)] for _ in vector] for vector in like]

    def get(self) -> list[Vector]:
        numbers = ([[variable.get() for variable in parts] for parts in stored] for stored in self._storage)
        return [Vector(Dual(x, joined(rest)) if rest else x for x, *rest in vector) for vector in numbers]

    def add(self, vectors: Sequence[Vector], factor: Real) -> None:
        for stored, before, vector in zip(self._storage, self.get(), vectors, strict=True):
            for parts, component in zip(stored, before + vector * factor, strict=True):
                numbers = value_of(component), *parts_of(tangent_of(component))
                for variable, number in zip(parts, numbers, strict=False):
                    variable.set(number)


def extrapolate(
    pull_at: Callable[..., Pull], q: Sequence[Vector], v: Sequence[Vector], h: Real, needs_velocity: bool
) -> tuple[list[Vector], list[Vector], list[Vector], list[Vector]]:
    """Make one step. Return the positions, the velocities, and an estimate of the error of each.

    Extrapolation needs a rule that is symmetric in time. So a force that depends on the velocities is evaluated at
    auxiliary velocities (`twin`), and the true and the auxiliary velocities are kicked in turn (Hellström and Mikkola
    2010).
    """

    def after(gains: _Sums) -> list[Vector]:
        return [u + d for u, d in zip(v, gains.get(), strict=True)]

    result, error = (Memory.constant([float(weight) for weight in weights]) for weights in (_RESULT, _ERROR))
    plain = [vector.values() for vector in q]
    first_pull = pull_at(q, 0.0)
    first = first_pull(v)
    # Extrapolation amplifies rounding errors, so it is applied only to the small departures from uniform motion.
    dq, dv, dq_error, dv_error = _Sums(q), _Sums(q), _Sums(plain), _Sums(plain)
    with repeat(len(_SUBSTEPS)) as column:
        substep, moved, gained = h / (column + 1.0), _Sums(q), _Sums(q)
        gained.add(first, 0.5 * substep)
        if twin := _Sums(q) if needs_velocity else None:
            twin.add(first_pull(after(gained)), 0.5 * substep)
        with repeat(column + 1.0) as index:
            moved.add(gained.get(), substep)
            elapsed = substep * (index + 1.0)
            positions = [x + (d + u * elapsed) for x, u, d in zip(q, v, moved.get(), strict=True)]
            pull = pull_at(positions, elapsed)
            if twin:
                twin.add(pull(after(gained)), 0.5 * substep)
            gained.add(pull(after(twin or gained)), substep * where(index < column, 1.0, 0.5))
            if twin:
                twin.add(pull(after(gained)), 0.5 * substep)
        for estimate, sums, errors in ((moved.get(), dq, dq_error), (gained.get(), dv, dv_error)):
            sums.add(estimate, result[column])
            errors.add(estimate, error[column])
    positions = [x + (d + u * h) for x, u, d in zip(q, v, dq.get(), strict=True)]
    return positions, after(dv), dq_error.get(), dv_error.get()


class Extrapolation(AdaptiveStepper):
    def step_factor(self, error_squared: Real) -> Real:
        """Return 0.8 / E^(3/32), kept between 0.2 and 4, where E is the error over the allowed error.

        The ideal exponent is 1/11, but 3/32 is close to it and needs only square roots.
        """
        root = sqrt(sqrt(sqrt(sqrt(sqrt(error_squared)))))
        return where(error_squared < math.inf, maximum(minimum(0.8 / (root * sqrt(root)), 4.0), 0.2), 0.2)

    def attempt(self, leg: Leg, before: Instant, start: Real, h: Real, tolerance: Real) -> Attempt:
        system = leg.system

        def pull_at(q: Sequence[Vector], elapsed: Real) -> Pull:
            forcing = leg.forcing_at(start + elapsed)
            return lambda v: system.acceleration(leg.record, q, v, forcing)

        q, v = system.split(before.state)
        q, v, q_errors, v_errors = extrapolate(pull_at, q, v, h, system.needs_velocity)
        return Attempt([*itertools.chain(*q, *v)], system.error_squared(before, [*q_errors, *v_errors], tolerance))
