"""Test particles, and the one integration of the planets that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.celestial.conics.path import Path
from ...kernels.celestial.forces import Force
from ...kernels.celestial.forces.perturbers import Perturbers
from ...kernels.celestial.systems.particle import Particle
from ...kernels.engine.observer import Tracker
from ...kernels.engine.problem import Problem
from ...kernels.engine.record import ArrayRecord
from ...kernels.engine.series import Tapes
from ...kernels.engine.solver import Engine, MovingPlanets
from ...kernels.tracing.arithmetic import Array
from .solar import G
from .stepping import Motion, Stepping, period, time_scale
from .system import System, nbody

_TOUCHING = 1e-8  # of the innermost orbit. Point masses that come nearer lose their energy to rounding.


def moving_planets(system: System, stepping: Stepping, block: float) -> MovingPlanets:
    """Return the one system that `system` holds, ready to be integrated."""
    names = list(system.bodies)
    dynamics = replace(nbody(names), forces=system.forces)
    unused = [
        field for field in dynamics.fields if field.startswith(("subject", "host", "encounter", "rough", "split"))
    ]
    problem = Problem(dynamics, stops=("collision",), constants=tuple((field, 0.0) for field in unused))
    record = problem.in_arrays(np.zeros((1, len(problem.fields))))
    system.set_masses(record, dynamics)
    system.set_forces(record)
    system.set_collision_radii(record, dynamics, _TOUCHING * np.min([body.orbit.a for body in system.bodies.values()]))
    for name, vectors in zip("qv", system.state(), strict=True):
        record.set_vectors(name, dynamics.from_centre(record, vectors))
    record["steps"] = stepping.planet_steps(block, system.fastest_passage(names)[0])
    return MovingPlanets(problem, stepping.planet_controls(block), record.rows[0])


def particle_dynamics(planets: int, has_host: bool, forces: Sequence[Force] = ()) -> tuple[Particle, dict[str, float]]:
    """Return the equations, and those of their fields that are always zero or one."""
    zeros = ["host0", "encounter_radius0", *(f"subject{k + 1}" for k in range(planets))]
    if not has_host:
        zeros += ["host_gm", "excess_gm", *(f"host{k + 1}" for k in range(planets))]
    constants = {"subject0": 1.0, "mass_scale": 1.0} | dict.fromkeys(zeros, 0.0)
    return Particle(3, Path(planets, 3, periodic=False), (Perturbers(planets), *forces)), constants


def set_planets(record: ArrayRecord, system: System, host: str | None) -> None:
    """Give particles the masses and the radii that they feel."""
    record["subject_gm"] = record["kepler_gm0"] = record["star_gm"] = G * system.star_mass
    record["collision_radius0"] = system.star_radius
    for slot, (mass, radius) in enumerate(zip(system.of_slots("mass"), system.of_slots("radius"), strict=True)):
        record[f"planet_gm{slot}"], record[f"collision_radius{slot + 1}"] = G * mass, radius
    if host:
        system.set_role(record, "host", host, first_slot=1)
        record["kepler_gm0"] = gm = system.about_star(host).gm
        record["excess_gm"] = gm - G * system.star_mass


def reference_period(system: System, host: str | None) -> Array:
    """Return the host's period, or the innermost planet's."""
    bodies = [system.bodies[name] for name in ([host] if host else system.planets)]
    return np.asarray(np.min([period(body.orbit.a, body.gm) for body in bodies], axis=0))


def motion_of(system: System, orbits: Conic) -> Motion:
    return Motion(time_scale(orbits), system.fastest_passage(system.planets))


class TestParticles:
    """Particles in one system, which stop only if they hit a body. `record` holds them, and what `trackers` saw."""

    def __init__(
        self,
        system: System,
        orbits: Conic,
        stepping: Stepping,
        trackers: Sequence[Tracker] = (),
        host: str | None = None,
    ) -> None:
        dynamics, constants = particle_dynamics(len(system.bodies), host is not None)
        self.problem = Problem(dynamics, tuple(trackers), ("collision",), tuple(constants.items()), stepping.scheme)
        self.block = float(stepping.block(reference_period(system, host))[0])
        record = self.record = self.problem.in_arrays(np.zeros((len(orbits.r), len(self.problem.fields))))
        set_planets(record, system, host)
        record.set_vectors("q", [orbits.position])
        record.set_vectors("v", [orbits.velocity])
        motion, is_trojan = motion_of(system, orbits), host is not None
        stepping.set_steps(record, self.block, motion._replace(is_coorbital=is_trojan))
        self._engine = Engine(
            self.problem, stepping.controls(self.block), moving_planets(system, stepping, self.block), Tapes((), ())
        )

    def advance(self, blocks: float) -> None:
        """Take them from time zero through this many blocks."""
        (whole, part), planets = divmod(blocks, 1), self._engine.planets_at_start.copy()
        self._engine.start(self.record.rows)
        self._engine.advance(self.record.rows, planets, 0, int(whole))
        if part:
            self._engine.advance(self.record.rows, planets, int(whole), 1, part)
