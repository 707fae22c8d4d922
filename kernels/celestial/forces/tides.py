"""The dissipative part of Mignard's (1979) tide, whose bulge lags by a constant time.

A mass m deforms a body of radius R, Love number k2, time lag Δt and spin vector W. The moon, at position x and velocity
v relative to the planet, then feels the force

    −(3 k2 Δt G m² R⁵/r⁸) (2 (x·v) x/r² + v − W × x),    where r = |x|.

Each tide's field `strength` holds 3 k2 Δt G m² R⁵ divided by the moon's mass.
"""

from __future__ import annotations

from ...engine import Parameter, Record
from ...tracing.arithmetic import Real, Vector, sqrt
from ..conics.path import PerturberStates
from . import Body, Force


def _drag(body: Body, strength: Real, carried: Vector) -> Vector:
    """Return the moon's acceleration. `carried` is W × x, the velocity of a point that turns with the deformed body."""
    over_r2 = body.over_r * body.over_r
    over_r4, stretch = over_r2 * over_r2, 2.0 * over_r2 * body.position.dot(body.velocity)
    return (carried - body.velocity - body.position * stretch) * (over_r4 * over_r4 * strength)


class PlanetTide(Force):
    """The tide raised on the planet, which spins about z. Each moon feels only the bulge that it raises itself."""

    source, needs_velocity = "centre", True
    bodies: int
    spin, strength = Parameter("planet_spin"), Parameter("planet_tide", per="bodies")

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        x, y, *_ = body.position
        carried = Vector((-y, x, 0.0)[: len(body.position)]) * record[self.spin]
        return _drag(body, record[self.strength[body.index]], carried)


class MoonTide(Force):
    """The tide raised on a moon. The moon spins about its orbit's normal, at its mean motion if `synchronous`."""

    bodies: int
    synchronous: bool
    source, needs_velocity = "centre", True
    spin, strength = Parameter("moon_spin"), Parameter("moon_tide", per="bodies")
    gm = Parameter("moon_orbit_gm", per="bodies")

    def acceleration(self, record: Record, body: Body, perturbers: PerturberStates) -> Vector:
        across = body.velocity - body.position * (body.position.dot(body.velocity) * body.over_r * body.over_r)
        spin, gm = record[self.spin], record[self.gm[body.index]]
        if self.synchronous:
            inverse_a = 2.0 * body.over_r - body.velocity.squared() / gm
            spin = sqrt(sqrt(inverse_a * inverse_a) * inverse_a * inverse_a * gm)
        carried = across * (spin / (body.over_r * sqrt(across.squared())))
        return _drag(body, record[self.strength[body.index]], carried)
