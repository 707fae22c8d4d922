"""What every reader of tables gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

BATCH = 2000


class Table(NamedTuple):
    """`line` is the header's. Each batch is some rows, and the line of each, or its number where lines mean nothing.

    `units` are those declared apart from the titles, or "". `notes` are what the file says of the whole table.
    """

    titles: list[str]
    line: int
    batches: Iterator[tuple[Sequence[Sequence[str]], Sequence[int]]]
    units: Sequence[str]
    notes: Mapping[str, str]
