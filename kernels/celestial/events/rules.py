"""The rules that stop an orbit. Their limits are parameters, so one kernel serves any values.

An orbit can pass a limit and come back between two samples. So a rule also says how soon the orbit could reach a peak
beyond the limit, and the steppers look again sooner than that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...engine import ArrayRecord, Event, Parameter, Status, TimeToLimit
from ...tracing.arithmetic import Condition, Real, Vector, either, minimum, sqrt
from ...tracing.elementary import cube_root
from ..conics.bodies import KEPLER_GM
from ..conics.conic import Conic
from ..measures.libration import Sigma, has_circulated, has_left
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits

LOST_AT = 5  # Hill radii from the body that a satellite orbits
Involved = int | tuple[int | None, int] | None  # a body, a pair of `PerturbedKepler.pairs`, or the swept body
Cases = Iterator[tuple[Condition, Involved]]


class Rule(Event):
    """An event that can say which bodies it fired for."""

    def cases(self, now: OrbitalInstant) -> Cases:
        raise NotImplementedError

    def fires(self, now: OrbitalInstant) -> Condition:
        return either(fires for fires, _ in self.cases(now))


class Collision(Rule):
    status = Status.COLLISION

    def cases(self, now: OrbitalInstant) -> Cases:
        for bodies, pair in zip(now.system.pairs, now.approaches, strict=True):
            yield pair.distance_squared < pair.collision_radius * pair.collision_radius, bodies


class Encounter(Rule):
    status = Status.ENCOUNTER

    def cases(self, now: OrbitalInstant) -> Cases:
        for bodies, pair in zip(now.system.pairs, now.approaches, strict=True):
            yield pair.distance_squared < pair.encounter_radius * pair.encounter_radius, bodies


class Ejection(Rule):
    status, can_be_grazed = Status.EJECTED, True
    limit = Parameter("r_max")

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        record[self.limit] = start.limits.get("r_max") or start.far

    def cases(self, now: OrbitalInstant, share: float = 1.0) -> Cases:
        limit = now.record[self.limit] * share
        return ((now.positions[k].squared() > limit * limit, k) for k in range(now.system.bodies))

    def is_near(self, now: OrbitalInstant) -> Condition:
        return either(is_far for is_far, _ in self.cases(now, 0.25))

    def time_to_limit(self, now: OrbitalInstant, pull_squared: Real) -> Iterator[TimeToLimit]:
        """On a conic, -r'' is at most GM e / r^2."""
        for k in range(now.system.bodies):
            conic = Conic(now.positions[k], now.velocities[k], now.record[KEPLER_GM[k]])
            slowing = conic.gm * sqrt(conic.e_squared) / (conic.r * conic.r) + sqrt(pull_squared)
            slowing = slowing + now.system.pull_off_centre(now.record, now.positions, now.forcing)
            yield TimeToLimit(2.0 * (now.record[self.limit] - conic.r), slowing)


class Lost(Ejection):
    """A body goes too far from its planet: the swept "satellite", or the "moon" that follows its planet in a lane."""

    name: str
    limit = Parameter("{0.name}_reach")
    slowing = Parameter("{0.name}_slowing")  # a bound on how the planet's pull and the star's tide turn one back

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        a, gm, central_gm = start.primaries[self.name]
        record[self.limit] = reach = LOST_AT * a * cube_root(np.asarray(gm / np.maximum(3 * central_gm, gm)))
        record[self.slowing] = 2 * LOST_AT**3 * gm / (reach * reach)  # thrice the tide on a circular orbit

    def _from_planet(self, now: OrbitalInstant) -> tuple[Vector, Involved]:
        moon = now.system.moon
        if self.name == "satellite":
            return now.subject.position, None
        return now.positions[moon] - now.positions[moon - 1], moon

    def cases(self, now: OrbitalInstant, share: float = 1.0) -> Cases:
        (offset, body), limit = self._from_planet(now), now.record[self.limit] * share
        yield offset.squared() > limit * limit, body

    def time_to_limit(self, now: OrbitalInstant, pull_squared: Real) -> Iterator[TimeToLimit]:
        room = now.record[self.limit] - sqrt(self._from_planet(now)[0].squared())
        yield TimeToLimit(2.0 * room, now.record[self.slowing] + sqrt(pull_squared))


# Each of these returns what is left before an element reaches its limit, and the square of how much a unit of velocity
# can change that, times GM^2. By Gauss's equations, |d(1/a)| <= 2 v dv / GM and |de| <= 2 r v dv / GM.


def _above_a_min(conic: Conic, limit: Real) -> tuple[Real, Real]:
    return 1.0 - conic.inverse_a * limit, 4.0 * limit * limit * conic.velocity.squared()


def _below_a_max(conic: Conic, limit: Real) -> tuple[Real, Real]:
    left, change = _above_a_min(conic, limit)
    return -left, change


def _below_e_max(conic: Conic, limit: Real) -> tuple[Real, Real]:
    return limit * limit - conic.e_squared, 16.0 * limit * limit * conic.position.squared() * conic.velocity.squared()


LIMITS = {"a_min": _above_a_min, "a_max": _below_a_max, "e_max": _below_e_max}


class Bound(Rule):
    """One of the LIMITS, on the swept body or on every body that has mass."""

    name: str
    on_massive: bool = False
    status, can_be_grazed = Status.BOUNDS, True
    limit = Parameter("{0.name}")

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        record[self.limit] = start.limits[self.name]

    def _watched(self, now: OrbitalInstant) -> Mapping[Any, tuple[Conic, Real]]:
        return now.massive if self.on_massive else {None: (now.subject, 0.0)}

    def cases(self, now: OrbitalInstant) -> Cases:
        for body, (conic, _) in self._watched(now).items():
            yield LIMITS[self.name](conic, now.record[self.limit])[0] < 0.0, body

    def time_to_limit(self, now: OrbitalInstant, pull_squared: Real) -> Iterator[TimeToLimit]:
        for conic, more in self._watched(now).values():
            left, change = LIMITS[self.name](conic, now.record[self.limit])
            yield TimeToLimit((left * conic.gm) * (left * conic.gm), change * (pull_squared + more * more))


class Leaving(Rule):
    """Sigma leaves its tadpole, or else goes all the way round."""

    is_of_tadpole: bool
    status, can_be_grazed = Status.LEFT_RESONANCE, True
    needs = (Sigma(),)

    def cases(self, now: OrbitalInstant) -> Cases:
        yield has_left(now, now.record[Sigma.last], math.pi) if self.is_of_tadpole else has_circulated(now), None

    def time_to_limit(self, now: OrbitalInstant, pull_squared: Real) -> Iterator[TimeToLimit]:
        """Within a step, a perturbation f moves the mean longitude at less than 5 f / (n a)."""
        if self.is_of_tadpole:
            angle = minimum(abs(now.sigma), math.pi - abs(now.sigma))
        else:
            angle = 2 * math.pi + minimum(now.record[Sigma.low] - now.sigma, now.sigma - now.record[Sigma.high])
        yield TimeToLimit(angle * angle * now.subject.gm * now.subject.inverse_a, 25.0 * pull_squared)


# Where several fire at once, the first gives the status.
RULES: dict[str, Rule] = {
    "collision": Collision(),
    "encounter": Encounter(),
    "r_max": Ejection(),
    "lost_satellite": Lost("satellite"),
    "lost_moon": Lost("moon"),
    **{name: Bound(name) for name in LIMITS},
    **{f"massive_{name}": Bound(name, on_massive=True) for name in LIMITS},
    "tadpole": Leaving(is_of_tadpole=True),
    "coorbital": Leaving(is_of_tadpole=False),
}
