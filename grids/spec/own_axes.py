"""The dimensions that do not come from a model's keys: the axes in [axes], and the rows of [samples]."""

from __future__ import annotations

import keyword
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ...kernels.tracing.expressions import calls_in
from ...kernels.tracing.numeric import OF_RADIANS, TO_RADIANS
from ..errors import SweepError, suggestion
from ..values.axes import Grid
from ..values.formula_units import unit_warnings
from ..values.formulas import CONSTANTS
from ..values.keys import ANY_NUMBER, ANY_UNIT, Key
from ..values.parameters import SAMPLE, Parameter
from . import samples
from .own_force import CUBES_OWN

_RESERVED = (
    *CUBES_OWN,
    *CONSTANTS,
    SAMPLE,
    "neighbour",
    "planet_state",
    "planet_mass",
    "retired_at",
    "chaotic_at",
    "resume",
)
OWN_AXIS = Key(ANY_NUMBER, None, "an axis of your own, for use in formulas", ANY_UNIT)


def axes_keys(table: Mapping[str, Any], taken: Collection[str]) -> dict[str, Key]:
    for name in table:
        if not str(name).isidentifier() or keyword.iskeyword(name) or name in _RESERVED or name in taken:
            raise SweepError(f"axes.{name} cannot name an axis: choose a plain word that means nothing else here")
    return {name: replace(OWN_AXIS, long_name=name) for name in table}


def _with_columns(
    parameters: Sequence[Parameter], columns: Mapping[str, Array], draws: Mapping[str, Array], weights: Array | None
) -> list[Parameter]:
    """Attach columns and draws to their parameters. Add the file's columns as coordinates, under unused names."""
    for parameter in parameters:
        if parameter.column_name is not None and parameter.column_name not in columns:
            hint = suggestion(parameter.column_name, columns) if columns else "Name a table in samples.path."
            raise SweepError(f"{parameter.path} has the column '{parameter.column_name}', which is not there. {hint}")
    found = [p if p.column_name is None else replace(p, column=columns[p.column_name]) for p in parameters]
    found = [replace(p, column=draws[p.name]) if p.is_drawn else p for p in found]
    if not columns and not draws:
        return found
    rows = np.arange(len(next(iter((columns or draws).values()))))
    more, by_name = (
        [Parameter(SAMPLE, f"samples.{SAMPLE}", Key(int, None, SAMPLE), None, column=rows)],
        {p.name: p for p in found},
    )
    if weights is not None:
        if samples.WEIGHT in by_name:
            raise SweepError(f"{by_name[samples.WEIGHT].path} cannot be called so beside the samples' own weights")
        about = Key(float, None, "weight of the sample")
        by_name[samples.WEIGHT] = Parameter(samples.WEIGHT, f"samples.{samples.WEIGHT}", about, None, column=weights)
        more.append(by_name[samples.WEIGHT])
    for title, column in columns.items():
        name, units = (
            re.sub(r"[\s\\\x00-\x1f]+", "_", title.replace("/", "_over_")).lstrip("._")[:100],
            {p.unit for p in found if p.column_name == title},
        )
        if name in by_name and by_name[name].column_name == title:
            continue
        while not name or name in by_name or name in _RESERVED or name == "zarr.json":
            name = f"column_{name}"
        unit = units.pop() if len(units) == 1 else None
        by_name[name] = Parameter(name, f"samples.{name}", Key(float, None, title), None, unit, column=column)
        more.append(by_name[name])
    return [*found, *more]


def _check_inputs(grid: Grid, columns: Collection[str]) -> None:
    for parameter in grid.parameters.values():
        for name in parameter.inputs:
            other = grid.parameters.get(name)
            if name in columns and other and (other.is_drawn or other.dimension not in (None, SAMPLE)):
                kind = "drawn" if other.is_drawn else "an axis"
                raise SweepError(f"{parameter.path} uses {name}, which is both {kind} and a column: rename one")
            if name not in columns and other and other.formula is not None:
                raise SweepError(f"{parameter.path} uses {name}, which is itself a formula: write it out")


def _warn_of_degrees(grid: Grid) -> None:
    """Warn where a formula seems to mix up degrees, which keys take, and radians, which sin and the like take."""
    for parameter in (parameter for parameter in grid.parameters.values() if parameter.formula):
        calls = calls_in(parameter.formula or "")
        for function, argument in ((f, a) for f, a in calls if f in OF_RADIANS and a in grid.parameters):
            other = grid.parameters[argument]
            if (other.unit or other.key.units) in ("deg", "degree") or np.abs(other.shown).max() > 4 * np.pi:
                warnings.warn(
                    f"{parameter.path}: {function} takes radians. For degrees, use {function}d.", stacklevel=2
                )
        is_bare = parameter.key.units == "degree" and parameter.unit is None
        if is_bare and not any(word in (parameter.formula or "") for word in ("degrees", "180", "57.")):
            for function in {function for function, _ in calls} & set(TO_RADIANS):
                warnings.warn(
                    f"{parameter.path} is in degrees, and {function} gives radians: use {function}d.", stacklevel=2
                )


def grid_of(
    parameters: Sequence[Parameter], table: Mapping[str, Any] | None, derived: Mapping[str, Any] | None, folder: Path
) -> tuple[Grid, dict[str, Any]]:
    """Return the grid, and the data that were read or drawn for the samples. `table` is [samples]."""
    names, found = [parameter.name for parameter in parameters], {}
    for parameter in (parameter for parameter in parameters if names.count(parameter.name) > 1):
        raise SweepError(f"{parameter.path} and another key would both be called {parameter.name}: rename one")
    wanted = {name for p in parameters for name in (*p.inputs, p.column_name) if name}
    random = [parameter for parameter in parameters if parameter.is_drawn]
    if random and table is None:
        raise SweepError(f"{random[0].path} is drawn for each sample: say how many, as in [samples] with count = 100")
    if table and SAMPLE in names:
        raise SweepError(f"{parameters[names.index(SAMPLE)].path} cannot be called so beside [samples]")
    if table is not None:
        found["samples"] = derived["samples"] if derived else samples.read(table, folder, wanted, random)
    columns, draws = (samples.columns_of(found.get("samples", {}), part) for part in ("columns", "draws"))
    grid = Grid(_with_columns(parameters, columns, draws, samples.weights_of(table or {}, columns)), columns)
    if derived is None:
        _check_inputs(grid, columns)
        grid.shown([0])  # report an error in a formula before other code uses its values
        if columns and not wanted & {*columns, SAMPLE}:
            raise SweepError('no key uses the file of [samples]: give one a column, as in mass = { column = "m" }')
    return grid, found


def check_formulas(grid: Grid) -> None:
    grid.check_computed()
    _warn_of_degrees(grid)
    for warning in unit_warnings(grid):
        advice = "Give the key its unit, and its inputs like units, or write out the factor between them."
        warnings.warn(f"{warning}. {advice}", stacklevel=2)
