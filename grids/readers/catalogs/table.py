"""Reads a table of orbits whose header names the elements."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..tables import Table
from .catalog import Catalog
from .columns import Columns
from .times import IN_MJD

FEWEST_KNOWN = 3


def _is_jpls(table: Table) -> bool:
    """Recognise JPL's ELEMENTS.NUMBR, ELEMENTS.UNNUM and ELEMENTS.COMET, whose column Epoch holds MJDs."""
    return {"Epoch", "w", "Node", "Ref"} <= set(table.titles)


def read(table: Table, choices: Mapping[str, str]) -> Catalog:
    columns = Columns(table.titles, table.line, table.units, table.notes, choices, IN_MJD if _is_jpls(table) else None)
    catalog = Catalog.join([columns.read(rows, lines) for rows, lines in table.batches])
    columns.check_units(catalog)
    return replace(catalog, account=columns.account())
