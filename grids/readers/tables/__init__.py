"""Reads tables in all the common formats. Every cell is returned as text, so that one parser serves all formats."""

from __future__ import annotations

from collections.abc import Callable

from ..files import as_utf8
from . import delimited, described
from .table import Table

__all__ = ["Table", "read", "read_bare"]


def read(data: bytes, path: object, recognised: Callable[[list[str]], int], fewest: int) -> Table | None:
    """Read a table in a self-describing format, or delimited text with a header. Return None if it is neither.

    `recognised` counts the known titles in a line. A header is a line near the top with at least `fewest` of them.
    """
    if described.is_fits(data):
        return described.read(data)
    text = as_utf8(data, path)
    return described.read(text) or delimited.read(text, recognised, fewest)


def read_bare(data: bytes, path: object) -> Table | None:
    """Read rows of numbers with no header, whose columns are then called column0, column1 and so on."""
    return delimited.read_bare(as_utf8(data, path))
