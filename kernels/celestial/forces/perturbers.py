"""The pull of point masses on a path, seen from the central body."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.record import Record
from ...tracing.arithmetic import Vector, inverse_square_field, radii_of
from ..conics.path import Sky
from . import Body, Force


@dataclass(frozen=True)
class Perturbers(Force):
    """Body k has GM = mass_scale * planet_gm{k}, so orbits with different mass ratios can share one path.

    The conic's GM may include the host planet's, and `excess_gm` takes that back out. The perturbation then vanishes at
    L4 and L5, and the splitting error of a Trojan with it.
    """

    count: int
    source = "outside"

    def fields(self, bodies: int) -> tuple[str, ...]:
        return ("mass_scale", "excess_gm", *(f"planet_gm{k}" for k in range(self.count)))

    def acceleration(self, record: Record, body: Body, sky: Sky) -> Vector:
        scale, (size, outward) = record["mass_scale"], inverse_square_field(body.position, body.known_radius)
        pull = outward * (size * (scale * record["excess_gm"])) - sky.reflex * scale
        gaps = [body.position - planet for planet in sky.positions]
        for k, (size, away) in enumerate(map(inverse_square_field, gaps, radii_of(gaps))):
            pull = pull - away * (size * (scale * record[f"planet_gm{k}"]))
        return pull
