"""Moves a body along any conic, forwards or backwards in time, and gives the exact tangent map of that motion.

The notation is that of Stiefel and Scheifele. The body starts at position x with velocity v, and r = |x|. Then

    beta = 2 GM/r − v² = GM/a,    eta = x·v,    zeta = GM − beta r,    G_k = s^k c_k(beta s²),

where c_k are Stumpff's functions and s is the universal anomaly, defined by dt = r ds. The *arc* that the body covers
in a time h is found by solving Kepler's equation for s:

    r s + eta G2 + zeta G3 = h.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ...tracing.arithmetic import Condition, Dual, Real, Vector, maximum, polynomial, sqrt, tangent_of, value_of, where
from ...tracing.flow import Variable, loop, when
from ...tracing.groups import cut
from .gravity import Radius

_SERIES_LIMIT = 0.5  # the greatest |beta s²| for which the two series below are exact to rounding
_C4 = [(-1) ** k / math.factorial(2 * k + 4) for k in range(6)]
_C5 = [(-1) ** k / math.factorial(2 * k + 5) for k in range(6)]
_SHIFT_LIMIT = 3e-4  # the greatest |correction / s| for which `_shifted` is exact to rounding
# The greatest |bend| of `_Equation.correction`. Within this limit and the one above, the time is right to 1e-12 of h at
# worst. The body stays on its conic to rounding in any case.
_BEND_LIMIT = 2e-5
_BRIEF_SERIES_LIMIT, _BRIEF_SHIFT_LIMIT = 0.005, 1e-5  # the same limits for `_solve_brief`
_HALF_TURN_LIMIT = 1e-7  # the least 1 + cos(angle swept) at which the shears of `follow` keep twelve digits
_MOST_ITERATIONS = 300
SOLUTION_SIZE = 6  # s, then G1 to G5

# Which arcs the solver must handle. "brief" gives NaN for an arc of more than a few degrees, "usual" gives NaN for one
# of almost exactly half a turn, and "any" handles them all.
Reach = Literal["brief", "usual", "any"]


class _Equation(NamedTuple):
    r: Real
    eta: Real
    zeta: Real
    beta: Real
    h: Real

    def correction(self, s: Real, g: Sequence[Real]) -> tuple[Real, Real, Real]:
        """Return the residual F at s, a third-order correction to s, and |bend|.

        F(s) = r s + eta G2 + zeta G3 − h, and `g` holds the G_k. Newton's correction is d = −F/F′. The third-order one
        is d (1 − bend), where bend = d F″/(2F′).
        """
        r, eta, zeta, _, h = self
        residual = r * s - h + eta * g[2] + zeta * g[3]
        over_slope = 1.0 / (r + eta * g[1] + zeta * g[2])
        newton = -residual * over_slope
        bend = (eta * g[0] + zeta * g[1]) * (0.5 * newton * over_slope)
        return residual, newton - newton * bend, abs(bend)


def _stumpff(z: Real, terms: int = len(_C4)) -> list[Real]:
    """Return c_0 to c_5 for a small z, by the series c_k(z) = Σ_j (−z)^j / (2j + k)!."""
    c4, c5 = polynomial(z, _C4[:terms]), polynomial(z, _C5[:terms])
    c2, c3 = 0.5 - z * c4, 1 / 6 - z * c5
    return [1.0 - z * c2, 1.0 - z * c3, c2, c3, c4, c5]


def _stumpff_anywhere(z: Real) -> list[Real]:
    """Return c_0 to c_5 for any z: divide z by 4 until the series holds, then apply the double-angle formulas."""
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
    """Return G_k = s^k c_k, for k from 0 to 5."""
    s2 = s * s
    s3 = s2 * s
    return [c[0], s * c[1], s2 * c[2], s3 * c[3], s2 * s2 * c[4], s2 * s3 * c[5]]


def _shifted(s: Real, g: Sequence[Real], beta: Real, step: Real) -> list[Real]:
    """Return s + step, and G1 to G5 there. For a small step they follow from Taylor's series, as dG_k/ds = G_(k−1)."""
    half, third = 0.5 * step, step * (1 / 3)
    mean_g2, mean_g3 = (g[k] + half * (g[k - 1] + third * g[k - 2]) for k in (2, 3))  # the means over the step
    return [
        s + step,
        g[1] + step * (1.0 - beta * mean_g2),
        g[2] + step * ((s + half) - beta * mean_g3),
        g[3] + step * mean_g2,
        g[4] + step * mean_g3,
        g[5] + step * g[4],  # first order is enough: G5 enters only a small term of the tangent map
    ]


def _solve_safely(equation: _Equation, guess: Real, wanted: Condition, solution: Sequence[Variable]) -> None:
    """Solve Kepler's equation in the `wanted` lanes from any guess, and write s and G1 to G5 into `solution`.

    The time grows monotonically with s, so the root can be bracketed. A correction that leaves the bracket, or shrinks
    too slowly, is replaced by bisection. A lane that does not converge gets NaN.
    """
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


