"""The operators and functions of users' formulas, as a kernel computes them. They take `Lanes` or dual numbers.

`numeric` has the same functions for numpy arrays, and `intervals` has them for intervals.
"""

from __future__ import annotations

import ast
import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from . import elementary
from .arithmetic import Condition, Dual, Real, floor, polynomial, sqrt, tangent_of, value_of, where
from .expressions import Language
from .lanes import Lanes, widen
from .numeric import HYPERBOLIC

DEGREES = 180 / math.pi
_EXPONENTIAL = [1 / math.factorial(k) for k in range(14)]
_GREATEST_EXPONENT, _LEAST_NORMAL = 708.0, 2.0**-1022
_HYPERBOLIC_SINE = [1 / math.factorial(2 * k + 1) for k in range(8)]
Function = Callable[..., Any]


def in_lanes(x: Any) -> Any:
    """Convert a Python number to `Lanes`, and leave other values as they are.

    Tracing reduces constant expressions to floats. Comparing two floats would give a bool instead of a `Mask`, and
    dividing one by zero would raise an exception.
    """
    if isinstance(x, Dual):
        return Dual(in_lanes(x.value), x.tangent)
    return Lanes(widen(x, 1)) if isinstance(x, int | float) else x


def _of_lanes(function: Function) -> Function:
    return lambda *arguments: function(*map(in_lanes, arguments))


def _with_slopes(function: Function, slopes: Function) -> Function:
    """Extend a function f to dual numbers by the chain rule, δf = Σ (∂f/∂xᵢ) δxᵢ.

    `slopes` takes the value of f and then the arguments xᵢ, and returns the partial derivatives ∂f/∂xᵢ.
    """

    def applied(*arguments: Real) -> Real:
        values = list(map(value_of, arguments))
        result: Real = function(*values)
        if not any(isinstance(x, Dual) for x in arguments):
            return result
        pairs = zip(arguments, slopes(result, *values), strict=True)
        return Dual(result, sum(tangent_of(x) * slope for x, slope in pairs))

    return applied


def _exp(x: Real) -> Real:
    """Return 2^k exp(x − k ln 2), where k is the integer nearest x / ln 2. The second factor is a Taylor series."""
    doublings: Any = floor(x * (1 / math.log(2)) + 0.5)
    found = polynomial(x - doublings * math.log(2), _EXPONENTIAL) * doublings.power_of_two()
    return where(x > _GREATEST_EXPONENT, math.inf, where(x < -_GREATEST_EXPONENT, 0.0, found))


def _log(x: Real) -> Real:
    at_ends = where(abs(x) < _LEAST_NORMAL, -math.inf, where(x > 0.0, math.inf, math.nan))
    return where((x >= _LEAST_NORMAL) & (x < math.inf), elementary.log(x), at_ends)


def _equal(x: Real, y: Real) -> Condition:
    return (x <= y) & (x >= y)


def _any_power(base: Real, exponent: Real) -> Real:
    """Return ±exp(exponent ln|base|). A negative base needs a whole exponent, and otherwise gives NaN."""
    parity = exponent - 2.0 * floor(0.5 * exponent)
    sign = where((base >= 0.0) | _equal(parity, 0.0), 1.0, where(_equal(parity, 1.0), -1.0, math.nan))
    return where(_equal(exponent, 0.0), 1.0, sign * _exp(exponent * _log(abs(base))))


def is_simple_exponent(exponent: Any) -> bool:
    return isinstance(exponent, float) and abs(exponent) <= 32 and not exponent * 8 % 1


def simple_power(base: Real, exponent: float) -> Real:
    """Raise to a power that is a multiple of 1/8, by square roots and products alone."""
    while exponent % 1:
        base, exponent = sqrt(base), 2 * exponent
    product = functools.reduce(operator.mul, [base] * int(abs(exponent)), 1.0)
    return 1.0 / product if exponent < 0 else product


def power(base: Real, exponent: Any) -> Any:
    if is_simple_exponent(exponent):
        return simple_power(in_lanes(base), exponent)
    general = _with_slopes(_any_power, lambda found, x, y: (found * y / x, found * _log(x)))
    return general(in_lanes(base), in_lanes(exponent))


def _either_passing_nan(relation: Function) -> Function:
    """Make `min` or `max` out of a comparison. The result is NaN if either argument is NaN."""
    return lambda x, y: where(relation(x, y) | ~_equal(x, x), x, y)


def _composed(outer: Function, inner: Function) -> Function:
    return lambda *arguments: outer(inner(*arguments))


def with_other_angles(functions: Mapping[str, Function], times: Function) -> dict[str, Function]:
    """Complete a table of functions that has sind, cosd and tand (in degrees) and the inverse functions (in radians).

    This adds `degrees` and `radians`, sin, cos and tan in radians, the inverses in degrees, and short names such as
    asin. `times(x, c)` must multiply a value x by a number c.
    """
    found = {"degrees": lambda x: times(x, DEGREES), "radians": lambda x: times(x, 1 / DEGREES), **functions}
    for name in ("sin", "cos", "tan"):
        found[name] = _composed(functions[f"{name}d"], found["degrees"])
    for name in ("sin", "cos", "tan", "tan2"):
        found[f"a{name}"] = functions[f"arc{name}"]
        found[f"a{name}d"] = found[f"arc{name}d"] = _composed(found["degrees"], functions[f"arc{name}"])
    return found | {f"a{name[3:]}": functions[name] for name in HYPERBOLIC[3:]}


