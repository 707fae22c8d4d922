"""Draws the colour bar and the legend, which say what a map's colours and curves mean."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from ...kernels.tracing.arithmetic import Array
from .canvas import figure_of
from .colours import Colouring

_BELOW_LABEL = 34  # points from the frame
_KEY = "libration_key"
_MOST_COLUMNS = 4


class Key:
    """The legend under a group of panels. Overlays can add entries to it.

    Its title holds the notes, which say what a reader could not tell from the picture alone.
    """

    def __init__(self, grid: Sequence[Axes], is_whole_figure: bool) -> None:
        self._last, self._is_whole_figure = grid[-1], is_whole_figure
        self._handles: dict[str, Any] = {}
        self._legend: Legend | None = None
        self.notes: list[str] = []
        for axes in grid:
            setattr(axes, _KEY, self)

    @property
    def handles(self) -> list[Any]:
        return list(self._handles.values())

    def add(self, handles: Sequence[Any] = (), notes: Sequence[str] = ()) -> None:
        self._handles |= {str(handle.get_label()): handle for handle in handles}
        self.notes = [note for note in dict.fromkeys([*self.notes, *notes]) if note]
        figure, note = figure_of(self._last), "; ".join(self.notes)
        room = figure.bbox.width * 0.98 if self._is_whole_figure else self._last.bbox.width * 1.2
        for columns in range(max(1, min(len(self._handles), _MOST_COLUMNS)), 0, -1):
            width = self._draw(columns, "")
            if width <= room:
                break
        for characters in (round(len(note) * 0.9**k) + 1 for k in range(20) if note):
            if self._draw(columns, textwrap.fill(note, characters)) <= max(room, width):
                break

    def _draw(self, columns: int, title: str) -> float:
        """Draw the legend again, and return its width in pixels."""
        last, figure, entries = self._last, figure_of(self._last), (list(self._handles.values()), list(self._handles))
        if self._legend is not None:
            self._legend.remove()
            self._legend = None
        if not self._handles and not title:
            return 0.0
        look: dict[str, Any] = {"title": title or None, "title_fontsize": "small", "frameon": False, "ncols": columns}
        look |= {"columnspacing": 1.2, "handletextpad": 0.5, "labelspacing": 0.35}
        if self._is_whole_figure:
            self._legend = figure.legend(*entries, loc="outside lower center", borderaxespad=0.1, **look)
        else:  # an artist of its own, so that the axes' legend stays free for the user
            below = offset_copy(last.transAxes, figure, 0, -_BELOW_LABEL, "points")
            look |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": below, "borderaxespad": 0, "fontsize": "small"}
            self._legend = Legend(last, *entries, loc="upper center", **look)
            last.add_artist(self._legend).set_clip_on(False)
        assert self._legend is not None
        self._legend.get_title().set_multialignment("center")
        return self._legend.get_window_extent().width


def key_of(axes: Axes) -> Key | None:
    return getattr(axes, _KEY, None)


def add_to_key(axes: Axes, handles: Sequence[Any] = (), notes: Sequence[str] = ()) -> None:
    if key := key_of(axes):
        key.add(handles, notes)


def add_keys(
    grid: Sequence[Axes],
    colouring: Colouring,
    bar_label: str | None,
    placed: Array | bool,
    notes: Sequence[str],
    is_whole_figure: bool,
) -> None:
    """Add the colour bar and the legend. The bar is left out if no cell has a value on its scale.

    `placed` marks the cells that appear in the picture. The legend lists only their flat colours.
    """
    last = grid[-1]
    place = last.get_subplotspec()
    if bar_label is not None and colouring.has_value.any():
        rows = place.get_geometry()[0] if is_whole_figure and place else 1
        bar: dict[str, Any] = {"label": bar_label, "extend": colouring.beyond, "aspect": 20 + 8 * rows, "pad": 0.02}
        bar |= {"ticks": colouring.ticks, "format": "%g"} if colouring.ticks else {}
        assert last.figure is not None
        last.figure.colorbar(colouring.mappable, ax=list(grid), **bar)
    elif bar_label is not None and not colouring.is_flag:
        notes = [f"{bar_label}: no cell has a value", *notes]
    keys = [Patch(facecolor=c, edgecolor="0.3", linewidth=0.5, label=text) for text, c in colouring.legend(placed)]
    Key(grid, is_whole_figure).add(keys, notes)
