"""The resonant normal form of the basic model H_b at a 1:n resonance, by harmonic balance. The method is ours.

Near the resonance, an orbit almost closes after one libration and n epicycles. It is approximated by a closed *loop*:
the variables (u, v, epicycle) of `basic_model` as Fourier series in the synodic angle, the phase of the libration.

Hamilton's equations are solved for all the Fourier coefficients but two: b, the complex amplitude of the epicycle's
n-th harmonic, and the phase of u's first harmonic. That leaves one degree of freedom, in b. Its Hamiltonian is the mean
of H_b round the loop. The resonant invariant is the loop's action, I = n J_f - J_s, where J_f and J_s are the actions
of the epicycle and of the libration. Where the Hamiltonian is stationary, the loop is a true periodic orbit.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..kernels.tracing.arithmetic import Array
from .basic_model import BasicModel

_STEP, _TOLERANCE, _MOST_ITERATIONS = 1e-4, 1e-6, 14
_FLOW = np.array([[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, -1], [0, 0, 1, 0]])  # rates = _FLOW @ gradient of H_b
_PAIRS = list(itertools.combinations(range(4), 2))
_DIRECTIONS = np.vstack([np.eye(4), [np.eye(4)[i] + np.eye(4)[j] for i, j in _PAIRS]])
_STENCIL = _STEP * np.vstack([np.zeros(4), _DIRECTIONS, -_DIRECTIONS])


class NoLoop(ArithmeticError):
    """Newton's method found no loop near the guess."""


class Loop(NamedTuple):
    """A loop with its synodic `frequency`, its mean H_b (`energy`), and its `action` I.

    `points` has the rows u, v, Re epicycle and Im epicycle, at equally spaced values of the synodic angle.
    """

    points: Array
    frequency: float
    energy: float = np.nan
    action: float = np.nan


