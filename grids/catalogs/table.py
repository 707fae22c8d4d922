"""Delimited text under a header, as JPL's database, a spreadsheet or a script writes it."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Iterable, Iterator

from .catalog import BadFile, Catalog
from .columns import Columns, recognised

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES, _FEWEST_KNOWN, _BATCH = 200, 3, 2000


def _cells(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _header(head: list[str]) -> tuple[int, str] | None:
    """Return the index of the line that names the most elements, and its delimiter."""
    scores = {
        (index, delimiter): recognised(next(_cells([line[:20_000]], delimiter), []))
        for index, line in enumerate(head)
        for delimiter in _DELIMITERS
        if delimiter in line and "\0" not in line
    }
    best = max(scores, key=lambda place: (scores[place], place[1] != " "), default=None)
    return best if best and scores[best] >= _FEWEST_KNOWN else None


def read(data: bytes) -> Catalog | None:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    head = list(itertools.islice(text, _MOST_TITLE_LINES))
    place = _header(head)
    if place is None:
        return None
    (skipped, delimiter), parts = place, []
    reader = _cells(itertools.chain([head[skipped].lstrip("#!% ")], head[skipped + 1 :], text), delimiter)
    titles = next(reader)
    width, columns = max(k + 1 for k, title in enumerate(titles) if title.strip()), Columns(titles, skipped + 1)

    def rows() -> Iterator[tuple[list[str], int]]:
        for row in reader:
            line = skipped + reader.line_num  # type: ignore[attr-defined]
            if not any(map(str.strip, row)) or row == titles or (len(row) != len(titles) and row[0][:1] == "#"):
                continue
            if len(row) != width and (len(row) < width or any(map(str.strip, row[width:]))):
                raise BadFile(f"the row has {len(row)} cells, and the header {width}", line)
            yield row[:width], line

    try:
        stream = rows()
        while batch := list(itertools.islice(stream, _BATCH)):
            parts.append(columns.read(*zip(*batch, strict=True)))
    except csv.Error as error:
        raise BadFile(f"{error}. Is a quote left open?", skipped + reader.line_num) from None  # type: ignore[attr-defined]
    catalog = Catalog.join(parts)
    columns.check_units(catalog)
    return catalog
