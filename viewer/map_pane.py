"""The map, with its colour bar, its legend, its overlays and the values under the pointer."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from bokeh import events, models
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.plotting import figure

from . import text, widgets
from .controls import Controls
from .overlay_layer import OverlayLayer
from .pictures import Picture, paint
from .regions import redrawn
from .sheets import Sheet, Window
from .state import ORBIT_PANEL, REGION_PANEL, Plane, View
from .widgets import Notice
from .workspace import Tab

_HINT = "Point at a cell for its values, and click it for its orbit."
_ONE_LINE = ".bk-clearfix { width: 100%; white-space: nowrap; overflow: hidden; text-overflow: ellipsis }"
# Many sliders in a narrow window push the orbit and the region out of sight.
_REVEAL_SIDE = """
const hidden = document.getElementById("side").getBoundingClientRect().top + 140 - innerHeight;
if (hidden > 0) scrollBy({top: hidden, behavior: "smooth"});
"""
_CURRENT = {"opacity": "1", "min-height": "0"}
_OUTDATED = {"opacity": "0.25", "transition": "opacity 0.1s 0.3s", "min-height": "0"}  # a brief wait does not flicker


def _plane(view: View, sheet: Sheet) -> Plane:
    return view.state.store, view.choice.x, view.choice.y, sheet.window


def _is_of(sheet: Sheet, view: View) -> bool:
    """An earlier reading of a running store counts, so the map does not blink while it fills in."""
    return (sheet.contents.sweep, sheet.choice) == (view.contents.sweep, view.choice)


class _Plot:
    """Bokeh's figure for one pair of axes."""

    def __init__(self, sheet: Sheet, window: Window) -> None:
        x_kind, y_kind = ("log" if is_log else "linear" for is_log in sheet.logarithmic)
        self._pan, self._select, wheel = models.PanTool(), models.BoxSelectTool(renderers=[]), models.WheelZoomTool()
        self.figure = plot = figure(
            name="map", x_range=window[:2], y_range=window[2:], x_axis_type=x_kind, y_axis_type=y_kind,
            tools=[self._pan, wheel, self._select, models.ResetTool()], active_scroll=wheel, toolbar_location="left",
            min_border_top=12, min_border_bottom=46, sizing_mode="stretch_both",
        )  # fmt: skip
        plot.x_range.update(reset_start=sheet.window[0], reset_end=sheet.window[1])
        plot.y_range.update(reset_start=sheet.window[2], reset_end=sheet.window[3])
        plot.toolbar.logo, plot.grid.visible, plot.axis.axis_label_text_font_style = None, False, "normal"
        plot.xaxis.axis_label, plot.yaxis.axis_label = (text.inert(text.label(a)) for a in (sheet.across, sheet.up))
        names = ("image", "x", "y", "dw", "dh") if sheet.is_grid else ("x", "y", "colour")
        self.cells = models.ColumnDataSource({name: [] for name in names}, name="cells")
        if sheet.is_grid:
            plot.image_rgba(*names, source=self.cells)
        else:
            plot.scatter("x", "y", source=self.cells, fill_color="colour", line_color="#555", line_width=0.4, size=6)
        plot.js_on_event(events.Tap, models.CustomJS(code=_REVEAL_SIDE))
        plot.js_on_event(events.SelectionGeometry, models.CustomJS(code=f"if (cb_obj.final) {{{_REVEAL_SIDE}}}"))
        self.overlays = OverlayLayer(plot)
        self._clicked = models.ColumnDataSource({"x": [], "y": []}, name="clicked")
        self._box = models.ColumnDataSource({"x": [], "y": []}, name="box")
        for colour, width in (("black", 4), ("white", 1.5)):
            plot.scatter("x", "y", source=self._clicked, size=14, fill_alpha=0, line_color=colour, line_width=width)
            plot.line("x", "y", source=self._box, line_color=colour, line_width=0.7 * width)

    @property
    def window(self) -> Window:
        ranges = self.figure.x_range, self.figure.y_range
        (left, right), (bottom, top) = (sorted((ends.start, ends.end)) for ends in ranges)
        return left, right, bottom, top

    @property
    def size(self) -> tuple[int, int]:
        try:
            return self.figure.inner_width or 600, self.figure.inner_height or 400
        except UnsetValueError:  # the browser has not laid it out yet
            return 600, 400

    def set_boxing(self, is_boxing: bool) -> None:
        self.figure.toolbar.active_drag = self._select if is_boxing else self._pan

    def mark(self, view: View, sheet: Sheet) -> None:
        """Ring the cell that was clicked, and outline the box."""
        clicked, corners = [sheet.place_of(view.cell)] if view.is_clicked else [], []
        if view.box is not None and set(view.box.outline) == {view.choice.x, view.choice.y}:
            (left, right), (bottom, top) = view.box.outline[view.choice.x], view.box.outline[view.choice.y]
            corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        for source, places in ((self._clicked, clicked), (self._box, corners)):
            finite = [place for place in places if math.isfinite(sum(place))]
            if source.data != (columns := {"x": [x for x, _ in finite], "y": [y for _, y in finite]}):
                source.data = columns


