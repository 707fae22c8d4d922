"""Reads delimited text with a header, as written by a database, a spreadsheet or a script.

This uses Python's csv module, because astropy cannot find a header below a title, nor report the line of a bad cell.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ...errors import BadFile, bad_row
from .table import BATCH, Table

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 400
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z][A-Z/0_]*[!?])")
_NUMBER = re.compile(r"[-+−]?([\d.,]+([eEdD][-+]?\d+)?|nan|inf)", re.IGNORECASE)
_NOTE = re.compile(r"[#!%\s\"]*([A-Za-z][\w ]{1,20}?) *[:=] *([^,;\t\"]+)[,;\t\"\s]*")


def is_comment(row: Sequence[str]) -> bool:
    """Tell whether a row is a comment. A spreadsheet's #N/A or #DIV/0! is a bad cell, and does not start one."""
    return row[0].lstrip().startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row[0].strip())


def _cells(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _header(head: list[str], recognised: Callable[[list[str]], int], fewest: int) -> tuple[int, str] | None:
    """Return the index of the line with the most titles that are recognised, and its delimiter."""
    cells = {
        (index, delimiter): next(_cells([line[:50_000].lstrip("#!% ")], delimiter), [])
        for index, line in enumerate(head)
        for delimiter in _DELIMITERS
        if (delimiter in line or fewest == 1) and "\0" not in line
    }
    scores = {place: (recognised(titles), place[1] != " ") for place, titles in cells.items()}
    best = max(scores, key=lambda place: (*scores[place], not head[place[0]].startswith("#")), default=None)
    return best if best and scores[best][0] >= fewest else None


def _is_rule(row: Sequence[str]) -> bool:
    return bool(re.fullmatch(r"[-=:+\s]*[-=]{3}[-=:+\s]*", "".join(row)[:10_000]))


def _are_units(row: Sequence[str]) -> bool:
    return not any(re.search(r"\d\.\d|^\s*[\d.,]+\s*$", cell) for cell in row) and any(
        re.fullmatch(r"[(\[]?(au|km|deg|degrees?|rad|radians?|°)[)\]]?", cell.strip().lower()) for cell in row
    )


def _head_and_rest(data: bytes) -> tuple[list[str], Iterator[str]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    return list(itertools.islice(text, _MOST_TITLE_LINES)), text


def read(data: bytes, recognised: Callable[[list[str]], int], fewest: int) -> Table | None:
    head, text = _head_and_rest(data)
    place = _header(head, recognised, fewest)
    return None if place is None else _table(head, text, *place)


def read_bare(data: bytes) -> Table | None:
    """Read a table with no header. Return None unless the first line after any comments has only numbers."""
    head, text = _head_and_rest(data)
    first = next((index for index, line in enumerate(head) if line.strip()[:1] not in "#!%"), None)
    if first is None:
        return None
    # Numbers with decimal commas may be separated by semicolons or tabs.
    delimiter = next((mark for mark in ";|" if mark in head[first]), " ")
    delimiter = "," if delimiter == " " and re.search(r",\s|^[^\s]*,[^\s]*$", head[first].strip()) else delimiter
    cells = head[first].strip().strip(delimiter).split(delimiter if delimiter != " " else None)
    if not all(_NUMBER.fullmatch(cell.strip(' "')) for cell in cells):
        return None
    header = delimiter.join(f"column{k}" for k in range(len(cells)))
    return _table([header, *head[first:]], text, 0, delimiter, first - 1)


def _table(head: list[str], text: Iterator[str], skipped: int, delimiter: str, shift: int = 0) -> Table:
    """Read the rows below a header that follows `skipped` lines. Adding `shift` gives the file's own line numbers."""
    if delimiter == "\t" and re.search(r"[^\t]\t\t+[^\t\n]", head[skipped]):  # tabs that only align the columns
        delimiter = " "
    reader: Any = _cells(itertools.chain([head[skipped].lstrip("#!% ")], head[skipped + 1 :], text), delimiter)

    def lines() -> Iterator[tuple[list[str], int]]:
        try:
            yield from ((row, shift + skipped + reader.line_num) for row in reader if any(map(str.strip, row)))
        except csv.Error as error:
            raise BadFile(f"{error}. Is a quote left open?", shift + skipped + reader.line_num) from None

    stream = lines()
    titles, first = next(stream, ([""], 0))[0], list(itertools.islice(stream, 1))
    width = max((k + 1 for k, title in enumerate(titles) if title.strip()), default=1)
    units = [""] * width
    if first and _are_units(first[0][0]):  # as VizieR gives them
        units = [cell.strip(" #()[]") for cell in [*first.pop()[0], *units]][:width]

    def rows() -> Iterator[tuple[list[str], int]]:
        for row, line in itertools.chain(first, stream):
            if row == titles or is_comment(row) or (row[0].lstrip()[:1] in "-=:+" and _is_rule(row)):
                continue
            if len(row) < width or any(map(str.strip, row[width:])):
                bad_row(f"the row has {len(row)} cells, and the header {width}", line)
            else:
                yield row[:width], line

    def batches() -> Iterator[tuple[Sequence[Sequence[str]], Sequence[int]]]:
        whole = rows()
        while batch := list(itertools.islice(whole, BATCH)):
            yield [row for row, _ in batch], [line for _, line in batch]

    notes = {found[1]: found[2].strip() for line in head[:skipped] if (found := _NOTE.fullmatch(line[:200]))}
    return Table(titles[:width], skipped + 1, batches(), units, notes)
