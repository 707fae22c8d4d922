"""What outlives a page: the stores, jobs and overlays that all tabs share, and each tab's state and results."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .background import Task, Threads
from .jobs import Job
from .overlays import Overlays
from .regions import updated
from .sources import Source
from .state import State, View, view_of
from .workers import Workers

_CLOSED_SECONDS = 60.0  # a tab that has not been drawn for this long keeps its state, but not its results


class Workspace:
    def __init__(self, source: Source, bodies: str | None) -> None:
        self.threads, self.workers = Threads(), Workers()
        self.overlays = Overlays(self.workers, bodies)
        self.sources = [source]
        self.jobs: list[Job] = []
        self.last_state = State()
        self._tabs: dict[str, Tab] = {}

    def tab(self, name: str | None) -> Tab:
        """Return a tab for a new page. It goes on from the one reloaded or copied, or else from the last used."""
        for tab in self._tabs.values():
            tab.release_if_closed()
        old = self._tabs.get(name or "")
        new = Tab(self, replace(old.state if old else self.last_state, pointer=None, is_boxing=False))
        if old is not None:
            new.take_tasks(old)
        self._tabs[new.name] = new
        return new

    def store_of(self, job: Job) -> int | None:
        """Return the number of a job's store, once that exists."""
        if str(job.store) not in (stores := [source.store for source in self.sources]):
            if not job.has_store:
                return None
            self.sources.append(Source(job.store))
            return len(stores)
        return stores.index(str(job.store))

    def job_of(self, store: int) -> Job | None:
        return next((job for job in self.jobs if self.store_of(job) == store), None)

    def stop(self, wait: bool) -> None:
        for job in self.jobs:
            job.stop()
        self.threads.stop(wait=False)
        self.workers.stop()
        for job in self.jobs:
            job.wait()
        self.threads.stop(wait)


class Tab:
    """Its state is changed only on the server's thread. `redraw` is called after a change, and for a new result."""

    def __init__(self, workspace: Workspace, state: State) -> None:
        self.workspace, self.name, self.state = workspace, secrets.token_hex(4), state
        self.redraw: Callable[[], None] = lambda: None
        self.is_drawing = False
        self._tasks: dict[str, Task[Any]] = {}
        self._viewed_at = time.monotonic()

    def _notify(self) -> None:
        self.redraw()

    def take_tasks(self, old: Tab) -> None:
        """So a long orbit carries on through a reload."""
        self._tasks, old._tasks = old._tasks, {}
        for task in self._tasks.values():
            task.on_done = self._notify

    def task(self, name: str) -> Task[Any]:
        if name not in self._tasks:
            self._tasks[name] = Task(self.workspace.threads, self._notify)
        return self._tasks[name]

    def release_if_closed(self) -> None:
        if time.monotonic() - self._viewed_at > _CLOSED_SECONDS:
            self._tasks, self.redraw = {}, lambda: None

    def view(self) -> View | None:
        """Return what to draw, or None if the store cannot be read. What follows from the state is settled first."""
        self._viewed_at, workspace, state = time.monotonic(), self.workspace, self.state
        stores = [workspace.store_of(job) for job in workspace.jobs]
        if state.awaited_job is not None and (store := stores[state.awaited_job]) is not None:
            awaited, has_ended = workspace.sources[store], workspace.jobs[state.awaited_job].state != "running"
            awaited.watch(workspace.threads)
            if awaited.contents is not None or (awaited.error and has_ended):
                self.state = state = replace(state, store=store, awaited_job=None, pointer=None)
        source = workspace.sources[state.store]
        source.watch(workspace.threads)
        view = view_of(state, source)
        if view is not None and view.box is not None:
            self.state = replace(state, boxes={**state.boxes, state.store: updated(view.box, view.contents, view.cell)})
            view = replace(view, state=self.state)
        return view

    def change(self, **fields: Any) -> None:
        self.state = self.workspace.last_state = replace(self.state, **fields)
        self._notify()

    def on_input(self, widget: Any, attribute: str, handle: Callable[[View, Any], None]) -> None:
        """Have `handle` called with the view and the new value, when the user changes a widget."""

        def changed(attr: str, old: Any, new: Any) -> None:
            if not self.is_drawing and (view := self.view()) is not None:
                handle(view, new)

        widget.on_change(attribute, changed)

    def on_event(self, model: Any, kind: Any, handle: Callable[[View, Any], None]) -> None:
        """Have `handle` called with the view and the event."""

        def happened(event: Any) -> None:
            if (view := self.view()) is not None:
                handle(view, event)

        model.on_event(kind, happened)
