"""Parameters, the axes that they span, and the grid of cells that results. The grid is never held in memory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .errors import SweepError, suggestion
from .keys import ANY_NUMBER, Key, as_list, checked, flag, refuse_unknown, text

Array = np.ndarray[Any, Any]
MOST_CELLS = 10**9
LONGEST_AXIS = 10**7


def _range_size(path: str, span: Mapping[str, Any]) -> int:
    if "num" in span:
        return int(span["num"])
    start, stop = (math.log10(span[end]) if span.get("log") else span[end] for end in ("start", "stop"))
    if span["step"] == 0 or (stop - start) * span["step"] < 0:
        raise SweepError(f"{path} is an empty axis: a step of {span['step']:g} never gets from start to stop")
    return int(min((stop - start) / span["step"], 1e18) + 1e-9) + 1


def _resolve_range(path: str, key: Key, given: Mapping[str, Any]) -> dict[str, Any]:
    if "start" not in given or "stop" not in given or ("num" in given) == ("step" in given):
        raise SweepError(f"{path} needs start, stop, and either num or step")
    span = {end: checked(f"{path}.{end}", key.check, given[end]) for end in ("start", "stop")}
    if isinstance(span["start"], str):
        raise SweepError(f"{path} cannot be a range: list its values")
    if "step" in given:
        span["step"] = checked(f"{path}.step", ANY_NUMBER, given["step"])
    else:
        count = checked(f"{path}.num", ANY_NUMBER, given["num"])
        if count < 1 or count != int(count):
            raise SweepError(f"{path}.num must be a whole number, at least 1, not {count:g}: an axis cannot be empty")
        span["num"] = int(count)
    if checked(f"{path}.log", flag, given.get("log", False)):
        if min(span["start"], span["stop"]) <= 0:
            raise SweepError(f"{path} has log = true, so its start and stop must be above 0")
        span["log"] = True
    return span


def resolve_values(path: str, key: Key, given: Any) -> Any:
    """Check a value, a list or a range, and return it as JSON can hold it."""
    items = as_list(given)
    if items is not None:
        if not items:
            raise SweepError(f"{path} is an empty axis: give it at least one value")
        return [checked(path, key.check, item) for item in items]
    if not isinstance(given, Mapping):
        return checked(path, key.check, given)
    refuse_unknown(path, given, ("start", "stop", "num", "step", "log", "along", "values"))
    along = {"along": checked(f"{path}.along", text, given["along"])} if "along" in given else {}
    if "values" not in given:
        return along | _resolve_range(path, key, given)
    if set(given) - {"values", "along"} or as_list(given["values"]) is None:
        raise SweepError(f"{path}.values must be a list, and goes with no other key than along")
    values = resolve_values(path, key, given["values"])
    return along | {"values": values} if along else values


def _tidy(values: Array, scale: Any) -> Array:
    """Round to 13 digits of `scale`, so that 0.1 + 2 * 0.1 can be selected as 0.3."""
    digits = 12 - np.floor(np.log10(np.maximum(scale, 1e-9)))
    power = 10.0 ** np.maximum(digits, 0)
    return np.where(scale > 1e-9, np.round(values * power) / power, values)


@dataclass(frozen=True)
class Parameter:
    """`given` is a resolved value, list or range."""

    name: str
    path: str
    key: Key
    given: Any

    @property
    def dimension(self) -> str | None:
        if isinstance(self.given, dict):
            return str(self.given.get("along", self.name))
        return self.name if isinstance(self.given, list) else None

    @property
    def is_logarithmic(self) -> bool:
        return isinstance(self.given, dict) and "log" in self.given

    @property
    def is_ordered(self) -> bool:
        """Whether its values are numbers that only rise or only fall."""
        return self.values.dtype.kind == "f" and abs(np.sign(np.diff(self.values)).sum()) == self.size - 1

    @cached_property
    def size(self) -> int:
        is_range = isinstance(self.given, dict) and "start" in self.given
        return _range_size(self.path, self.given) if is_range else len(self.values)

    @cached_property
    def values(self) -> Array:
        """All its values: just one, if it is no axis."""
        span = self.given
        if not isinstance(span, dict) or "values" in span:
            return np.atleast_1d(span["values"] if isinstance(span, dict) else span)
        start, stop = span["start"], span["stop"]
        if self.is_logarithmic:
            stop = stop if "num" in span else start * 10 ** (span["step"] * (self.size - 1))
            values = np.geomspace(start, stop, self.size)
            values = _tidy(values, values)
        elif "num" in span:
            return np.linspace(start, stop, self.size)
        else:
            values = _tidy(start + span["step"] * np.arange(self.size), max(abs(start), abs(stop)))
        return np.clip(values, *sorted((start, span["stop"])))


class Grid:
    """Cells are numbered in C order over `sizes`, which follows the order of the sweep file."""

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.sizes = {name: p.size for name, p in self.parameters.items() if p.dimension == name}
        self.shape, self.cells = tuple(self.sizes.values()), math.prod(self.sizes.values())
        if self.cells > MOST_CELLS:
            axes = " × ".join(f"{name} ({size:,})" for name, size in self.sizes.items())
            raise SweepError(f"{axes} makes {self.cells:.3g} cells, and the limit is {MOST_CELLS:,}")
        for parameter in self.parameters.values():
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
        return name in self.parameters

    def part(self, names: Iterable[str]) -> Grid:
        """Return the grid that these parameters span alone."""
        kept = {name for name in names if name in self}
        kept |= {self.parameters[name].dimension or name for name in kept}
        return Grid(parameter for name, parameter in self.parameters.items() if name in kept)

    def indices(self, cells: Array) -> dict[str, Array]:
        return dict(zip(self.sizes, np.unravel_index(cells, self.shape), strict=True)) if self.sizes else {}

    def project(self, cells: Array, part: Grid) -> Array:
        """Return the numbers that these cells have in a part of this grid."""
        indices, numbers = self.indices(cells), np.zeros(len(cells), dtype=np.int64)
        for dimension, size in part.sizes.items():
            numbers = numbers * size + indices[dimension]
        return numbers

    def values(self, cells: Array | Sequence[int]) -> dict[str, Array]:
        """Return each parameter's value in each of these cells."""
        indices, first = self.indices(np.asarray(cells)), np.zeros(len(cells), dtype=np.int64)
        return {name: p.values[indices[p.dimension] if p.dimension else first] for name, p in self.parameters.items()}

    def corners(self, *names: str) -> list[Array]:
        """Return combinations of these parameters that include the extremes of anything monotonic in each."""
        parameters = [self.parameters[name] for name in names]
        dimensions = [parameter.dimension or parameter.name for parameter in parameters]
        result = []
        for parameter, dimension in zip(parameters, dimensions, strict=True):
            values, shape = parameter.values, [1] * len(names)
            shape[dimensions.index(dimension)] = -1
            alone = dimensions.count(dimension) == 1
            result.append((np.array([values.min(), values.max()]) if alone else values).reshape(shape))
        return list(np.broadcast_arrays(*result))

    def spread(self, count: int = 4096) -> Array:
        """Return the cells at the grid's corners, and some throughout it."""
        corners = np.meshgrid(*([0, size - 1] for size in self.shape[:12]), *[[0]] * len(self.shape[12:]))
        cells = np.linspace(0, self.cells - 1, count).astype(np.int64)
        if corners:
            cells = np.append(cells, np.ravel_multi_index([corner.ravel() for corner in corners], self.shape))
        return np.unique(cells)

    def is_zero(self, name: str) -> bool:
        return name not in self or not self.parameters[name].values.any()
