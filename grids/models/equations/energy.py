"""Solves H = E for one momentum p, so that an orbit starts with the energy E that the sweep asks for."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ....kernels.equations.evaluation import Evaluation
from ....kernels.equations.graph import Node, gradient, is_quadratic
from ....kernels.tracing.arithmetic import Array

_SIZES = np.ldexp([1.0, 1.5], np.arange(-60, 140)[:, None]).ravel()
_TRIED = np.concatenate([-_SIZES[::-1], [0.0], _SIZES])
_BISECTIONS = 64
_MOST_NUMBERS = 2**24  # the most values that one evaluation may hold in memory
_ROUNDING = 4e-16
Function = Callable[[Array, Array], list[Array]]  # (cells, momenta) -> [H − E, ∂H/∂p]


def _of_a_quadratic(excess: Array, slope: Array, bend: Array, size: Array) -> Array:
    """Return the greater root p of excess + slope p + bend p² / 2 = 0, or NaN.

    An orbit that starts at rest has a double root. So a discriminant that is negative only by the rounding of an energy
    of this `size` counts as zero.
    """
    room = slope * slope - 2 * bend * excess
    root = np.sqrt(np.where((room < 0) & (room >= -2 * np.abs(bend) * _ROUNDING * size), 0.0, room))
    larger = -(slope + np.copysign(root, slope))  # this sign avoids cancellation in both roots
    at_rest = np.where((bend != 0) & (root == 0), -slope / bend, np.nan)
    roots = [np.where(np.isfinite(x), x, np.nan) for x in (larger / bend, 2 * excess / larger)]
    return np.asarray(np.where(np.isnan(at_rest), np.fmax(*roots), at_rest) + 0.0)


def boundary(kind: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array]:
    """Bisect each interval down to the point where `kind` changes from its value at `low`."""
    first = kind(low)
    for _ in range(_BISECTIONS if len(low) else 0):
        middle = 0.5 * (low + high)
        is_like = kind(middle) == first
        low, high = np.where(is_like, middle, low), np.where(is_like, high, middle)
    return low, high


def _sign(values: Array) -> Array:
    return np.where(np.isnan(values), 0, np.where(values < 0, -1, 1))


def _by_search(function: Function, cells: Array) -> Array:
    """Return the greatest root of H − E in each cell, or NaN.

    The p axis is cut wherever H has an extremum or becomes undefined. Each piece is then monotonic, and has at most one
    root.
    """

    def trend(of: Array, momenta: Array) -> Array:
        excess, slope = function(of, momenta)
        return np.where(np.isnan(excess), 0, _sign(slope))

    trends = trend(cells[:, None], _TRIED)
    rows, places = np.nonzero(trends[:, :-1] != trends[:, 1:])
    points = np.repeat(np.tile(_TRIED, (len(cells), 1))[:, :, None], 3, axis=2)
    cuts = boundary(lambda momenta: trend(cells[rows], momenta), _TRIED[places], _TRIED[places + 1])
    points[rows, places, 1:] = np.transpose(cuts)
    points = points.reshape(len(cells), -1)
    signs = _sign(function(cells[:, None], points)[0])
    rows, places = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    ends = points[rows, places], points[rows, places + 1]
    low, high = boundary(lambda momenta: _sign(function(cells[rows], momenta)[0]), *ends)
    (below, early), (above, late) = function(cells[rows], low), function(cells[rows], high)
    # The sign also changes at a pole, but there the jump goes against the slope.
    is_root = np.isfinite(above - below) & ((above - below) * np.where(np.isnan(early), late, early) >= 0)
    found = np.full(len(cells), np.nan)
    np.fmax.at(found, rows[is_root], np.where(np.abs(below) < np.abs(above), low, high)[is_root])
    return found


def momentum_at(hamiltonian: Node, name: str, energy: Array, known: Mapping[str, Array], operations: int) -> Array:
    """Return the greatest value of the momentum `name` that gives the `energy`, or NaN, for each cell.

    `known` has the values of all other names in the Hamiltonian.
    """
    (slope,), is_simple = gradient(hamiltonian, [name]), is_quadratic(hamiltonian, [name])

    def evaluated(cells: Array, momenta: Array, *more: Node) -> list[Array]:
        given = {other: values[cells] for other, values in known.items()} | {name: momenta}
        value, *rest = Evaluation(given, in_numpy=True)([hamiltonian, slope, *more])
        return list(np.broadcast_arrays(value - energy[cells], *rest, momenta))[:-1]

    def solved(cells: Array) -> Array:
        if not is_simple:
            return _by_search(evaluated, cells)
        excess, first, second = evaluated(cells, np.zeros(len(cells)), *gradient(slope, [name]))
        return _of_a_quadratic(excess, first, second, np.abs(energy[cells]))

    pieces = len(energy) * (operations + 10) * (1 if is_simple else 3 * len(_TRIED)) // _MOST_NUMBERS + 1
    with np.errstate(all="ignore"):
        return np.concatenate(
            [solved(cells) for cells in np.array_split(np.arange(len(energy)), min(pieces, len(energy)))]
        )
