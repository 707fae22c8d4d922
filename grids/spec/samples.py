"""The table of [samples], such as a posterior, whose rows are the dimension `sample`."""

from __future__ import annotations

import base64
import hashlib
import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError, explained_file, suggestion
from ..readers import chains
from ..readers.files import user_path
from ..values.keys import REQUIRED, Key, text, whole

WEIGHT = "sample_weight"  # the coordinate of a weighted cube
WEIGHT_KEYS = ("weight", "log_weight")
KEYS = {
    "path": Key(text, REQUIRED),
    **{name: Key(text) for name in WEIGHT_KEYS},
    "skip": Key(whole(0)),
    "thin": Key(whole(1)),
}
_LIKE_WEIGHTS = re.compile(r"(.*[_ ])?(log|ln)?[_ ]?(wt|wgt|weight)s?|(log|ln)_?w|multiplicity", re.IGNORECASE)


def packed(array: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype="<f8").tobytes()).decode()


def unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), dtype="<f8")


def weights_of(table: Mapping[str, Any], columns: Mapping[str, Array]) -> Array | None:
    """Return each row's weight, scaled to a mean of 1, if [samples] names any."""
    given = [key for key in WEIGHT_KEYS if key in table]
    if len(given) > 1:
        raise SweepError("give samples.weight or samples.log_weight, not both")
    if not given:
        return None
    key, title = given[0], table[given[0]]
    if title not in columns:
        raise SweepError(f"samples.{key} is the column '{title}', which is not there. {suggestion(title, columns)}")
    column, least = columns[title], 0.0 if key == "weight" else -np.inf
    for row in np.flatnonzero(~((column >= least) & (column < np.inf)))[:1]:
        hint = " For logarithms, use samples.log_weight." if column[row] < 0 else ""
        raise SweepError(f"samples.{key}: '{title}' is {column[row]:g} in sample {row}, which is no weight.{hint}")
    if column.max() == least:
        raise SweepError(f"samples.{key}: '{title}' gives no row any weight")
    relative = column / column.max() if key == "weight" else np.exp(column - column.max())
    return np.asarray(relative / relative.mean())


def _warn_of_weights(path: Path, columns: Mapping[str, Array], wanted: Collection[str]) -> None:
    for title, column in columns.items():
        if _LIKE_WEIGHTS.fullmatch(title) and title not in wanted and np.any(column != column[0]):
            key = "log_weight" if re.search("log|ln", title.lower()) or np.any(column < 0) else "weight"
            warnings.warn(
                f"{path} has a column '{title}' that nothing uses, so every row counts alike. "
                f'If it holds the sampler\'s weights, add {key} = "{title}" to [samples].',
                stacklevel=2,
            )
            return


def read(table: Mapping[str, Any], folder: Path, wanted: Collection[str]) -> dict[str, Any]:
    """Return every column of numbers, as JSON can hold them. `wanted` are the names that the sweep's keys mention."""
    path = user_path(table["path"], folder)
    with explained_file(path):
        columns = chains.read(path, wanted, slice(table.get("skip", 0), None, table.get("thin", 1)))
    if weights_of(table, columns) is None:
        _warn_of_weights(path, columns, wanted)
    found = {name: packed(values) for name, values in columns.items()}
    return {"columns": found, "digest": hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()}


def columns_of(samples: Mapping[str, Any]) -> dict[str, Array]:
    return {name: unpacked(values) for name, values in samples["columns"].items()}
