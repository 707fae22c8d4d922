"""Evaluates a user's equations at trial points, to find their time scale and whether they jump or are periodic."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ....kernels.equations.evaluation import Evaluation
from ....kernels.equations.features import Feature, features_of
from ....kernels.equations.graph import Node, in_order
from ....kernels.equations.law import TIME, Law
from ....kernels.tracing.arithmetic import Array, Dual, tangent_of, value_of
from ....kernels.tracing.elementary import TURN
from ....kernels.tracing.numeric import JUMPING
from .energy import boundary

_SPANS = np.ldexp(1.0, np.arange(-70, 71, 2))[:, None]
_MOST_NUMBERS = 2**24  # the most values that one evaluation may hold in memory
_MOST_CELLS = 32
# Caps on the rates of decay and growth that count in a non-Hamiltonian flow. Faster rates are taken as stiffness.
_MOST_DECAY, _MOST_GROWTH = 1.0, 100.0


def _frequencies(law: Law, given: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
    """Return the fastest local rate of the equations at each point, or NaN where they are undefined.

    That is the largest of the Jacobian's eigenvalues, and of the rates at which the argument of a sine, a cosine or
    another `Feature` changes.
    """
    size, moving = len(law.variables), (*law.variables, TIME)
    phases = [each.arguments[0] for each in in_order(law.right_sides) if each.operation in ("sin", "cos")]
    features = [*(Feature(each, 1.0, 0.0) for each in phases), *features_of(law.right_sides)]
    units = np.eye(size + 1)[:, :, None, None]
    duals = {name: Dual(given[name], unit) for name, unit in zip(moving, units, strict=True)}
    found = Evaluation({**given, **duals}, in_numpy=True)([*law.right_sides, *(each.argument for each in features)])
    slopes = np.array([np.broadcast_to(np.asarray(tangent_of(x)), (size + 1, *shape)) for x in found])
    values = np.array([np.broadcast_to(np.asarray(value_of(x)), shape) for x in found])
    rates = np.concatenate([values[:size], np.ones((1, *shape))])
    reaches = [each.offset + each.share * np.abs(value) for each, value in zip(features, values[size:], strict=True)]
    jacobians = np.moveaxis(slopes[:size, :size], (0, 1), (-2, -1))
    is_defined = (np.abs(jacobians) < 1e150).all(axis=(-2, -1))
    eigenvalues = np.linalg.eigvals(np.where(is_defined[..., None, None], jacobians, 0.0))
    real = np.abs(np.clip(eigenvalues.real, -_MOST_DECAY, _MOST_GROWTH))
    turning = (np.abs(eigenvalues) if law.momenta else np.maximum(np.abs(eigenvalues.imag), real)).max(axis=-1)
    for slope, reach in zip(slopes[size:], reaches, strict=True):
        turning = np.fmax(turning, np.abs((slope * rates).sum(axis=0)) / reach)
    return np.where(is_defined, turning, np.nan)


def typical_period(law: Law, starts: Mapping[str, Array]) -> float:
    """Return a typical period 2π/ω, rounded to a power of two.

    Each initial state x is moved along the line x + t dx/dt, for increasing t, until ω t exceeds 1. Here ω is the rate
    from `_frequencies`. The median ω over the cells is used, so that a stiff cell stands out from the rest.
    """
    cells = len(starts[TIME])
    count = min(max(_MOST_NUMBERS // (law.operations * len(_SPANS) * (len(law.variables) + 2)), 1), _MOST_CELLS, cells)
    chosen = np.random.default_rng(0).permutation(cells)[:count]
    given = {name: values[chosen] for name, values in starts.items()}
    with np.errstate(all="ignore"):
        rates = dict(zip(law.variables, Evaluation(given, in_numpy=True)(law.right_sides), strict=True)) | {TIME: 1.0}
        given |= {name: given[name] + _SPANS * rate for name, rate in rates.items()}
        turning = _frequencies(law, given, (len(_SPANS), count))
        is_reached = np.logical_and.accumulate(turning * _SPANS <= 1, axis=0)
        beyond = np.where(is_reached, 0.0, 1 / _SPANS).max(axis=0)
        found = np.maximum(np.where(is_reached, turning, 0.0).max(axis=0), beyond)
    found = np.where(found > 0, found, 1.0)[is_reached[0]]
    slower_median = np.sort(found)[(len(found) - 1) // 2] if len(found) else 1.0
    return 2.0 ** round(math.log2(TURN / slower_median))


def _jumps_along(law: Law, step: Node, name: str, start: Mapping[str, float]) -> bool:
    """Vary one variable, find where the function `step` jumps, and tell whether the energy jumps there too."""

    def along(of: Node, values: Array) -> Array:
        return np.asarray(Evaluation({**start, name: values}, in_numpy=True).value(of))

    tried = start[name] + np.concatenate([-_SPANS[::-1, 0], _SPANS[:, 0]])
    levels = along(step, tried)
    places = np.flatnonzero((levels[:-1] != levels[1:]) & (np.abs(levels[:-1]) + np.abs(levels[1:]) < 1e3))
    ends = tried[places], tried[places + 1]
    low, high, first, last = (along(law.energy, x) for x in (*boundary(lambda x: along(step, x), *ends), *ends))
    return bool((np.abs(high - low) > 1e-6 * (np.abs(low) + np.abs(first) + np.abs(last)) + 1e-12).any())


def has_a_step(law: Law, starts: Mapping[str, Array]) -> bool:
    """Tell whether the Hamiltonian is discontinuous. One that uses sign, floor or % may still be continuous."""
    steps = [each for each in in_order([law.energy]) if each.operation in JUMPING]
    random = np.random.default_rng(0)
    start = {name: np.nan_to_num(values[-1]) * random.uniform(1, 1.1) for name, values in starts.items()}
    start |= {name: start[name] + random.uniform(0.01, 0.02) for name in (*law.variables, TIME)}
    with np.errstate(all="ignore"):
        return any(_jumps_along(law, step, name, start) for step in steps for name in step.names & set(law.variables))


def unperiodic_angles(law: Law, results: Sequence[Node], starts: Mapping[str, Array]) -> list[str]:
    """Return the angles for which adding 2π changes any of the `results`."""
    random = np.random.default_rng(0)
    given = {name: np.resize(values, _MOST_CELLS) for name, values in starts.items()}
    given |= {name: given[name] * random.uniform(0.9, 1.1, _MOST_CELLS) + 0.01 for name in (*law.variables, TIME)}
    given |= {name: random.uniform(0, TURN, _MOST_CELLS) for name in law.angles}

    def values(names: Mapping[str, Array]) -> Array:
        return np.array(np.broadcast_arrays(*Evaluation(names, in_numpy=True)(results), given[TIME])[:-1])

    with np.errstate(all="ignore"):
        first = np.nan_to_num(values(given), posinf=0.0, neginf=0.0)
        allowed = 1e-9 * np.abs(first).max(axis=1, keepdims=True) + 1e-13
        changes = {name: np.abs(values(given | {name: given[name] + TURN}) - first) for name in law.angles}
    return [name for name, change in changes.items() if (change > allowed).any()]
