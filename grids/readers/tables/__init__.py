"""Tables in any of the forms that people have. Cells come as text, so that every form is understood alike."""

from __future__ import annotations

from collections.abc import Callable

from ..files import as_utf8
from . import delimited, described
from .table import Table

__all__ = ["Table", "read", "read_bare"]


def read(data: bytes, path: object, recognised: Callable[[list[str]], int], fewest: int) -> Table | None:
    """Return None unless the file describes itself, or a line near its top has the `fewest` titles `recognised`."""
    if described.is_fits(data):
        return described.read(data)
    text = as_utf8(data, path)
    return described.read(text) or delimited.read(text, recognised, fewest)


def read_bare(data: bytes, path: object) -> Table | None:
    """Read rows of numbers with no header, whose columns are then called column0, column1 and so on."""
    return delimited.read_bare(as_utf8(data, path))
