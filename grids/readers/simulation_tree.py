"""Finds which body orbits which, from their masses and states alone."""

from __future__ import annotations

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..physics.solar import G

# A neighbour below this fraction of a pair's mass is taken to be unable to split the pair, however close it comes.
_RIVAL = 0.1


def _is_satellite(pair: tuple[int, int], masses: Array, states: Array) -> bool:
    """Tell whether a bound pair stays well inside its Hill sphere with respect to every heavy neighbour.

    The test is a (1 + 2e) < d (m / 3M)^(1/3). The pair has the elements a and e and the total mass m, and the neighbour
    has the mass M and the distance d.
    """
    first, second = pair
    mass, relative = masses[first] + masses[second], states[second] - states[first]
    a = 1 / (2 / np.linalg.norm(relative[:3]) - relative[3:] @ relative[3:] / (G * mass))
    momentum = np.cross(relative[:3], relative[3:])
    e = np.sqrt(max(1 - momentum @ momentum / (G * mass * a), 0.0))
    centre = states[first, :3] + relative[:3] * masses[second] / mass
    rivals = masses > _RIVAL * mass
    rivals[[first, second]] = False
    hill_radii = np.linalg.norm(states[rivals, :3] - centre, axis=1) * np.cbrt(mass / (3 * masses[rivals]))
    # Two planets in a slow flyby are briefly bound, on a narrow ellipse. By the Jacobi integral, such an ellipse is
    # trapped only within a third of the Hill radius, whereas a circle can survive almost out to it. Hence 1 + 2e.
    return bool((a * (1 + 2 * e) < hill_radii).all())


def _tightest_pair(masses: Array, states: Array) -> tuple[int, int] | None:
    """Among the pairs that orbit each other, return the one with the greatest total mass / distance³, or None."""
    first, second = np.triu_indices(len(masses), 1)
    mass, relative = masses[first] + masses[second], states[second] - states[first]
    distance = np.linalg.norm(relative[:, :3], axis=1)
    bound = np.flatnonzero((distance > 0) & (distance * (relative[:, 3:] ** 2).sum(axis=1) < 2 * G * mass))
    for k in bound[np.argsort(-np.cbrt(mass[bound]) / distance[bound], kind="stable")]:
        if _is_satellite(pair := (int(first[k]), int(second[k])), masses, states):
            return pair
    return None


def find_parents(masses: Array, states: Array) -> dict[int, int]:
    """Return the index of each body's parent, for every body except the first.

    The tightest pair is replaced by its barycentre, then the next, and so on. A circumbinary planet is therefore tested
    against both stars together. In each pair the lighter body orbits the heavier, except that the first body never
    orbits another. Bodies that join no pair orbit the first.
    """
    heads, parents = list(range(len(masses))), dict.fromkeys(range(1, len(masses)), 0)
    masses, states = masses.copy(), states.copy()
    while pair := _tightest_pair(masses, states):
        kept, joined = pair if pair[0] == 0 or masses[pair[0]] >= masses[pair[1]] else pair[::-1]
        parents[heads[joined]] = heads[kept]
        masses[kept] += masses[joined]
        states[kept] += (states[joined] - states[kept]) * masses[joined] / masses[kept]
        masses, states = np.delete(masses, joined), np.delete(states, joined, axis=0)
        del heads[joined]
    return parents
