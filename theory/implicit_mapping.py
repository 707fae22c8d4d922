"""Hadjidemetriou's mapping for co-orbital motion: section 2 of Dvorak, Lhotka and Zhou (2012).

With angles psi and actions J, the generating function W = psi_k · J_{k+1} + 2 pi H(psi_k, J_{k+1}) advances the mean
elements by one period of the planet (equation 5). H is the averaged Hamiltonian of equation 4.

Two things are ours. The average is a quadrature, where the paper has a series. And the pairs (phi, Phi) and
(theta, Theta) are in Poincaré's Cartesian form, so that the mapping holds at e = 0 and at I = 0 too.
"""

from __future__ import annotations

import numpy as np

from ..kernels.tracing.arithmetic import Array
from .averaging import mean_potential
from .basic_model import eccentricity_vector

_STEP, _TOLERANCE, _MOST_ITERATIONS = 1e-5, 1e-12, 30
_NEAREST = 0.1  # the chord to the planet, in a', inside which the average means nothing
_NUDGES = _STEP * np.stack([np.eye(3), -np.eye(3)])


def canonical(a: Array, apse: Array, tilt: Array, sigma: Array) -> Array:
    """Return [angles or actions, 3, orbit] from e exp(i varpi), I exp(i node) and sigma, in radians."""
    root_a, flatness = np.sqrt(a), np.sqrt(1 - abs(apse) ** 2)
    first = apse * np.sqrt(2 * root_a / (1 + flatness))
    second = tilt * np.sqrt(root_a * flatness) * np.sinc(abs(tilt) / (2 * np.pi))
    return np.array([[sigma, -first.imag, -second.imag], [root_a, first.real, second.real]])


def elements(angles: Array, actions: Array) -> tuple[Array, Array, Array, Array]:
    """The inverse of `canonical`."""
    root_a, (first, second) = actions[0], actions[1:] - 1j * angles[1:]
    half_sine = second / np.sqrt(4 * root_a - 2 * abs(first) ** 2)
    tilt = 2 * np.arcsin(abs(half_sine)) * np.exp(1j * np.angle(half_sine))
    return root_a**2, eccentricity_vector(first, root_a), tilt, angles[0]


def _disturbing(angles: Array, actions: Array, e_planet: float) -> Array:
    a, apse, tilt, sigma = elements(*np.broadcast_arrays(angles, actions))
    return mean_potential(sigma, apse, e_planet, tilt, a=a)


def step(state: Array, mu: float, e_planet: float, kick: Array, period: float = 2 * np.pi) -> tuple[Array, Array]:
    """Return the state a `period` on, and the change of its actions. `kick` is a guess of that change."""
    angles, actions = state[..., None, None]
    nudges = np.moveaxis(_NUDGES, -1, 0)[:, None]  # [component, orbit, sign, direction]

    def slopes(values: Array) -> Array:
        return np.asarray(period * mu * (values[:, 0] - values[:, 1]).T / (2 * _STEP))

    for _ in range(_MOST_ITERATIONS):  # J_k = dW/dpsi is implicit in J_{k+1}
        last, kick = kick, slopes(_disturbing(angles + nudges, actions + kick[..., None, None], e_planet))
        if not (abs(kick - last) > _TOLERANCE).any():
            break
    else:
        kick = np.where((abs(kick - last) > _TOLERANCE).any(axis=0), np.nan, kick)
    turn = -slopes(_disturbing(angles, actions + kick[..., None, None] + nudges, e_planet))
    turn[0] += period * ((state[1, 0] + kick[0]) ** -3 - 1)
    moved = state + np.array([turn, kick])
    return np.where(abs(2 * np.sin(moved[0, 0] / 2)) < _NEAREST, np.nan, moved), kick


def iterated(state: Array, mu: float, e_planet: float, steps: Array) -> Array:
    """Return the states after these numbers of steps from 0, which rise or fall, along a new last axis."""
    found, kick = [], np.zeros(state.shape[1:])
    with np.errstate(invalid="ignore"):
        for count in np.diff(steps, prepend=0):
            for _ in range(abs(count)):
                state, kick = step(state, mu, e_planet, kick, 2 * np.pi * np.sign(count))
            found.append(state)
    return np.stack(found, axis=-1)
