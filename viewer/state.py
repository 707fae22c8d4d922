"""The state of one tab of the browser: all that its user has chosen. The whole page is drawn from it.

A control never sets another control or a pane. It changes the state, and each pane then draws itself afresh. The state
holds wishes, by name and by value, so it stays valid when the cube changes: `View` is the nearest that a cube has.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .contents import Cell, Choice, Contents, Position
from .pictures import Colours
from .regions import Box
from .sheets import Window
from .sources import Source

ORBIT_PANEL, REGION_PANEL = 0, 1
Plane = tuple[int, str, str, Window]  # a store, the names of x and y, and their whole range


@dataclass(frozen=True)
class State:
    """Stores are numbered in the order in which the viewer opened them."""

    store: int = 0
    var: str | None = None
    x: str | None = None
    y: str | None = None
    at: Mapping[str, Position] = field(default_factory=dict)  # the sliders, and the cell that was clicked
    colours: Mapping[str, Colours] = field(default_factory=dict)  # by variable
    fills_gaps: bool = False
    overlays: tuple[str, ...] = ()
    windows: Mapping[Plane, Window] = field(default_factory=dict)  # the zooms
    pointer: tuple[float, float] | None = None
    clicked_store: int | None = None
    duration: str = ""
    stopped_orbit: object = None  # the inputs of the orbit that the user has stopped
    is_boxing: bool = False
    boxes: Mapping[int, Box] = field(default_factory=dict)  # by store
    awaited_job: int | None = None  # whose store to show as soon as it exists
    panel: int = ORBIT_PANEL


@dataclass(frozen=True)
class View:
    """A state, as it applies to the latest reading of its store."""

    state: State
    source: Source
    contents: Contents
    cell: Cell
    choice: Choice

    @property
    def colours(self) -> Colours:
        return self.state.colours.get(self.choice.var, Colours())

    @property
    def box(self) -> Box | None:
        return self.state.boxes.get(self.state.store)

    @property
    def is_clicked(self) -> bool:
        return self.state.clicked_store == self.state.store

    def moved_to(self, cell: Cell) -> dict[str, Position]:
        """Return the state's `at`, with these indices."""
        return {**self.state.at, **{name: self.contents.position(name, index) for name, index in cell.items()}}


def view_of(state: State, source: Source) -> View | None:
    if (contents := source.contents) is None:
        return None
    cell = contents.cell(state.at)
    choice = contents.choice(state.var, state.x, state.y, cell)
    fills_gaps = state.fills_gaps and "refinement" in contents.cube.attrs
    return View(state, source, contents, cell, choice._replace(fills_gaps=fills_gaps))
