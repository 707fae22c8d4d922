"""Elementary functions built from exactly rounded operations, so that they vectorise and agree on every machine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arithmetic import Numbers, Real, floor, maximum, minimum, polynomial, where

TURN = 2 * math.pi
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(9)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(10)]
_ARCTANGENT = [(-1) ** k / (2 * k + 1) for k in range(13)]
_LOGARITHM = [2 / (2 * k + 1) for k in range(10)]
_LN2 = 0.6931471805599453
# Chebyshev fits of sin(x)/x and cos(x) for |x| <= π/2, as polynomials in x².
_WIDE_SINE = [
    1.0, -0.16666666666666666, 0.008333333333333316, -0.00019841269841254955, 2.755731921915843e-06,
    -2.5052107616384595e-08, 1.6058977272815506e-10, -7.643969031052769e-13, 2.731428986122616e-15,
]  # fmt: skip
_WIDE_COSINE = [
    1.0, -0.5, 0.04166666666666634, -0.0013888888888860676, 2.4801587292437113e-05, -2.755731776616188e-07,
    2.0876630792310255e-09, -1.1464687487845909e-11, 4.627646089543635e-14,
]  # fmt: skip
# The difference between π and `math.pi`.
_REST_OF_PI = 1.2246467991473532e-16
# Adding this rounds a number to the nearest integer. The lowest bit of the sum tells whether that integer is odd.
_ROUNDER = 1.5 * 2.0**52


def wrap(angle: Numbers, turn: float = TURN) -> Numbers:
    """Reduce an angle to the range from -turn/2 to turn/2."""
    return angle - turn * floor(angle * (1 / turn) + 0.5)


def sin_cos_degrees(angle: Real) -> tuple[Numbers, Numbers]:
    """Return the sine and cosine, exact at multiples of 90 degrees, so that planar orbits stay in the plane."""
    quadrants = floor(angle * (1 / 90) + 0.5)
    x = (angle - 90.0 * quadrants) * (math.pi / 180)
    sine, cosine = x * polynomial(x * x, _SINE), polynomial(x * x, _COSINE)
    quadrant = quadrants - 4.0 * floor(quadrants * 0.25)
    odd, sign = quadrant - 2.0 * floor(quadrant * 0.5) > 0.5, where(quadrant > 1.5, -1.0, 1.0)
    return sign * where(odd, cosine, sine), sign * where(odd, -sine, cosine)


def sin_cos(angle: Any) -> tuple[Real, Real]:
    """Return the sine and cosine of an angle in radians, to within 3e-16. The angle must be `Lanes`."""
    shifted = angle * (1 / math.pi) + _ROUNDER
    half_turns = shifted - _ROUNDER
    x = (angle + half_turns * -math.pi) + half_turns * -_REST_OF_PI
    cosine: Any = polynomial(x * x, _WIDE_COSINE)
    return x.negated_by(shifted) * polynomial(x * x, _WIDE_SINE), cosine.negated_by(shifted)


def arctan2(y: Real, x: Real) -> Numbers:
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    beyond = small > (2 - math.sqrt(3)) * large  # past 15°, expand about 30° so that the series converges quickly
    ratio = where(beyond, math.sqrt(3) * small - large, small) / maximum(
        1e-300, where(beyond, math.sqrt(3) * large + small, large)
    )
    angle = where(beyond, math.pi / 6, 0.0) + ratio * polynomial(ratio * ratio, _ARCTANGENT)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, -angle, angle) + (x - x) + (y - y)  # the last two terms are zero, or NaN if x or y is NaN


def angle_from(origin: Sequence[Real], to: Sequence[Real]) -> Real:
    """Return the angle from the plane vector `origin` to the plane vector `to`, anticlockwise and in radians."""
    (origin_x, origin_y), (x, y) = origin, to
    return arctan2(y * origin_x - x * origin_y, x * origin_x + y * origin_y)


def log(x: Any) -> Real:
    """Return the natural logarithm of positive `Lanes`.

    With x √2 = m 2^k and 1 <= m < 2, ln x = k ln 2 + 2 artanh z, where z = (m − √2)/(m + √2). The artanh is a Taylor
    series.
    """
    mantissa, exponent = (x * math.sqrt(2)).split_exponent()
    ratio = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    return exponent * _LN2 + ratio * polynomial(ratio * ratio, _LOGARITHM)


def cube_root(x: Numbers) -> Numbers:
    """Return the cube root of a non-negative array, by Newton's method."""
    root = np.ldexp(1.0, np.frexp(x)[1] // 3)
    for _ in range(8):
        root = root - (root - x / (root * root)) / 3
    return np.where(x == 0, 0.0, root)
