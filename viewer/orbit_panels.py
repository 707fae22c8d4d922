"""The small plots of one orbit: its histories and its path."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh import events, models
from bokeh.plotting import figure

from ..analysis.cubes import sweep_of
from ..analysis.figures.orbits import IN_OWN_PLANE, PATH, SMOOTH, history_names, is_logarithmic, path_of, uncut
from ..analysis.figures.styles import BLUE, COLOURS, INK, ORANGE, RED
from . import text, widgets

_GRID = ":host { display: grid !important; grid-template-columns: repeat(auto-fill, minmax(185px, 1fr)) }"


class _Panel(NamedTuple):
    """All of a plot but its points. Plots are made again only if this changes, which is slow in the browser."""

    name: str
    labels: tuple[str, str]
    curves: int = 1
    is_log: bool = False
    bodies: str = ""  # of a path: "centre", or "host" for the centre, the host and its Lagrangian points


def _path(orbit: xr.Dataset) -> tuple[_Panel, dict[str, Any]]:
    path = path_of(orbit)
    if "plane" in orbit.attrs:
        across, up = (text.label(orbit[name]) for name in orbit.attrs["plane"].split())
        panel = _Panel(PATH, (across, up))
    elif "x_rotating" in orbit:
        panel = _Panel(PATH, ("x, turning with the host", "y"), bodies="host")
    else:
        unit = text.unit(orbit.a)
        panel = _Panel(PATH, (f"x ({unit}){IN_OWN_PLANE * path.is_tilted}", f"y ({unit})"), bodies="centre")
    return panel, {"x": path.x.copy(), "y0": path.y.copy()}


def _panels(orbit: xr.Dataset) -> dict[_Panel, dict[str, Any]]:
    """Return each panel with its points. A history of several bodies has a curve for each."""
    found = dict([_path(orbit)])
    for name in history_names(orbit):
        rows = uncut(orbit[name]).transpose(..., "time").values.reshape(-1, orbit.sizes["time"])
        panel = _Panel(name, (text.label(orbit.time), text.label(orbit[name])), len(rows), is_logarithmic(orbit[name]))
        found[panel] = {"x": orbit.time.values} | {f"y{k}": values for k, values in enumerate(rows)}
    return found


def _plot(panel: _Panel, source: Any) -> Any:
    plot: Any = figure(
        name=f"panel_{panel.name}", height=165, sizing_mode="stretch_width", tools="box_zoom", toolbar_location=None,
        match_aspect=bool(panel.bodies), y_axis_type="log" if panel.is_log else "linear", min_border_right=12,
    )  # fmt: skip
    plot.grid.visible, plot.xaxis.ticker.desired_num_ticks = False, 3
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="11px", axis_label_standoff=2)
    plot.axis.formatter = models.PrintfTickFormatter(format="%.8g")
    plot.xaxis.axis_label, plot.yaxis.axis_label = map(text.inert, panel.labels)
    for k, colour in zip(range(panel.curves), itertools.cycle(COLOURS if panel.curves > 1 else [INK])):
        draw, options = (plot.line, {}) if panel.name in SMOOTH else (plot.scatter, {"size": 1.5})
        draw("x", f"y{k}", source=source, color=colour, **options)
    if panel.bodies:
        plot.scatter([0], [0], size=8, color=ORANGE)
    if panel.bodies == "host":
        plot.scatter([1], [0], size=8, color=BLUE)
        plot.scatter([0.5, 0.5], [math.sqrt(0.75), -math.sqrt(0.75)], marker="cross", size=8, color=RED)
    unzoom = models.CustomJS(args={"plot": plot}, code="plot.reset.emit()")
    source.js_on_change("data", unzoom)
    plot.js_on_event(events.DoubleTap, unzoom)
    return plot


def legend(orbit: xr.Dataset) -> str:
    """Name the body of the panels, and the colours of those that have a curve for each other body."""
    has_curves = any("perturber" in orbit[name].dims for name in history_names(orbit))
    names = np.asarray(orbit.coords["perturber"]).tolist() if has_curves and orbit.sizes["perturber"] > 1 else []
    is_whole_system = "orbits" not in sweep_of(orbit)
    own = {f"{orbit.attrs['body']}, whose orbit this is": INK} if is_whole_system else {}
    return widgets.legend(own | dict(zip(names, itertools.cycle(COLOURS))))


class OrbitPanels:
    def __init__(self) -> None:
        self._grid = models.Row(sizing_mode="stretch_width", stylesheets=[_GRID])
        self.layout = widgets.stack(self._grid, name="panels")  # the grid's own style would defeat hiding it
        self._orbit: xr.Dataset | None = None
        self._sources: dict[_Panel, Any] = {}

    def draw(self, orbit: xr.Dataset) -> None:
        if orbit is self._orbit:
            return
        panels = _panels(orbit)
        if list(panels) == list(self._sources):
            for panel, points in panels.items():
                self._sources[panel].data = points
        else:
            self._sources = {p: models.ColumnDataSource(points, name=f"orbit_{p.name}") for p, points in panels.items()}
            self._grid.children = [_plot(panel, source) for panel, source in self._sources.items()]
        self._orbit = orbit
