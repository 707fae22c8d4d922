"""Places Saturn in a resonance with Jupiter, and measures the ratio of their mean periods."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ....kernels.celestial.conics.conic import Conic
from ....kernels.tracing.arithmetic import Array
from ....kernels.tracing.elementary import cube_root, wrap
from ...errors import SweepError
from ...physics.lineup import Lineup
from ...physics.particles import moving_planets
from ...physics.solar import GIANTS
from ...physics.stepping import Stepping, period
from ...physics.system import System
from ...values.keys import text

# Michtchenko, Beaugé and Roig (2001): heliocentric osculating semimajor axes at their epoch.
EPOCH = 2451100.5
NAMED = {
    "present": {},
    "2S:1J": dict(zip(GIANTS, (5.30, 8.26, 19.276, 30.205), strict=True)),
    "7S:3J": dict(zip(GIANTS, (5.28, 9.32, 19.0, 29.0), strict=True)),
    "5S:2J": dict(zip(GIANTS, (5.203, 9.60, 19.276, 30.205), strict=True)),
}
_BLOCKS = 420  # of four periods of Jupiter: 20,000 years, or some twenty cycles of the great inequality
_RATIO_TOLERANCE = 2e-4


def configuration(given: Any) -> str:
    word = text(given).replace(" ", "").upper()
    if word == "PRESENT":
        return "present"
    ratio = re.fullmatch(r"([1-9]\d{0,5})S:([1-9]\d{0,5})J", word)
    if not ratio:
        raise ValueError(f"cannot be {given!r}. Give 'present', or the ratio of Saturn's period to Jupiter's: '5S:2J'.")
    if int(ratio[1]) <= int(ratio[2]):
        raise ValueError(f"cannot be {given!r}: Saturn's period is the longer one, as in '5S:2J'")
    return word


def mean_period_ratio(system: System) -> float:
    """Return Saturn's mean period over Jupiter's, from straight lines fitted to their mean longitudes.

    It is NaN if either planet is thrown off its orbit.
    """
    stepping = Stepping({})
    jupiter = system.bodies["jupiter"]
    block = float(period(jupiter.orbit.a, jupiter.gm)[0])  # short enough that no revolution is miscounted
    planets = moving_planets(system, stepping, block)
    record, equations = planets.history(block, 4 * _BLOCKS), planets.equations
    positions, velocities = (equations.about_centre(record, record.vectors(x)) for x in (equations.q, equations.v))
    rates, order = [], Lineup(system, equations.tree).names()
    for name in ("jupiter", "saturn"):
        index, body = order.index(name), system.bodies[name]
        expected = 2 * math.pi * block / period(body.orbit.a, body.gm)[0]
        with np.errstate(invalid="ignore"):
            excess = wrap(np.diff(Conic(positions[index], velocities[index], body.gm).mean_longitude) - expected)
        if not (np.abs(excess) < 2).all():
            return math.nan
        weights = np.arange(1, len(excess) + 1) * np.arange(len(excess), 0, -1)  # these give the least-squares slope
        rates.append(expected + math.fsum(weights * excess) / weights.sum())
    return float(rates[0] / rates[1])


def place_saturn(name: str, system_with: Callable[[Array], System]) -> float:
    """Return the semimajor axis of Saturn that gives the named ratio of mean periods, by bisection."""
    above, below = map(int, re.findall(r"\d+", name))
    target, jupiter = above / below, system_with(np.full(1, np.nan)).bodies["jupiter"]
    keplerian = float((jupiter.orbit.a * cube_root(np.array(target * target)))[0])
    low, high, best = 0.95 * keplerian, 1.05 * keplerian, (math.inf, keplerian)
    for _ in range(24):
        middle = (low + high) / 2
        miss = mean_period_ratio(system_with(np.full(1, middle))) / target - 1
        best = min(best, (abs(miss), middle))
        if abs(miss) < _RATIO_TOLERANCE / 10:
            break
        low, high = (low, middle) if miss > 0 else (middle, high)
    if not best[0] < _RATIO_TOLERANCE:
        raise SweepError(
            f"system.configuration '{name}': no orbit of Saturn near {keplerian:.3f} au keeps that ratio of mean "
            "periods. The planets may be unstable there, or caught in a stronger resonance."
        )
    return best[1]
