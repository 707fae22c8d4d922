"""The `Table` that every reader of tables returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

BATCH = 2000


class Table(NamedTuple):
    """A table whose cells are text. `line` is the line number of its header.

    Each batch holds some rows and their line numbers, or their row numbers if the format has no lines. `units` has the
    unit that is declared for each column separately from its title, or "". `notes` are the file's statements about the
    whole table.
    """

    titles: list[str]
    line: int
    batches: Iterator[tuple[Sequence[Sequence[str]], Sequence[int]]]
    units: Sequence[str]
    notes: Mapping[str, str]
