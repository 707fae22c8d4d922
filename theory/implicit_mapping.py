"""Hadjidemetriou's mapping for co-orbital motion: section 2 of Dvorak, Lhotka and Zhou (2012).

Let psi be the angles, J the actions, and H the averaged Hamiltonian of equation 4. Step k advances the mean elements by
one period of the planet, through the generating function of equation 5:

    W = psi_k · J_{k+1} + 2 pi H(psi_k, J_{k+1}),    J_k = dW/dpsi_k,    psi_{k+1} = dW/dJ_{k+1}

Two things differ from the paper. The average is a quadrature and not a series. And the paper's pairs (phi, Phi) and
(theta, Theta), for the eccentricity and the inclination, are in Poincaré's Cartesian form, so that the mapping also
holds at e = 0 and at I = 0.
"""

from __future__ import annotations

import numpy as np

from ..kernels.tracing.arithmetic import Array
from .averaging import mean_potential
from .basic_model import eccentricity_vector

_STEP, _TOLERANCE, _MOST_ITERATIONS = 1e-5, 1e-12, 30
_NEAREST = 0.1  # the least distance from the planet, 2 |sin(sigma/2)| in units of a', at which the average is used
_NUDGES = _STEP * np.stack([np.eye(3), -np.eye(3)])


def canonical(a: Array, apse: Array, tilt: Array, sigma: Array) -> Array:
    """Return the canonical state from a, apse = e exp(i varpi), tilt = I exp(i node) and sigma, in radians.

    The state has the shape [2, 3, orbit]. Its angles are (sigma, -Im p, -Im q), and its actions (sqrt(a), Re p, Re q):

        p = sqrt(2 sqrt(a) (1 - sqrt(1 - e²))) exp(i varpi)
        q = sqrt(2 sqrt(a (1 - e²)) (1 - cos I)) exp(i node)
    """
    root_a, flatness = np.sqrt(a), np.sqrt(1 - abs(apse) ** 2)
    first = apse * np.sqrt(2 * root_a / (1 + flatness))
    second = tilt * np.sqrt(root_a * flatness) * np.sinc(abs(tilt) / (2 * np.pi))
    return np.array([[sigma, -first.imag, -second.imag], [root_a, first.real, second.real]])


def elements(angles: Array, actions: Array) -> tuple[Array, Array, Array, Array]:
    """Return (a, apse, tilt, sigma). This is the inverse of `canonical`."""
    root_a, (first, second) = actions[0], actions[1:] - 1j * angles[1:]
    half_sine = second / np.sqrt(4 * root_a - 2 * abs(first) ** 2)
    tilt = 2 * np.arcsin(abs(half_sine)) * np.exp(1j * np.angle(half_sine))
    return root_a**2, eccentricity_vector(first, root_a), tilt, angles[0]


def _disturbing(angles: Array, actions: Array, e_planet: float) -> Array:
    a, apse, tilt, sigma = elements(*np.broadcast_arrays(angles, actions))
    return mean_potential(sigma, apse, e_planet, tilt, a=a)


def step(state: Array, mu: float, e_planet: float, kick: Array, period: float = 2 * np.pi) -> tuple[Array, Array]:
    """Return the state one `period` later, and the change of its actions. `kick` is a first guess of that change.

    An orbit becomes NaN if the iteration does not converge, or if it comes too near the planet.
    """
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
    """Return the states after each number of steps in `steps`, along a new last axis.

    The numbers count from the initial state. They ascend, or for a run backwards in time they are negative and descend.
    """
    found, kick = [], np.zeros(state.shape[1:])
    with np.errstate(invalid="ignore"):
        for count in np.diff(steps, prepend=0):
            for _ in range(abs(count)):
                state, kick = step(state, mu, e_planet, kick, 2 * np.pi * np.sign(count))
            found.append(state)
    return np.stack(found, axis=-1)
