"""The page: it puts the panes together, and draws them all from its tab's state whenever anything has changed."""

from __future__ import annotations

from contextlib import suppress
from importlib import resources

from bokeh import events, models
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document

from . import widgets
from .background import explained
from .controls import Controls
from .job_list import JobList
from .map_pane import MapPane
from .orbit_pane import OrbitPane
from .region_pane import RegionPane
from .state import View
from .widgets import MARGIN, Notice
from .workspace import Tab

TAB_ARGUMENT = "tab"
_REDRAW_MILLISECONDS = 300  # for progress, and for stores that change
_REMEMBER_TAB = f"""
const url = new URL(location);
url.searchParams.set("{TAB_ARGUMENT}", name);
history.replaceState(null, "", url);
"""


class Page:
    def __init__(self, document: Document, tab: Tab) -> None:
        silence(EMPTY_LAYOUT)  # ours are filled when their results come
        self._document, self._tab, self._is_due, self._fault = document, tab, False, ""
        self._name = widgets.line("store_name", sizing_mode=None, align="center", styles={"font-weight": "bold"})
        self._stores = models.Select(name="stores", margin=MARGIN)
        self._progress = widgets.line("progress", sizing_mode=None, align="center")
        self._notice, self._jobs, self._controls = Notice("store_notice"), JobList(tab), Controls(tab)
        self._map, self._orbit, self._region = MapPane(tab, self._controls), OrbitPane(tab), RegionPane(tab)
        panels = [models.TabPanel(title="Orbit", child=self._orbit.layout)]
        panels += [models.TabPanel(title="Region", child=self._region.layout)]
        self._panels = models.Tabs(name="tabs", tabs=panels, sizing_mode="stretch_width")
        heading = widgets.wrapping_row(self._name, self._stores, self._progress)
        document.add_root(widgets.stack(heading, self._notice.layout, name="header"))
        document.add_root(self._controls.layout)
        document.add_root(self._map.layout)
        document.add_root(widgets.stack(self._jobs.layout, self._panels, name="side"))
        document.template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        document.js_on_event(events.DocumentReady, models.CustomJS(args={"name": tab.name}, code=_REMEMBER_TAB))
        self._stores.on_change("value", lambda attr, old, new: self._choose_store(int(new)))
        tab.on_input(self._panels, "active", lambda view, panel: tab.change(panel=panel))
        document.add_periodic_callback(self._draw_if_open, _REDRAW_MILLISECONDS)
        self._draw()

    def _choose_store(self, number: int) -> None:
        if not self._tab.is_drawing:
            self._tab.change(store=number, awaited_job=None, pointer=None)

    def _draw_if_open(self) -> None:
        """Bokeh keeps a page for half a minute after its browser has gone."""
        if self._document.session_context.session.connection_count:
            self._draw()

    def _draw_soon(self) -> None:
        """Any thread may call this. Changes that come together are drawn once."""
        if not self._is_due:
            self._is_due = True
            with suppress(AttributeError, RuntimeError):  # the page has just been closed
                self._document.add_next_tick_callback(self._draw)

    def _draw_header(self, view: View | None) -> None:
        sources, number = self._tab.workspace.sources, self._tab.state.store
        self._document.title = f"{sources[number].name} – libration"
        self._name.update(text=sources[number].name, visible=len(sources) == 1)
        options = [(str(k), source.name) for k, source in enumerate(sources)]
        self._stores.update(options=options, value=str(number), visible=len(sources) > 1)
        self._notice.show([sources[number].error, self._fault])
        self._progress.text = ""
        job = self._tab.workspace.job_of(number)  # which tells its own progress, unless another process has the store
        is_told = job is not None and view is not None and (job.state == "running" or not view.contents.is_running)
        if view is not None and not is_told and (pending := self._map.pending(view)):
            driver = "running" if view.contents.is_running else "not running: carry on with 'libration resume'"
            self._progress.text = f"{min(1 - pending, 0.99):.0%} of this map is done; {driver}"

    def _draw_panes(self) -> View | None:
        view = self._tab.view()
        for layout in (self._controls.layout, self._map.layout, self._panels):
            layout.visible = view is not None
        self._jobs.draw()
        if view is not None:
            self._panels.active = view.state.panel
            for pane in (self._controls, self._map, self._orbit, self._region):
                pane.draw(view)
        return view

    def _draw(self) -> None:
        self._is_due, self._tab.is_drawing, view = False, True, None
        self._tab.redraw = self._draw_soon
        try:
            try:
                view, self._fault = self._draw_panes(), ""
            except Exception as error:  # it would come again at every drawing, so it is logged once
                self._fault = self._fault or explained(error)
            self._draw_header(view)
        finally:
            self._tab.is_drawing = False