class Loops:
    """Finds the loops of one model at the 1:n resonance, under various constraints."""

    def __init__(self, model: BasicModel, n: int) -> None:
        self._model, self._n, count = model, n, 2 * (3 * n + 8) + 1
        self.angles = 2 * np.pi * np.arange(count) / count
        harmonics = np.fft.fftfreq(count, 1 / count)
        self._derivative = np.fft.ifft(1j * harmonics[:, None] * np.fft.fft(np.eye(count), axis=0), axis=0).real
        self._all_derivatives = np.kron(np.eye(4), self._derivative)
        self.fast = np.exp(1j * n * self.angles)

    def _expanded(self, points: Array) -> tuple[Array, Array]:
        """Return the gradient and the Hessian of H_b at each point, by central differences."""
        u, v, real, imaginary = np.moveaxis(points.T[:, None] + _STENCIL, -1, 0)
        values = self._model.in_cartesian(u, v, real + 1j * imaginary)
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        bends, hessian = (ahead + behind - 2 * values[:, :1]) / _STEP**2, np.zeros((len(values), 4, 4))
        hessian[:, range(4), range(4)] = bends[:, :4]
        for k, (i, j) in enumerate(_PAIRS):
            hessian[:, i, j] = hessian[:, j, i] = (bends[:, 4 + k] - bends[:, i] - bends[:, j]) / 2
        return (ahead - behind)[:, :4] / (2 * _STEP), hessian

    def _of_epicycle(self, series: Array) -> Array:
        """Return a flattened loop whose epicycle is this complex series, and whose u and v are zero."""
        return np.concatenate([0 * self.angles, 0 * self.angles, series.real, series.imag])

    def _solve(self, guess: Loop, rows: Array, wanted: Array, pushes: list[Array]) -> Loop:
        """Find the loop that satisfies `rows @ points.ravel() = wanted`, by Newton's method.

        With X the loop's points and theta the synodic angle, the equations are

            frequency × dX/dtheta = _FLOW @ grad H_b(X) + forcing

        A constrained loop is not in general a true orbit, so the forcing is needed. It is an unknown combination of the
        vectors in `pushes` and of one that acts on the first harmonic of v.
        """
        points, frequency, size = guess.points.copy(), guess.frequency, guess.points.size
        places = np.arange(size).reshape(4, -1).T
        for _ in range(_MOST_ITERATIONS):
            with np.errstate(all="ignore"):
                gradient, hessian = self._expanded(points)
            slopes, first = points @ self._derivative.T, (points[0] * np.exp(-1j * self.angles)).mean()
            on_libration = np.zeros_like(points)
            on_libration[1] = (1j * first * np.exp(1j * self.angles)).real
            matrix = np.zeros((size + len(rows),) * 2)
            matrix[:size, :size] = frequency * self._all_derivatives
            matrix[places[:, :, None], places[:, None, :]] -= _FLOW @ hessian
            matrix[:size, size:] = np.transpose([slopes.ravel(), on_libration.ravel(), *pushes])
            matrix[size:, :size] = rows
            residual = np.append(frequency * slopes - _FLOW @ gradient.T, rows @ points.ravel() - wanted)
            if not np.isfinite(matrix).all():
                break
            change = np.linalg.solve(matrix, -residual)
            largest = np.abs(change[:size]).max()
            change *= min(1.0, 0.1 / largest) if largest else 1.0
            points, frequency = points + change[:size].reshape(4, -1), frequency + change[size]
            if largest < _TOLERANCE:
                slopes, (u, v, real, imaginary) = points @ self._derivative.T, points
                energy = self._model.in_cartesian(u, v, real + 1j * imaginary).mean()
                return Loop(points, frequency, float(energy), float((v * slopes[0] + real * slopes[3]).mean()))
        raise NoLoop

    def harmonic(self, start: Array, centre: float) -> Loop:
        """Return a first guess: the harmonic libration about u = `centre`, and the epicycle, through `start`."""
        frequency = 1 / self._n
        swing = (start[0] - centre + 3j * start[1] / frequency) * np.exp(1j * self.angles)
        epicycle = (start[2] + 1j * start[3]) * self.fast
        return Loop(
            np.array([centre + swing.real, frequency / 3 * swing.imag, epicycle.real, epicycle.imag]), frequency
        )

    def through(self, start: Array, guess: Loop) -> Loop:
        """Return the loop that passes through the point `start` at a synodic angle of zero."""
        rows = np.kron(np.eye(4), np.eye(1, len(self.angles)))
        return self._solve(guess, rows, start, [self._of_epicycle(self.fast), self._of_epicycle(1j * self.fast)])

    def epicycle(self, loop: Loop) -> complex:
        """Return b, the complex amplitude of the epicycle's n-th harmonic."""
        return complex(((loop.points[2] + 1j * loop.points[3]) / self.fast).mean())

    def without_epicycle(self, guess: Loop) -> Loop:
        """Return the loop with b = 0 whose u has the first harmonic of `guess`."""
        on_u = [np.append(wave(self.angles), np.zeros(3 * len(self.angles))) for wave in (np.cos, np.sin)]
        on_b = [self._of_epicycle(self.fast), self._of_epicycle(1j * self.fast)]
        return self._solve(guess, np.array(on_u + on_b), np.append(on_u @ guess.points.ravel(), [0, 0]), on_b)

    def on_ring(self, b: complex, guess: Loop) -> Loop:
        """Return the loop with this b whose libration is in exact 1:n resonance with its epicycle.

        The first harmonic of u keeps the phase that it has in `guess`.
        """
        count, points = len(self.angles), guess.points.copy()
        change = (b - self.epicycle(guess)) * self.fast
        points[2:] += [change.real, change.imag]
        first, phase_row = (points[0] * np.exp(-1j * self.angles)).mean(), np.zeros_like(points)
        phase_row[0] = (1j * first * np.exp(1j * self.angles)).real
        rows = np.array(
            [self._of_epicycle(self.fast) / count, self._of_epicycle(1j * self.fast) / count, phase_row.ravel()]
        )
        outward = self._of_epicycle(b / abs(b) * self.fast)
        return self._solve(guess._replace(points=points), rows, np.array([b.real, b.imag, 0.0]), [outward])
