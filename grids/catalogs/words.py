"""Numbers, dates, names and frames, as catalogues and people spell them."""

from __future__ import annotations

import calendar
import contextlib
import re
import string
from collections.abc import Sequence

import numpy as np

from ..axes import Array
from ..solar import julian_date
from .catalog import BadFile

BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
MJD = 2400000.5
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DESIGNATION = re.compile(r"(1[89]|2[01])\d\d ?[a-z]{2}\d*|\d{4} (P-L|T-[123])", re.IGNORECASE)
_NUMBERED = re.compile(r"\(?(\d{1,9})(?:[.,]0+)?\)?(?:\s+(.*))?", re.DOTALL)
_DATE = re.compile(r"(?:A\.D\.\s*)?(\d{4})[-/ ](\d\d?|[a-z]{3})[-/ ](\d\d?)(?:(\.\d*)|[ T](.+?)(?: ?TDB| ?TT)?)?", re.I)
_SPELLING = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "D": "E", "d": "e"})


def number(word: str, what: str, line: int) -> float:
    plain = word.translate(_SPELLING).strip()
    with contextlib.suppress(ValueError):
        if "_" not in plain:
            return float(plain.replace(",", ".") if "." not in plain else plain)
    raise BadFile(f"{what} is {word.strip()!r}, which is not a number" if plain else f"{what} is empty", line)


def numbers(words: Sequence[str], what: str, lines: Sequence[int], optional: bool = False) -> Array:
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, words), float, len(words))
    blank = ("", "na", "n/a", "null", "none", "-") if optional else ()
    return np.array(
        [np.nan if w.strip().lower() in blank else number(w, what, line) for w, line in zip(words, lines, strict=True)]
    )


def _midnight(year: int, month: int, day: int) -> float:
    return julian_date(f"{year:04}-{month:02}-{day:02}")


def _from_number(value: float, is_mjd: bool) -> float:
    if (is_mjd and 1e3 < abs(value) < 1e6) or 5e4 < value < 1e5:  # less could be a spreadsheet's day number
        return value + MJD
    if 1600 < value < 2400:  # a decimal year, whose digits are not exact
        year = int(value)
        return _midnight(year, 1, 1) + round((value - year) * (365 + calendar.isleap(year)), 6)
    if 16e6 < value < 24e6:
        return _midnight(int(value // 10**4), int(value // 100 % 100), int(value % 100)) + value % 1
    if 1e6 < value < 4e6:
        return value
    raise ValueError


def date(word: str, what: str, line: int, is_mjd: bool = False) -> float:
    """Return the Julian date of a JD, an MJD, a decimal year, a packed epoch, or a date that starts with its year."""
    word = word.strip()
    with contextlib.suppress(ValueError):
        if re.fullmatch(r"[I-L]\d\d[1-9A-C][1-9A-V]", word):
            century, month, day = (BASE_62.index(word[k]) for k in (0, 3, 4))
            return _midnight(100 * century + int(word[1:3]), month, day)
        if found := _DATE.fullmatch(word):
            month = int(found[2]) if found[2].isdigit() else _MONTHS.index(found[2].lower()) + 1
            of_day = julian_date(f"2000-01-01T{found[5]}") - _midnight(2000, 1, 1) if found[5] else 0.0
            return _midnight(int(found[1]), month, int(found[3])) + of_day + float(f"0{found[4] or ''}")
        return _from_number(number(word, what, line), is_mjd)
    raise BadFile(
        f"{what} is {word!r}: give a JD, a date like 2024-10-17, or an MJD under a title like epoch_mjd", line
    )


def dates(words: Sequence[str], what: str, lines: Sequence[int], is_mjd: bool = False) -> Array:
    known: dict[str, float] = {}
    for word, line in zip(words, lines, strict=True):
        if word not in known:
            known[word] = date(word, what, line, is_mjd)
    return np.array([known[word] for word in words])


def unpacked(word: str) -> str:
    """Return the number or the designation that the Minor Planet Center packs so, and any other word as it is."""
    if re.fullmatch(r"[0-9A-Za-z]\d{4}", word):
        return str(BASE_62.index(word[0]) * 10**4 + int(word[1:]))
    if re.fullmatch(r"~[0-9A-Za-z]{4}", word):
        return str(620_000 + sum(BASE_62.index(letter) * 62**k for k, letter in enumerate(word[:0:-1])))
    if re.fullmatch(r"[I-L]\d\d[A-Y][0-9A-Za-z]\d[A-Z]", word):
        cycle = BASE_62.index(word[4]) * 10 + int(word[5])
        return f"{BASE_62.index(word[0])}{word[1:3]} {word[3]}{word[6]}{cycle or ''}"
    if re.fullmatch(r"(PL|T[123])S\d{4}", word):
        return f"{word[3:]} {word[0]}-{word[1]}"
    return word


def _bare(word: str) -> str:
    return word[1:-1] if word[:1] == "(" and word.find(")") == len(word) - 1 else word


def number_and_name(word: str) -> tuple[int, str]:
    """Split "(588) Achilles". A designation such as "2010 TK7" starts with a year, which is no number."""
    word = _bare(" ".join(word.split()))
    if word[:1] == "'" and word[1:2] in tuple("=+-@"):  # as a spreadsheet is told that it is text
        return 0, word[1:]
    found = None if _DESIGNATION.fullmatch(word) else _NUMBERED.fullmatch(word)
    return (int(found[1]), _bare(found[2] or "")) if found else (0, word)


def is_equatorial(frame: str, line: int) -> bool:
    word = frame.lower()
    if not re.search(r"1950|fk4|date|ofd", word):
        if "ecl" in word:
            return False
        if re.search(r"icrf|icrs|equ|eme2000", word):
            return True
    raise BadFile(f"the frame {frame.strip()!r} is unknown: use the ecliptic or the equator of J2000", line)


def is_barycentric(centre: str, line: int) -> bool:
    word = centre.strip().lower()
    if re.match(r"sun\b|helio|(500)?@?10$|@sun", word):
        return False
    if re.match(r"solar.system.bary|ssb|bary|(500)?@?0$", word):
        return True
    raise BadFile(f"the centre {centre.strip()!r} is unknown: use the Sun, or the solar system's barycentre", line)
