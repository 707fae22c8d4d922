"""Draws more on the panels of a map."""

from __future__ import annotations

import itertools
import os
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.text import Text

from ...grids.errors import SweepError
from ..bodies import bodies_on_plane
from ..cubes import model_of, select
from ..manifolds import stable_manifolds
from ..resonances import resonances
from .canvas import OUTLINED, Figure, Panel, styled

_MOST_LABELS = 14
_WORST_MISS, _INCLINATION_REACH = 10.0, 9.0  # degrees
_LABEL: dict[str, Any] = {
    "arrowprops": {"arrowstyle": "-", "color": "white", "linewidth": 0.7, "shrinkB": 0, "path_effects": OUTLINED},
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.4, "alpha": 0.9},
    "fontsize": 8.5,
    "ha": "center",
    "va": "center",
}
_OFFSETS = [
    (dx * reach, dy * reach) for reach in (0, 16, 30, 44) for dx, dy in ((0, 1), (0, -1), (-1.4, 0.6), (1.4, 0.6))
]


def part_shown(cube: xr.Dataset, panel: Panel) -> xr.Dataset:
    return select(cube, {name: value for name, value in panel.fixed.items() if name in cube.dims})


@styled
def label_resonances(figure: Figure, cube: xr.Dataset, **options: Any) -> Figure:
    """Name the widest resonances on each panel of a figure of this cube. `options` go to `resonances`."""
    figure.draw_without_rendering()  # lays it out, so that overlaps can be judged
    for panel in figure.panels:
        axes, taken = panel.axes, list[Any]()
        for resonance in itertools.islice(resonances(part_shown(cube, panel), **options), _MOST_LABELS):
            place = [*(resonance.position[name] for name in panel.plane), sum(axes.get_ylim()) / 2][:2]
            name = resonance.name.replace("-", "−")
            label = axes.annotate(name, (place[0], place[1]), (0, 0), textcoords="offset points", **_LABEL)
            for offset in _OFFSETS:
                label.set_position(offset)
                label.update_positions(figure._get_renderer())  # type: ignore[attr-defined]
                box = Text.get_window_extent(label).padded(2)  # without its line
                if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                    taken.append(box)
                    break
            else:
                label.remove()
    return figure


@styled
def draw_manifolds(figure: Figure, cube: xr.Dataset, **options: Any) -> Figure:
    """Mark the stable manifolds of the orbits about L3 on each panel. `options` go to `stable_manifolds`."""
    for panel in figure.panels:
        points = stable_manifolds(part_shown(cube, panel), **options)
        panel.axes.plot(*(points[name] for name in panel.plane), ".", ms=2, markeredgewidth=0, color="#00e5ff",
                        scalex=False, scaley=False, rasterized=True)  # fmt: skip
    return figure


@styled
def draw_bodies(
    figure: Figure, cube: xr.Dataset, bodies: xr.Dataset | str | os.PathLike[str], **options: Any
) -> Figure:
    """Mark real bodies on a map over two of a, e and i. Give a catalogue's path, or what `bodies_on_plane` returned.

    On a map of one inclination, it is those within 9° of it. Bodies that never come near the plane are left out.
    """
    if not set(figure.panels[0].plane) < set("aei") or len(figure.panels[0].plane) != 2:
        raise SweepError(f"real bodies go on a map over two of a, e and i, not {', '.join(figure.panels[0].plane)}")
    found: dict[Any, xr.Dataset] = {}
    for panel in figure.panels:
        plane = tuple(value for name, value in panel.fixed.items() if name not in ("a", "e", "i", "time"))
        if plane not in found:
            given = isinstance(bodies, xr.Dataset)
            found[plane] = bodies if given else bodies_on_plane(part_shown(cube, panel), bodies, **options)  # type: ignore[assignment]
        shown = found[plane].miss.values < _WORST_MISS
        if "i" not in panel.plane:
            own = panel.fixed["i"] if "i" in panel.fixed else model_of(cube).grid.values([0]).get("i", [0.0])[0]
            shown &= np.abs(found[plane].i.values - own) <= _INCLINATION_REACH
        size = float(np.clip(120 / np.sqrt(1 + shown.sum()), 3, 9))
        panel.axes.plot(*(found[plane][name].values[shown] for name in panel.plane), "*", ms=size, color="#00e5ff",
                        markeredgecolor="black", markeredgewidth=size / 25, scalex=False, scaley=False)  # fmt: skip
    return figure
