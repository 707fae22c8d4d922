"""Reads OrbFit's Orbital Element Format 2.0, from AstDyS, NEODyS or ESA's NEOCC, with one or several lines per body."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import BadFile, bad_row
from . import times, words
from .catalog import FORMS, Catalog

_FORMS = {"KEP": "keplerian", "EQU": "equinoctial", "CAR": "cartesian", "COM": "cometary"}
Line = tuple[int, str]


def _identity(word: str) -> tuple[int, str]:
    """Return a body's number and name. OEF writes designations without the space, as in 2010TK7."""
    return words.number_and_name(re.sub(r"^(\d{4})(?=[A-Z]{2}\d*$|P-L$|T-\d$)", r"\1 ", word.strip()))


def _with_dates(form: str, values: np.ndarray) -> np.ndarray:
    return values + np.array([0, 0, 0, 0, 0, times.MJD * (form == "cometary")])


def _one_line_each(body: list[Line], form: str) -> Catalog:
    rows, lines = [], [line for line, _ in body]
    for line, text in body:
        name, rest = text[1:].partition("'")[::2] if text[0] == "'" else text.partition(" ")[::2]
        rows.append([name, *rest.split()[:8], ""][:9])
        if len(rows[-1]) < 9:
            bad_row("the record lacks some of: name, epoch and six elements", line)
            rows[-1] = [""] * 9
    names, epochs, *elements, magnitudes = zip(*rows, strict=True)
    values = np.transpose([words.numbers(x, name, lines) for x, name in zip(elements, FORMS[form], strict=True)])
    numbers, names = zip(*map(_identity, names), strict=True)
    return Catalog.of(
        form,
        _with_dates(form, values),
        lines,
        numbers,
        names,
        times.dates(epochs, "the epoch", lines, times.IN_MJD),
        magnitudes=words.numbers(magnitudes, "H", lines, optional=True),
    )


def _records(body: list[Line]) -> Iterator[tuple[Line, dict[str, list[Line]]]]:
    """Yield each body's name and its values by keyword. A line that starts with no keyword names the next body."""
    name, record = None, dict[str, list[Line]]()
    for line, text in body:
        keyword, *values = text.split("!")[0].split() or [""]
        if re.fullmatch(r"[A-Z]{3}", keyword) and values and name:
            record.setdefault(keyword, []).extend((line, value) for value in values)
        else:
            if name:
                yield name, record
            name, record = (line, text), {}
    if name:
        yield name, record


def _body(name: Line, record: dict[str, list[Line]]) -> Catalog:
    def values(keyword: str, count: int | None = None) -> np.ndarray:
        return np.array([words.number(word, keyword, line) for line, word in record[keyword][:count]])

    keyword = next((keyword for keyword in _FORMS if len(record.get(keyword, ())) == 6), None)
    if keyword is None or "MJD" not in record:
        raise BadFile(f"{name[1]!r} needs six elements ({', '.join(_FORMS)}) and an MJD", name[0])
    covariance, size = np.full((6, 6), np.nan), 6
    if "COV" in record:
        size = round((np.sqrt(8 * len(record["COV"]) + 1) - 1) / 2)
        if size < 6 or size * (size + 1) != 2 * len(record["COV"]):
            raise BadFile(f"the {len(record['COV'])} values of COV are no covariance matrix", record["COV"][-1][0])
        upper = np.zeros((size, size))
        upper[np.triu_indices(size)] = values("COV")
        covariance = (upper + np.triu(upper, 1).T)[:6, :6]
    scale = record["MJD"][1] if len(record["MJD"]) > 1 else (0, "tdt")
    (number, words_left), form = _identity(name[1]), _FORMS[keyword]
    return Catalog.of(
        form,
        [_with_dates(form, values(keyword))],
        [record[keyword][0][0]],
        [number],
        [words_left],
        times.in_tdb(values("MJD", 1) + times.MJD, scale[1], scale[0]),
        magnitudes=values("MAG", 1) if "MAG" in record else np.nan,
        covariances=covariance[None],
        left_out=np.array(["non-gravitational parameters" * (size > 6)]),
    )


def read(data: bytes) -> Catalog | None:
    if not re.search(rb"format *= *'OEF", data[:4096], re.IGNORECASE):
        return None
    lines = [(line, text.strip()) for line, text in enumerate(data.decode().split("\n"), 1)]
    end = next((line for line, text in lines if text.upper().startswith("END_OF_HEADER")), None)
    if end is None:
        raise BadFile("the header does not end in END_OF_HEADER")
    pairs = ((line, re.match(r"(\w+) *= *'?([^'!]*)", text)) for line, text in lines[:end])
    header = {found[1].lower(): (found[2].strip().upper(), line) for line, found in pairs if found}
    body = [(line, text) for line, text in lines[end:] if text and text[0] != "!"]
    equatorial = words.is_equatorial(*header.get("refsys", ("", end)))
    if body and header.get("rectype", ("ML", 0))[0] == "1L":
        keyword, line = header.get("elem", ("", end))
        if keyword not in _FORMS:
            raise BadFile(f"elem is {keyword!r}, and must be one of {', '.join(_FORMS)}", line)
        found = _one_line_each(body, _FORMS[keyword])
    else:
        bodies = []
        for record in _records(body):
            try:
                bodies.append(_body(*record))
            except BadFile as fault:
                bad_row(str(fault), fault.line)
        found = Catalog.join(bodies)
    return replace(found, is_equatorial=np.full(len(found), equatorial))
