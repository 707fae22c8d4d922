"""Reads the rows of one star from a table of the NASA Exoplanet Archive."""

from __future__ import annotations

import html
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..errors import BadFile, suggestion
from . import tables
from .catalogs.words import is_blank, numbers
from .files import read_bytes

UPPER, LOWER = 1, -1
_JUPITER_MASS, _JUPITER_RADIUS = 317.8284, 71492 / 6378.1  # in the Earth's, by the IAU's nominal values
# Each of these has two columns: one ending in e, in Earth units, and one ending in j, in Jupiter units. The value is
# Jupiter's unit in the Earth's.
TWINS = {"pl_bmass": _JUPITER_MASS, "pl_mass": _JUPITER_MASS, "pl_msini": _JUPITER_MASS, "pl_rad": _JUPITER_RADIUS}
Range = tuple[Callable[[float], bool], str]
_ANY: Range = (lambda x: True, "finite")
_POSITIVE: Range = (lambda x: x > 0, "positive")
_MEASURES: dict[str, Range] = {
    **{twin + unit: (lambda x: x >= 0, "0 or more") for twin in TWINS for unit in "ej"},
    **dict.fromkeys(("pl_orbper", "pl_orbsmax", "st_mass"), _POSITIVE),
    **dict.fromkeys(("pl_orblper", "pl_tranmid", "pl_orbtper"), _ANY),
    "st_rad": (lambda x: x >= 0, "0 or more"),
    "pl_orbeccen": (lambda x: 0 <= x < 1, "at least 0 and below 1"),
    "pl_orbincl": (lambda x: 0 <= x <= 180, "from 0 to 180"),
}
_NUMBERS: dict[str, Range] = {
    **_MEASURES,
    **{f"{name}lim": (lambda x: x in (UPPER, 0, LOWER), "1, 0 or -1") for name in _MEASURES},
    **dict.fromkeys(("default_flag", "cb_flag", "pl_controv_flag", "ttv_flag"), (lambda x: x in (0, 1), "0 or 1")),
    **dict.fromkeys(("sy_pnum", "sy_snum", "pl_orbpererr1", "pl_tranmiderr1", "pl_orbtpererr1"), _ANY),
}
_KNOWN = {*_NUMBERS, "pl_name", "hostname"}


class Line(NamedTuple):
    """One row as text, keyed by column title, and its line number."""

    cells: Mapping[str, str]
    number: int


class Row(NamedTuple):
    """One planet. `values` omits missing numbers. A value may be a limit and not a measurement: see `limit`."""

    name: str
    values: Mapping[str, float]
    cells: Mapping[str, str]

    def limit(self, column: str) -> int:
        """Return UPPER or LOWER for a limit, and otherwise 0. A flag on either of two TWINS applies to both."""
        columns = [column[:-1] + unit for unit in "ej"] if column[:-1] in TWINS else [column]
        flags = (int(self.values.get(f"{name}lim", 0)) for name in columns)
        return next(filter(None, flags), 0) if column in self.values else 0

    def measured(self, column: str) -> float | None:
        return None if self.limit(column) else self.values.get(column)

    def limit_name(self, column: str) -> str:
        return "an upper limit" if self.limit(column) == UPPER else "a lower limit"

    def text(self, column: str) -> str:
        word = self.cells.get(column, "")
        return "" if is_blank(word) else word

    def paper(self, column: str) -> str:
        """Name the paper that a value is from. It is "" if the file does not say, or the archive calculated it."""
        link = self.text(f"{column}_reflink") or self.text("pl_refname")
        name = " ".join(html.unescape(re.sub(r"<[^<>]*>", "", link[:1000])).split())
        return name if column in self.values and not name.lower().startswith("calculated") else ""


def _host_in(planet: str) -> str:
    """Return the star's part of "Kepler-36 b", "Kepler-36b" or "KOI-1599.01"."""
    found = re.fullmatch(r"(.*\d)(?:[a-z]|\.\d\d?)", planet)
    return found[1] if found else planet.rpartition(" ")[0]


