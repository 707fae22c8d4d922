"""Reads orbits of real bodies, and recognises each format by its content. A new one is a file and a line below."""

from __future__ import annotations

import os

from ..errors import SweepError
from ..reading import read_utf8
from . import fixed_width, horizons, oef, sbdb, table
from .catalog import BadFile, Catalog

# Each returns None for a file that is not its own.
_READERS = (sbdb.read, horizons.read, oef.read, fixed_width.read_mpcorb, fixed_width.read_astorb, table.read)
_LARGEST = 4 * 2**30


def read(path: str | os.PathLike[str]) -> Catalog:
    data = read_utf8(path, _LARGEST)
    try:
        found = next((catalog for reader in _READERS if (catalog := reader(data)) is not None), None)
        if found is None:
            raise BadFile(
                "this is not MPCORB, astorb, OEF, or a file from JPL, nor a table whose header names orbital elements, "
                "such as: name, epoch, a, e, i, node, peri, M"
            )
        found.check()
    except BadFile as error:
        raise SweepError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None
    return found
