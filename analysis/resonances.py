"""Finds the resonances m_f f_fast + m_s f_synodic + m f_secular = 0 on a map of co-orbital motion.

The three f are an orbit's frequencies, and m_f, m_s and m are integers. Inside a resonance the sum stays at zero, so
many neighbouring cells have that value. Elsewhere the sum only passes through zero, and cells just off zero are as
common as cells at zero. So a resonance is reported where far more cells are at zero than the cells just off it predict.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use
import xarray as xr

from ..grids.errors import SweepError
from ..kernels.tracing.arithmetic import Array
from .cubes import select, status_codes
from .statistics.population import with_time

FREQUENCIES = ("freq_fast", "freq_synodic", "freq_secular")
# A cell is in a resonance if the resonant angle drifts by less than this many cycles while the frequencies are
# measured. The second tolerance is for thin resonances, which librate slowly.
_LOCKS = (0.05, 0.5)
_MOST_LIBRATIONS = 300  # in a long run, the frequencies are measured over only this many librations
_NEAR = 5  # a cell is just off a resonance if its drift is within this many times the tolerance
_CONTRAST, _FEWEST_CELLS = 3, 8
_MOST_SIDE = 2000  # a larger map is thinned evenly


class Resonance(NamedTuple):
    """A resonance m_f f_fast + m_s f_synodic + m g = 0 that was found on a map.

    `cells` is the number of cells in it. `position` has the coordinates of the cell that lies deepest inside its
    largest connected patch.
    """

    m_f: int
    m_s: int
    m: int
    cells: int
    position: dict[str, float]

    @property
    def name(self) -> str:
        return f"{self.m_f}:{-self.m_s}" if self.m == 0 else f"({self.m_f}, {self.m_s}, {self.m})"


def _deepest(patches: Array) -> tuple[int, ...]:
    numbers, _ = scipy.ndimage.label(patches, np.ones((3,) * patches.ndim))
    largest = np.pad(numbers == np.bincount(numbers[patches]).argmax(), 1)
    depth = scipy.ndimage.gaussian_filter(scipy.ndimage.distance_transform_edt(largest), 3) * largest
    return tuple(int(index) - 1 for index in np.unravel_index(depth.argmax(), depth.shape))


def resonances(
    cube: xr.Dataset, *, sel: Mapping[str, Any] | None = None, max_fast: int = 3, max_secular: int = 2
) -> list[Resonance]:
    """Return the resonances m_f f_fast + m_s f_synodic + m g = 0 of a co-orbital map, widest first.

    Args:
        cube: A map or a line with freq_fast, freq_synodic and freq_secular. Its last snapshot is used.
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}. Values are in each
            axis's own unit.
        max_fast: The greatest m_f.
        max_secular: The greatest size of m.

    Example:
        >>> [found.name for found in analysis.resonances(cube)]
    """
    if not set(FREQUENCIES) <= set(cube):
        raise SweepError(
            f"resonances are found from {', '.join(FREQUENCIES)}: add those to measure.quantities. "
            "For the mean-motion resonance at one cell, give --at."
        )
    cube = with_time(select(cube, sel or {})).isel(time=-1)[[*FREQUENCIES, "status"]].squeeze()
    plane = [str(name) for name in cube.status.dims]
    if len(plane) not in (1, 2) or any(cube[name].dtype.kind != "f" for name in plane):
        raise SweepError(f"resonances are found on one map, and this cube has {plane}: narrow it with --sel (sel=)")
    cube = cube.isel({name: slice(None, None, -(-cube.sizes[name] // _MOST_SIDE)) for name in plane}).load()
    free = (cube.status == status_codes(cube)["survived"]).values
    fast, synodic, secular = (cube[name].transpose(*plane).values for name in FREQUENCIES)
    span, found = np.minimum(abs(float(cube.time)), _MOST_LIBRATIONS / synodic), dict[tuple[int, ...], Resonance]()

    orders = itertools.product(range(1, max_fast + 1), range(-max_secular, max_secular + 1))
    for tolerance, (m_f, m) in itertools.product(_LOCKS, sorted(orders, key=lambda order: (order[0], abs(order[1])))):
        nearest = np.round((m_f * fast + m * secular) / synodic)
        miss = np.where(free, np.abs(m_f * fast + m * secular - nearest * synodic) * span, np.inf)
        for n in map(int, np.unique(nearest[miss < tolerance])):
            inside, near = ((nearest == n) & (miss < limit) for limit in (tolerance, _NEAR * tolerance))
            by_chance = (near & ~inside).sum() / (_NEAR - 1)
            if math.gcd(m_f, n, m) == 1 and inside.sum() >= max(_FEWEST_CELLS, _CONTRAST * (by_chance + 2)):
                position = {name: float(cube[name][k]) for name, k in zip(plane, _deepest(inside), strict=True)}
                found.setdefault((m_f, n, m), Resonance(m_f, -n, m, int(inside.sum()), position))
                free = free & ~inside
    return sorted(found.values(), key=lambda resonance: -resonance.cells)
