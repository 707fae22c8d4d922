"""Draws each swarm's stalactite diagram, and its families among the proper elements."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from . import labels
from .canvas import COLOURS, INK, Figure, styled

if TYPE_CHECKING:
    from ..families import Families, Swarm

_LEVELS = np.arange(4, 25) / 16  # of the cutoff
_MOST_NAMED = 6


def _stalactites(axes: Axes, swarm: Swarm, cutoff: float, colours: dict[str, str]) -> None:
    """Each cluster is a bar as wide as its membership, under the cluster that it merges into."""
    levels = [swarm.clusters(level * cutoff) for level in _LEVELS]
    ranks = np.full((len(levels), len(swarm)), len(swarm))
    for rank, clusters in zip(ranks, levels, strict=True):
        for number, rows in enumerate(clusters):
            rank[rows] = number
    shown = np.flatnonzero((ranks < len(swarm)).any(axis=0))
    places = np.zeros(len(swarm))
    places[shown[np.lexsort(ranks[:, shown])]] = np.arange(len(shown))
    named = [(rows, colours.get(swarm.namesake(rows))) for rows in swarm.clusters(cutoff)]
    height = (_LEVELS[1] - _LEVELS[0]) * cutoff
    for level, clusters in zip(_LEVELS, levels, strict=True):
        shades = [next((c for own, c in named if c and level <= 1 and rows[0] in own), "0.55") for rows in clusters]
        axes.barh([level * cutoff] * len(clusters), list(map(len, clusters)), height,
                  [places[rows].min() for rows in clusters], color=shades, linewidth=0)  # fmt: skip
    axes.axhline(cutoff, color=INK, linestyle=":", linewidth=0.8)
    axes.set(xlabel="bodies", ylabel="cutoff in $d_3$", title=swarm.name, ylim=(0, _LEVELS[-1] * cutoff + height / 2))


def _elements(axes: Axes, swarm: Swarm, cutoff: float, colours: dict[str, str]) -> None:
    e, sine = swarm.bodies.proper_e.values, swarm.bodies.proper_sin_i.values
    size = float(np.clip(200 / len(swarm) ** 0.5, 1.5, 5))
    axes.plot(e, sine, ".", ms=size, markeredgewidth=0, color="0.75", rasterized=True)
    for rows in reversed(swarm.clusters(cutoff)):
        name = swarm.namesake(rows)
        label = f"{labels.as_text(name)} ({len(rows)})" if name in colours else None
        axes.plot(e[rows], sine[rows], ".", ms=1.4 * size, mew=0, color=colours.get(name, INK), label=label)
    if colours:
        axes.legend(reverse=True, markerscale=10 / size, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel=r"$e_\mathrm{p}$", ylabel=r"$\sin I_\mathrm{p}$", title=swarm.name)


@styled
def draw(found: Families) -> Figure:
    figure = Figure(10.5, 3.6 * len(found.swarms))
    for (left, right), swarm in zip(figure.subplots(len(found.swarms), 2, squeeze=False), found.swarms, strict=True):
        cutoff = found.cutoffs[swarm.name]
        colours = dict(zip(map(swarm.namesake, swarm.clusters(cutoff)[:_MOST_NAMED]), COLOURS, strict=False))
        _stalactites(left, swarm, cutoff, colours)
        _elements(right, swarm, cutoff, colours)
    return figure
