"""Some cells of a grid, in the guise of a store of one chunk, so that they run like any sweep."""

from __future__ import annotations

import numpy as np

from ...grids.models.base import Model
from ..parcels import Array
from .layout import Layout, Values
from .store import Store, new_header


class _SampleLayout(Layout):
    def __init__(self, model: Model, cells: Array) -> None:
        super().__init__(model)
        self.chunks, self._cells = 1, cells

    def cells(self, chunk: int) -> Array:
        return self._cells

    def chunks_of(self, cells: Array) -> Array:
        return np.zeros(len(cells), dtype=np.int64)


class Sample(Store):
    """`cells` must be ascending."""

    def __init__(self, model: Model, cells: Array) -> None:
        self.path, self.header, self.model, self.layout = None, new_header(model), model, _SampleLayout(model, cells)
        self.values = self.layout.blank(0)

    def read(self, chunk: int) -> tuple[Values, bool]:
        return self.values, True

    def write(self, chunk: int, values: Values) -> None:
        self.values = values
