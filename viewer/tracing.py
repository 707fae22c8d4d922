"""The overlays of `plot`, as plain lines, marks and labels. The same code draws them on empty axes, which are read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from matplotlib.text import Annotation

from .. import analysis
from ..analysis.figures.canvas import Figure, add_panel, fixed_values
from ..analysis.figures.keys import Key
from ..kernels.tracing.arithmetic import Array
from .sheets import Window

NAMES = ("resonances", "theory", "criteria", "planets", "manifolds", "bodies")
_INCHES = 30.0  # so large that hardly a label is left out. The page chooses those that fit its zoom.
_DASHES = {"--": "dashed", ":": "dotted", "-.": "dashdot"}


class Stroke(NamedTuple):
    colour: str
    dash: str


class Line(NamedTuple):
    x: Array
    y: Array
    stroke: Stroke
    label: str = ""
    is_shaded: bool = False


class Marks(NamedTuple):
    x: Array
    y: Array
    colour: str
    marker: str
    size: float


class Label(NamedTuple):
    """If x or y is NaN, the label belongs to a value of the other axis, and stays at the edge of the frame."""

    x: float
    y: float
    text: str


@dataclass
class Traced:
    """The labels that come first matter most."""

    lines: list[Line] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: dict[str, Stroke] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _plain(words: object) -> str:
    found = str(words)
    return found.replace(r"\$", "\0").replace(r"\psi", "ψ").replace("$", "").replace("\0", "$")


def _stroke(line: Any) -> Stroke:
    return Stroke(to_hex(line.get_color()), _DASHES.get(line.get_linestyle(), "solid"))


def _pieces(collection: Any) -> list[Line]:
    """Return the lines of a contour plot, or the outlines of a shaded band."""
    dashes = collection.get_linestyle()[0][1]
    dash = "solid" if dashes is None else "dotted" if dashes[0] < dashes[1] else "dashed"
    stroke, is_contour = Stroke(to_hex(collection.get_edgecolor()[0]), dash), isinstance(collection, ContourSet)
    found = []
    for k, path in enumerate(collection.get_paths()):
        label = collection.labelFmt % collection.levels[k] if is_contour and collection.labelTexts else ""
        path.should_simplify = False  # it would take the units of the axes for pixels
        pieces = path.to_polygons(closed_only=False)
        found += [Line(piece[:, 0], piece[:, 1], stroke, label, not is_contour) for piece in pieces]
    return found


def _read(axes: Axes, key: Key, window: Window) -> Traced:
    found = Traced(notes=[_plain(note) for note in key.notes])
    for line in (line for line in axes.lines if line.get_transform() is axes.transData):  # the others are labels' ticks
        x, y = np.asarray(line.get_xydata(), dtype=float).T
        if line.get_linestyle() == "None":
            marker = "star" if line.get_marker() == "*" else "circle"
            found.marks.append(Marks(x, y, to_hex(line.get_markerfacecolor()), marker, 1.4 * line.get_markersize()))
        else:
            found.lines.append(Line(x, y, _stroke(line)))
    found.lines += [piece for collection in axes.collections for piece in _pieces(collection)]
    for label in (label for label in axes.texts if isinstance(label, Annotation)):  # the others are the contours'
        x = np.nan if label.xycoords is axes.get_yaxis_transform() else label.xy[0]
        y = np.nan if label.xycoords is axes.get_xaxis_transform() else label.xy[1]
        found.labels.append(Label(float(x), float(y), _plain(label.get_text())))
    found.legend = {_plain(handle.get_label()): _stroke(handle) for handle in key.handles}
    for handle in (line for line in axes.lines if not str(line.get_label()).startswith("_")):
        x, y = np.asarray(handle.get_xydata(), dtype=float).T
        is_seen = ((x >= window[0]) & (x <= window[1]) & (y >= window[2]) & (y <= window[3])).any()
        found.legend[_plain(handle.get_label()) + ("" if is_seen else ", off the map")] = _stroke(handle)
    return found


def trace(
    name: str, cube: xr.Dataset, plane: list[str], window: Window, logarithmic: tuple[bool, bool], bodies: str | None
) -> Traced:
    """Return one overlay. Each dimension of the `cube` that is not in the picture has a length of one."""
    from .. import theory
    from ..theory.drawing import draw_theory

    figure = Figure(_INCHES, _INCHES)
    x_scale, y_scale = ("log" if is_log else "linear" for is_log in logarithmic)
    axes = figure.add_subplot(xscale=x_scale, yscale=y_scale, xlim=window[:2], ylim=window[2:])
    add_panel(axes, plane, fixed_values(cube.squeeze([d for d in cube.dims if cube.sizes[d] == 1 and d not in plane])))
    key = Key([axes], is_whole_figure=False)
    drawings: dict[str, Callable[[Figure, xr.Dataset], Figure]] = {
        "resonances": analysis.label_resonances,
        "theory": draw_theory,
        "criteria": theory.draw_criteria,
        "planets": analysis.mark_planets,
        "manifolds": analysis.draw_manifolds,
        "bodies": lambda figure, cube: analysis.draw_bodies(figure, cube, str(bodies)),
    }
    drawings[name](figure, cube)
    return _read(axes, key, window)
