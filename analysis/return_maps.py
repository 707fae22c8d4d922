"""Return maps of the planar circular restricted problem, applied to many states at once.

A return map takes a state to the orbit's next crossing of a surface of section. A state is (x, y, vx, vy) relative to
the star, in axes that do not rotate, at an instant when the planet is on +x. The planet's semimajor axis and mean
motion are 1, and mu is its share of the total mass.
"""

from __future__ import annotations

import math

import numpy as np

from ..grids.physics.encounters import STELLAR
from ..grids.physics.particles import constants_of
from ..grids.physics.stepping import Motion, Stepping, path_intervals
from ..kernels.celestial.conics.bodies import BARYCENTRE_OF_PATH, HOST, KEPLER_GM, STAR_GM, SUBJECT
from ..kernels.celestial.conics.conic import Elements
from ..kernels.celestial.conics.path import PLANET_GM, Path
from ..kernels.celestial.events.crossings import ApseTrailing, Axis, Pericentre
from ..kernels.celestial.events.rules import Ejection, Encounter
from ..kernels.celestial.forces.perturbers import Perturbers
from ..kernels.celestial.forcings.ellipses import KeplerPerturber
from ..kernels.celestial.systems.instant import COLLISION_RADIUS, ENCOUNTER_RADIUS
from ..kernels.celestial.systems.particle import Particle
from ..kernels.engine import CROSSED, Cohort, Core, Problem, Quantity, solve
from ..kernels.tracing.arithmetic import Array
from ..kernels.tracing.elementary import cube_root

_STEP = 1 / 32  # periods. Two crossings closer together than this can be missed.
_MOST_PERIODS, _FAR = 12, 100.0
_SURFACES = {"pericentre": Pericentre(), "apse_trailing": ApseTrailing(), "axis": Axis()}
_EQUATIONS = Particle(2, 1, Path(1, 2, periodic=True), (Perturbers(),))
_AT_STOP = {
    "state": Quantity("state", "state", lambda outcome: np.transpose([outcome.record[x] for x in _EQUATIONS.state])),
    "time": Quantity("time in radians of the planet", "1", lambda outcome: outcome.record[Core.stop_time]),
}


def turned(states: Array, angle: Array) -> Array:
    """Rotate the position and the velocity of each state anticlockwise by an angle in radians."""
    pairs = (states[..., ::2] + 1j * states[..., 1::2]) * np.exp(1j * angle)[..., None]
    return np.stack([pairs.real, pairs.imag], axis=-1).reshape(states.shape)


def acceleration(mu: float, states: Array) -> Array:
    """Return -(1 - mu) r/|r|³ - mu ((r - p)/|r - p|³ + p), where r is the body's position and p the planet's."""
    position, planet = states[..., :2], np.array([1.0, 0.0])
    star_cubed, planet_cubed = (np.linalg.norm(r, axis=-1, keepdims=True) ** 3 for r in (position, position - planet))
    return np.asarray(-(1 - mu) * position / star_cubed - mu * ((position - planet) / planet_cubed + planet))


class ReturnMap:
    """The map from a state to its next crossing of a surface of section.

    `surface` is "pericentre" (a pericentre passage), "apse_trailing" (the pericentre lies 60° behind the planet) or
    "axis" (y of the rotating frame rises through 0).

    An orbit becomes NaN if it is ejected, or does not cross within `_MOST_PERIODS`. It also does if it enters the
    planet's Hill sphere, unless the surface is "axis" or mu is above `STELLAR`.
    """

    def __init__(self, mu: float, surface: str) -> None:
        self._mu, self._surface = mu, surface
        self._stepping = Stepping({"method": "adaptive", "step": _STEP}, 2 * math.pi)
        ones = [STAR_GM, SUBJECT.gm, HOST.gm, SUBJECT.weight[0], HOST.weight[1], PLANET_GM[0]]
        zeros = [SUBJECT.weight[1], HOST.weight[0], ENCOUNTER_RADIUS[0], *COLLISION_RADIUS.first(2)]
        events = (*([] if surface == "axis" else [Encounter()]), Ejection(), _SURFACES[surface])
        self._problem = Problem(_EQUATIONS, self._stepping.steppers, (), events, constants_of(zeros, ones))
        block = self._stepping.block(1.0)
        planet = KeplerPerturber(Elements(1.0, *[0.0] * 5), 2 * math.pi, path_intervals(0.0), 2)
        self._cohort = Cohort(block, self._stepping.controls(block), planet, 2 * math.pi)

    def _records(self, states: Array) -> Array:
        record, mu = self._problem.new_records(len(states)), self._mu
        record.update(_EQUATIONS.state, states.T)
        record[KEPLER_GM[0]], record[Perturbers.mass_scale], record[Perturbers.excess_gm] = 1 - mu, mu, 0.0
        has_sphere = self._surface != "axis" and mu <= STELLAR
        record[ENCOUNTER_RADIUS[1]] = cube_root(np.array(mu / 3)) if has_sphere else 0.0
        record[Ejection.limit], record[BARYCENTRE_OF_PATH.weight[0]] = _FAR, mu
        self._stepping.set_steps(record, self._cohort.block, Motion(1.0))
        return record.rows

    def __call__(self, states: Array) -> tuple[Array, Array]:
        """Return the states at their next crossing, and the time that each took, in the planet's periods."""
        flat = states.reshape(-1, 4)
        alive = np.isfinite(flat).all(axis=1)
        found, times = np.full(flat.shape, np.nan), np.full(len(flat), np.nan)
        if alive.any():
            end = solve(self._problem, self._cohort, self._records(flat[alive]), [_MOST_PERIODS], _AT_STOP).arrays()
            times[alive] = np.where(end["status"] == CROSSED, end["time"], np.nan)[:, 0]
            found[alive] = turned(end["state"][:, 0], -times[alive])
        if self._surface == "pericentre":  # the kernel stops within 1e-7, so one Newton step on r·v = 0 is enough
            position, velocity, pull = found[:, :2], found[:, 2:], acceleration(self._mu, found)
            step = -(position * velocity).sum(axis=1) / (velocity * velocity + position * pull).sum(axis=1)
            step = np.where(np.abs(step) < 1e-6, step, 0.0)
            found, times = turned(found + step[:, None] * np.hstack([velocity, pull]), -step), times + step
        return found.reshape(states.shape), times.reshape(states.shape[:-1]) / (2 * math.pi)

    def iterated(self, starts: Array, crossings: int) -> tuple[Array, Array]:
        """Return the states [..., crossing, component] and the times [..., crossing]. Crossing 0 is the start."""
        states, times = [starts], [np.zeros(starts.shape[:-1])]
        for _ in range(crossings):
            state, time = self(states[-1])
            states.append(state)
            times.append(times[-1] + time)
        return np.stack(states, axis=-2), np.stack(times, axis=-1)
