"""Labels points on a map, with a line to each, so that no label covers another label, a point or a line."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ...kernels.tracing.arithmetic import Array
from .canvas import OUTLINED, figure_of

_ROOM = 0.65  # the margin around a label, in ems
_SHORTEST_LINES, _LONGEST_LINE = (2, 4, 7, 10), 21  # from a point to its label, in ems
_TURNS = np.radians(90 + np.r_[0, np.outer(np.arange(10, 180, 10), [1, -1]).ravel(), 180])  # from straight up
_LINE: dict[str, Any] = {"arrowstyle": "-", "color": "white", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}


def _is_free(box: Bbox, line: Path, boxes: Sequence[Bbox], lines: Sequence[Path], em: float) -> bool:
    """Tell whether a label's `box` and its `line` are clear of the boxes and lines that are already placed.

    A line may enter the margin around a label, but another label may not.
    """

    def is_cut(room: Bbox, by: Path) -> bool:
        return bool(by.intersects_bbox(room.padded(-0.4 * em) if room.height > em else room, filled=False))

    others = (other for other in boxes if not other.contains(*np.asarray(line.vertices)[0]))
    if box.count_overlaps(boxes) or any(is_cut(other, line) for other in others):
        return False
    return not any(is_cut(box, other) or other.intersects_path(line, False) for other in lines)


def _shifts(
    frame: Bbox, points: Array, centred: Sequence[Bbox], em: float, shortest: float, order: Array
) -> dict[int, Array]:
    """Give each label, in this `order`, the nearest free place. Return the offsets in pixels of those that get one."""
    boxes, lines, found = [Bbox([point, point]).padded(em / 4) for point in points], list[Path](), {}
    for k, point, box in ((int(k), points[k], centred[k]) for k in order):
        for reach, turn in itertools.product(np.arange(shortest, _LONGEST_LINE), _TURNS):
            shift = em * reach * np.array([np.cos(turn), np.sin(turn)])
            moved, line = box.translated(*shift), Path([point, point + shift])
            if frame.count_contains(moved.corners()) == 4 and _is_free(moved, line, boxes, lines, em):
                boxes.append(moved)
                lines.append(line)
                found[k] = shift
                break
    return found


def point_out(axes: Axes, places: Mapping[str, Sequence[Any]], look: Mapping[str, Any]) -> None:
    """Label each of the `places` with its name. Earlier ones are placed first, and so get the best positions.

    If some label finds no room, the layout is tried again with longer lines, and then with the outermost points placed
    first. A label that still has no room is left out.
    """
    if not places:
        return
    common: dict[str, Any] = {"textcoords": "offset points", "arrowprops": _LINE | {"path_effects": OUTLINED}, **look}
    labels = [axes.annotate(name, (x, y), (0, 0), in_layout=False, **common) for name, (x, y) in places.items()]
    for label in labels:
        label.update_positions(figure_of(axes)._get_renderer())
    pixels = figure_of(axes).dpi / 72
    em, points = float(labels[0].get_fontsize()) * pixels, axes.transData.transform([label.xy for label in labels])
    centred = [Text.get_window_extent(label).padded(_ROOM * em) for label in labels]  # without their lines
    best: dict[int, Array] = {}
    listed, outermost = np.arange(len(labels)), np.argsort(-np.hypot(*(points - axes.bbox.get_points().mean(axis=0)).T))
    for order, shortest in itertools.product((listed, outermost), _SHORTEST_LINES):
        if len(best) < len(labels):
            best = max(best, _shifts(axes.bbox, points, centred, em, shortest, order), key=len)
    for k, label in enumerate(labels):
        if k in best:
            label.set_position(tuple(best[k] / pixels))
            axes.plot(*label.xy, "o", color="white", ms=3, mec="black", mew=0.5, zorder=4, scalex=False, scaley=False)
        else:
            label.remove()
