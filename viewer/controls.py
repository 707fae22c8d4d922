"""The controls above the map: the variable, the axes, the colours, the overlays and the sliders."""

from __future__ import annotations

from functools import partial
from typing import Any

from bokeh import models

from . import text
from .state import View
from .widgets import MARGIN, Notice, line, stack, wrapping_row
from .workspace import Tab

_COMPACT = ".bk-btn { padding: 4px 7px } .bk-input { min-height: 26px; padding-left: 7px }"
_GROWING = {"flex": "1 1 90px", "max-width": "190px"}


class _Slider:
    """It runs over the indices of a dimension, and its label has the value."""

    def __init__(self, name: str) -> None:
        self.label = line(f"label_{name}", margin=0)
        self.widget = models.Slider(
            name=f"slider_{name}", start=0, end=1, value=0, show_value=False, sizing_mode="stretch_width", margin=0
        )
        look = {"width": 130, "margin": (2, 10), "styles": {"flex": "1 1 130px"}}
        self.layout = models.Column(children=[self.label, self.widget], **look)


class Controls:
    """`colour_notice` and `overlay_notice` are for the map to fill in, which knows how the drawing went."""

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._var, self._x, self._y = (
            models.Select(name=name, title=title, width=90, styles=_GROWING)
            for name, title in (("var", "variable"), ("x", "across"), ("y", "up"))
        )
        self._low, self._high = (
            models.TextInput(name=name, title=title, placeholder="auto", width=76)
            for name, title in (("vmin", "colours from"), ("vmax", "to"))
        )
        self._scale = models.Select(name="scale", title="scale", options=["auto", "linear", "log"])
        self._all = models.Checkbox(name="all_orbits", label="colour stopped orbits")
        self._fill = models.Checkbox(name="fill", label="fill skipped cells from the nearest")
        self._overlays = models.CheckboxButtonGroup(name="overlays", labels=tab.workspace.overlays.names)
        self._boxing = models.Toggle(name="boxing", label="Draw a box")
        self._sliders: dict[str, _Slider] = {}
        self._slider_row = wrapping_row()
        self.colour_notice, self.overlay_notice = Notice("colour_notice"), Notice("overlay_notice")
        choosers = wrapping_row(self._var, self._x, self._y, self._low, self._high, self._scale)
        switches = wrapping_row(self._overlays, self._boxing, self._all, self._fill, align="center")
        for widget in (*choosers.children, *switches.children):
            widget.update(margin=MARGIN, stylesheets=[_COMPACT])
        rows = choosers, self.colour_notice.layout, switches, self.overlay_notice.layout, self._slider_row
        self.layout = stack(*rows, name="controls")
        tab.on_input(self._var, "value", lambda view, var: tab.change(var=var))
        tab.on_input(self._x, "value", lambda view, x: self._choose_axes(view, x, view.choice.y))
        tab.on_input(self._y, "value", lambda view, y: self._choose_axes(view, view.choice.x, y))
        for widget, setting in ((self._low, "low"), (self._high, "high"), (self._scale, "scale")):
            tab.on_input(widget, "value", partial(self._colour, setting))
        tab.on_input(self._all, "active", partial(self._colour, "all_orbits"))
        tab.on_input(self._fill, "active", lambda view, is_on: tab.change(fills_gaps=is_on))
        tab.on_input(self._overlays, "active", self._choose_overlays)
        tab.on_input(self._boxing, "active", lambda view, is_on: tab.change(is_boxing=is_on))

    def _choose_axes(self, view: View, x: str, y: str) -> None:
        """Choosing what the other axis shows swaps the two."""
        x, y = (view.choice.y, view.choice.x) if x == y else (x, y)
        self._tab.change(x=x, y=y, pointer=None)

    def _colour(self, setting: str, view: View, value: Any) -> None:
        self._tab.change(colours={**view.state.colours, view.choice.var: view.colours._replace(**{setting: value})})

    def _choose_overlays(self, view: View, active: list[int]) -> None:
        self._tab.change(overlays=tuple(self._overlays.labels[k] for k in active))

    def _slide(self, name: str, view: View, index: float) -> None:
        if index < len(view.contents.values.get(name, ())):  # unless the store has just been replaced
            self._tab.change(at=view.moved_to({name: round(index)}))

    def draw(self, view: View) -> None:
        state, contents, choice, cube = view.state, view.contents, view.choice, view.contents.cube
        self._var.update(options=contents.variables, value=choice.var)
        self._x.update(options=contents.axes, value=choice.x)
        self._y.update(options=contents.axes, value=choice.y)
        self._low.value, self._high.value, self._scale.value, self._all.active = view.colours
        self._fill.update(active=state.fills_gaps, visible="refinement" in cube.attrs)
        self._overlays.active = [self._overlays.labels.index(name) for name in state.overlays]
        self._boxing.active = state.is_boxing
        used, sliders = {*cube.variables[choice.var].dims, *cube.variables["status"].dims}, []
        for name, index in choice.fixed.items():
            if name in used and cube.sizes[name] > 1:
                if name not in self._sliders:
                    self._sliders[name] = _Slider(name)
                    self._tab.on_input(self._sliders[name].widget, "value", partial(self._slide, name))
                slider = self._sliders[name]
                slider.widget.update(end=cube.sizes[name] - 1, value=index)
                slider.label.text = f"{name} = {text.value(cube[name], contents.values[name][index])}"
                sliders.append(slider.layout)
        self._slider_row.children = sliders