def _solve_long(equation: _Equation, over_r: Real, pull: Real, reach: Reach) -> list[Real]:
    """Return s and G1 to G5. `over_r` is 1/r, and `pull` is GM/r.

    The first guess is a series in u = h/r. One correction of it is enough for the usual arcs of a splitting method.
    Lanes in which it is not go on to `_solve_safely`.
    """
    r, eta, zeta, beta, h = equation
    u = h * over_r
    a, b, z = eta * over_r * u, (pull - beta) * (u * u), beta * (u * u)
    bent = z * (1 / 120) + b * (1 / 12)
    odd = -0.5 + 5.0 * bent + a * (0.5 - z * 0.125 - b * 0.875 + a * (-0.625 + a * 0.875))
    s = u + u * (b * (bent - 1 / 6) + a * odd)

    cut()
    z = beta * (s * s)
    g = _stiefel(s, _stumpff(z))
    _, step, bend = equation.correction(s, g)
    excess = maximum(maximum(abs(z) - _SERIES_LIMIT, bend - _BEND_LIMIT), abs(step) - _SHIFT_LIMIT * abs(s))
    cut()
    quick, unsolved = _shifted(s, g, beta, step), ~(excess <= 0.0)

    solution = [Variable(value) for value in quick]
    with when(unsolved, likely=False):
        u = h / r  # computed again, so that the common case need not keep u in a register
        _solve_safely(equation, where(abs(quick[0] - u) < 0.5 * abs(u), quick[0], u), unsolved, solution)
        if reach == "usual":
            g1, g2 = solution[1].get(), solution[2].get()
            gauss_g, end = r * g1 + eta * g2, r + eta * g1 + zeta * g2
            solution[1].set(math.nan, unsolved & (gauss_g * gauss_g < _HALF_TURN_LIMIT * r * end * g2))
    return [variable.get() for variable in solution]


def _solve_brief(equation: _Equation, over_r: Real, pull: Real) -> list[Real]:
    """Like `_solve_long`, for an arc of a few degrees. Shorter series and Newton's correction halve the work."""
    r, eta, zeta, beta, h = equation
    u = h * over_r
    a, b = eta * over_r * u, (pull - beta) * (u * u)
    s = u + u * (b * (-1 / 6) + a * (0.5 * a - 0.5))
    cut()
    z = beta * (s * s)
    _, g1, g2, g3, g4, g5 = _stiefel(s, _stumpff(z, terms=3))
    step = (h - r * s - eta * g2 - zeta * g3) / (r + eta * g1 + zeta * g2)
    excess = maximum(abs(z) - _BRIEF_SERIES_LIMIT, abs(step) - _BRIEF_SHIFT_LIMIT * abs(s))
    step = where(excess <= 0.0, step, math.nan)
    cut()
    half = 0.5 * step
    s, g2, g3, g4 = s + step, g2 + step * (g1 + half), g3 + step * (g2 + half * g1), g4 + step * g3
    return [s, s - beta * g3, g2, g3, g4, g5]


class Arc(NamedTuple):
    """A solved Kepler's equation. `solution` is s, then G1 to G5."""

    equation: _Equation
    gm: Real
    solution: Sequence[Real]
    reach: Reach


def solve_arc(
    position: Vector, velocity: Vector, radius: Radius, gm: Real, h: Real, reach: Reach, known: Sequence[Real] = ()
) -> Arc:
    """Solve Kepler's equation for a time h. If the solution is already `known`, use that.

    The caller should recompute `radius` from the position every few drifts, or its rounding errors build up.
    """
    (r, over_r, _), x, v = radius, position.values(), velocity.values()
    eta, pull = x.dot(v), gm * over_r
    beta = pull + pull - v.squared()
    equation = _Equation(r, eta, gm - beta * r, beta, h)
    if reach == "brief":
        return Arc(equation, gm, known or _solve_brief(equation, over_r, pull), reach)
    return Arc(equation, gm, known or _solve_long(equation, over_r, pull, reach), reach)


def _variations(arc: Arc, position: Vector, velocity: Vector, start: Radius, over_end: Real) -> list[Real]:
    """Return δG1, δG2 and δG3. They come from differentiating Kepler's equation at its root, not the iteration."""
    (_, eta, zeta, beta, _), gm, (s, g1, g2, g3, g4, g5), _ = arc
    r, over_r, stretch = start
    x, v, dx, dv = position.values(), velocity.values(), position.map(tangent_of), velocity.map(tangent_of)
    d_eta, half_d_beta = x.dot(dv) + v.dot(dx), -(gm * over_r * stretch + v.dot(dv))
    g2_beta, g3_beta = (half_d_beta * k for k in (g4 + g4 - s * g3, g5 + g5 + g5 - s * g4))
    d_s = -over_end * (r * (g1 * stretch - (g3 + g3) * half_d_beta) + g2 * d_eta + eta * g2_beta + zeta * g3_beta)
    d_g3 = g3_beta + g2 * d_s
    return [d_s - beta * d_g3 - (g3 + g3) * half_d_beta, g2_beta + g1 * d_s, d_g3]


