"""The Lie-series normalisation of Páez and Locatelli (2015), section 2, to any order in mu and degree in x and e.

The planet's orbit is a circle, with a' = n' = 1. With M the body's mean anomaly, the variables are

    tau = lambda - lambda'
    x   = sqrt(a) - 1
    z   = sqrt(Gamma) exp(iM), where Gamma = sqrt(a) (1 - sqrt(1 - e²))

The Hamiltonian is H = K(x) + Gamma + mu H1, where K = -1 / (2 (1 + x)²) - (1 + x). The transformation with the
generator mu chi_1 + mu² chi_2 + ... removes M, and leaves the normal form K + Gamma + mu Z1 + mu² Z2 + ..., in which
Gamma is constant.

The order and the degree are the paper's R1 and R2. The paper applies a separate generator for each degree of each
order. Here they are summed into one, as in Hori's method.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import special

from .series import CONJUGATE, C, S, Series, X, Z, bracket


def _power(small: Series, exponent: float) -> Series:
    """Return (1 + small) to this power."""
    return small.into(np.cumprod([1, *((exponent - k) / (k + 1) for k in range(small.degree))]).tolist())


def _perturbation(degree: int) -> Series:
    """Return the series of H1 = r·r' + 1/|r| - 1/Δ, where r and r' are the body's and the planet's positions.

    Δ = |r - r'| is expanded about |s| = 2 |sin(tau/2)|, its value for a body on the planet's own circle.
    """
    x, z, conjugate, s = (Series.of(variable, degree) for variable in (X, Z, CONJUGATE, S))
    over_root_a = _power(x, -1)
    deficit = z * conjugate * over_root_a * -0.5
    apse = z * _power(x, -0.5) * _power(deficit, 0.5) * math.sqrt(2)  # e exp(iM)
    lead = z * 0 + 1  # exp(i(E - M)), where the eccentric anomaly E is found by iterating Kepler's equation
    powers = np.arange(degree + 1)
    for _ in range(degree):
        lead = (apse * lead * -1j).real.into((1j**powers / special.factorial(powers)).tolist())
    place = (deficit + 1) * lead + conjugate * conjugate * over_root_a * lead.conjugate() * 0.5 - apse.conjugate()
    a = (x + 1) * (x + 1)
    r = a * ((apse * lead).real * -1 + 1)
    product = (a * place * (s * s * -0.5 + s * Series.of(C, degree) * 0.5j + 1)).real
    excess = (r * r + 1 - product * 2) * Series.of(S, degree, -2)  # Δ²/s², whose constant is 1
    return product + _power(r - 1, -1) - Series.of(S, degree, -1) * _power(excess.scaled(excess.degrees > 0), -0.5)


def _split(term: Series) -> tuple[Series, Series]:
    """Return a term's mean over the fast angle, and the generator chi that removes its periodic part P.

    For the k-th harmonic of the fast angle, the homological equation is i k chi + K'(x) dchi/dtau = P. The synodic rate
    K' = (1 + x)⁻³ - 1 = -3x + ... is small, so this is solved by iteration, and each pass gains one degree.
    """
    rate, periodic, generator = _power(Series.of(X, term.degree), -3) - 1, term.scaled(term.harmonics != 0), term * 0
    for _ in range(term.degree):
        rest = periodic - rate * generator.by_tau()
        generator = rest.scaled(np.where(rest.harmonics != 0, -1j, 0) / np.where(rest.harmonics, rest.harmonics, 1))
    return term.scaled(term.harmonics == 0), generator


@functools.cache
def normalised(order: int, degree: int) -> list[tuple[Series, Series]]:
    """Return (Z_k, chi_k), the terms in mu^k of the normal form and of the generator, for k = 1 to `order`.

    They do not depend on the mass ratio.
    """
    found: list[tuple[Series, Series]] = []
    terms = {(0, 1): _perturbation(degree)}  # (j, k) is the part in mu^k of the Lie series' term with j brackets
    for k in range(1, order + 1):
        complete = degree - 2 * (k - 1)  # each Poisson bracket lowers by two the degree to which a series is complete
        for j in range(1, k + 1):
            known = (bracket(terms[j - 1, k - i], found[i - 1][1]) for i in range(1, k) if (j - 1, k - i) in terms)
            terms[j, k] = sum((term.up_to(complete) * (1 / j) for term in known), terms[0, 1].up_to(complete) * 0)
        whole = sum((terms[j, k] for j in range(1, k + 1)), terms.get((0, k), terms[1, k] * 0))
        found.append(_split(whole))
        terms[1, k] = terms[1, k] + found[-1][0] - whole  # the homological equation gives {K + Gamma, chi_k}
    return found
