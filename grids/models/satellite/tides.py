"""Turns Love numbers and quality factors into the strengths of tides."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ....kernels.celestial.forces import Force
from ....kernels.celestial.forces.tides import MoonTide, PlanetTide
from ....kernels.engine import ArrayRecord
from ....kernels.tracing.arithmetic import Array, Numbers
from ...physics.solar import G
from ...values.axes import Grid


def tide_forces(grid: Grid, moons: int) -> tuple[Force, ...]:
    on_moons = MoonTide(moons, synchronous="moon_spin_period" not in grid)
    return (PlanetTide(moons),) * ("k2" in grid) + (on_moons,) * ("moon_k2" in grid)


def tidal_drag(record: ArrayRecord, forces: Sequence[Force], distance: Numbers) -> Numbers:
    """Return the rate 3 K / r⁸ at which tides damp a moon's radial velocity at the distance r.

    K is the sum of the two strengths from `set_tides`, each for the moon on which it is greatest.
    """
    tides = [force for force in forces if isinstance(force, PlanetTide | MoonTide)]
    strength = sum(np.max([record[field] for field in tide.strength.first(tide.bodies)], axis=0) for tide in tides)
    return 3 * strength / (_fifth_power(distance) * distance * distance * distance)


def _fifth_power(x: Numbers) -> Array:
    return np.asarray(x * x * x * x * x)


def set_tides(
    record: ArrayRecord,
    values: Mapping[str, Array],
    masses: Sequence[Array],
    radii: Sequence[Array],
    gm: Sequence[Array],
    motion: Array,
) -> None:
    """Write the spins, and the strengths K of the tides, into the record.

        K = 3 G k2 Δt m R⁵ for the tide on the planet, and K = 3 G k2 Δt M² R⁵ / m for the tide on a moon

    M and m are the masses of the planet and the moon. R, k2 and Q are the radius, Love number and quality factor of the
    deformed body. Its time lag is Δt = 1 / (Q f), where f = max(2 |Ω − n|, n) is the tide's main frequency at the start
    and Ω is its spin rate. K is also multiplied by any `tide_factor`.

    `motion` is n, the first moon's mean motion, and `gm` has the GM of each moon's orbit.
    """

    def spin_and_strength(prefix: str) -> tuple[Array, Array]:
        period = values.get(f"{prefix}spin_period")
        spin = motion if period is None else 2 * math.pi * 365.25 / period
        lag = 1 / (values[f"{prefix}q"] * np.maximum(2 * np.abs(spin - motion), motion))
        return spin, 3 * G * values[f"{prefix}k2"] * lag * values.get("tide_factor", 1.0)

    if "k2" in values:
        record[PlanetTide.spin], strength = spin_and_strength("")
        for k, mass in enumerate(masses):
            record[PlanetTide.strength[k]] = strength * mass * _fifth_power(values["radius"])
    if "moon_k2" in values:
        record[MoonTide.spin], strength = spin_and_strength("moon_")
        record.update(MoonTide.gm.first(len(gm)), gm)
        for k, (mass, radius) in enumerate(zip(masses, radii, strict=True)):
            bulge = np.where(mass > 0, _fifth_power(radius) / mass, 0.0)
            record[MoonTide.strength[k]] = strength * values["mass"] * values["mass"] * bulge
