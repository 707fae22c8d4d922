"""Draws each swarm's stalactite diagram, and its families among the proper elements.

A stalactite diagram shows how the clusters shrink and split as the cutoff distance falls.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...kernels.tracing.arithmetic import Array
from ..clustering import Swarm
from . import labels
from .canvas import Figure, figure_of, given_axes, styled
from .styles import COLOURS, INK

_LEVELS = np.arange(2, 21) / 16  # the cutoffs of the diagram's rows, as multiples of the swarm's cutoff
_MOST_NAMED = 6


def _stalactites(axes: Axes, swarm: Swarm, cutoff: float, shades: Array) -> None:
    """Draw each significant cluster as a bar, one unit wide for each member, under the cluster that it merges into."""
    levels = [[family.rows for family in swarm.judged(level * cutoff)] for level in _LEVELS]
    ranks = np.full((len(levels), len(swarm)), len(swarm))
    for rank, clusters in zip(ranks, levels, strict=True):
        for number, rows in enumerate(clusters):
            rank[rows] = number
    shown = np.flatnonzero((ranks < len(swarm)).any(axis=0))
    places = np.zeros(len(swarm))
    places[shown[np.lexsort(ranks[:, shown])]] = np.arange(len(shown))
    height = (_LEVELS[1] - _LEVELS[0]) * cutoff
    for level, clusters in zip(_LEVELS, levels, strict=True):
        for rows in clusters:
            kinds, counts = np.unique(shades[rows], return_counts=True)
            axes.barh(level * cutoff, len(rows), height, places[rows].min(), color=kinds[counts.argmax()], linewidth=0)
    label = "cutoff in $d_3$" if swarm.metric == "d3" else "cutoff in $d/na$"
    axes.axhline(cutoff, color=INK, linestyle=":", linewidth=0.8)
    axes.set(xlabel="bodies", ylabel=label, title=swarm.name, ylim=(0, _LEVELS[-1] * cutoff + height / 2))


def _elements(axes: Axes, swarm: Swarm, family: Array, colours: Mapping[str, str]) -> None:
    across = swarm.bodies["proper_a" if "proper_a" in swarm.bodies else "proper_e"]
    x, sine = across.values, swarm.bodies.proper_sin_i.values
    size = float(np.clip(200 / len(swarm) ** 0.5, 1.5, 5))
    axes.plot(x, sine, ".", ms=size, markeredgewidth=0, color="0.75", rasterized=True)
    for name, colour in colours.items():
        rows = family == name
        label = f"{labels.as_text(name)} ({rows.sum()})" if colour != INK else None
        axes.plot(x[rows], sine[rows], ".", ms=1.4 * size, mew=0, color=colour, label=label)
    if colours:
        axes.legend(markerscale=10 / size, fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel=labels.axis_label(across), ylabel=r"$\sin I_\mathrm{p}$", title=swarm.name)


@styled
def draw(
    swarms: Sequence[Swarm], cutoffs: Mapping[str, float], members: xr.Dataset, *, ax: Sequence[Axes] | None = None
) -> Figure:
    grid = given_axes(Figure(10.5, 3.6 * len(swarms)).subplots(len(swarms), 2) if ax is None else ax, 2 * len(swarms))
    for left, right, swarm in zip(grid[::2], grid[1::2], swarms, strict=True):
        family = members.family.values[members.swarm.values == swarm.name]
        names, sizes = np.unique(family[family != ""], return_counts=True)
        largest_first = names[np.argsort(-sizes, kind="stable")].tolist()
        colours = dict.fromkeys(largest_first, INK) | dict(zip(largest_first[:_MOST_NAMED], COLOURS, strict=False))
        _stalactites(left, swarm, cutoffs[swarm.name], np.array([colours.get(name, "0.55") for name in family]))
        _elements(right, swarm, family, colours)
    return figure_of(grid[0])
