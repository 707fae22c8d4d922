"""Integrates test particles through the solar system from one date to another, to give them a common epoch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...kernels.celestial.conics.bodies import BARYCENTRE_OF_PATH, SUBJECT
from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.events.rules import Collision
from ...kernels.celestial.measures.approaches import Closest
from ...kernels.celestial.measures.state import FINAL
from ...kernels.celestial.systems.instant import ENCOUNTER_RADIUS
from ...kernels.engine import Cohort, Outcome, Problem, Quantity, Status, solve
from ...kernels.tracing.arithmetic import Array, Vector
from ...kernels.tracing.elementary import cube_root
from .lineup import Lineup
from .particles import motion_of, moving_planets, particle_equations, reference_period, set_planets
from .solar import PLANETS, G
from .stepping import Stepping
from .system import solar_system

_MEETING = 3  # a pass within this many Hill radii of a planet is reported


class Carried(NamedTuple):
    """`states` is NaN for a particle that collided. `meetings` marks, for each planet, the particles that came near."""

    states: Array
    meetings: dict[str, Array]


def carry(
    states: Array, start: float, end: float, ephemeris: Path | None, names: Sequence[str] = tuple(PLANETS)
) -> Carried:
    """Integrate heliocentric states, as [body, component], from the Julian date `start` to `end`.

    By default the perturbers include the Moon, which matters near the Earth.
    """
    system, years = solar_system(names, start, ephemeris), (end - start) / 365.25
    lineup = Lineup(system, system.hierarchy.tree(has_barycentres=False, particle_parents=(None,)))
    stepping, (equations, constants) = Stepping({"precision": "high"}), particle_equations(lineup.tree, has_host=False)
    closest = Closest(1 + len(names))
    problem = Problem(equations, stepping.steppers, (closest,), (Collision(),), constants)
    block = math.copysign(stepping.block(reference_period(system, None))[0], years)
    record = problem.new_records(len(states))
    set_planets(record, lineup, None, G * system.star_mass)
    SUBJECT.describe(record, lineup.tree, lineup.members_about(system.families[None].centre(), 0.0), G)
    for field in (*ENCOUNTER_RADIUS.first(1 + len(names)), *BARYCENTRE_OF_PATH.weight.first(len(names))):
        record[field] = 0.0
    record.update(equations.state, states.T)
    stepping.set_steps(record, abs(block), motion_of(system, Conic(Vector(states.T[:3]), Vector(states.T[3:]), G)))

    def gaps(outcome: Outcome) -> Array:
        return np.sqrt([outcome.record[field] for field in closest.closest.first(closest.pairs)[1:]]).T

    cohort = Cohort(block, stepping.controls(block), moving_planets(system, stepping, block))
    found = solve(problem, cohort, record.rows, [years], {"state": FINAL, "gaps": Quantity("", "", gaps)}).arrays()
    meetings = {}
    for name, gap in zip(lineup.names(), found["gaps"][:, 0].T, strict=True):
        a = system.bodies[system.hierarchy.lineage(name)[-1]].size
        meetings[name] = gap < _MEETING * a * cube_root(np.array(system.bodies[name].mass / 3))
    return Carried(np.where(found["status"] == Status.SURVIVED, found["state"][:, 0], np.nan), meetings)
