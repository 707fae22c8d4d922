"""The forms that a parameter can take: a value, a list, a range, a formula, a column or a distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ...kernels.tracing.expressions import names_in
from ..errors import SweepError
from .draws import CUTS, DISTRIBUTIONS, resolve_draw
from .formulas import CONSTANTS, explained
from .keys import ANY_NUMBER, ANY_UNIT, Check, Json, Key, as_list, checked, flag, refuse_unknown, text
from .units import Units, split_unit

SAMPLE = "sample"
_VALUE, _TEXT = {"type": ["number", "string"]}, {"type": "string"}
_PAIR = {"type": "array", "items": _VALUE, "minItems": 2, "maxItems": 2}
# The keys of a parameter that is given as a table, each with its JSON Schema.
FORMS: dict[str, Json] = {
    "start": {**_VALUE, "description": "first value of a range"},
    "stop": {**_VALUE, "description": "last value of a range"},
    "num": {"type": "integer", "minimum": 1, "description": "number of values in a range, both ends included"},
    "step": {**_VALUE, "description": "spacing of a range, in decades with log = true"},
    "log": {"type": "boolean", "description": "space a range evenly in the logarithm"},
    "along": {**_TEXT, "description": "the axis that these values vary together with"},
    "values": {"type": "array", "items": _VALUE, "minItems": 1, "description": "list of values"},
    "value": {**_VALUE, "description": "one value"},
    "unit": {**_TEXT, "description": "unit of these numbers, such as km"},
    "formula": {**_TEXT, "description": "formula of other keys, of [axes] and of the columns of [samples]"},
    "column": {**_TEXT, "description": "title of a column in the file of [samples]"},
    "uniform": {**_PAIR, "description": "draw each sample uniformly from [low, high]"},
    "log_uniform": {**_PAIR, "description": "draw each sample from [low, high], uniformly in the logarithm"},
    "normal": {**_PAIR, "description": "draw each sample from a normal distribution with [mean, deviation]"},
    "min": {**_VALUE, "description": "lower cut of a normal distribution"},
    "max": {**_VALUE, "description": "upper cut of a normal distribution"},
}
AS_TABLE = {"$ref": "#/definitions/axis"}  # where the JSON Schema of the sweep file has those keys
_NUMBERED = ("start", "stop", "step", "values", "value", *DISTRIBUTIONS, *CUTS)  # the forms that can carry a unit


def _range_size(path: str, span: Mapping[str, Any]) -> int:
    if "num" in span:
        return int(span["num"])
    start, stop = (math.log10(span[end]) if span.get("log") else span[end] for end in ("start", "stop"))
    if span["step"] == 0 or (stop - start) * span["step"] < 0:
        raise SweepError(f"{path} is an empty axis: a step of {span['step']:g} never gets from start to stop")
    return int(min((stop - start) / span["step"], 1e18) + 1e-9) + 1


def _resolve_range(path: str, check: Check, given: Mapping[str, Any]) -> dict[str, Any]:
    if "start" not in given or "stop" not in given or ("num" in given) == ("step" in given):
        raise SweepError(f"{path} needs start, stop, and either num or step")
    span = {end: checked(f"{path}.{end}", check, given[end]) for end in ("start", "stop")}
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


def _own_unit(path: str, given: Any) -> tuple[Any, str | None]:
    """Split a value, a list or a table into its bare numbers and their unit. Mixed units are refused."""
    if isinstance(given, Mapping):
        parts = {name: _own_unit(path, given[name]) for name in _NUMBERED if name in given}
        numbers: Any = {name: item for name, item in given.items() if name != "unit"} | {
            n: p[0] for n, p in parts.items()
        }
        units = {unit for _, unit in parts.values() if unit}
        units |= {checked(f"{path}.unit", text, given["unit"]).strip()} if "unit" in given else set()
    elif isinstance(given, list | tuple):
        items = list(map(split_unit, given))
        numbers, units = [number for number, _ in items], {unit for _, unit in items}  # type: ignore[misc]
    else:
        return split_unit(given)
    if len(units) > 1:
        raise SweepError(f"{path} mixes units ({', '.join(sorted(unit or 'none' for unit in units))}): use one")
    return numbers, next(iter(units), None)


def _in_unit(check: Check, factor: float) -> Check:
    def check_converted(value: Any) -> float:
        check(ANY_NUMBER(value) * factor)
        return float(ANY_NUMBER(value))

    return check if factor == 1 else check_converted


def _resolve_numbers(path: str, check: Check, given: Any) -> Any:
    items = as_list(given)
    if items is not None:
        if not items:
            raise SweepError(f"{path} is an empty axis: give it at least one value")
        return [checked(path, check, item) for item in items]
    if not isinstance(given, Mapping):
        return checked(path, check, given)
    if set(given) & {*DISTRIBUTIONS, *CUTS}:
        return resolve_draw(path, check, given)
    for form in (form for form in ("formula", "column", "value") if form in given):
        if len(given) > 1:
            raise SweepError(f"{path}.{form} goes with no other key than unit")
        return (
            checked(path, check, given[form])
            if form == "value"
            else {form: checked(f"{path}.{form}", text, given[form])}
        )
    along = {"along": checked(f"{path}.along", text, given["along"])} if "along" in given else {}
    if "values" not in given:
        return along | _resolve_range(path, check, given)
    if set(given) - {"values", "along"} or as_list(given["values"]) is None:
        raise SweepError(f"{path}.values must be a list, and goes with no other key than along and unit")
    values = _resolve_numbers(path, check, given["values"])
    return along | {"values": values} if along else values


def resolve(name: str, path: str, key: Key, given: Any, units: Units) -> Parameter:
    """Check the value, list or table that was given for a key, and return it as a parameter."""
    if isinstance(given, Mapping):
        refuse_unknown(path, given, FORMS)
    numbers, unit = _own_unit(path, given) if key.takes_units else (given, None)
    if isinstance(numbers, Mapping) and "unit" in numbers:
        if key.units != "JD" or numbers["unit"] != "d":
            raise SweepError(f"{path} takes no unit")
        numbers = {form: part for form, part in numbers.items() if form != "unit"}
    factor = 1.0 if key.units == ANY_UNIT else units.factor(path, unit, key.units)
    return Parameter(name, path, key, _resolve_numbers(path, _in_unit(key.check, factor), numbers), unit, factor)


def _tidy(values: Array, scale: Any) -> Array:
    """Round to 13 digits of `scale`, so that 0.1 + 2 * 0.1 can be selected as 0.3."""
    digits = 12 - np.floor(np.log10(np.maximum(scale, 1e-9)))
    power = 10.0 ** np.maximum(digits, 0)
    return np.where(scale > 1e-9, np.round(values * power) / power, values)


@dataclass(frozen=True)
class Parameter:
    """A key that can be an axis, with what the user gave for it.

    `given` is a checked value, list, range, formula, column or distribution, in the user's `unit`. Multiplying by
    `factor` converts to the model's unit. `column` has one value for each sample, if they come from a file or a draw.
    """

    name: str
    path: str
    key: Key
    given: Any
    unit: str | None = None
    factor: float = 1.0
    column: Array | None = field(default=None, compare=False)

    def _has(self, name: str) -> bool:
        return isinstance(self.given, dict) and name in self.given

    @property
    def resolved(self) -> Any:
        """The parameter with its unit, in a form that JSON can store and that a sweep file accepts."""
        if self.unit is None:
            return self.given
        if isinstance(self.given, dict | list):
            return (self.given if isinstance(self.given, dict) else {"values": self.given}) | {"unit": self.unit}
        return f"{self.given!r} {self.unit}"

    def replace_in(self, tables: dict[str, Any], given: Any) -> None:
        """Replace this parameter in a resolved sweep's tables by another value or range, in the same unit."""
        table, _, key = self.path.rpartition(".")
        for part in table.split(".", 2):
            tables = tables[part]
        tables[key] = replace(self, given=given).resolved

    @property
    def formula(self) -> str | None:
        return self.given["formula"] if self._has("formula") else None

    @property
    def column_name(self) -> str | None:
        return self.given["column"] if self._has("column") else None

    @property
    def is_drawn(self) -> bool:
        return any(map(self._has, DISTRIBUTIONS))

    @cached_property
    def inputs(self) -> set[str]:
        """The names that its formula uses."""
        with explained(self.path, ()):
            return names_in(self.formula) - set(CONSTANTS) if self.formula is not None else set()

    @property
    def dimension(self) -> str | None:
        """The axis along which its values lie. None for a single value, or for a formula."""
        if self.column is not None:
            return SAMPLE
        if isinstance(self.given, dict):
            return None if self.formula is not None else str(self.given.get("along", self.name))
        return self.name if isinstance(self.given, list) else None

    @property
    def is_logarithmic(self) -> bool:
        return self._has("log") or self._has("log_uniform")

    @property
    def is_ordered(self) -> bool:
        """Whether its values are numbers that only rise or only fall."""
        return self.shown.dtype.kind == "f" and abs(np.sign(np.diff(self.shown)).sum()) == self.size - 1

    @cached_property
    def size(self) -> int:
        return _range_size(self.path, self.given) if self._has("start") else len(self.shown)

    @cached_property
    def shown(self) -> Array:
        """All its values, in the user's unit. A parameter that does not vary has just one."""
        span = self.given
        if self.column is not None:
            return self.column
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

    @cached_property
    def values(self) -> Array:
        """All its values, in the model's unit."""
        return self.shown if self.factor == 1 else self.shown * self.factor
