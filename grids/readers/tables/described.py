"""Reads self-describing formats through astropy: FITS, VOTable, ECSV, CDS, IPAC and fixed width."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import BadFile
from .table import BATCH, Table

_HEAD = 2**16
_FIXED_WIDTH = "ascii.fixed_width_two_line"
_RULE = rb"^ *-{2,}(?: +-+){2,} *$"
_SIGNS = {
    "ascii.ecsv": rb"\A\s*# *%ECSV",
    "votable": rb"\A\s*<[\s\S]{0,2000}VOTABLE",
    "ascii.cds": rb"^Byte-by-byte Description",
    "ascii.ipac": rb"^\|.*\| *\n\| *(?:(?:char|double|int|long|real|float|date) *\| *)+$",
    _FIXED_WIDTH: _RULE,
}


def is_fits(data: bytes) -> bool:
    return data.startswith(b"SIMPLE  =")


def _words(column: Any) -> list[str]:
    values = np.asarray(column)
    if values.dtype.kind == "S":
        values = np.strings.decode(values, "utf-8", "replace")
    masks = np.ma.getmaskarray(column) if isinstance(column, np.ma.MaskedArray) else np.zeros(len(values), dtype=bool)
    return ["" if is_masked else word for word, is_masked in zip(values.astype(str).tolist(), masks, strict=True)]


def _read(data: bytes, form: str) -> tuple[Any, dict[str, Any], int, Sequence[int]]:
    """Return astropy's table, the notes on it, the header's line, and the rows' lines."""
    from astropy.table import Table as Parsed

    if form == "fits":
        table = Parsed.read(io.BytesIO(data), format=form, unit_parse_strict="silent")
        return table, dict(table.meta), 0, range(1, len(table) + 1)
    if form == "votable":
        from astropy.io import votable

        document = votable.parse(io.BytesIO(re.sub(rb"(?is)<STREAM[^>]*href.*?>", b"<STREAM>", data)), verify="ignore")
        first = document.get_first_table()
        notes = {param.name: param.value for param in (*document.resources[0].params, *first.params)}
        for system in document.iter_timesys():
            notes["timescale"] = system.timescale
        table = first.to_table(use_names_over_ids=True)
        return table, notes, 0, range(1, len(table) + 1)
    lines, header, options = data.decode().split("\n"), 0, dict[str, Any]()
    if form == _FIXED_WIDTH:
        header = next(k for k, line in enumerate(lines) if re.match(_RULE, line.encode()))
        options = {"converters": {"*": str}}  # keep the text, whose digits show each number's precision
    table = Parsed.read(
        [line for line in lines[max(header - 1, 0) :] if line.strip()], format=form, guess=False, **options
    )
    keywords = {name: entry.get("value") for name, entry in table.meta.get("keywords", {}).items()}
    filled = [number for number, line in enumerate(lines, 1) if line.strip() and not line.lstrip().startswith("#")]
    return table, dict(table.meta) | keywords, header, filled[len(filled) - len(table) :]


def read(data: bytes) -> Table | None:
    found = (form for form, sign in _SIGNS.items() if re.search(sign, data[:_HEAD], re.MULTILINE))
    if (form := "fits" if is_fits(data) else next(found, None)) is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # astropy warns of non-standard files. Units are checked later
            table, notes, line, lines = _read(data, form)
    except Exception as error:  # each of astropy's readers has errors of its own
        name = form.removeprefix("ascii.").replace("_two_line", "").replace("_", "-")
        raise BadFile(f"this {name} table cannot be read: {' '.join(str(error).split())[:300]}") from None
    names = [name for name in table.colnames if np.ndim(table[name]) == 1 or hasattr(table[name], "scale")]
    for name in (name for name in names if hasattr(table[name], "scale")):  # an astropy Time
        table[name] = table[name].tt.jd
    units = [str(getattr(table[name], "unit", None) or "") for name in names]

    def batches() -> Iterator[tuple[Sequence[Sequence[str]], Sequence[int]]]:
        for first in range(0, len(table), BATCH):
            columns = [_words(table[name][first : first + BATCH]) for name in names]
            yield list(zip(*columns, strict=True)), lines[first : first + BATCH]

    plain = {str(name): str(value) for name, value in notes.items() if isinstance(value, str | int | float | np.number)}
    return Table(names, line, batches(), units, plain)
