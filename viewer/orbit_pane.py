"""The cell that was clicked: its values in the cube, and its orbit, integrated again."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import xarray as xr
from bokeh import events, models

from .. import analysis
from ..analysis.cells import chosen_cell
from ..analysis.orbits import time_series
from ..grids.errors import SweepError
from ..sweeps.driver.progress import duration_text
from ..sweeps.tasks.integrate import OnProgress
from . import text, widgets
from .background import Outcome
from .contents import Cell, Contents
from .entries import read_number
from .orbit_panels import OrbitPanels, legend
from .state import View
from .widgets import MARGIN, Notice
from .workspace import Tab

_SAMPLES = 1512  # a prime number of intervals, as in `orbit`, and as many as a small panel can show
_FADED = {"opacity": "0.2", "transition": "opacity 0.1s"}


def warm_up(contents: Contents) -> None:
    """Compile the kernels of an orbit while the user looks at the map."""
    middle = contents.cube.isel({name: size // 2 for name, size in contents.cube.status.sizes.items()})
    analysis.orbit(middle, duration=1e-3 * contents.duration, samples=2)


def _stored_values(contents: Contents, cell: Cell) -> str:
    own = contents.cube[contents.variables].isel(cell, missing_dims="ignore").compute()
    time = "|t|" if "direction" in own.coords else "t"
    when = f" at {time} = {text.value(own.time)}" if "time" in own.coords else ""
    if text.value(own.status) == "retired":
        when = f" at {time} = {text.value(own.retired_at)}, when it was retired"
    return f"In the cube{when}: " + ", ".join(f"{name} = {text.value(own[name])}" for name in own.data_vars)


def _orbit(contents: Contents, cell: Cell, duration: float | None, on_progress: OnProgress) -> xr.Dataset:
    return time_series(*chosen_cell(contents.cube.isel(cell), None), duration, _SAMPLES, on_progress)


def _grid_cell(view: View) -> Cell:
    return {name: view.cell[name] for name in view.contents.grid_dims}


def _inputs(view: View) -> object:
    return view.contents.sweep, view.state.store, _grid_cell(view), view.state.duration


def _place(view: View) -> str:
    cube, cell = view.contents.cube, _grid_cell(view)
    return ", ".join(f"{name} = {text.value(cube[name], view.contents.values[name][k])}" for name, k in cell.items())


def _progress(outcome: Outcome[Any]) -> str:
    if outcome.seconds_left == math.inf:
        return widgets.progress_bar(None, "starting")
    words = f"{outcome.fraction:.0%}, about {duration_text(outcome.seconds_left)} left"
    return widgets.progress_bar(outcome.fraction, words)


class OrbitPane:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._title = widgets.line(
            "orbit_title", width=250, sizing_mode=None, styles={"flex": "1 1 200px", "font-weight": "bold"}
        )
        self._duration = models.TextInput(name="duration", width=165, margin=MARGIN)
        self._stop = models.Button(name="stop_orbit", label="Stop", margin=MARGIN)
        self._progress = widgets.html("orbit_progress", sizing_mode=None, align="center")
        self._running = widgets.wrapping_row(self._stop, self._progress)
        self._notice, self._panels = Notice("orbit_notice"), OrbitPanels()
        self._values, self._legend = widgets.line("orbit_values"), widgets.html("orbit_legend")
        self.layout = widgets.stack(
            widgets.wrapping_row(self._title, self._duration),
            self._notice.layout,
            self._running,
            self._values,
            self._legend,
            self._panels.layout,
        )
        tab.on_input(self._duration, "value", lambda view, typed: tab.change(duration=typed, stopped_orbit=None))
        tab.on_event(self._stop, events.ButtonClick, lambda view, event: tab.change(stopped_orbit=_inputs(view)))

    def _outcome(self, view: View) -> Outcome[xr.Dataset] | None:
        """Return None if no orbit is wanted."""
        task, unit = self._tab.task("orbit"), view.contents.cube.variables["escape_time"].attrs.get("units", "1")
        try:
            duration = read_number("the duration", view.state.duration, unit)
        except SweepError as error:
            task.cancel()
            return Outcome(None, error=str(error))
        if not view.is_clicked or view.state.stopped_orbit == _inputs(view):
            task.cancel()
            return None
        return task.get(_inputs(view), partial(_orbit, view.contents, _grid_cell(view), duration))

    def _draw_values(self, view: View) -> str:
        if not view.is_clicked:
            self._values.text = ""
            return ""
        task, inputs = self._tab.task("stored values"), (view.contents.sweep, view.state.store, view.cell)
        outcome = task.get((view.contents, view.cell), lambda _: (inputs, _stored_values(view.contents, view.cell)))
        read_for, words = task.latest or (None, "")  # an earlier reading of a running store will do
        self._values.text = words if read_for == inputs else "In the cube: …"
        return outcome.error

    def draw(self, view: View) -> None:
        outcome, unit = self._outcome(view), text.unit(view.contents.cube.escape_time)
        title = text.inert(f"duration ({unit})" if unit else "duration")
        self._duration.update(value=view.state.duration, title=title, placeholder=f"{view.contents.duration:g}")
        self._notice.show([outcome.error if outcome else "", self._draw_values(view)])
        orbit = outcome.value if outcome else None
        is_busy = outcome is not None and outcome.is_busy
        self._running.visible, self._progress.text = is_busy, _progress(outcome) if outcome and is_busy else ""
        self._panels.layout.update(visible=is_busy or orbit is not None, styles=_FADED if is_busy else {"opacity": "1"})
        self._legend.text = "" if orbit is None else legend(orbit)
        if orbit is not None:
            self._panels.draw(orbit)
            ending = f": {orbit.outcome.replace('_', ' ')} at t = {text.value(orbit.time[-1])}"
        else:
            ending = ": integrating…" if is_busy else "" if outcome else ": stopped. Click it to start again."
        self._title.text = _place(view) + ending if view.is_clicked else "Click a cell of the map for its orbit."