def _cosh(x: Real) -> Real:
    rising = _exp(abs(x))
    return 0.5 * rising + 0.5 / rising


def _sinh(x: Real) -> Real:
    rising = _exp(abs(x))
    large = (0.5 * rising - 0.5 / rising) * where(x < 0.0, -1.0, 1.0)
    return where(abs(x) < 0.5, x * polynomial(x * x, _HYPERBOLIC_SINE), large)


def _tanh(x: Real) -> Real:
    return where(abs(x) > 20.0, where(x < 0.0, -1.0, 1.0), _sinh(x) / _cosh(x))


def _log_of_one_plus(x: Real) -> Real:
    """Return ln(1 + x) as ln s + (x − (s − 1))/s, where s is 1 + x as rounded. The second term undoes that rounding."""
    summed = 1.0 + x
    return _log(summed) + where((summed > 0.0) & (summed < 2.0), (x - (summed - 1.0)) / summed, 0.0)


def _arcsinh(x: Real) -> Real:
    return _log_of_one_plus(abs(x) + x * x / (1.0 + sqrt(1.0 + x * x))) * where(x < 0.0, -1.0, 1.0)


def _arccosh(x: Real) -> Real:
    return _log_of_one_plus((x - 1.0) + sqrt(x - 1.0) * sqrt(x + 1.0))


def _arctanh(x: Real) -> Real:
    return 0.5 * (_log_of_one_plus(x) - _log_of_one_plus(-x))


def _other_side(x: Real) -> Real:
    """Return sqrt(1 − x²), in a form that stays accurate near |x| = 1."""
    return sqrt((1.0 - x) * (1.0 + x))


_sine: Function = _with_slopes(lambda x: elementary.sin_cos_degrees(x)[0], lambda _, x: [_cosine(x) * (1 / DEGREES)])
_cosine: Function = _with_slopes(lambda x: elementary.sin_cos_degrees(x)[1], lambda _, x: [_sine(x) * (-1 / DEGREES)])
_arctan2 = _with_slopes(elementary.arctan2, lambda _, y, x: (x / (x * x + y * y), -y / (x * x + y * y)))
_logarithm = _with_slopes(_log, lambda _, x: [1.0 / x])
_FUNCTIONS: dict[str, Function] = {
    "abs": abs,
    "sqrt": sqrt,
    "cbrt": lambda x: power(abs(x), 1 / 3) * where(x < 0.0, -1.0, 1.0),
    "exp": _with_slopes(_exp, lambda found, _: [found]),
    "log": _logarithm,
    "log10": lambda x: _logarithm(x) * (1 / math.log(10)),
    "hypot": lambda x, y: sqrt(x * x + y * y),
    "min": _either_passing_nan(operator.lt),
    "max": _either_passing_nan(operator.gt),
    "sind": _sine,
    "cosd": _cosine,
    "tand": lambda x: _sine(x) / _cosine(x),
    "arcsin": lambda x: _arctan2(x, _other_side(x)),
    "arccos": lambda x: _arctan2(_other_side(x), x),
    "arctan": lambda x: _arctan2(x, in_lanes(1.0)),
    "arctan2": _arctan2,
    "floor": _with_slopes(floor, lambda _, x: [0.0]),
    "sign": _with_slopes(lambda x: where(x < 0.0, -1.0, where(x > 0.0, 1.0, x)), lambda _, x: [0.0]),
    "sinh": _with_slopes(_sinh, lambda _, x: [_cosh(x)]),
    "cosh": _with_slopes(_cosh, lambda _, x: [_sinh(x)]),
    "tanh": _with_slopes(_tanh, lambda found, _: [1.0 - found * found]),
    "arcsinh": _with_slopes(_arcsinh, lambda _, x: [1.0 / sqrt(x * x + 1.0)]),
    "arccosh": _with_slopes(_arccosh, lambda _, x: [1.0 / sqrt(x * x - 1.0)]),
    "arctanh": _with_slopes(_arctanh, lambda _, x: [1.0 / (1.0 - x * x)]),
}
FUNCTIONS = {name: _of_lanes(each) for name, each in with_other_angles(_FUNCTIONS, operator.mul).items()}
_OPERATORS: dict[type, Function] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.USub: operator.neg,
    ast.UAdd: lambda x: x,
    ast.Div: _of_lanes(operator.truediv),
    ast.Mod: _of_lanes(lambda x, y: x - y * floor(value_of(x) / value_of(y))),
    ast.Pow: power,
    ast.Lt: _of_lanes(operator.lt),
    ast.LtE: _of_lanes(operator.le),
    ast.Gt: _of_lanes(operator.gt),
    ast.GtE: _of_lanes(operator.ge),
    ast.Eq: _of_lanes(_equal),
    ast.NotEq: _of_lanes(lambda x, y: ~_equal(x, y)),
    ast.Not: operator.invert,
    ast.And: operator.and_,
    ast.Or: operator.or_,
}
_LANGUAGE = Language(_OPERATORS, FUNCTIONS, "")


def traced(formula: str, names: Mapping[str, Real]) -> Any:
    """Emit the code for a user's formula or condition, and return its value. The text must have been checked."""
    return in_lanes(_LANGUAGE.evaluate(formula, {"pi": math.pi, **names}))
