"""Reads and writes orbits' records by field, as in `record[field]`, either inside a kernel or in numpy.

A *record* is the row of doubles that holds everything about one orbit. A `Record` object covers many orbits at once.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..tracing.arithmetic import Array, Condition, Dual, Real, Vector, joined, parts_of, value_of, where
from ..tracing.flow import Memory
from ..tracing.groups import in_this_group
from ..tracing.lanes import Lanes, tracing
from .fields import Control, Field, FieldError, Parameter, State

Constants = tuple[tuple[Field, float], ...]


def tangent_field(field: Field, number: int = 0) -> Field:
    """Return the field for the component along `field` of a tangent vector. The first vector has the number zero."""
    return State(f"d{number}_{field.name}" if number else f"d{field.name}")


class Record:
    """The fields of a set of orbits. A field among the `constants` reads as a float, which tracing simplifies away."""

    def __init__(self, fields: Sequence[Field], constants: Constants = ()) -> None:
        self._fields, self._index = fields, {field.name: index for index, field in enumerate(fields)}
        self._constants = {field.name: value for field, value in constants}

    def _read(self, index: int) -> Any:
        raise NotImplementedError

    def _write(self, index: int, value: Real) -> None:
        raise NotImplementedError

    def _place(self, field: Field) -> int:
        if field.name not in self._index:
            raise FieldError(f"no part of this problem declares the field {field.name}")
        return self._index[field.name]

    def __getitem__(self, field: Field) -> Real:
        return self._constants[field.name] if field.name in self._constants else self._read(self._place(field))

    def __setitem__(self, field: Field, value: Real) -> None:
        if field.name not in self._constants:
            self._write(self._place(field), value)
        elif np.any(value != self._constants[field.name]):
            raise FieldError(f"the field {field.name} is compiled as the constant {self._constants[field.name]}")

    def _tangent_fields(self, field: Field) -> list[Field]:
        possible = (tangent_field(field, number) for number in itertools.count())
        return list(itertools.takewhile(lambda each: each.name in self._index, possible))

    def update(self, fields: Iterable[Field], values: Iterable[Real]) -> None:
        """Set several fields. A dual number also sets the field's components of the tangent vectors."""
        for field, value in zip(fields, values, strict=True):
            self[field] = value_of(value)
            if isinstance(value, Dual):
                tangents = self._tangent_fields(field)
                for tangent, part in zip(tangents, parts_of(value.tangent, len(tangents)), strict=True):
                    self[tangent] = part

    def vector(self, fields: Iterable[Field], dual: bool = False) -> Vector:
        """Read several fields as a vector. With `dual`, they are dual numbers if the orbits carry tangent vectors."""
        pairs = ((field, self._tangent_fields(field) if dual else []) for field in fields)
        return Vector(Dual(self[x], joined([self[each] for each in dx])) if dx else self[x] for x, dx in pairs)

    def vectors(self, groups: Iterable[Iterable[Field]], dual: bool = False) -> list[Vector]:
        return [self.vector(fields, dual) for fields in groups]

    def set_vectors(self, groups: Iterable[Iterable[Field]], vectors: Iterable[Vector]) -> None:
        for fields, vector in zip(groups, vectors, strict=True):
            self.update(fields, vector)


class LaneRecord(Record):
    """Records inside a kernel, where each field holds one double for each lane of each group.

    With a `width` of None, each field is a single double that all lanes share. The clock is read that way.
    """

    def __init__(self, fields: Sequence[Field], constants: Constants, memory: Memory, width: int | None) -> None:
        super().__init__(fields, constants)
        self._memory, self._width = memory, width
        self._mask: Condition | None = None

    def only(self, mask: Condition) -> LaneRecord:
        """Return a view that writes only to the lanes where `mask` is true."""
        view = copy.copy(self)
        view._mask = mask
        return view

    def in_own_lanes(self, new: Real, old: Real) -> Real:
        """Return `new` in the lanes that this view writes to, and `old` in the others."""
        return new if self._mask is None else where(self._mask, new, old)

    def _address(self, index: int) -> Memory:
        if self._width is None:
            return self._memory + index
        return in_this_group(self._memory + index * self._width * tracing.groups)

    def _read(self, index: int) -> Lanes:
        return self._address(index).load(self._width or 1)

    def _write(self, index: int, value: Real) -> None:
        if isinstance(self._fields[index], Parameter | Control):
            raise FieldError(f"a kernel cannot change the parameter {self._fields[index].name}")
        if self._mask is not None:
            value = where(self._mask, value, self._read(index))
        self._address(index).store(value, self._width or 1)


class ArrayRecord(Record):
    """Records in a numpy array, with one row per orbit. The columns after the fields hold the orbit's time series."""

    def __init__(self, fields: Sequence[Field], constants: Constants, rows: Array) -> None:
        super().__init__(fields, constants)
        self._rows, self._unset = rows, set[int]()

    @classmethod
    def new(cls, fields: Sequence[Field], constants: Constants, count: int, size: int) -> ArrayRecord:
        """Make `count` records. Reading a field with no initial value, or `rows`, raises until that field is set."""
        record = cls(fields, constants, np.zeros((count, size)))
        for index, field in enumerate(fields):
            if field.initial is None:
                record._unset.add(index)
            elif field.initial:
                record._rows[:, index] = field.initial
        return record

    def _require(self, indices: Iterable[int]) -> None:
        if unset := sorted(self._unset.intersection(indices)):
            raise FieldError(f"never set: {', '.join(self._fields[index].name for index in unset)}")

    @property
    def rows(self) -> Array:
        self._require(self._unset)
        return self._rows

    def __getitem__(self, field: Field) -> Any:
        return super().__getitem__(field)

    def _read(self, index: int) -> Array:
        self._require([index])
        return np.ascontiguousarray(self._rows[:, index])

    def _write(self, index: int, value: Real) -> None:
        self._rows[:, index] = value
        self._unset.discard(index)
