"""AstDyS's lists of synthetic proper elements: the Trojans' tro.syn, and all.syn or tno.syn."""

from __future__ import annotations

import os

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, SweepError
from ..files import read_utf8
from . import words

_OF_TROJANS = ("name", "H", "da", "D", "f", "e", "g", "sin I", "s", "L", "My")
_OF_A_BELT = ("name", "H", "a", "e", "sin I", "n", "g", "s", "LCE", "My")


def _row(cells: list[str], columns: tuple[str, ...], line: int) -> tuple[list[float], str]:
    if len(cells) != len(columns):
        raise BadFile(f"a row of these proper elements has {len(columns)} cells: {', '.join(columns)}")

    def number(name: str) -> float:
        return words.number(cells[columns.index(name)], name, line)

    size, e, sine = found = [number(name) for name in (columns[2], "e", "sin I")]
    if "L" not in columns:
        # A Trojan's row with one cell missing has this length too. Kepler's third law tells the two apart.
        if not (size > 0 and 0 <= e < 1 and 0 <= sine <= 1 and abs(number("n") * size**1.5 / 360 - 1) < 0.1):
            raise BadFile(f"a, e, sin I and n are no orbit's. Or a cell is missing from {', '.join(_OF_TROJANS)}")
        return found, "belt"
    if number("L") not in (4, 5) or not np.isfinite(found).all():
        raise BadFile("L must be 4 or 5, and the elements finite")
    return found, f"L{number('L'):.0f}"


def read(path: str | os.PathLike[str]) -> tuple[list[str], Array, list[str]]:
    """Return the names, the elements as [body, (a or da, e, sin I)], and each body's swarm: "L4", "L5" or "belt".

    The length of the first row decides which kind of list the file is.
    """
    names, rows, columns = [], [], tuple[str, ...]()
    for line, text in enumerate(read_utf8(path, 2**28).decode().split("\n"), 1):
        if not (cells := text.split()) or cells[0][0] in "%#":
            continue
        columns = columns or (_OF_A_BELT if len(cells) == len(_OF_A_BELT) else _OF_TROJANS)
        try:
            rows.append(_row(cells, columns, line))
        except BadFile as error:
            raise SweepError(f"{path}, line {line}: {error}") from None
        names.append(cells[0])
    return names, np.reshape([elements for elements, _ in rows], (-1, 3)), [swarm for _, swarm in rows]
