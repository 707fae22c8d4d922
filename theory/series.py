"""Truncated power series in x, z and conj(z), whose coefficients are closed-form functions of the synodic angle tau.

`normalising` defines x, z and tau. Let s = 2 sin(tau/2) and c = 2 cos(tau/2). Since c² = 4 - s², every term can be
written as

    coefficient × x^i z^j conj(z)^k c^m s^n

with m = 0 or 1, and n of either sign. Products and derivatives of such sums have the same form, so nothing is expanded
in tau. The *degree* of a term is i + j + k.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..kernels.tracing.arithmetic import Array

MOST_DEGREE = 12
X, Z, CONJUGATE, C, S = range(5)
_SHAPE = (MOST_DEGREE + 1,) * 3 + (2, 256)
_OFFSET = np.array([0, 0, 0, 0, 128])


class Series:
    """A sum of terms. Each row of `powers` is one term's (i, j, k, m, n), indexed by X, Z, CONJUGATE, C and S."""

    def __init__(self, powers: Any, coefficients: Any, degree: int) -> None:
        """Replace c² by 4 - s², collect like terms, and drop the terms above this `degree`."""
        self.degree = degree
        powers, coefficients = np.reshape(powers, (-1, 5)), np.asarray(coefficients, dtype=complex)
        squared = powers[:, C] == 2
        powers = np.concatenate([powers - np.outer(squared, [0, 0, 0, 2, 0]), powers[squared] + [0, 0, 0, -2, 2]])
        coefficients = np.concatenate([np.where(squared, 4, 1) * coefficients, -coefficients[squared]])
        kept = (powers[:, :C].sum(axis=1) <= degree) & (coefficients != 0)
        codes, inverse = np.unique(np.ravel_multi_index((powers[kept] + _OFFSET).T, _SHAPE), return_inverse=True)
        self.powers = np.transpose(np.unravel_index(codes, _SHAPE)) - _OFFSET
        self.coefficients = np.bincount(inverse, coefficients[kept].real) + 1j * np.bincount(
            inverse, coefficients[kept].imag
        )

    @classmethod
    def of(cls, variable: int, degree: int, power: int = 1) -> Series:
        return cls(np.eye(5, dtype=int)[variable] * power, [1], degree)

    @property
    def degrees(self) -> Array:
        return np.asarray(self.powers[:, :C].sum(axis=1))

    @property
    def harmonics(self) -> Array:
        """Each term's multiple of the fast angle, which is the phase of z. It is j - k."""
        return np.asarray(self.powers[:, Z] - self.powers[:, CONJUGATE])

    def scaled(self, factors: Any, shift: Any = 0) -> Series:
        """Return the series with its coefficients multiplied by `factors`, and `shift` added to its powers."""
        return Series(self.powers + shift, self.coefficients * factors, self.degree)

    def up_to(self, degree: int) -> Series:
        return Series(self.powers, self.coefficients, degree)

    def __add__(self, other: Series | complex) -> Series:
        other = other if isinstance(other, Series) else Series([0] * 5, [other], self.degree)
        return Series(
            np.concatenate([self.powers, other.powers]), np.append(self.coefficients, other.coefficients), self.degree
        )

    def __sub__(self, other: Series | complex) -> Series:
        return self + other * -1

    def __mul__(self, other: Series | complex) -> Series:
        if not isinstance(other, Series):
            return self.scaled(other)
        own, others = np.nonzero(self.degrees[:, None] <= self.degree - other.degrees)
        return Series(
            self.powers[own] + other.powers[others], self.coefficients[own] * other.coefficients[others], self.degree
        )

    def conjugate(self) -> Series:
        return Series(self.powers[:, [X, CONJUGATE, Z, C, S]], self.coefficients.conj(), self.degree)

    @property
    def real(self) -> Series:
        return (self + self.conjugate()) * 0.5

    def into(self, taylor: Sequence[complex]) -> Series:
        """Return the sum of taylor[k] × self^k. This series must have no term of degree 0."""
        result = self * 0
        for coefficient in reversed(taylor):
            result = result * self + coefficient
        return result

    def by(self, variable: int) -> Series:
        """Differentiate by x, z or conj(z)."""
        return self.scaled(self.powers[:, variable], -np.eye(5, dtype=int)[variable])

    def by_tau(self) -> Series:
        """Differentiate by tau at a fixed pericentre. The mean anomaly, which is the phase of z, then changes with tau.

        So ds/dtau = c/2, dc/dtau = -s/2, and dz/dtau = iz.
        """
        through_s = self.scaled(self.powers[:, S] / 2, [0, 0, 0, 1, -1])
        return through_s + self.scaled(-self.powers[:, C] / 2, [0, 0, 0, -1, 1]) + self.scaled(1j * self.harmonics)

    @cached_property
    def _factored(self) -> tuple[Array, Array, Any]:
        """The distinct powers of (x, z, conj(z)), those of (c, s), and the coefficient of each pair."""
        (actions, rows), (angles, columns) = (
            np.unique(part, axis=0, return_inverse=True) for part in (self.powers[:, :C], self.powers[:, C:])
        )
        return actions.T, angles.T, sparse.csr_array((self.coefficients, (rows.ravel(), columns.ravel())))

    def __call__(self, tau: Any, x: Any, z: Any) -> Array:
        (actions, angles, matrix), (tau, x, z) = self._factored, np.broadcast_arrays(tau % (2 * np.pi), x, z)
        tables = [np.vander(value.ravel(), self.degree + 1, increasing=True).T for value in (x, z, z.conj())]
        monomials, half = tables[0][actions[0]] * tables[1][actions[1]] * tables[2][actions[2]], tau.ravel() / 2
        closed = np.where(angles[0, :, None], 2 * np.cos(half), 1.0) * (2 * np.sin(half)) ** angles[1, :, None]
        return np.asarray((monomials * (matrix @ closed)).sum(axis=0).reshape(tau.shape))


def bracket(f: Series, g: Series) -> Series:
    """Return the Poisson bracket {f, g}, for the canonical pairs (tau, x) and (lambda' - varpi, |z|²).

    With subscripts for derivatives, and w = conj(z), it is f_tau g_x - f_x g_tau + i (f_z g_w - f_w g_z).
    """
    synodic = f.by_tau() * g.by(X) - f.by(X) * g.by_tau()
    return synodic + (f.by(Z) * g.by(CONJUGATE) - f.by(CONJUGATE) * g.by(Z)) * 1j
