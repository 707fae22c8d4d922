"""Reads catalogues of the orbits of real bodies, and recognises each format by its content.

To add a format, write a module with a `read` function, and list it in `_READERS`.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...errors import BadFile, BadRow, explained_file, skipping_bad_rows
from .. import tables
from ..files import as_utf8, is_json, read_bytes
from ..tables import delimited, described
from . import fixed_width, header, horizons, integrators, json_files, oef, table
from .catalog import Catalog

# Each reader returns None if the file is not in its format.
_READERS = {
    "JPL Horizons": horizons.read,
    "OEF": oef.read,
    "Mercury": integrators.read_mercury,
    "SWIFT": integrators.read_swift,
    "MPCORB": fixed_width.read_mpcorb,
    "the MPC's comets": fixed_width.read_comets,
    "astorb": fixed_width.read_astorb,
}
_LARGEST, _MOST_NAMED = 2 * 2**30, 5


def _parsed(data: bytes, path: object, columns: Mapping[str, str]) -> Catalog:
    def recognised(titles: list[str]) -> int:
        return header.recognised(titles) + sum(title.strip() in columns.values() for title in titles if title.strip())

    found: tables.Table | Catalog | None = None
    if not described.is_fits(data):
        data = as_utf8(data, path)
        found = json_files.read(data) if is_json(data) else None
        for name, reader in _READERS.items():
            if found is None and (found := reader(data)) is not None:
                found = replace(found, account=[f"the format is that of {name}"])
    if found is None:
        found = described.read(data) or delimited.read(data, recognised, table.FEWEST_KNOWN)
    if found is None:
        raise BadFile(
            "this is not MPCORB, astorb, OEF, or a file of JPL, the MPC, Mercury or SWIFT, nor a table whose header "
            "names orbital elements, such as: name, epoch, a, e, i, node, peri, M"
        )
    if isinstance(found, Catalog) and columns:
        raise BadFile("this format has fixed columns, so columns (--columns) does not apply")
    return found if isinstance(found, Catalog) else table.read(found, columns)


def read(
    path: str | os.PathLike[str], columns: Mapping[str, str] | None = None, skip_bad_rows: bool = False
) -> Catalog:
    data = read_bytes(path, _LARGEST)
    with explained_file(path), skipping_bad_rows(skip_bad_rows) as skipped:
        try:
            found = _parsed(data, path, columns or {})
            found.check()
        except BadRow as fault:
            hint = "" if skip_bad_rows else ". To leave such rows out, set skip_bad_rows (--skip-bad-rows)."
            raise BadFile(f"{fault}{hint}", fault.line) from None
        if skipped:
            named = "; ".join(f"line {line}: {skipped[line]}" for line in sorted(skipped)[:_MOST_NAMED])
            found = found.take(~np.isin(found.lines, list(skipped)))
            if not len(found):
                raise BadFile(f"every row is bad. {named}")
            warnings.warn(f"{path}: {len(skipped):,} bad rows are left out. {named}", stacklevel=2)
    return found