def read_stars(path: str | os.PathLike[str]) -> dict[str, list[Line]]:
    """Return the lines of each star in the file."""
    table = tables.read(
        read_bytes(path, 2**30), path, lambda titles: len({t.strip().lower() for t in titles} & _KNOWN), 3
    )
    titles = [title.strip().lower() for title in table.titles] if table else []
    if not table or "pl_name" not in titles:
        raise BadFile("this is no table of the Exoplanet Archive: it needs pl_name, st_mass, a period and a mass")
    for title in titles:
        name = re.split(r"[\s(\[]", title)[0]
        if name in _KNOWN and name not in titles:
            raise BadFile(f"the column {title[:60]!r} must be titled {name}, and be in the archive's unit", table.line)
    twice = {title for title in titles if title in _KNOWN and titles.count(title) > 1}
    stars: dict[str, list[Line]] = {}
    spellings: dict[str, str] = {}
    for words, line in (pair for batch in table.batches for pair in zip(*batch, strict=True)):
        cells = dict(zip(titles, (" ".join(word.split()) for word in words), strict=False))
        for title in twice:
            if len({word.strip() for own, word in zip(titles, words, strict=False) if own == title}) > 1:
                raise BadFile(f"there are two columns {title}, and they differ: keep one", line)
        host = cells.get("hostname") or _host_in(cells["pl_name"])
        stars.setdefault(spellings.setdefault(host.lower(), host), []).append(Line(cells, line))
    if not stars:
        raise BadFile("the table has a header and no planets")
    return stars


def chosen_star(stars: Mapping[str, Sequence[Line]], star: str | None) -> str:
    """Return the name under which the file lists `star`, or its only star if `star` is None.

    The planets' names are searched too. For example, "Kepler-90" finds KOI-351, which has the planet Kepler-90 i.
    """
    wanted = " ".join((star or "").lower().split())
    chosen = [name for name in stars if star is None or name.lower() == wanted]
    if not chosen:
        chosen = [
            name
            for name, lines in stars.items()
            if any(_host_in(line.cells["pl_name"]).lower() == wanted for line in lines)
        ]
    if len(chosen) != 1:
        first = ", ".join(map(repr, list(stars)[:3])) + (" …" if len(stars) > 3 else ".")
        hint = suggestion(star, list(stars)) if star else f"It has {len(stars):,} stars: {first}"
        raise BadFile(f"name one of its stars{f', and not {star!r}' if star else ''}. {hint[:300]}")
    return chosen[0]


def _row(line: Line) -> Row:
    values = {}
    for column in (column for column in line.cells if column in _NUMBERS):
        value = float(numbers([line.cells[column]], column, [line.number], optional=True)[0])
        is_allowed, allowed = _NUMBERS[column]
        if math.isnan(value):
            continue
        if not (math.isfinite(value) and is_allowed(value)):
            raise BadFile(f"{column} of {line.cells['pl_name']} is {value:g}, and must be {allowed}", line.number)
        values[column] = value
    if "pl_radj" in values:
        values.setdefault("pl_rade", round(values["pl_radj"] * _JUPITER_RADIUS, 4))
    return Row(line.cells["pl_name"], values, line.cells)


def default_rows(lines: Sequence[Line]) -> list[Row]:
    """Return one row for each planet: its only one, or else the archive's default."""
    by_planet: dict[str, list[Line]] = {}
    for line in lines:
        if not line.cells["pl_name"]:
            raise BadFile("pl_name is empty", line.number)
        by_planet.setdefault(line.cells["pl_name"], []).append(line)
    rows = []
    for name, own in by_planet.items():
        flags = numbers([x.cells.get("default_flag", "") for x in own], "default_flag", [x.number for x in own], True)
        kept = [line for line, flag in zip(own, flags, strict=True) if flag == 1 or len(own) == 1]
        if len(kept) != 1:
            if "default_flag" not in own[0].cells:
                raise BadFile(f"{name} has several rows: keep one, or download default_flag too")
            raise BadFile(f"{name} has several rows, and {len(kept) or 'none'} with default_flag = 1: keep one")
        rows.append(_row(kept[0]))
    return rows
