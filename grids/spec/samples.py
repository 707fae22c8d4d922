"""The [samples] table, which gives the dimension `sample`. Its rows come from a file, from random draws, or both."""

from __future__ import annotations

import base64
import hashlib
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError, explained_file, suggestion
from ..readers import chains
from ..readers.files import user_path
from ..values.axes import LONGEST_AXIS
from ..values.draws import drawn, uniform_numbers
from ..values.keys import Key, text, whole
from ..values.parameters import Parameter

WEIGHT = "sample_weight"  # the coordinate of a weighted cube
WEIGHT_KEYS = ("weight", "log_weight")
KEYS = {
    "path": Key(text, help="a sampler's file"),
    "weight": Key(text, help="title of the column of weights"),
    "log_weight": Key(text, help="title of the column of the weights' natural logarithms"),
    "skip": Key(whole(0), help="number of rows to drop from the start of each chain"),
    "thin": Key(whole(1), help="keep one row in this many"),
    "count": Key(whole(1, LONGEST_AXIS), help="number of samples: random rows of the file, or with no file, draws"),
    "seed": Key(whole(0, 2**53 - 1), help="seed of the random rows, and of every draw"),
}
LIKE_WEIGHTS = re.compile(r"(.*[_ ])?(log|ln)?[_ ]?(wt|wgt|weight)s?|(log|ln)_?w|multiplicity", re.IGNORECASE)


def packed(array: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype="<f8").tobytes()).decode()


def unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), dtype="<f8")


def weights_of(table: Mapping[str, Any], columns: Mapping[str, Array]) -> Array | None:
    """Return each row's weight, scaled to a mean of 1, or None if [samples] names no column of weights."""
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
        if LIKE_WEIGHTS.fullmatch(title) and title not in wanted and np.any(column != column[0]):
            key = "log_weight" if re.search("log|ln", title.lower()) or np.any(column < 0) else "weight"
            warnings.warn(
                f"{path} has a column '{title}' that nothing uses, so every row counts alike. "
                f'If it holds the sampler\'s weights, add {key} = "{title}" to [samples].',
                stacklevel=2,
            )
            return


def _chosen(table: Mapping[str, Any], path: Path, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Choose `count` random rows. They are the first of one shuffle, so a greater count keeps the same rows too."""
    rows = len(next(iter(columns.values())))
    if table["count"] > rows:
        left = " after samples.skip and thin" * bool({"skip", "thin"} & set(table))
        raise SweepError(f"samples.count is {table['count']:,}, and {path} has only {rows:,} rows{left}")
    chosen = np.argsort(uniform_numbers(table.get("seed", 0), "rows", rows), kind="stable")[: table["count"]]
    return {title: column[chosen] for title, column in columns.items()}


def _from_file(table: Mapping[str, Any], folder: Path, wanted: Collection[str]) -> dict[str, Array]:
    path = user_path(table["path"], folder)
    with explained_file(path):
        columns = chains.read(path, wanted, slice(table.get("skip", 0), None, table.get("thin", 1)))
    if weights_of(table, columns) is None:
        _warn_of_weights(path, columns, wanted)
    return _chosen(table, path, columns) if "count" in table else columns


def _check_keys(table: Mapping[str, Any], has_draws: bool) -> None:
    if "path" not in table:
        for key in (key for key in (*WEIGHT_KEYS, "skip", "thin") if key in table):
            raise SweepError(f"samples.{key} is for a file, and samples.path is missing")
        if "count" not in table:
            raise SweepError("samples.path is missing. For random parameters with no file, give samples.count")
        if not has_draws:
            raise SweepError("no key uses [samples]: draw one, as in mean_anomaly = { uniform = [0, 360] }")
    if "seed" in table and not has_draws and "count" not in table:
        raise SweepError("samples.seed has no effect: nothing is drawn, and there is no samples.count")


def read(
    table: Mapping[str, Any], folder: Path, wanted: Collection[str], random: Sequence[Parameter]
) -> dict[str, Any]:
    """Return every column of numbers, and the values of the `random` parameters, in a form that JSON can store.

    `wanted` are the names that the sweep's keys mention. The draws are stored, and not made again from the seed,
    because their last bit can differ between processors.
    """
    _check_keys(table, bool(random))
    columns = _from_file(table, folder, wanted) if "path" in table else {}
    count = len(next(iter(columns.values()))) if columns else table["count"]
    if (total := count * (len(columns) + len(random))) > chains.MOST_VALUES:
        raise SweepError(f"the samples have {total:,} numbers, and the limit is {chains.MOST_VALUES:,}: take fewer")
    found = {name: packed(values) for name, values in columns.items()}
    draws = {p.name: packed(drawn(p.path, p.given, table.get("seed", 0), count)) for p in random}
    digest = hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()
    return {"columns": found, "digest": digest} | ({"draws": draws} if draws else {})


def columns_of(samples: Mapping[str, Any], part: str = "columns") -> dict[str, Array]:
    return {name: unpacked(values) for name, values in samples.get(part, {}).items()}
