"""Finds the edges of the island of a 1:n secondary resonance, from the resonant normal form of the basic model H_b.

`loops` defines that normal form, with its *loops*, their action, and the epicycle's complex amplitude b. A loop is
computed through each of several points along one row of the map, that is, at one e_p and several delta_u.

An orbit is in the island if its energy (the resonant Hamiltonian) is below that of the unstable 1:n periodic orbit with
the same action. At small e_p there may be no such periodic orbit. The resonant angle then still librates if the orbit's
level curve does not enclose b = 0, so the loop with b = 0 gives the limiting energy instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from ..grids.values.keys import ANY_NUMBER, checked, choice, number, whole
from ..kernels.tracing.arithmetic import Array
from .basic_model import BasicModel
from .loops import Loop, Loops, NoLoop
from .secondary import MOST_DELTA_U, resonant_delta_u
from .validity import warn_beyond

MOST_MU, MOST_E_P, MOST_E_PLANET = 0.0056, 0.05, 0.02  # beyond these, chaos destroys parts of the islands
_STRIDE, _REACH = 0.03, 0.24  # in delta_u: the spacing of the loops, and their greatest distance from the resonance
_NEAR = 0.08  # the averaged theory puts the resonance at most this far from its island
_PHASES = 6
_NONE = (math.nan, math.nan)


def _followed(solve: Callable[[float, Loop], Loop], values: Array, loop: Loop) -> dict[float, Loop]:
    """Solve for a loop at each value in turn, starting each from the last. Stop at the first failure."""
    found = {}
    with suppress(NoLoop):
        for value in values:
            loop = found[float(value)] = solve(value, loop)
    return found


def _unstable_orbits(loops: Loops, near: Loop, largest: float) -> tuple[Callable[[Array], Array], float]:
    """Return the energy of the unstable 1:n orbits as a function of their action, and their least action.

    The function gives NaN where there is no such orbit. The phase of b is the one at which the energy is greatest on a
    circle of constant |b|, and the family is followed at that phase up to |b| of about `largest`.
    """
    size = max(abs(loops.epicycle(near)), 0.4 * largest)
    phases = 2 * np.pi * np.arange(_PHASES) / _PHASES
    ring = [near := loops.on_ring(size * np.exp(1j * phase), near) for phase in phases]
    frequency = ring[0].frequency  # this is dH/dI, so H - frequency × I compares the loops at equal action I
    heights = np.fft.irfft(np.fft.rfft([loop.energy - frequency * loop.action for loop in ring]), 360)
    direction, top = np.exp(1j * np.radians(heights.argmax())), ring[round(heights.argmax() * _PHASES / 360) % _PHASES]

    def solve(length: float, guess: Loop) -> Loop:
        return loops.on_ring(length * direction, guess)

    ratios = 1.15 ** np.arange(16)
    family = _followed(solve, size / ratios, top) | _followed(
        solve, (size * ratios)[size * ratios < 1.15 * largest], top
    )
    lengths = sorted(family)
    if len(lengths) < 4:
        raise NoLoop
    values = [(family[b].action, family[b].energy - frequency * family[b].action) for b in lengths]
    action, excess = make_interp_spline(lengths, values, min(5, len(lengths) - 1))(
        np.linspace(lengths[0], lengths[-1], 4000)
    ).T
    fold = action.argmin()  # the family turns back here, and its orbits of smaller |b| are stable

    def energy(given: Array) -> Array:
        return np.asarray(frequency * given + np.interp(given, action[fold:], excess[fold:], np.nan, np.nan))

    return energy, float(action[fold])


def _energy_without_epicycle(loops: Loops, line: list[Loop], action: Array) -> Array:
    """Return the energy of the loop with b = 0 at each action, or NaN outside the range that `line` covers."""
    family = list(_followed(lambda k, _: loops.without_epicycle(line[int(k)]), np.arange(len(line)), line[0]).values())
    if len(family) < 2:
        return np.full(len(action), np.nan)
    rows = np.array(sorted((loop.action, loop.energy, loop.frequency) for loop in family))
    return np.asarray(CubicHermiteSpline(*rows.T, extrapolate=False)(action))


def _middle(model: BasicModel, n: int, e_p: float, slope: float) -> float:
    """Return the delta_u of the 1:n resonance according to the averaged theory, or NaN."""
    return resonant_delta_u(lambda found: found.fast - n * found.synodic, model.mu, model.e_planet, e_p, slope)


def edges(model: BasicModel, n: int, e_p: float, slope: float, phase: str) -> tuple[float, float]:
    """Compute `secondary_resonance_edges` without validating the arguments or warning."""
    middle = _middle(model, n, e_p, slope)
    if math.isnan(middle):
        return _NONE
    loops, scale = Loops(model, n), 1 / math.hypot(1, 3 * n * slope)  # a sloped line crosses the librations sooner

    def through(delta_u: float, guess: Loop) -> Loop:
        return loops.through(model.chart_point(delta_u, e_p, slope, phase), guess)

    values = scale * np.arange(_STRIDE, middle / scale + _REACH, _STRIDE)
    is_near = values >= middle - scale * _REACH
    values = np.append(values[~is_near][::2], values[is_near])
    first, centre = (model.chart_point(delta_u, e_p, slope, phase) for delta_u in (values[0], 0.0))
    line = _followed(through, values, loops.harmonic(first, centre[0]))
    if len(line) < 6:
        return _NONE
    near = line[min(line, key=lambda delta_u: abs(delta_u - middle))]
    largest = math.sqrt(
        2 * (max(loop.action for loop in line.values()) - near.action) / n + abs(loops.epicycle(near)) ** 2
    )
    try:
        separatrix, least_action = _unstable_orbits(loops, near, 1.2 * largest)
    except NoLoop:
        return _NONE
    delta_u = np.linspace(min(line), max(line), 5001)
    action, energy = make_interp_spline(list(line), [(loop.action, loop.energy) for loop in line.values()], 5)(
        delta_u
    ).T
    # The depth is positive inside the island.
    depth = separatrix(action) - energy
    if (is_low := action < least_action).any():
        depth[is_low] = (_energy_without_epicycle(loops, list(line.values()), action) - energy)[is_low]
    peaks = 1 + np.flatnonzero((depth[1:-1] > depth[:-2]) & (depth[1:-1] >= depth[2:]))
    candidates = np.flatnonzero(depth > 0) if (depth[abs(delta_u - middle) < scale * _NEAR] > 0).any() else peaks
    if not len(candidates):
        return _NONE
    nearest, outside = candidates[abs(delta_u[candidates] - middle).argmin()], np.flatnonzero(~(depth > 0))
    if depth[nearest] <= 0:  # the line passes between two islands of the chain
        return float(delta_u[nearest]), float(delta_u[nearest])
    inner, outer = outside[outside < nearest], outside[outside > nearest]
    return float(delta_u[inner[-1]]) if len(inner) else 0.0, float(delta_u[outer[0]]) if len(outer) else math.nan


def secondary_resonance_edges(
    n: int, mu: float, e_planet: float = 0.0, e_p: float = 0.0, *, slope: float = 0.0, phase: str = "aligned"
) -> tuple[float, float]:
    """Return the Δu, in radians, at which a row of the chart `proper` enters and leaves the 1:n island.

    They come from the resonant normal form of the basic model H_b, with nothing fitted. Both are NaN if the row meets
    no such resonance, and they are equal if it passes between two islands of the chain.

    Args:
        n: The number of epicycles in one libration.
        mu: The planet's share of the mass.
        e_planet: Its eccentricity.
        e_p: The proper eccentricity of the row.
        slope: The chart's `slope`.
        phase: The chart's `phase`, "aligned" or "pericentric".

    Example:
        >>> theory.secondary_resonance_edges(6, 0.0041, e_p=0.03)
    """
    n, model, e_p = checked("n", whole(3, 30), n), BasicModel(mu, e_planet), checked("e_p", number(0, 0.3), e_p)
    slope, phase = checked("slope", ANY_NUMBER, slope), checked("phase", choice(("aligned", "pericentric")), phase)
    found = edges(model, n, e_p, slope, phase)
    limits = {"mu": (mu, MOST_MU), "e_planet": (e_planet, MOST_E_PLANET), "e_p": (e_p, MOST_E_P)}
    warn_beyond("the theory of islands", delta_u=(_middle(model, n, e_p, slope), MOST_DELTA_U), **limits)
    return found
