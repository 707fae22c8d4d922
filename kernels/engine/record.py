"""Named access to the records of a group of orbits, in a kernel or in numpy."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from ..tracing.arithmetic import Array, Dual, Real, Vector, tangent_of, value_of, where
from ..tracing.flow import Memory
from ..tracing.groups import in_this_group
from ..tracing.lanes import Mask, tracing


def vector_fields(name: str, bodies: int, dims: int) -> list[str]:
    return [f"{name}{body}{axis}" for body in range(bodies) for axis in "xyz"[:dims]]


class Record:
    """Fields by name. A constant reads as a plain number, which tracing folds away."""

    def __init__(self, fields: Sequence[str], constants: Mapping[str, float]) -> None:
        self._index = {name: index for index, name in enumerate(fields)}
        self._constants = constants

    def _read(self, index: int) -> Real:
        raise NotImplementedError

    def _write(self, index: int, value: Real) -> None:
        raise NotImplementedError

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def __getitem__(self, name: str) -> Real:
        return self._constants[name] if name in self._constants else self._read(self._index[name])

    def __setitem__(self, name: str, value: Real) -> None:
        self._write(self._index[name], value)

    def vectors(self, name: str, dual: bool = False) -> list[Vector]:
        """Return each body's `name` ("q" or "v"), paired with its tangent if `dual` and the orbits carry one."""

        def component(field: str) -> Real:
            return Dual(self[field], self["d" + field]) if dual and "d" + field in self else self[field]

        found: list[Vector] = []
        while f"{name}{len(found)}x" in self:
            fields = [f"{name}{len(found)}{axis}" for axis in "xyz"]
            found.append(Vector(component(field) for field in fields if field in self))
        return found

    def set_vectors(self, name: str, vectors: Sequence[Vector], first: int = 0) -> None:
        for body, vector in enumerate(vectors, first):
            for axis, component in zip("xyz", vector, strict=False):
                field = f"{name}{body}{axis}"
                if field in self:
                    self[field] = value_of(component)
                    if isinstance(component, Dual):
                        self["d" + field] = tangent_of(component)


class LaneRecord(Record):
    """Inside a kernel: each field holds one double for each lane of each group."""

    def __init__(self, fields: Sequence[str], constants: Mapping[str, float], memory: Memory, width: int) -> None:
        super().__init__(fields, constants)
        self._memory, self._width = memory, width
        self._mask: Mask | None = None

    def only(self, mask: Mask) -> LaneRecord:
        """Return a view that writes just these lanes."""
        view = copy.copy(self)
        view._mask = mask
        return view

    def _place(self, index: int) -> Memory:
        return in_this_group(self._memory + index * self._width * tracing.groups)

    def _read(self, index: int) -> Real:
        return self._place(index).load(self._width)

    def _write(self, index: int, value: Real) -> None:
        if self._mask is not None:
            value = where(self._mask, value, self._read(index))
        self._place(index).store(value, self._width)


class ArrayRecord(Record):
    """In numpy: one row per orbit. Columns past the named fields hold its filtered series."""

    def __init__(self, fields: Sequence[str], constants: Mapping[str, float], rows: Array) -> None:
        super().__init__(fields, constants)
        self.rows, self.series = rows, rows[:, len(fields) :]

    def _read(self, index: int) -> Real:
        return np.ascontiguousarray(self.rows[:, index])

    def _write(self, index: int, value: Real) -> None:
        self.rows[:, index] = value
