"""Decides which orbits are stable: those that survive, and that meet the user's condition if there is one."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...grids.errors import SweepError, suggestion
from ...grids.values.formulas import CONSTANTS, explained, holds
from ...grids.values.keys import checked, text
from ...kernels.tracing.expressions import names_in, texts_in
from ..cubes import status_codes, sweep_of
from ..names import named
from .population import has_status

MEETS = "meets_condition"
_CHAOTIC_MEGNO = 2.5


def _inputs(cube: xr.Dataset, condition: str) -> dict[str, xr.DataArray]:
    with explained(f"cannot use the condition {condition!r}: it", ()):
        names = sorted(names_in(condition) - set(CONSTANTS))
    found = {name: named(cube, name).reset_coords(drop=True) for name in names if name != "duration"}
    if "duration" in names:
        found["duration"] = abs(cube.get("time", xr.DataArray(sweep_of(cube)["integration"]["duration"])))
    return found


def _check_words(condition: str, inputs: Mapping[str, xr.DataArray]) -> None:
    """Raise an error if the condition has a misspelt word, or compares a flag with a number.

    Either comparison would otherwise never match, with no sign of the mistake.
    """
    flags = {name: values.flag_meanings.split() for name, values in inputs.items() if "flag_meanings" in values.attrs}
    words = [word for meanings in flags.values() for word in meanings]
    words += [str(word) for values in inputs.values() if values.dtype.kind in "UTO" for word in np.ravel(values)]
    for word in (word for word in texts_in(condition) if word not in words):
        raise SweepError(f"nothing in the condition {condition!r} can be '{word}'. {suggestion(word, words)}")
    for name in flags if not texts_in(condition) else ():
        raise SweepError(f"compare {name} with a word, as in {name} == '{flags[name][-1]}'")


def judged(cube: xr.Dataset, condition: str | None) -> xr.Dataset:
    """Return the cube with the lazy variable `MEETS`, which says which cells meet the condition.

    Where a cell has several values, such as one for each planet, all of them must meet it.
    """
    status_codes(cube)
    if condition is None:
        return cube
    inputs = _inputs(cube, checked("stable", text, condition))
    _check_words(condition, inputs)
    if not inputs:
        raise SweepError(f"the condition {condition!r} must compare something in the cube, as in 'megno < 2.5'")

    def evaluate(*arrays: Any) -> Any:
        names = {}
        for (name, about), values in zip(inputs.items(), arrays, strict=True):
            is_flag = "flag_meanings" in about.attrs
            names[name] = (
                np.array(about.flag_meanings.split())[np.nan_to_num(values).astype(int)] if is_flag else values
            )
        return np.broadcast_to(holds(condition, names), np.broadcast_shapes(*map(np.shape, arrays)))

    evaluate(*(np.zeros(1, values.dtype) for values in inputs.values()))  # raises any error now, not lazily
    meets = xr.apply_ufunc(evaluate, *inputs.values(), dask="parallelized", output_dtypes=[bool], keep_attrs=False)
    meets = meets.all([name for name in meets.dims if name not in cube.status.dims]) & (cube.status >= 0)
    return cube.assign({MEETS: (cube.status.dims, meets.transpose(*cube.status.dims).data, {"condition": condition})})


def condition_of(cube: xr.Dataset) -> str | None:
    return cube[MEETS].attrs["condition"] if MEETS in cube else None


def is_stable(cube: xr.Dataset) -> xr.DataArray:
    alive = has_status(cube, "survived", "retired")
    return alive & cube[MEETS] if MEETS in cube else alive


def remarks_on(cube: xr.Dataset, condition: str | None) -> Iterator[str]:
    """Yield notes for the user on what "stable" means here, and on survivors that have a NaN or a high MEGNO.

    They describe the last snapshot. The cube must not have been reduced.
    """
    last = cube.isel(time=-1) if "time" in cube.dims else cube
    alive = has_status(last, "survived", "retired")
    if condition is not None:
        yield f"An orbit is stable if it survives, and {condition}."
        blanks = (values.isnull() for values in _inputs(last, condition).values())
        blank = functools.reduce(operator.or_, blanks) & alive
        if count := int(blank.any([name for name in blank.dims if name not in alive.dims]).sum()):
            yield f"{count:,} survivors have a NaN in that condition, and any comparison with NaN but != is false."
    elif "megno" in last and (count := int((alive & (last.megno > _CHAOTIC_MEGNO)).sum())):
        yield (
            f"Stable here means surviving, but {count:,} of the {int(alive.sum()):,} survivors have a MEGNO above "
            f'{_CHAOTIC_MEGNO}. To leave them out, give --stable "megno < {_CHAOTIC_MEGNO}" (stable=).'
        )
