"""Draws more on the panels of a map."""

from __future__ import annotations

import itertools
from typing import Any

import xarray as xr
from matplotlib.text import Text

from ..cubes import select
from ..manifolds import stable_manifolds
from ..resonances import resonances
from .canvas import OUTLINED, Figure, Panel, styled

_MOST_LABELS = 14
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
