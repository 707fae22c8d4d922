"""Test particles, and the one integration of the planets that they share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...kernels.celestial.conics.bodies import HOST, KEPLER_GM, STAR_GM, SUBJECT
from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.conics.path import PLANET_GM, Path
from ...kernels.celestial.events.rules import Collision
from ...kernels.celestial.forces import Force
from ...kernels.celestial.forces.perturbers import Perturbers
from ...kernels.celestial.forcings.planets import MovingPlanets
from ...kernels.celestial.steppers.checks import StepLimits
from ...kernels.celestial.steppers.schemes import ABA864
from ...kernels.celestial.steppers.splitting import Splitting
from ...kernels.celestial.systems.instant import COLLISION_RADIUS, ENCOUNTER_RADIUS
from ...kernels.celestial.systems.nbody import NBody
from ...kernels.celestial.systems.particle import Particle
from ...kernels.engine import ArrayRecord, Constants, Core, Extrapolation, Field, Problem
from ...kernels.tracing.arithmetic import Array
from .solar import G
from .stepping import Motion, Stepping, period, time_scale
from .system import System, moon_index

_TOUCHING = 1e-8  # of the innermost orbit. Point masses that come nearer lose their energy to rounding.


def constants_of(zeros: Iterable[Field], ones: Iterable[Field] = ()) -> Constants:
    return tuple((dict.fromkeys(zeros, 0.0) | dict.fromkeys(ones, 1.0)).items())


def moving_planets(system: System, stepping: Stepping, block: float) -> MovingPlanets:
    """Return the one system that `system` holds, ready to be integrated."""
    names = list(system.bodies)
    equations = NBody(3, len(names), forces=system.forces, moon=moon_index(names))
    unused = [StepLimits.rough_share, *ENCOUNTER_RADIUS.first(len(equations.pairs))]
    unused += [field for body in (SUBJECT, HOST) for field in (body.gm, *body.weight.first(len(names)))]
    problem = Problem(equations, (Splitting(ABA864), Extrapolation()), (), (Collision(),), constants_of(unused))
    record = problem.new_records(1)
    system.set_masses(record, equations)
    system.set_forces(record, system.forces)
    system.set_collision_radii(record, equations, _TOUCHING * np.min([body.orbit.a for body in system.bodies.values()]))
    for fields, vectors in zip((equations.q, equations.v), system.state(), strict=True):
        record.set_vectors(fields, equations.from_centre(record, vectors))
    record[Core.steps] = stepping.planet_steps(abs(block), system.fastest_passage(names)[0])
    return MovingPlanets(problem, stepping.planet_controls(), tuple(record.rows[0].tolist()))


def particle_equations(planets: int, has_host: bool, forces: Sequence[Force] = ()) -> tuple[Particle, Constants]:
    """Return the equations, and those of their parameters that are always zero or one."""
    zeros = [HOST.weight[0], ENCOUNTER_RADIUS[0], *SUBJECT.weight.first(1 + planets)]
    zeros += [] if has_host else [HOST.gm, Perturbers.excess_gm, *HOST.weight.first(1 + planets)]
    equations = Particle(3, 1, Path(planets, 3, periodic=False), (Perturbers(), *forces))
    return equations, constants_of(zeros, [SUBJECT.weight[0], Perturbers.mass_scale])


def set_planets(record: ArrayRecord, system: System, host: str | None) -> None:
    """Give particles the masses and the radii that they feel."""
    masses = system.each_in_order("mass")
    record[SUBJECT.gm] = record[KEPLER_GM[0]] = record[STAR_GM] = G * system.star_mass
    record.update(PLANET_GM.first(len(masses)), (G * mass for mass in masses))
    record.update(COLLISION_RADIUS.first(1 + len(masses)), (system.star_radius, *system.each_in_order("radius")))
    if host:
        HOST.set(record, [0.0, *system.weights_of(host)])
        record[HOST.gm], record[KEPLER_GM[0]] = system.bodies[host].gm, system.about_star(host).gm
        record[Perturbers.excess_gm] = system.about_star(host).gm - G * system.star_mass


def reference_period(system: System, host: str | None) -> Array:
    """Return the host's period, or the innermost planet's."""
    bodies = [system.bodies[name] for name in ([host] if host else system.planets)]
    return np.asarray(np.min([period(body.orbit.a, body.gm) for body in bodies], axis=0))


def motion_of(system: System, orbits: Conic) -> Motion:
    return Motion(time_scale(orbits), system.fastest_passage(system.planets))
