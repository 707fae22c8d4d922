"""The dissipative part of Mignard's (1979) tide, whose bulge lags by a constant time.

A body of radius R, Love number k2, lag dt and spin W, deformed by a mass m, gives the moon the force
-3 k2 dt G m^2 R^5 / r^8 (2 r (r.v) / r^2 + v - W x r). A tide's field is that first factor over the moon's mass.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Real, Vector, sqrt
from ..conics.path import Sky
from . import Body, Force


def _drag(body: Body, strength: Real, carried: Vector) -> Vector:
    """`carried` is the velocity of a point that turns with the deformed body."""
    over_r2 = body.over_r * body.over_r
    over_r4, stretch = over_r2 * over_r2, 2.0 * over_r2 * body.position.dot(body.velocity)
    return (carried - body.velocity - body.position * stretch) * (over_r4 * over_r4 * strength)


@dataclass(frozen=True)
class PlanetTide(Force):
    """Raised on the planet, which spins about z. Each moon feels only its own bulge."""

    source, needs_velocity = "centre", True

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("planet_spin", *(f"planet_tide{k}" for k in range(bodies)))

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        x, y, *_ = body.position
        carried = Vector((-y, x, 0.0)[: len(body.position)]) * record["planet_spin"]
        return _drag(body, record[f"planet_tide{body.slot}"], carried)


@dataclass(frozen=True)
class MoonTide(Force):
    """Raised on a moon, which spins about its orbit's normal: at its mean motion, if it is `synchronous`."""

    synchronous: bool
    source, needs_velocity = "centre", True

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("moon_spin", *(f"moon_tide{k}" for k in range(bodies)))

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        across = body.velocity - body.position * (body.position.dot(body.velocity) * body.over_r * body.over_r)
        spin, gm = record["moon_spin"], record[f"kepler_gm{body.slot}"]
        if self.synchronous:
            inverse_a = 2.0 * body.over_r - body.velocity.squared() / gm
            spin = sqrt(sqrt(inverse_a * inverse_a) * inverse_a * inverse_a * gm)
        carried = across * (spin / (body.over_r * sqrt(across.squared())))
        return _drag(body, record[f"moon_tide{body.slot}"], carried)
