"""The sweep file of the box that was drawn, its estimate, and the button that runs it."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any

from bokeh import events, models

from .. import sweeps
from ..grids.errors import SweepError
from ..sweeps.tasks.integrate import OnProgress
from . import widgets
from .jobs import Job
from .regions import Box, edited, parsed
from .state import View
from .widgets import MARGIN, Notice
from .workspace import Tab

_TYPING_SECONDS = 0.6  # the pause after which an edit is checked
_FACTS = ("shape", "size", "time")  # of those that `libration check` prints
_EDITOR = "textarea { font-family: monospace; resize: vertical }"


class RegionPane:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._hint = widgets.line("region_hint", text="Press “Draw a box”, and drag over the map.")
        self._count = models.TextInput(name="count", title="cells a side", width=90, margin=MARGIN)
        self._store = models.TextInput(name="store", title="new store", width=180, margin=MARGIN, styles={"flex": "1"})
        self._start = models.Button(name="start", label="Run it", button_type="primary", align="end", margin=MARGIN)
        self._sweep = models.TextAreaInput(
            name="sweep", rows=22, max_length=10**6, sizing_mode="stretch_width", stylesheets=[_EDITOR], margin=MARGIN
        )
        self._field_notice, self._notice = Notice("field_notice"), Notice("sweep_notice")
        self._estimate = widgets.line("estimate", min_height=18)
        fields = widgets.wrapping_row(self._count, self._store, self._start)
        self._form = widgets.stack(fields, self._field_notice.layout, self._estimate, self._sweep)
        self.layout = widgets.stack(self._hint, self._form, self._notice.layout)
        tab.on_input(self._count, "value", lambda view, typed: self._edit(view, count=typed))
        tab.on_input(self._store, "value", lambda view, typed: self._edit(view, store=typed, store_error=""))
        tab.on_input(self._sweep, "value_input", self._edit_text)
        tab.on_event(self._start, events.ButtonClick, self._run)

    def _edit(self, view: View, **fields: Any) -> None:
        if view.box is not None:
            self._tab.change(boxes={**view.state.boxes, view.state.store: replace(view.box, **fields)})

    def _edit_text(self, view: View, text: str) -> None:
        if view.box is not None:
            self._tab.change(boxes={**view.state.boxes, view.state.store: edited(view.box, view.contents, text)})

    def _run(self, view: View, event: Any) -> None:
        box, jobs = view.box, self._tab.workspace.jobs
        if box is None or box.error or box.count_error:
            return
        try:
            is_repeated = bool(jobs) and jobs[-1].state == "running" and jobs[-1].request == (box.text, box.store)
            jobs += [] if is_repeated else [Job(box.text, box.store)]  # a double click starts one job
        except SweepError as error:
            self._edit(view, store_error=str(error))
        else:
            self._tab.change(awaited_job=len(jobs) - 1, var=view.choice.var, x=view.choice.x, y=view.choice.y)

    def _estimated(self, text: str, on_progress: OnProgress) -> tuple[str, list[str]]:
        time.sleep(_TYPING_SECONDS)
        on_progress(0)
        estimate, warned = self._tab.workspace.workers.call(partial(sweeps.check, parsed(text)), lambda: on_progress(0))
        facts = dict(line.split(maxsplit=1) for line in str(estimate).splitlines() if line.startswith(_FACTS))
        return "; ".join(facts.values()), warned

    def _draw_form(self, box: Box) -> None:
        self._count.value, self._store.value = box.count, box.store
        if self._sweep.value_input != box.text:  # what the user is typing must not be sent back
            self._sweep.update(value=box.text, value_input=box.text)
        outcome = self._tab.task("estimate").get(box.text, partial(self._estimated, box.text))
        estimate, warned = outcome.value or ("Checking the sweep, and timing a sample…" * outcome.is_busy, [])
        self._estimate.text = estimate
        self._field_notice.show([box.count_error, box.store_error, box.error or outcome.error], [box.note, *warned])
        self._start.disabled = bool(box.count_error or box.error or outcome.error)

    def draw(self, view: View) -> None:
        box = view.box
        has_form = box is not None and bool(box.tables)
        self._hint.visible, self._form.visible = not has_form, has_form
        self._notice.show([box.error] if box is not None and not has_form else [])
        if box is not None and has_form:
            self._draw_form(box)
