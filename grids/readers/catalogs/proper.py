"""AstDyS's list of the Trojans' synthetic proper elements, tro.syn."""

from __future__ import annotations

import os

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, SweepError
from ..files import read_utf8
from . import words

_COLUMNS = ("name", "H", "da", "D", "f", "e", "g", "sin I", "s", "L", "My")


def read(path: str | os.PathLike[str]) -> tuple[list[str], Array, list[int]]:
    """Return the names, [body, (da, e, sin I)], and the Lagrange points."""
    names, rows = [], []
    for line, text in enumerate(read_utf8(path, 2**28).decode().split("\n"), 1):
        if not (cells := text.split()) or cells[0][0] in "%#":
            continue
        try:
            if len(cells) != len(_COLUMNS):
                raise BadFile(f"a row of proper elements has {len(_COLUMNS)} cells: {', '.join(_COLUMNS)}")
            rows.append([words.number(cells[k], _COLUMNS[k], line) for k in (2, 5, 7, 9)])
            if rows[-1][3] not in (4, 5) or not np.isfinite(rows[-1]).all():
                raise BadFile("L must be 4 or 5, and the elements finite")
        except BadFile as error:
            raise SweepError(f"{path}, line {line}: {error}") from None
        names.append(cells[0])
    return names, np.reshape(rows, (-1, 4))[:, :3], [int(row[3]) for row in rows]
