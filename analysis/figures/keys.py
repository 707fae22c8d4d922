"""What the colours of a map mean: its colour bar, and the legend of its flat colours."""

from __future__ import annotations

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


def add_keys(
    grid: Sequence[Axes],
    colouring: Colouring,
    bar_label: str | None,
    placed: Array | bool,
    note: str,
    is_whole_figure: bool,
) -> None:
    """`placed` says which cells are in the picture. Only a scale that some cell is on gets a bar."""
    figure, last = figure_of(grid[0]), grid[-1]
    place = last.get_subplotspec()
    if bar_label is not None and colouring.has_value.any():
        rows = place.get_geometry()[0] if is_whole_figure and place else 1
        bar: dict[str, Any] = {"label": bar_label, "extend": colouring.beyond, "aspect": 20 + 8 * rows, "pad": 0.02}
        bar |= {"ticks": colouring.ticks, "format": "%g"} if colouring.ticks else {}
        assert last.figure is not None
        last.figure.colorbar(colouring.mappable, ax=list(grid), **bar)
    elif bar_label is not None and not colouring.is_flag:
        note = "; ".join(filter(None, [f"{bar_label}: no cell has a value", note]))
    keys = [Patch(facecolor=c, edgecolor="0.3", linewidth=0.5, label=text) for text, c in colouring.legend(placed)]
    if not keys and not note:
        return
    look: dict[str, Any] = {"title": note or None, "title_fontsize": 9, "frameon": False}
    if is_whole_figure:
        figure.legend(handles=keys, loc="outside lower center", ncols=max(1, min(len(keys), 4)), **look)
        return
    # An artist of its own, so that the axes' legend stays free for the user.
    anchor = {
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": offset_copy(last.transAxes, figure, 0, -_BELOW_LABEL, "points"),
    }
    look |= anchor | {"loc": "upper center", "ncols": 2, "borderaxespad": 0, "columnspacing": 1.0, "fontsize": "small"}
    last.add_artist(Legend(last, keys, [str(key.get_label()) for key in keys], **look)).set_clip_on(False)
