"""Presents some cells of a grid as an in-memory store of one chunk, so that the driver can run them like any sweep."""

from __future__ import annotations

from ...grids.models.plan import Plan
from ...kernels.tracing.arithmetic import Array
from ..version import build
from .folders import MemoryFolder
from .layout import Layout, Values
from .store import Store


class _SampleLayout(Layout):
    def __init__(self, plan: Plan, cells: Array) -> None:
        super().__init__(plan)
        self.chunks, self._cells = 1, cells

    def cells(self, chunk: int) -> Array:
        return self._cells


class Sample(Store):
    """`cells` must be ascending."""

    def __init__(self, plan: Plan, cells: Array) -> None:
        self.folder, self.header = MemoryFolder(), {"builds": build()}
        self.plan, self.layout = plan, _SampleLayout(plan, cells)
        self.values = self.layout.blank(0)

    def read(self, chunk: int) -> tuple[Values, bool]:
        return self.values, True

    def write(self, chunk: int, values: Values) -> None:
        self.values = values
