"""Interval arithmetic: tells whether a user's condition could hold, given only bounds on its variables.

Steppers use this to rule out that a stopping condition holds briefly between two samples.
"""

from __future__ import annotations

import ast
import itertools
import math
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

from .arithmetic import Condition, Real, floor, maximum, minimum, where
from .expressions import Language
from .functions import DEGREES, FUNCTIONS, Function, in_lanes, power, with_other_angles
from .numeric import HYPERBOLIC, JUMPING


class Interval(NamedTuple):
    low: Real
    high: Real

    @classmethod
    def about(cls, middle: Real, reach: Real) -> Interval:
        return cls(middle - reach, middle + reach)

    def within(self, low: Real, high: Real) -> Interval:
        """Return the interval with both ends clipped to [low, high]."""
        return Interval(*(minimum(high, maximum(low, end)) for end in self))

    def unless(self, is_lost: Condition, low: Real, high: Real) -> Interval:
        """Return [low, high] for the orbits where `is_lost` holds, and this interval for the others."""
        return Interval(where(is_lost, low, self.low), where(is_lost, high, self.high))

    @property
    def has_zero(self) -> Condition:
        return (self.low <= 0.0) & (self.high >= 0.0)


class _Truth(NamedTuple):
    """Whether a condition may hold somewhere in its variables' intervals, and whether it must hold throughout."""

    may: Condition
    must: Condition


def _of_intervals(function: Function) -> Function:
    def applied(*arguments: Any) -> Any:
        return function(*(Interval(*map(in_lanes, x if isinstance(x, Interval) else (x, x))) for x in arguments))

    return applied


def _by_corners(function: Function) -> Function:
    """Extend to intervals a function that is monotonic in each argument on either side of zero.

    Its extremes lie where each argument is at an end of its interval, or at the point nearest zero. Points where the
    function is NaN are ignored.
    """

    def applied(*arguments: Interval) -> Interval:
        points = ((*x, minimum(x.high, maximum(x.low, 0.0))) for x in arguments)
        values = itertools.starmap(function, itertools.product(*points))
        found = Interval(math.inf, -math.inf)
        for value in values:
            found = Interval(minimum(value, found.low), maximum(value, found.high))
        return found

    return _of_intervals(applied)


product = _by_corners(operator.mul)


@_of_intervals
def quotient(x: Interval, y: Interval) -> Interval:
    found: Interval = product(x, Interval(1.0 / y.high, 1.0 / y.low))
    return found.unless(y.has_zero, -math.inf, math.inf)


def raised(base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, float):
        return _by_corners(power)(base, exponent)
    found = _by_corners(lambda x: in_lanes(power(x, abs(exponent))))(base)
    return quotient(1.0, found) if exponent < 0 else found


@_of_intervals
def remainder(x: Interval, y: Interval) -> Interval:
    turns: Interval = quotient(x, y)
    whole = product(y, floor(turns.low))
    wraps = ~(floor(turns.high) <= floor(turns.low))
    return Interval(x.low - whole.high, x.high - whole.low).unless(wraps, minimum(y.low, 0.0), maximum(y.high, 0.0))


def _wave(name: str, slope: str) -> Function:
    """Extend f = sind or cosd to intervals, by Taylor's bound |f(x) − f(m)| <= d (|f′(m)| + d/2).

    m is the middle of the interval and d its half-width in radians. `slope` names the function that gives ±f′.
    """

    def applied(x: Interval) -> Interval:
        middle, half = 0.5 * (x.low + x.high), (x.high - x.low) * (0.5 / DEGREES)
        found = Interval.about(FUNCTIONS[name](middle), half * (abs(FUNCTIONS[slope](middle)) + 0.5 * half))
        return found.unless(half > 2.0, -1.0, 1.0).within(-1.0, 1.0)

    return _of_intervals(applied)


@_of_intervals
def _arctan2(y: Interval, x: Interval) -> Interval:
    found: Interval = _by_corners(FUNCTIONS["arctan2"])(y, x)
    return found.unless((y.low < 0.0) & y.has_zero & (x.low <= 0.0), -math.pi, math.pi)


def _of_a_sine(name: str) -> Function:
    return _of_intervals(lambda x: _by_corners(FUNCTIONS[name])(x.within(-1.0, 1.0)))


def _compared(relation: Function, is_rising: bool) -> Function:
    """Extend a comparison to intervals. `is_rising` is for > and >=, which become true as the left side rises."""

    def applied(x: Interval, y: Interval) -> _Truth:
        at_ends = relation(x.low, y.high), relation(x.high, y.low)
        return _Truth(*(at_ends[::-1] if is_rising else at_ends))

    return _of_intervals(applied)


def _negated(truth: _Truth) -> _Truth:
    return _Truth(~truth.must, ~truth.may)


def _both(first: _Truth, second: _Truth) -> _Truth:
    return _Truth(first.may & second.may, first.must & second.must)


def _equal(x: Any, y: Any) -> _Truth:
    return _both(_OPERATORS[ast.LtE](x, y), _OPERATORS[ast.GtE](x, y))


def _keeping_numbers(plain: Function, function: Function) -> Function:
    """Apply `plain` if all arguments are floats, so that an exponent such as -2 stays a float, and else `function`."""
    return lambda *x: plain(*x) if all(isinstance(each, float) for each in x) else function(*x)


_MONOTONIC = ("abs", "sqrt", "cbrt", "exp", "log", "log10", "hypot", "min", "max", "arctan", *HYPERBOLIC[:4], *JUMPING)
_sine, _cosine = _wave("sind", "cosd"), _wave("cosd", "sind")
_FUNCTIONS = {name: _by_corners(FUNCTIONS[name]) for name in _MONOTONIC} | {
    "sind": _sine,
    "cosd": _cosine,
    "tand": lambda x: quotient(_sine(x), _cosine(x)),
    "arcsin": _of_a_sine("arcsin"),
    "arccos": _of_a_sine("arccos"),
    "arctan2": _arctan2,
    "arccosh": _of_intervals(lambda x: _by_corners(FUNCTIONS["arccosh"])(x.within(1.0, math.inf))),
    "arctanh": _of_a_sine("arctanh"),
}
_OPERATORS: dict[type, Function] = {
    ast.Add: _of_intervals(lambda x, y: Interval(x.low + y.low, x.high + y.high)),
    ast.Sub: _of_intervals(lambda x, y: Interval(x.low - y.high, x.high - y.low)),
    ast.Mult: product,
    ast.USub: _keeping_numbers(operator.neg, _of_intervals(lambda x: Interval(-x.high, -x.low))),
    ast.UAdd: lambda x: x,
    ast.Div: quotient,
    ast.Mod: remainder,
    ast.Pow: raised,
    ast.Lt: _compared(operator.lt, is_rising=False),
    ast.LtE: _compared(operator.le, is_rising=False),
    ast.Gt: _compared(operator.gt, is_rising=True),
    ast.GtE: _compared(operator.ge, is_rising=True),
    ast.Eq: _equal,
    ast.NotEq: lambda x, y: _negated(_equal(x, y)),
    ast.Not: _negated,
    ast.And: _both,
    ast.Or: lambda first, second: _Truth(first.may | second.may, first.must | second.must),
}
LANGUAGE = Language(_OPERATORS, with_other_angles(_FUNCTIONS, product), "")


def may_hold(condition: str, names: Mapping[str, Interval | Real]) -> Condition:
    """Tell for which orbits the condition could hold. False is certain, while true may be a false alarm."""
    found: _Truth = LANGUAGE.evaluate(condition, {"pi": math.pi, **names})
    return found.may
