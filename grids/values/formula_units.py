"""Finds the unit of a formula's result.

A formula works on numbers as they were typed, and converts none. So if `b` is given in km, "2 * b" is in km too.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kernels.tracing.expressions import calls_in, numbers_in
from ..errors import SweepError
from .axes import Grid
from .formulas import computed
from .keys import ANY_UNIT
from .parameters import Parameter
from .units import Units

_KINDS = {"solar masses": "solar masses", "length": "au", "time": "yr", "speed": "au/yr", "degree": "degree"}
_CLOSE = 0.02  # a number in a formula counts as a conversion factor if their logarithms differ by less than this


class _Input(NamedTuple):
    """A name in a formula whose numbers are in `unit`. `factor` converts them to the unit in `_KINDS`."""

    name: str
    unit: str
    kind: str
    factor: float


def _measured(name: str, unit: str, units: Units) -> _Input | None:
    for kind in _KINDS:
        with suppress(SweepError):
            return _Input(name, unit, kind, units.factor(name, unit, kind))
    return None


def _own_unit(parameter: Parameter) -> str | None:
    """Return the unit of the parameter's numbers: the user's, or else its key's. None if the key has no set unit."""
    given = parameter.key.units
    return parameter.unit or (
        None if given == ANY_UNIT else {"solar masses": "solMass"}.get(given, _KINDS.get(given, given))
    )


def _inputs(grid: Grid, parameter: Parameter, units: Units) -> Iterator[_Input]:
    """Yield the formula's inputs that have a known unit. A column takes its unit from the first key that uses it."""
    for name in sorted(parameter.inputs):
        takers = [other for other in grid.parameters.values() if other.column_name == name]
        source = takers[0] if takers else grid.parameters.get(name)
        if source and (unit := _own_unit(source)) and (found := _measured(name, unit, units)):
            yield found


def _factors_in(formula: str) -> list[float]:
    """Return |ln x| for each number x in the formula, and for 180/π if the formula seems to convert angles."""
    numbers = numbers_in(formula)
    has_call = any(function in ("degrees", "radians") for function, _ in calls_in(formula))
    angles = [180 / math.pi] if has_call or 180 in numbers or 360 in numbers else []
    return [abs(math.log(number)) for number in (*numbers, *angles) if number > 0]


def _judge(grid: Grid, parameter: Parameter, is_of_satellite: bool = False) -> str | _Input | None:
    """Decide the unit of a formula's result.

    Return None if the parameter's own unit is right, the input whose unit the result should take, or else a warning.
    """
    formula, unit = parameter.formula, _own_unit(parameter)
    if not formula or not any(other.unit for other in grid.parameters.values()):
        return None
    units = Units(_KINDS)
    own = _measured(parameter.name, unit, units) if unit else None
    own_kind, own_factor = (own.kind, own.factor) if own else (None, 1.0)
    # Unless the result is an angle, an angle goes into a function such as sin or sind, which fixes its unit.
    inputs = [one for one in _inputs(grid, parameter, units) if one.kind != "degree" or own_kind == "degree"]
    odd = [one for one in inputs if one.factor != (own_factor if one.kind == own_kind else 1.0)]
    is_plain = not any(one.kind == own_kind for one in odd) and parameter.unit is not None
    if not odd or (is_plain and len({(one.kind, one.factor) for one in inputs}) == len({one.kind for one in inputs})):
        return None

    names = grid.formula_names(grid.spread(16))
    typed = computed(parameter.path, formula, names)
    converted = computed(parameter.path, formula, names | {one.name: names[one.name] * one.factor for one in inputs})

    def is_in(factor: float) -> bool:
        return bool(np.allclose(typed * factor, converted, rtol=1e-9, atol=0, equal_nan=True))

    numbers = _factors_in(formula)
    ratios = {
        abs(math.log(one.factor / other)) for one in odd for other in (1.0, own_factor, *(i.factor for i in inputs))
    }
    ratios -= {0.0}
    if is_in(own_factor) or any(abs(number - ratio) < _CLOSE for number in numbers for ratio in ratios):
        return None
    may_convert = any(number > ratio / 2 for number in numbers for ratio in ratios)  # as in 0.00416 * period
    # For a satellite, which is small beside its parent, such a small factor is taken as a true ratio.
    for one in odd if parameter.unit is None and (is_of_satellite or not may_convert) else ():
        if one.kind == own_kind and is_in(one.factor):
            return one
    listed = " and ".join(f"{one.name} in {one.unit}" for one in inputs)
    result = f"in {parameter.unit or _KINDS.get(own.kind)}" if own else "as it is"
    return f"{parameter.path} works on the numbers of {listed}, converts none, and takes its result {result}"


def with_formula_units(grid: Grid, units: Units, satellites: Collection[str]) -> Iterator[Parameter]:
    """Yield each formula that has no unit but is proportional to inputs that have one, with its unit set to theirs.

    `satellites` are the paths of the tables that describe satellites.
    """
    for parameter in grid.parameters.values():
        if isinstance(source := _judge(grid, parameter, parameter.path.rpartition(".")[0] in satellites), _Input):
            factor = units.factor(parameter.path, source.unit, parameter.key.units)
            yield replace(parameter, unit=source.unit, factor=factor)


def unit_warnings(grid: Grid) -> list[str]:
    found = []
    for parameter in grid.parameters.values():
        verdict = _judge(grid, parameter)
        if isinstance(verdict, _Input):
            verdict = f"{parameter.path} has dropped the unit of {verdict.name}, {verdict.unit}"
        found += [verdict] if verdict else []
    return found
