"""The runs that the viewer has started: how far each is, and a button that stops or resumes it."""

from __future__ import annotations

from html import escape
from typing import Any

from bokeh import models

from . import widgets
from .jobs import Job
from .widgets import MARGIN, Notice
from .workspace import Tab


class _Row:
    def __init__(self, job: Job, number: int) -> None:
        self._job = job
        self._words = widgets.html(f"job_{number}", width=200, sizing_mode=None, align="center", styles={"flex": "1"})
        self._button = models.Button(name=f"job_button_{number}", margin=MARGIN)
        self._button.on_click(self._pressed)
        self._notice = Notice(f"job_notice_{number}")
        self.layout = widgets.stack(widgets.wrapping_row(self._words, self._button), self._notice.layout)

    def _pressed(self) -> None:
        if self._button.label == "Stop":
            self._job.stop()
        elif self._job.state in ("stopped", "failed"):
            self._job.start()

    def draw(self) -> None:
        job, state = self._job, self._job.state
        words = {"stopping": "is stopping", "stopped": "is stopped. What was computed is stored.", "failed": "failed."}
        ending = words.get(state, "is finished.")
        if state == "running":
            ending = widgets.progress_bar(job.fraction, f"{job.fraction:.0%}, {job.outlook}")
        self._words.text = f"<b>{escape(job.store.name)}</b> {ending}"
        can_resume = state == "stopped" or (state == "failed" and job.has_store)
        self._button.update(label="Resume" if can_resume else "Stop", visible=can_resume or state == "running")
        said = [] if state in ("stopping", "stopped") else job.said[-5:]
        self._notice.show(*((said, ()) if state == "failed" else ((), said)))


class JobList:
    """A job that has ended is listed only with its own store, or until the tab starts another if it has none."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._rows = tab, list[_Row]()
        self.layout: Any = widgets.stack()

    def draw(self) -> None:
        workspace, state, shown = self._tab.workspace, self._tab.state, []
        self._rows += [_Row(job, k) for k, job in enumerate(workspace.jobs) if k >= len(self._rows)]
        for number, (job, row) in enumerate(zip(workspace.jobs, self._rows, strict=True)):
            is_own = number == state.awaited_job or workspace.store_of(job) == state.store
            if is_own or job.state in ("running", "stopping") or (job.state == "stopped" and not job.has_store):
                row.draw()
                shown.append(row.layout)
        self.layout.children = shown
