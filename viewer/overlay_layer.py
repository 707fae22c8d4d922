"""Draws the traced overlays on the map, with as many of their labels as fit the zoom."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from bokeh.models import CDSView, ColumnDataSource, GroupFilter

from . import text
from .sheets import Window
from .tracing import Label, Traced
from .widgets import DASHES, outline

_COLUMNS = {
    "bands": ("xs", "ys", "colour"),
    "lines": ("xs", "ys", "colour", "outline", "dash"),
    "marks": ("x", "y", "colour", "marker", "size"),
    "ticks": ("x0", "y0", "x1", "y1"),
    "labels": ("x", "y", "text"),
}
_LETTER, _LINE_HEIGHT, _TICK = 6.0, 13.0, 40.0  # pixels


class _Frame:
    """Converts between the values of the axes and pixels, which count from the lower left corner."""

    def __init__(self, window: Window, logarithmic: tuple[bool, bool], size: tuple[int, int]) -> None:
        self._is_log, self.size = np.array(logarithmic), np.array(size, dtype=float)
        self._low, self._high = self._linear(np.reshape(window, (2, 2)).T)

    def _linear(self, points: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.where(self._is_log, np.log(points), points)

    def pixels(self, points: Any) -> Any:
        return (self._linear(points) - self._low) / (self._high - self._low) * self.size

    def values(self, pixels: Any) -> Any:
        linear = self._low + pixels / self.size * (self._high - self._low)
        return np.where(self._is_log, np.exp(np.where(self._is_log, linear, 0)), linear)

    def is_outside(self, pixels: Any) -> Any:
        return ((pixels < 0) | (pixels > self.size)).any(axis=-1)


def _labels_of(traced: Traced, frame: _Frame) -> Iterator[tuple[Label, float]]:
    """Yield each label, and how far above its point it goes. A line's label is in the middle of what is seen of it."""
    for label in traced.labels:
        yield label, _LINE_HEIGHT
    for line in (line for line in traced.lines if line.label):
        steps = np.arange(len(line.x))
        points = np.transpose([np.interp(np.linspace(0, steps[-1], 1000), steps, own) for own in (line.x, line.y)])
        if len(seen := points[~frame.is_outside(frame.pixels(points))]):
            x, y = seen[len(seen) // 2]
            yield Label(x, y, line.label), 0.0


def _placed(overlays: Sequence[Traced], frame: _Frame) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of the labels, and of the ticks of those at the edge. None may cover another."""
    rows, taken = dict[str, list[Any]](labels=[], ticks=[]), list[Any]()
    for label, rise in (found for traced in overlays for found in _labels_of(traced, frame)):
        point, lines = frame.pixels([label.x, label.y]), label.text.split("\n")
        half = np.array([_LETTER * max(map(len, lines)) + 6, _LINE_HEIGHT * len(lines) + 4]) / 2
        at_edge = np.isnan(point)
        if frame.is_outside(point):
            continue
        middle = np.where(at_edge, frame.size, point + np.array([0, 0 if at_edge.any() else rise]))
        middle = np.clip(middle, half, frame.size - half)
        if any((abs(middle - other) < half + room).all() for other, room in taken):
            continue
        taken.append((middle, half))
        rows["labels"].append((*frame.values(middle), text.inert(label.text)))
        if at_edge.any():
            ends = (np.where(at_edge, frame.size - length, point) for length in (0, _TICK + half))
            rows["ticks"].append(tuple(np.concatenate([frame.values(end) for end in ends])))
    return rows


class OverlayLayer:
    def __init__(self, plot: Any) -> None:
        self._sources = {kind: ColumnDataSource({c: [] for c in names}, name=kind) for kind, names in _COLUMNS.items()}
        self._overlays: list[Traced] = []
        self._frame_of: object = None
        bands, lines, marks, ticks, labels = self._sources.values()
        plot.patches("xs", "ys", source=bands, fill_color="colour", fill_alpha=0.13, line_color=None)
        for dash, pattern in DASHES.items():
            own = {"source": lines, "view": CDSView(filter=GroupFilter(column_name="dash", group=dash))}
            for colour, width in (("outline", 3), ("colour", 1.5)):
                plot.multi_line("xs", "ys", line_color=colour, line_width=width, **own).glyph.line_dash = pattern
        plot.scatter("x", "y", size="size", marker="marker", source=marks, fill_color="colour", line_color="black",
                     line_width=0.4)  # fmt: skip
        for colour, width in (("black", 2.5), ("white", 1)):
            plot.segment("x0", "y0", "x1", "y1", source=ticks, line_color=colour, line_width=width)
        plot.text("x", "y", "text", source=labels, anchor="center", text_align="center", text_font_size="11px",
                  text_color="black", background_fill_color="white", background_fill_alpha=0.9, padding=2)  # fmt: skip

    def _fill(self, rows: dict[str, list[tuple[Any, ...]]]) -> None:
        for kind, own in rows.items():
            self._sources[kind].data = {name: [row[k] for row in own] for k, name in enumerate(_COLUMNS[kind])}

    def draw(
        self, overlays: list[Traced], window: Window, logarithmic: tuple[bool, bool], size: tuple[int, int]
    ) -> None:
        is_new = list(map(id, overlays)) != list(map(id, self._overlays))
        if is_new:
            lines = [line for traced in overlays for line in traced.lines]
            marks = (marks for traced in overlays for marks in traced.marks)
            self._fill(
                {
                    "bands": [(line.x, line.y, line.stroke.colour) for line in lines if line.is_shaded],
                    "lines": [(x, y, stroke.colour, outline(stroke.colour), stroke.dash) for x, y, stroke, *_ in lines],
                    "marks": [(*place, *own[2:]) for own in marks for place in zip(own.x, own.y, strict=True)],
                }
            )
        if is_new or (overlays and self._frame_of != (window, size)):
            self._fill(_placed(overlays, _Frame(window, logarithmic, size)))
        self._overlays, self._frame_of = overlays, (window, size)
