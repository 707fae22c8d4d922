"""The Kepler flow and its exact tangent map, for every conic, both ways in time.

Notation of Stiefel and Scheifele: s is the universal anomaly, beta = GM/a, eta = r.v, zeta = GM - beta r, and
G_k = s^k c_k(beta s^2). Kepler's equation reads r s + eta G2 + zeta G3 = h.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .arithmetic import Dual, Real, Vector, maximum, polynomial, tangent_of, where
from .simd.flow import Variable, loop, when
from .simd.groups import cut
from .simd.lanes import Mask

_SERIES_LIMIT = 0.5  # of |beta s^2|, up to which the two series below are exact to rounding
_C4 = [(-1) ** k / math.factorial(2 * k + 4) for k in range(6)]
_C5 = [(-1) ** k / math.factorial(2 * k + 5) for k in range(6)]
_SHIFT_LIMIT = 3e-4  # of a correction relative to s, up to which third order carries the G's along exactly
_BEND_LIMIT = 2e-5  # with it, the time is right to 1e-12 of h at worst. The conic is kept to rounding in any case.
_MOST_ITERATIONS = 300


class _Equation(NamedTuple):
    r: Real
    eta: Real
    zeta: Real
    beta: Real
    h: Real

    def correction(self, s: Real, g: Sequence[Real]) -> tuple[Real, Real, Real]:
        """Return the residual at s, a third-order correction to s, and the relative size of its non-linear term."""
        r, eta, zeta, _, h = self
        residual = r * s - h + eta * g[2] + zeta * g[3]
        over_slope = 1.0 / (r + eta * g[1] + zeta * g[2])
        newton = -residual * over_slope
        bend = (eta * g[0] + zeta * g[1]) * (0.5 * newton * over_slope)
        return residual, newton - newton * bend, abs(bend)


class Radius(NamedTuple):
    """A distance from the centre. Each drift hands it to the next, which saves a root and a division."""

    r: Real
    over_r: Real

    @classmethod
    def of(cls, position: Vector) -> Radius:
        r = position.values().squared().sqrt()
        return cls(r, 1.0 / r)


def _stumpff(z: Real) -> list[Real]:
    c4, c5 = polynomial(z, _C4), polynomial(z, _C5)
    c2, c3 = 0.5 - z * c4, 1 / 6 - z * c5
    return [1.0 - z * c2, 1.0 - z * c3, c2, c3, c4, c5]


def _stumpff_anywhere(z: Real) -> list[Real]:
    """Quarter the argument until the series holds, then double the angle back."""
    reduced, quarterings = Variable(z), Variable(0.0)
    with loop() as go_on_while:
        large = (abs(reduced.get()) > _SERIES_LIMIT) & (quarterings.get() < 40.0)
        go_on_while(large)
        reduced.set(0.25 * reduced.get(), large)
        quarterings.set(quarterings.get() + 1.0, large)
    c = [Variable(value) for value in _stumpff(reduced.get())]
    with loop() as go_on_while:
        owed = quarterings.get() > 0.0
        go_on_while(owed)
        c0, c1, c2, c3, c4, c5 = (variable.get() for variable in c)
        doubled = (c0 * c0 - reduced.get() * c1 * c1, c0 * c1, 0.5 * c1 * c1, 0.25 * (c2 + c0 * c3),
                   0.125 * c3 * (1.0 + c1), 0.0625 * (c5 + c4 + c3 * c2))  # fmt: skip
        for variable, value in zip(c, doubled, strict=True):
            variable.set(value, owed)
        reduced.set(4.0 * reduced.get(), owed)
        quarterings.set(quarterings.get() - 1.0)
    return [variable.get() for variable in c]


def _stiefel(s: Real, c: Sequence[Real]) -> list[Real]:
    s2 = s * s
    s3 = s2 * s
    return [c[0], s * c[1], s2 * c[2], s3 * c[3], s2 * s2 * c[4], s2 * s3 * c[5]]


def _shifted(s: Real, g: Sequence[Real], beta: Real, step: Real) -> list[Real]:
    """Return s and G1 to G5 a small step further, by Taylor's series: G_k' = G_(k-1)."""
    half, third = 0.5 * step, step * (1 / 3)
    mean_g2, mean_g3 = (g[k] + half * (g[k - 1] + third * g[k - 2]) for k in (2, 3))  # over the step
    return [
        s + step,
        g[1] + step * (1.0 - beta * mean_g2),
        g[2] + step * ((s + half) - beta * mean_g3),
        g[3] + step * mean_g2,
        g[4] + step * mean_g3,
        g[5] + step * g[4],  # it serves only the tangent map, in a small term
    ]


def _solve_safely(equation: _Equation, guess: Real, wanted: Mask, solution: Sequence[Variable]) -> None:
    """Iterate inside a bracket, which the monotonic equation allows. A lane that does not converge gets NaN."""
    sign = where(equation.h < 0.0, -1.0, 1.0)
    size = Variable(abs(guess))
    low, high, last_move = Variable(0.0), Variable(math.inf), Variable(math.inf)
    remaining = Variable(where(wanted & (abs(guess) < math.inf), float(_MOST_ITERATIONS), 0.0))
    for variable in solution:
        variable.set(math.nan, wanted)
    with loop() as go_on_while:
        unsolved, now = remaining.get() > 0.0, size.get()
        go_on_while(unsolved)
        s = sign * now
        g = _stiefel(s, _stumpff_anywhere(equation.beta * s * s))
        residual, step, bend = equation.correction(s, g)
        tiny = (abs(step) <= 1e-6 * now) & (abs(equation.beta) * step * step < 1e-12) & (bend < 1e-6)
        for variable, value in zip(solution, _shifted(s, g, equation.beta, step), strict=True):
            variable.set(value, unsolved & tiny)
        remaining.set(where(tiny, 0.0, remaining.get() - 1.0))

        short = sign * residual < 0.0  # an overflow counts as too far
        low.set(now, short)
        high.set(now, ~short)
        proposed = now + sign * step
        good = (proposed > low.get()) & (proposed < high.get()) & (abs(step) < 0.5 * last_move.get())
        size.set(where(good, proposed, where(high.get() < math.inf, 0.5 * (low.get() + high.get()), 2.0 * now)))
        last_move.set(abs(size.get() - now))


def _solve(equation: _Equation, over_r: Real, pull: Real) -> list[Real]:
    """Return s and G1 to G5. One correction of a series guess does for the short arcs of a splitting method."""
    _, eta, _, beta, h = equation
    u = h * over_r
    a, b, z = eta * over_r * u, (pull - beta) * (u * u), beta * (u * u)
    odd = -0.5 + z * (1 / 24) + b * (5 / 12) + a * (0.5 - z * 0.125 - b * 0.875 + a * (-0.625 + a * 0.875))
    s = u + u * (a * odd + b * (-1 / 6 + z * (1 / 120) + b * (1 / 12)))

    cut()
    z = beta * (s * s)
    g = _stiefel(s, _stumpff(z))
    cut()
    _, step, bend = equation.correction(s, g)
    cut()
    quick = _shifted(s, g, beta, step)
    unsolved = ~(maximum(maximum(abs(z) - _SERIES_LIMIT, bend - _BEND_LIMIT), abs(step) - _SHIFT_LIMIT * abs(s)) <= 0.0)

    solution = [Variable(value) for value in quick]
    with when(unsolved, likely=False):
        _solve_safely(equation, where(abs(quick[0] - u) < 0.5 * abs(u), quick[0], u), unsolved, solution)
    return [variable.get() for variable in solution]


class Arc(NamedTuple):
    """A solved Kepler's equation. `solution` is s, then G1 to G5."""

    equation: _Equation
    over_r: Real
    gm: Real
    solution: Sequence[Real]


