"""The drift of a splitting method: it moves each body of a lane along its conic, with no perturbation."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from ...engine import Problem, Record
from ...tracing.arithmetic import Real, Vector
from ...tracing.groups import GroupVariable, each_group
from ...tracing.lanes import Lanes, of_width, tracing
from ..conics.bodies import KEPLER_GM
from ..conics.gravity import Radius, radii_of
from ..conics.kepler import Arc, Reach, follow, solve_arc
from ..systems import PerturbedKepler


class Conics:
    """Moves the bodies along their conics, and keeps their radii from one drift to the next."""

    def __init__(self, problem: Problem, system: PerturbedKepler, record: Record) -> None:
        self._record, self._q, self._v = record, system.q, system.v
        self._has_tangent, half = bool(problem.tangent), len(system.state) // 2
        sizes = 1, 1, len(problem.tangents)  # of the three parts of a `Radius`
        self._radii = [list(map(GroupVariable, sizes)) for _ in range(system.bodies)]
        self._fields = [field for fields in (system.state, *problem.tangents) for field in fields[:half]]
        self._unshifted = list(map(GroupVariable, [1] * len(self._fields) + [*sizes] * system.bodies))

    @property
    def radii(self) -> list[Radius]:
        return [Radius(*(variable.get() for variable in radius)) for radius in self._radii]

    @property
    def over_r(self) -> list[Real]:
        return [radius.over_r for radius in self.radii]

    def _keep(self, body: int, radius: Radius) -> None:
        for variable, value in zip(self._radii[body], radius, strict=True):
            variable.set(value)

    def _state(self, body: int) -> tuple[Vector, Vector]:
        return self._record.vector(self._q[body], dual=True), self._record.vector(self._v[body], dual=True)

    def measure_radii(self) -> None:
        for body, position in enumerate(self._record.vectors(self._q, dual=True)):
            self._keep(body, Radius.of(position))

    def measure_stretches(self) -> None:
        """Recompute each radius's relative variation δr/r, after the tangent vector has changed."""
        for body, position in enumerate(self._record.vectors(self._q, dual=True)):
            self._keep(body, Radius.knowing(position, *self.radii[body][:2]))

    def shift(self, offsets: Sequence[Vector]) -> None:
        """Displace the bodies for a shifted kick (see `Scheme`). `unshift` restores their positions and radii."""
        held = (*(self._record[name] for name in self._fields), *itertools.chain(*self.radii))
        for variable, value in zip(self._unshifted, held, strict=True):
            variable.set(value)
        moved = [q + offset for q, offset in zip(self._record.vectors(self._q, dual=True), offsets, strict=True)]
        self._record.set_vectors(self._q, moved)
        for body, (position, radius) in enumerate(zip(moved, radii_of(moved), strict=True)):
            self._keep(body, radius or Radius.of(position))

    def unshift(self) -> None:
        held = (variable.get() for variable in self._unshifted)
        for name in self._fields:
            self._record[name] = next(held)
        for variable in itertools.chain(*self._radii):
            variable.set(next(held))

    def _drift_side_by_side(self, h: Real, reach: Reach) -> None:
        """Drift all bodies at once, in the spare lanes of a kernel for a single system. The result is identical."""
        record, count = self._record, len(self._radii)
        position = Vector(map(Lanes.join, zip(*record.vectors(self._q), strict=True)))
        velocity = Vector(map(Lanes.join, zip(*record.vectors(self._v), strict=True)))
        radius = Radius(*map(Lanes.join, zip(*self.radii, strict=True)))
        gm = Lanes.join([record[KEPLER_GM[body]] for body in range(count)])
        with of_width(count):
            arc = solve_arc(position, velocity, radius, gm, h, reach)
            position, velocity, radius = follow(arc, position, velocity, radius)
        r, over_r = Vector(radius[:2])
        for body in range(count):
            record.update(self._q[body], (x.lane(body) for x in position))
            record.update(self._v[body], (x.lane(body) for x in velocity))
            self._keep(body, Radius(r.lane(body), over_r.lane(body), 0.0))

    def drift(self, h: Real, reach: Reach = "usual") -> None:
        if tracing.width == 1 < len(self._radii) and not self._has_tangent:
            self._drift_side_by_side(h, reach)
            return
        for body in range(len(self._radii)):
            with each_group():
                self.drift_body(body, h, reach)

    def arc(self, body: int, h: Real, reach: Reach, known: Sequence[Real] = ()) -> Arc:
        return solve_arc(*self._state(body), self.radii[body], self._record[KEPLER_GM[body]], h, reach, known)

    def drift_body(self, body: int, h: Real, reach: Reach, known: Sequence[Real] = ()) -> None:
        """Drift one body. Call this within `each_group`, where each lane may have its own h."""
        position, velocity, radius = follow(self.arc(body, h, reach, known), *self._state(body), self.radii[body])
        self._record.update(self._q[body], position)
        self._record.update(self._v[body], velocity)
        self._keep(body, radius)
