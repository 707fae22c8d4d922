"""Turns small datasets into rows of plain values, for text, CSV and JSON."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ..grids.writing import replacing

Row = Mapping[str, Any]


def rows_of(table: xr.Dataset) -> list[dict[str, Any]]:
    """Return a row for each point of a dataset, as plain Python values. NaN and infinities become None."""
    frame = table.to_dataframe().reset_index() if table.dims else table.expand_dims("row").to_dataframe()
    frame = frame.drop(columns="row") if "row" in table.dims and "row" not in table.coords else frame
    return [
        {str(name): None if isinstance(x, float) and not math.isfinite(x) else x for name, x in row.items()}
        for row in frame.to_dict("records")
    ]


def as_text(rows: Sequence[Row], digits: int = 6) -> str:
    def shown(value: Any) -> str:
        return "" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)

    lines = [list(rows[0]), *([shown(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def _inert(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula, or a CSV reader for a comment."""
    return f"'{value}" if isinstance(value, str) and value.lstrip("' ")[:1] in tuple("=+-@#\t\r\n") else value


def write_csv(rows: Sequence[Row], path: str | os.PathLike[str], header: Sequence[str] = ()) -> None:
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        lines = [header or list(rows[0]), *(row.values() for row in rows)]
        csv.writer(file).writerows([_inert(value) for value in line] for line in lines)