def follow(arc: Arc, position: Vector, velocity: Vector, start: Radius) -> tuple[Vector, Vector, Radius]:
    """Return the position, the velocity and the radius at the end of the arc, by Gauss's f and g functions.

    With a prime for the end of the arc, and g = r G1 + eta G2:

        x′ = (1 − GM G2/r) x + g v,    v′ = −(GM G1/(r r′)) x + (1 − GM G2/r′) v.

    The same map can be written as three shears, which are less work. With k = GM G2/g:

        u = v − k x/r,    x′ = x + g u,    v′ = u − k x′/r′.

    But g is zero at half a turn, so an arc whose reach is "any" takes the first form.
    """
    (_, eta, zeta, _, _), gm, (_, g1, g2, *_), reach = arc
    end, g = start.r + eta * g1 + zeta * g2, start.r * g1 + eta * g2
    over_end, gm_over_g = 1.0 / end, gm / g
    fall = gm_over_g * g2
    if position.has_tangent:
        d_g1, d_g2, d_g3 = _variations(arc, position, velocity, start, over_end)
        g, g1, g2 = Dual(g, -gm * d_g3), Dual(g1, d_g1), Dual(g2, d_g2)
        fall = Dual(fall, gm_over_g * (d_g2 + fall * d_g3))
    if reach == "any":
        moved = position + (velocity * g - position * start.divide(g2 * gm))
        radius = Radius.of(moved)  # `end` has the rounding error of the apocentre, too large at a deep pericentre
        turned = position * start.divide(g1 * gm) + velocity * (g2 * gm)
        return moved, velocity - turned.map(radius.divide), radius
    midway = velocity.plus(position, -start.divide(fall))
    moved = position.plus(midway, g)
    radius = Radius.knowing(moved, end, over_end)
    return moved, midway.plus(moved, -radius.divide(fall)), radius


class Radial(NamedTuple):
    """The radial motion on a conic: the distance and the time as functions of s. Each number may have a variation."""

    r: Real
    eta: Real
    beta: Real
    gm: Real

    @classmethod
    def of(cls, position: Vector, velocity: Vector, gm: Real) -> Radial:
        r = sqrt(position.squared())
        return cls(r, position.dot(velocity), (gm + gm) / r - velocity.squared(), gm)

    def values(self) -> Radial:
        return Radial(*map(value_of, self))

    @property
    def momentum_squared(self) -> Real:
        return self.r * (self.gm + self.gm - self.beta * self.r) - self.eta * self.eta

    def _varied(self, s: Real, g: Sequence[Real]) -> list[Real]:
        """Return G1 to G3 with their variations: δG_k = G_(k−1) δs + (k G_(k+2) − s G_(k+1)) δbeta/2."""
        if not isinstance(self.beta, Dual):
            return list(g[1:4])
        half, plain = 0.5 * self.beta.tangent, value_of(s)
        return [Dual(g[k], g[k - 1] * tangent_of(s) + (g[k + 2] * k - plain * g[k + 1]) * half) for k in (1, 2, 3)]

    def after(self, s: Real) -> tuple[Real, Radial, list[Real]]:
        """Advance the anomaly by s. Return the time taken, the `Radial` at the end, and the list of s and G1 to G5.

        The result is exact for an arc of up to 0.7 radians of eccentric anomaly, and approximate up to 3.
        """
        (r, eta, beta, gm), plain = self, value_of(s)
        g = _stiefel(plain, _stumpff(value_of(beta) * (plain * plain)))
        (g1, g2, g3), zeta = self._varied(s, g), gm - beta * r
        there = Radial(r + eta * g1 + zeta * g2, eta + zeta * g1 - beta * eta * g2, beta, gm)
        return r * g1 + eta * g2 + gm * g3, there, [plain, *g[1:]]

    def anomaly_after(self, time: Real, guess: Real, wanted: Condition) -> Real:
        """Return the s that takes this time, over any number of turns. Lanes that are not `wanted` get zero."""
        r, eta, beta, gm = self.values()
        equation = _Equation(r, eta, gm - beta * r, beta, value_of(time))
        solution = [Variable(0.0) for _ in range(SOLUTION_SIZE)]
        _solve_safely(equation, guess, wanted, solution)
        s, *g = (variable.get() for variable in solution)
        if not isinstance(self.beta, Dual):
            return s
        g1, g2, g3 = self._varied(s, [1.0 - beta * g[1], *g])
        late = self.r * g1 + self.eta * g2 + gm * g3 - time
        return Dual(s, -tangent_of(late) / (r + eta * g[0] + equation.zeta * g[1]))