class MapPane:
    def __init__(self, tab: Tab, controls: Controls) -> None:
        self._tab, self._controls = tab, controls
        self._plot: _Plot | None = None
        self._plotted: object = None  # what the plot was made for
        self._picture: Picture | None = None
        self._readout = widgets.line("readout", height=18, stylesheets=[_ONE_LINE])
        self._notice, self._legend = Notice("map_notice"), widgets.html("legend", min_height=18)
        self._bar = widgets.html("bar", sizing_mode="stretch_height", stylesheets=[widgets.COLOUR_BAR_STYLE], margin=0)
        self._holder = models.Row(sizing_mode="stretch_both", styles=_CURRENT)
        parts = [self._notice.layout, self._readout, self._holder, self._legend]
        self.layout = models.Column(name="map_pane", children=parts, sizing_mode="stretch_both")

    def _sheet_for(self, view: View) -> Sheet | None:
        """Return the sheet on the screen, unless the view's own is still being read."""
        return self._picture.sheet if self._picture and _is_of(self._picture.sheet, view) else None

    def _zoomed(self, plot: _Plot, plane: Plane, view: View, value: float) -> None:
        self._tab.change(windows={**view.state.windows, plane: plot.window})

    def _clicked(self, view: View, event: Any) -> None:
        if (
            (sheet := self._sheet_for(view))
            and self._plot
            and (cell := sheet.cell_at(event.x, event.y, self._plot.window))
        ):
            self._tab.change(
                at=view.moved_to(cell), clicked_store=view.state.store, stopped_orbit=None, panel=ORBIT_PANEL
            )

    def _boxed(self, view: View, event: Any) -> None:
        if not event.final or not self._sheet_for(view):
            return
        sides = zip((view.choice.x, view.choice.y), "xy", strict=True)
        spans = {name: tuple(sorted((event.geometry[f"{k}0"], event.geometry[f"{k}1"]))) for name, k in sides}
        box = redrawn(view.box, view.contents, spans, view.source.name if view.source.store else "cube")
        self._tab.change(boxes={**view.state.boxes, view.state.store: box}, is_boxing=False, panel=REGION_PANEL)

    def _new_plot(self, view: View, sheet: Sheet) -> _Plot:
        plane = _plane(view, sheet)
        plot = _Plot(sheet, view.state.windows.get(plane, sheet.window))
        for ends in (plot.figure.x_range, plot.figure.y_range):
            for end in ("start", "end"):
                self._tab.on_input(ends, end, partial(self._zoomed, plot, plane))
        self._tab.on_event(
            plot.figure, events.MouseMove, lambda view, event: self._tab.change(pointer=(event.x, event.y))
        )
        self._tab.on_event(plot.figure, events.Tap, self._clicked)
        self._tab.on_event(plot.figure, events.SelectionGeometry, self._boxed)
        self._holder.children = [plot.figure, self._bar]
        return plot

    def _draw_picture(self, view: View) -> str:
        """Read the plane, colour it, and show it. Each step goes on from the latest result of the one before."""
        reader, painter = self._tab.task("sheet"), self._tab.task("picture")
        read = reader.get((view.contents, view.choice), lambda _: view.source.sheet(view.contents, view.choice))
        sheet = reader.latest
        if sheet is None or not _is_of(sheet, view):
            return read.error
        window = view.state.windows.get(_plane(view, sheet), sheet.window)
        painted = painter.get((sheet, window, view.colours), lambda _: paint(sheet, window, view.colours))
        picture = painter.latest
        if picture is not None and picture is not self._picture and _is_of(picture.sheet, view):
            self._show(view, picture)
        return read.error or painted.error

    def _show(self, view: View, picture: Picture) -> None:
        sheet = picture.sheet
        plotted = _plane(view, sheet), text.label(sheet.across), text.label(sheet.up), sheet.logarithmic
        if self._plot is None or plotted != self._plotted:
            self._plot = self._new_plot(view, sheet)
        self._plot.cells.data = picture.columns
        self._bar.text = widgets.colour_bar(picture.bar) if picture.bar else ""
        self._picture, self._plotted = picture, plotted

    def _draw_overlays(self, view: View, picture: Picture, plot: _Plot) -> None:
        """Each is a task of its own, so one that is slow, or does not apply, leaves the others alone."""
        overlays, sheet, outcomes = self._tab.workspace.overlays, picture.sheet, {}
        for name in overlays.names:
            task = self._tab.task(f"overlay {name}")
            if name in view.state.overlays:
                outcomes[name] = task.get(overlays.inputs(name, sheet), partial(overlays.traced, name, sheet))
            else:
                task.cancel()
        found = [outcome.value for outcome in outcomes.values() if outcome.value is not None]
        plot.overlays.draw(found, plot.window, sheet.logarithmic, plot.size)
        self._controls.overlay_notice.show(f"{name}: {own.error}" for name, own in outcomes.items() if own.error)
        strokes = {name: stroke for traced in found for name, stroke in traced.legend.items()}
        notes = [*picture.notes, *(note for traced in found for note in traced.notes)]
        busy = ", ".join(name for name, outcome in outcomes.items() if outcome.is_busy)
        waiting = widgets.progress_bar(None, f"working out: {busy}") if busy else ""
        self._legend.text = widgets.legend(picture.legend, strokes, notes) + waiting

    def _draw_readout(self, view: View, sheet: Sheet | None, plot: _Plot) -> None:
        pointer, task = view.state.pointer, self._tab.task("readout")
        if sheet is None or pointer is None or not (cell := sheet.cell_at(*pointer, plot.window)):
            self._readout.text = _HINT if sheet else "Reading…"
            return
        task.get((sheet, cell), lambda _: (sheet, sheet.describe(cell)))
        described, words = task.latest or (None, "")  # it names its cell, so the last cell's can stand for a moment
        self._readout.text = words if described and described.choice == sheet.choice else ""

    def draw(self, view: View) -> None:
        error = self._draw_picture(view)
        sheet, plot, picture = None if error else self._sheet_for(view), self._plot, self._picture
        self._notice.show([error])
        self._holder.styles = _OUTDATED if sheet is None else _CURRENT
        if plot is None or picture is None:
            self._readout.text = "" if error else "Reading…"
            return
        self._controls.colour_notice.show([picture.error])
        self._draw_readout(view, sheet, plot)
        plot.set_boxing(view.state.is_boxing)
        if sheet is not None:
            self._draw_overlays(view, picture, plot)
            plot.mark(view, sheet)

    def pending(self, view: View) -> float:
        """Return the share of the plane on the screen that is still to be computed."""
        return sheet.pending if (sheet := self._sheet_for(view)) else 0.0
