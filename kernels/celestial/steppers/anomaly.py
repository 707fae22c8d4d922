"""Chooses the steps of the regularised splitting, and keeps track of each orbit's time.

The independent variable is the *anomaly* s, with dt = r ds, where r is the distance on one chosen conic. On an ellipse,
s is proportional to the eccentric anomaly. A leg is divided into equal steps in s, called *even* steps. These are
divided further during a flyby.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...engine import Clock, Leg
from ...tracing.arithmetic import (
    Condition,
    Real,
    Vector,
    Vectors,
    maximum,
    minimum,
    sqrt,
    tangent_of,
    total,
    value_of,
    where,
)
from ...tracing.flow import when
from ...tracing.groups import DualGroupVariable, GroupVariable, cut
from ..conics.bodies import KEPLER_GM
from ..conics.kepler import Radial
from .checks import tightening
from .drift import Conics

# During a flyby the force has a pole at a complex time. Each step is short enough to keep that pole outside its
# Bernstein ellipse of this size ρ: the ellipse in the complex plane whose foci are the ends of the step, and whose
# semi-axes sum to ρ half steps. The error of Gauss's quadrature then falls as ρ⁻²⁰.
_ELLIPSE = 2.85
_LONGEST_ARC = 3.0  # the most radians of a conic that one step may span
_SAME = 1e-6  # two squared distances that agree to this fraction are taken to belong to the same pair of bodies
_ARRIVED = 1e-9  # once less than this fraction of a step remains, a plain drift ends the leg


class _Orbit(NamedTuple):
    position: Vector
    velocity: Vector
    gm: Real


def _quickness(orbit: _Orbit) -> Real:
    """Return the squared angular speed at pericentre, h²/q⁴, for angular momentum h and pericentre distance q."""
    radial = Radial.of(*orbit).values()
    momentum2 = radial.momentum_squared
    over_q = (radial.gm + sqrt(maximum(radial.gm * radial.gm - radial.beta * momentum2, 0.0))) / momentum2
    return (momentum2 * over_q * over_q) * (over_q * over_q)


def _clear_of(gap: Vector, velocity: Vector, sign: Real, mean_motion2: Real, clearance: Real) -> Real:
    """Return the longest time step that resolves the flyby of two bodies, taking their motion to be straight.

    With relative position x and velocity v, the force has a pole at the complex time t where (x + v t)² = 0. Its
    modulus is T = |x|/|v|. The pole's distances from the two ends of a step h must sum to at least c |h|, where c is
    the `clearance`. That gives

        |h| = 2 (c T + sign x·v/v²) / (c² − 1).

    On circular orbits in opposite directions, with mean motion n, the time to the flyby is arctan(nT)/n and not T. To
    allow for that, the step is divided by √(1 + 2n²T²/3), or by √2 if that is less.
    """
    over_speed2 = 1.0 / velocity.squared()
    time2 = gap.squared() * over_speed2
    reach = sqrt(time2) * clearance + gap.dot(velocity) * over_speed2 * sign
    return reach * (2 / (clearance * clearance - 1.0)) / sqrt(minimum(time2 * mean_motion2 * (2 / 3), 1.0) + 1.0)


class Anomaly:
    """Sundman's variable s, with dt = r ds. In each lane, r is the distance on the conic with the quickest pericentre.

    The time of a kick depends on the orbit, and so has a variation δt. If δt were left out, the tangent vector would be
    that of an orbit in resonance with its own steps. The record holds variations at a fixed time, and `varied` gives
    them at a fixed s. Call all methods within `each_group`.
    """

    def __init__(self, leg: Leg, conics: Conics) -> None:
        self._leg, self._system, self._record, self._conics = leg, leg.system, leg.record, conics
        self._has_tangent = bool(leg.problem.tangent)
        duals = [DualGroupVariable(len(leg.problem.tangents)) for _ in range(8)]
        self.time, self._even, self._rest, self.step, self._owed, *self._radial = duals
        self.variations = [variation for dual in duals for variation in dual.variations]
        self._gm, self._clearance, self.duration, self.is_shortened = (GroupVariable() for _ in range(4))
        self._is_chosen = [GroupVariable() for _ in range(leg.system.bodies + leg.system.path.bodies)]
        self._is_followed = [GroupVariable() for _ in range(leg.system.path.bodies)]
        self.sign = where(leg.clock[Clock.step] < 0.0, -1.0, 1.0)
        self.end = leg.clock[Clock.leg_start] + leg.clock[Clock.step] * leg.clock[Clock.leg_steps]

    @property
    def radial(self) -> Radial:
        r, eta, beta = (variable.get() for variable in self._radial)
        return Radial(r, eta, beta, self._gm.get())

    def _keep(self, radial: Radial) -> None:
        for variable, value in zip(self._radial, radial, strict=False):
            variable.set(value)

    def is_of(self, body: int) -> Condition:
        """Tell in which lanes the chosen conic is this body's."""
        return self._is_chosen[body].get() > 0.5

    def is_about(self, distance_squared: Real) -> Condition:
        """Tell whether two bodies this far apart are the pair on the chosen conic."""
        r = self._radial[0].value.get()
        return abs(distance_squared - r * r) < _SAME * distance_squared

    def varied(self) -> tuple[list[Vector], list[Vector]]:
        """Return the positions x and velocities v, with variations at a fixed s: δx + v δt and δv − GM x δt/|x|³."""
        q, v = self._system.split(self._leg.state())
        if not self._has_tangent:
            return q, v
        delay, over_r = tangent_of(self.time.get()), self._conics.over_r
        falls = (self._record[KEPLER_GM[k]] * x * (x * x) * -delay for k, x in enumerate(over_r))
        return (
            [x.varied(u.values() * delay) for x, u in zip(q, v, strict=True)],
            [u.varied(x.values() * fall) for x, u, fall in zip(q, v, falls, strict=True)],
        )

    def _orbits(self) -> Iterator[_Orbit]:
        """Yield the lane's conics, and then the osculating conics of the bodies on the path."""
        on_path = self._system.path.derivatives(self._leg.data, self.time.value.get(), 3)
        for k, (position, velocity) in enumerate(zip(*self.varied(), strict=True)):
            yield _Orbit(position, velocity, self._record[KEPLER_GM[k]])
        time = self.time.get()
        for x, v, pull in zip(*on_path, strict=True):
            gm = -x.dot(pull) * sqrt(x.squared())
            if self._has_tangent:
                x, v = x.varied(v * tangent_of(time)), v.varied(pull * tangent_of(time))
            yield _Orbit(x, v, gm)

    def _read_conic(self, orbits: Sequence[_Orbit]) -> None:
        weighed = [[x * weight.get() for x in orbit] for orbit, weight in zip(orbits, self._is_chosen, strict=True)]
        radial = Radial.of(*map(total, zip(*weighed, strict=True)))
        self._keep(radial)
        self._gm.set(radial.gm)

    def start(self) -> Condition:
        """Choose the conic, and divide the leg evenly in its anomaly. Tell for which orbits the steps are too long."""
        clock, own = self._leg.clock, self._system.bodies
        self.time.set(clock[Clock.leg_start])
        self._owed.set(0.0)
        ellipse = _ELLIPSE / sqrt(sqrt(sqrt(sqrt(tightening(self._record, clock, 0.0)))))
        self._clearance.set(0.5 * (ellipse + 1.0 / ellipse))
        orbits = list(self._orbits())
        quickness = list(map(_quickness, orbits))
        for k, is_followed in enumerate(self._is_followed, start=own):
            # Do not follow a body that turns too far in a step. The step was chosen to ignore it, as a satellite too
            # light to matter.
            _, _, beta, gm = Radial.of(*orbits[k]).values()
            arc2 = beta * beta * beta * (clock[Clock.step] * clock[Clock.step])
            is_followed.set(where((gm > 0.0) & (arc2 < _LONGEST_ARC**2 * gm * gm), 1.0, 0.0))
            quickness[k] = where(is_followed.get() > 0.5, quickness[k], 0.0)
        greatest = functools.reduce(maximum, quickness)
        taken: Real = 0.0
        for value, weight in zip(quickness, self._is_chosen, strict=True):  # in a tie, choose the first
            weight.set(where(value < greatest, 0.0, 1.0 - taken))
            taken = taken + weight.get()
        self._read_conic(orbits)
        radial, length = self.radial, self.end - clock[Clock.leg_start]
        r, _, beta, gm = radial.values()
        guess = length * where(beta > 0.0, beta / gm, 1.0 / r)
        even = radial.anomaly_after(length, guess, r > 0.0) * (self.sign / clock[Clock.leg_steps])
        self._even.set(even)
        self._rest.set(even)
        return abs(beta) * value_of(even) * value_of(even) > _LONGEST_ARC**2

    def _longest_time(self, orbits: Sequence[_Orbit]) -> Real:
        """Return the longest time step that resolves each conjunction, and the pericentres of the other conics."""
        system, record, own = self._system, self._record, self._system.bodies
        gaps, velocities = (
            system.separations(system.everyone(record, part[:own], system.path.about_centre(part[own:])))
            for part in ([orbit.position for orbit in orbits], [orbit.velocity for orbit in orbits])
        )
        _, _, beta, gm = self.radial
        mean_motion2, clearance = abs(beta) * beta * beta / (gm * gm), self._clearance.get()
        clear_of = functools.partial(_clear_of, sign=self.sign, mean_motion2=mean_motion2, clearance=clearance)
        cut()
        least = 2.0 * abs(self._leg.clock[Clock.block_length])
        for gap, velocity in zip(gaps, velocities, strict=True):
            is_regular = self.is_about(gap.values().squared())
            least = where(is_regular, least, minimum(clear_of(gap, velocity), least))
        for k, is_followed in enumerate(self._is_followed, start=own):
            limit = minimum(clear_of(*orbits[k][:2]), least)
            least = where((is_followed.get() > 0.5) & ~self.is_of(k), limit, least)
        return least

    def choose_step(self, running: Callable[[], Condition]) -> Condition:
        """Set the next step: an even one, or a shorter one for a flyby or the leg's end. Tell which orbits have one.

        Short steps subdivide an even step, so the steps after a flyby begin where they would have without it. Otherwise
        each flyby would multiply the variation of their times, and with it the error of the tangent vector.

        The kicks of a step change the time at which it ends, so reaching the end of the leg takes a few ever smaller
        steps.
        """
        orbits, sign, even, owed = list(self._orbits()), self.sign, self._even.get(), self._owed.get()
        cut()
        self._read_conic(orbits)
        radial, longest = self.radial, self._longest_time(orbits)
        cut()
        first = minimum(longest / radial.r, even)
        size = minimum(first * longest / abs(radial.after(first * sign)[0]), even)
        self.is_shortened.set(where(size < even, 1.0, 0.0))
        rest = self._rest.get()  # what remains of the current even step
        leaves_some = size < rest - _ARRIVED * even
        self._rest.set(where(leaves_some, rest - size, even))
        size = where(leaves_some, size, rest)

        is_running = running()
        left, span = self.end - self.time.get(), size * sign + owed
        self.duration.set(abs(radial.values().after(value_of(span))[0]))
        self.step.set(size * sign)
        with when(is_last := is_running & (value_of(left) * sign < self.duration.get())):
            guess = minimum(abs(value_of(left)) / value_of(radial.r), abs(value_of(span)))
            self.step.set(where(is_last, radial.anomaly_after(left, guess, is_last) - owed, size * sign))
        goes_on = is_running & ~(abs(self.step.value.get()) < _ARRIVED * value_of(even))
        for variable in (self.step, self._owed):  # finished orbits stand still while other lanes go on
            variable.set(where(goes_on, variable.get(), 0.0))
        return goes_on

    def advance(self, share: Real) -> tuple[Real, list[Real]]:
        """Advance s by this share of a step, plus what `owe` put off. Return the time taken, and the solved arc."""
        span = self.step.get() * share + self._owed.get()
        elapsed, radial, solution = self.radial.after(span)
        self._keep(radial)
        self._owed.set(0.0)
        self.time.set(self.time.get() + elapsed)
        return value_of(elapsed), solution

    def owe(self, share: float) -> None:
        """Put off the last drift of a step, so that it is merged with the next step's first."""
        self._owed.set(self.step.get() * share)

    def _of_lane(self, values: Iterator[Real]) -> Real:
        """Select the chosen conic's value. It is zero for a conic on the path, which nothing in a lane can move."""
        found: Real = total(value * weight.get() for value, weight in zip(values, self._is_chosen, strict=False))
        return found

    def radius_aside(self, q: Vectors, offsets: Vectors) -> Real:
        """Return the chosen conic's r, to first order, once the bodies are displaced for a shifted kick."""
        r = self.radial.r
        return r + self._of_lane(x.dot(offset) for x, offset in zip(q, offsets, strict=True)) / r

    def kick(self, q: Vectors, v: Vectors, gains: Vectors) -> None:
        """Update the chosen conic's eta = x·v and beta = 2 GM/r − v² for the velocity changes `gains`."""
        r, eta, beta, gm = self.radial
        eta = eta + self._of_lane(x.dot(gain) for x, gain in zip(q, gains, strict=True))
        beta = beta - self._of_lane((u + u + gain).dot(gain) for u, gain in zip(v, gains, strict=True))
        self._keep(Radial(r, eta, beta, gm))
