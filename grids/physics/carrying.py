"""Carries test particles through the solar system, from one date to another."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.measures.approaches import Closest
from ...kernels.engine.layout import Status
from ...kernels.tracing.arithmetic import Array, Vector
from ...kernels.tracing.elementary import cube_root
from .particles import TestParticles
from .solar import PLANETS, G
from .stepping import Stepping
from .system import solar_system

_MEETING = 3  # Hill radii


class Carried(NamedTuple):
    """`states` are NaN for a body that hit another. `meetings` tells, for each planet, which bodies came near it."""

    states: Array
    meetings: dict[str, Array]


def carry(
    states: Array, start: float, end: float, ephemeris: Path | None, names: Sequence[str] = tuple(PLANETS)
) -> Carried:
    """Take heliocentric states [body, component] between two Julian dates. The Moon matters near the Earth."""
    system, years = solar_system(names, start, ephemeris), (end - start) / 365.25
    stepping = Stepping({"duration": years, "precision": "high", "method": "auto"}, 1.0)
    swarm = TestParticles(
        system, Conic(Vector(states.T[:3]), Vector(states.T[3:]), G), stepping, [Closest(1 + len(names))]
    )
    swarm.advance(abs(years) / swarm.block)
    record = swarm.record
    arrived = np.column_stack([*record.vectors("q")[0], *record.vectors("v")[0]])
    meetings = {}
    for slot, name in enumerate(system.gm_by_slot(), 1):
        a = system.bodies["earth" if name == "moon" else name].orbit.a
        meetings[name] = np.sqrt(record[f"closest{slot}"]) < _MEETING * a * cube_root(
            np.array(system.bodies[name].mass / 3)
        )
    return Carried(np.where((record["status"] == Status.PENDING)[:, None], arrived, np.nan), meetings)