def solve(position: Vector, velocity: Vector, radius: Radius, gm: Real, h: Real) -> Arc:
    """Find the arc that takes a time h. Take the radius afresh every few drifts, or its rounding would build up."""
    (r, over_r), x, v = radius, position.values(), velocity.values()
    eta, pull = x.dot(v), gm * over_r
    beta = pull + pull - v.squared()
    equation = _Equation(r, eta, gm - beta * r, beta, h)
    return Arc(equation, over_r, gm, _solve(equation, over_r, pull))


def follow(arc: Arc, position: Vector, velocity: Vector) -> tuple[Vector, Vector, Radius]:
    """Return the position, the velocity and the radius at the end of the arc."""
    (r, eta, zeta, beta, _), over_r, gm, (s, g1, g2, g3, g4, g5) = arc
    x, v, pull = position.values(), velocity.values(), gm * over_r
    end = r + eta * g1 + zeta * g2
    over_end = 1.0 / end
    # f - 1, g, df/dt and dg/dt - 1: adding increments loses less to rounding.
    f, g, f_dot, g_dot = -pull * g2, r * g1 + eta * g2, -pull * g1 * over_end, -gm * g2 * over_end

    if any(isinstance(component, Dual) for component in position):
        # The tangent map differentiates the solved equation, not the iteration.
        dx, dv = position.map(tangent_of), velocity.map(tangent_of)
        d_r, d_eta = x.dot(dx) * over_r, x.dot(dv) + v.dot(dx)
        d_log_r = d_r * over_r
        half_d_beta = -(pull * d_log_r + v.dot(dv))
        d_zeta = -(beta * d_r + (r + r) * half_d_beta)
        g1_beta, g2_beta, g3_beta = (half_d_beta * k for k in (g3 - s * g2, g4 + g4 - s * g3, 3.0 * g5 - s * g4))
        d_s = -over_end * (s * d_r + g2 * d_eta + g3 * d_zeta + eta * g2_beta + zeta * g3_beta)
        d_g1, d_g2, d_g3 = g1_beta + (1.0 - beta * g2) * d_s, g2_beta + g1 * d_s, g3_beta + g2 * d_s
        d_log_end = over_end * (d_r + g1 * d_eta + g2 * d_zeta + eta * d_g1 + zeta * d_g2)
        f, g = Dual(f, pull * (g2 * d_log_r - d_g2)), Dual(g, -gm * d_g3)
        f_dot = Dual(f_dot, pull * over_end * (g1 * (d_log_r + d_log_end) - d_g1))
        g_dot = Dual(g_dot, gm * over_end * (g2 * d_log_end - d_g2))
    moved, turned = position * f + velocity * g, position * f_dot + velocity * g_dot
    return position + moved, velocity + turned, Radius(end, over_end)
