"""The grid of cells that the axes of a sweep span. It is never held in memory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError, suggestion
from .formulas import computed
from .keys import checked
from .parameters import SAMPLE, Parameter

MOST_CELLS = 10**9
LONGEST_AXIS = 10**7
_MOST_AXES = 62  # an array can have 64 dimensions, and time and a state's component take two
_MOST_TRIED = 10**6  # cells on which a formula is checked. A larger grid is sampled evenly.
_USERS_OWN = ("force.", "axes.", "samples.")  # tables whose keys the user names, and the model does not know


class Grid:
    """A sweep's parameters, and the cells that its axes span.

    `sizes` has the length of each axis, in the order of the sweep file, and cells are numbered over it in C order.
    `name in grid` is true if that parameter of the model has a value. `columns` are those of the file of samples.
    """

    def __init__(self, parameters: Iterable[Parameter], columns: Mapping[str, Array] | None = None) -> None:
        self.parameters, self.columns = {parameter.name: parameter for parameter in parameters}, columns or {}
        self.sizes = {name: p.size for name, p in self.parameters.items() if p.dimension == name}
        self.shape, self.cells = tuple(self.sizes.values()), math.prod(self.sizes.values())
        if len(self.sizes) > _MOST_AXES:
            advice = "Give a key that does not vary a number and not a list, or put the values in [samples]"
            raise SweepError(f"the sweep has {len(self.sizes)} axes, and the limit is {_MOST_AXES}. {advice}.")
        if self.cells > MOST_CELLS:
            axes = " × ".join(f"{name} ({size:,})" for name, size in self.sizes.items())
            raise SweepError(f"{axes} makes {self.cells:.3g} cells, and the limit is {MOST_CELLS:,}")
        for parameter in (parameter for parameter in self.parameters.values() if parameter.formula is None):
            self._check_size(parameter)

    def _check_size(self, parameter: Parameter) -> None:
        path, dimension = parameter.path, parameter.dimension
        if parameter.size > LONGEST_AXIS:
            raise SweepError(f"{path} has {parameter.size:,} values, and the limit for one axis is {LONGEST_AXIS:,}")
        if dimension is not None and dimension not in self.sizes:
            hint = suggestion(dimension, self.sizes) if self.sizes else "The sweep has none."
            raise SweepError(f"{path}.along must name an axis, not '{dimension}'. {hint}")
        if dimension is not None and parameter.size != self.sizes[dimension]:
            raise SweepError(f"{path} has {parameter.size} values, but {dimension} has {self.sizes[dimension]}")

    def __contains__(self, name: str) -> bool:
        return name in self.parameters and not self.parameters[name].path.startswith(_USERS_OWN)

    def keys_of(self, table: str) -> dict[str, str]:
        """Return the name of each parameter in a table of the sweep file, by its key."""
        places = {name: parameter.path.rpartition(".") for name, parameter in self.parameters.items()}
        return {key: name for name, (own_table, _, key) in places.items() if own_table == table}

    def part(self, names: Iterable[str]) -> Grid:
        """Return the smaller grid that is spanned by these parameters and by those that they depend on."""
        kept = {name for name in names if name in self.parameters}
        inputs = {used for name in kept for used in self.parameters[name].inputs}
        kept |= {SAMPLE if used in self.columns else used for used in inputs} & set(self.parameters)
        kept |= {self.parameters[name].dimension or name for name in kept}
        return Grid((parameter for name, parameter in self.parameters.items() if name in kept), self.columns)

    def along(self, axis: str) -> list[Parameter]:
        """Return the parameters that vary along this axis, including formulas."""
        return [parameter for name, parameter in self.parameters.items() if axis in self.part([name]).sizes]

    def indices(self, cells: Array) -> dict[str, Array]:
        return dict(zip(self.sizes, np.unravel_index(cells, self.shape), strict=True)) if self.sizes else {}

    def project(self, cells: Array, part: Grid) -> Array:
        """Convert cell numbers of this grid to cell numbers of `part`, which has only some of its axes."""
        indices, numbers = self.indices(cells), np.zeros(len(cells), dtype=np.int64)
        for dimension, size in part.sizes.items():
            numbers = numbers * size + indices[dimension]
        return numbers

    def _plain(self, cells: Array | Sequence[int]) -> dict[str, Array]:
        indices, first = self.indices(np.asarray(cells)), np.zeros(len(cells), dtype=np.int64)
        plain = {name: p for name, p in self.parameters.items() if p.formula is None}
        return {name: p.shown[indices[p.dimension] if p.dimension else first] for name, p in plain.items()}

    def formula_names(self, cells: Array | Sequence[int]) -> dict[str, Array]:
        """Return the value of every name that a formula can use, in each of these cells."""
        rows = self.indices(np.asarray(cells)).get(SAMPLE)
        columns = {} if rows is None else {name: column[rows] for name, column in self.columns.items()}
        return {name: values for name, values in self._plain(cells).items() if values.dtype.kind in "fi"} | columns

    def shown(self, cells: Array | Sequence[int]) -> dict[str, Array]:
        """Return every parameter's value in each of these cells, in the unit that the user gave it."""
        found = self._plain(cells)
        if formulas := {name: p for name, p in self.parameters.items() if p.formula is not None}:
            names, zeros = self.formula_names(cells), np.zeros(len(cells))
            found |= {name: computed(p.path, p.formula or "", names) + zeros for name, p in formulas.items()}
        return found

    def replacing(self, parameters: Iterable[Parameter]) -> Grid:
        return Grid((self.parameters | {parameter.name: parameter for parameter in parameters}).values(), self.columns)

    def values(self, cells: Array | Sequence[int], everything: bool = False) -> dict[str, Array]:
        """Return the model's parameters in each of these cells, in its units. `everything` adds the user's own."""
        found = {name: values for name, values in self.shown(cells).items() if everything or name in self}
        return {name: v if (factor := self.parameters[name].factor) == 1 else v * factor for name, v in found.items()}

    def _tried(self) -> Array:
        return np.arange(self.cells) if self.cells <= _MOST_TRIED else self.spread(_MOST_TRIED)

    def all_of(self, name: str) -> Array:
        """Return the values that a parameter takes, in the model's unit."""
        if self.parameters[name].formula is None:
            return self.parameters[name].values
        part = self.part([name])
        return part.values(part._tried(), everything=True)[name]

    def check_computed(self) -> None:
        """Refuse a formula, a column or a draw whose least or greatest value fails its key's check."""
        self.shown([0])
        for name, parameter in self.parameters.items():
            if parameter.formula is not None or parameter.column_name is not None or parameter.is_drawn:
                values, part = self.all_of(name), self.part([name])
                for place in {int(values.argmin()), int(values.argmax())}:
                    shown = part.shown([part._tried()[place] if parameter.formula else place])
                    where = ", ".join(f"{axis} = {shown[axis][0]}" for axis in part.sizes)
                    subject = f"{parameter.path}{f', at {where},' if where else ''}"
                    try:
                        checked(subject, parameter.key.check, values[place])
                    except SweepError as error:
                        advice = ". Cut its distribution with min or max, as in min = 0" * parameter.is_drawn
                        raise SweepError(f"{error}{advice}") from None

    def corners(self, *names: str) -> list[Array]:
        """Return combinations of these parameters' values, as one array for each parameter.

        Any function that is monotonic in each parameter has its extremes among these combinations.
        """
        parameters = [self.parameters[name] for name in names]
        if any(parameter.formula is not None for parameter in parameters):
            part = self.part(names)
            found = part.values(part._tried())
            return [found[name] for name in names]
        dimensions = [parameter.dimension or parameter.name for parameter in parameters]
        result = []
        for parameter, dimension in zip(parameters, dimensions, strict=True):
            values, shape = parameter.values, [1] * len(names)
            shape[dimensions.index(dimension)] = -1
            alone = dimensions.count(dimension) == 1
            result.append((np.array([values.min(), values.max()]) if alone else values).reshape(shape))
        return list(np.broadcast_arrays(*result))

    def spread(self, count: int = 4096) -> Array:
        """Return the cells at the grid's corners, and up to `count` more whose numbers are evenly spaced."""
        corners = np.meshgrid(*([0, size - 1] for size in self.shape[:12]), *[[0]] * len(self.shape[12:]))
        cells = np.linspace(0, self.cells - 1, count).astype(np.int64)
        if corners:
            cells = np.append(cells, np.ravel_multi_index([corner.ravel() for corner in corners], self.shape))
        return np.unique(cells)

    def is_zero(self, name: str) -> bool:
        return name not in self or not self.all_of(name).any()
