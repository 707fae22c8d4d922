"""Parses numbers, names and reference frames, as catalogues and people write them."""

from __future__ import annotations

import contextlib
import math
import re
import string
from collections.abc import Sequence

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, BadRow, bad_row

BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_DESIGNATION = re.compile(r"(1[89]|2[01])\d\d ?[a-z]{2}\d*(?![^\W_])|\d{4} (P-L|T-[123])", re.IGNORECASE)
_NUMBERED = re.compile(r"\(?(\d{1,9})(?:[.,]0+)?\)?(?:\s+(.*))?", re.DOTALL)
_SPELLING = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "’": "'", "D": "E", "d": "e"})
# A number with thousands separators. A single comma or point, as in 1,234, is read as a decimal mark.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([ '])\d{3}(?:\1\d{3})*|([,.])\d{3}(?:(?:\2\d{3})+|(?=[.,])))([.,]\d*)?")
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")
_BLANK = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--")


def _plain(word: str) -> str:
    plain = word.translate(_SPELLING).strip()
    if found := _GROUPED.fullmatch(plain):
        plain = plain.replace(found[1] or found[2], "")
    return plain.replace(",", ".") if "." not in plain else plain


def number(word: str, what: str, line: int) -> float:
    with contextlib.suppress(ValueError):
        if "_" not in word:
            return float(_plain(word))
    raise BadRow(
        f"{what} is {word.strip()[:60]!r}, which is not a number" if word.strip() else f"{what} is empty", line
    )


def is_blank(word: str) -> bool:
    return word.strip().lower() in _BLANK


def numbers(words: Sequence[str], what: str, lines: Sequence[int], optional: bool = False) -> Array:
    with contextlib.suppress(ValueError):
        if "_" not in "".join(words):
            return np.fromiter(map(float, words), float, len(words))
    found = np.full(len(words), np.nan)
    for row, (word, line) in enumerate(zip(words, lines, strict=True)):
        try:
            found[row] = math.nan if optional and is_blank(word) else number(word, what, line)
        except BadRow as fault:
            bad_row(str(fault), line)
    return found


def roundings(words: Sequence[str]) -> Array:
    """Return half a unit in the last digit of each number."""

    def exponent(word: str) -> int:
        digits, _, power = word.strip().lower().replace("d", "e").partition("e")
        decimals = len(digits) - 1 - mark if (mark := max(digits.rfind("."), digits.rfind(","))) >= 0 else 0
        return (int(power) if re.fullmatch(r"[-+]?\d{1,2}", power) else 0) - min(decimals, 99)

    return np.asarray(0.5 * 10.0 ** np.fromiter(map(exponent, words), float, len(words)))


def unpacked(word: str) -> str:
    """Expand a number or designation in the Minor Planet Center's packed form. Return any other word unchanged."""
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


def as_text(word: str) -> str:
    """Remove the leading apostrophe that stops a spreadsheet from reading a cell as a formula."""
    return word[1:] if word[:1] == "'" and word[1:].lstrip("' ")[:1] in tuple("=+-@#") else word


def number_and_name(word: str) -> tuple[int, str]:
    """Split "(588) Achilles" into number and name. The year in a designation such as "2010 TK7" is not a number."""
    word = _bare(" ".join((word if word.isprintable() else _CONTROL.sub(" ", word)).split()))
    if word != as_text(word):
        return 0, as_text(word)
    found = None if _DESIGNATION.match(word) else _NUMBERED.fullmatch(word)
    return (int(found[1]), _bare(found[2] or "")) if found else (0, word)


def is_equatorial(frame: str, line: int) -> bool:
    word = frame.lower()
    if not re.search(r"1950|fk4|date|ofd", word):
        if "ecl" in word:
            return False
        if re.search(r"icrf|icrs|equ|eme2000", word):
            return True
    raise BadFile(f"the frame {frame.strip()!r} is unknown: use the ecliptic or the equator of J2000", line)


def check_equinox(equinox: str, line: int) -> None:
    if not re.fullmatch(r"(j ?)?2000([.,]0*)?|icr[fs]|", equinox.strip().lower()):
        raise BadFile(f"the equinox {equinox.strip()!r} is unknown: it must be J2000", line)


def is_barycentric(centre: str, line: int) -> bool:
    word = centre.strip().lower()
    if re.match(r"sun\b|helio|(500)?@?10$|@sun", word):
        return False
    if re.match(r"solar.system.bary|ssb|bary|(500)?@?0$", word):
        return True
    raise BadFile(f"the centre {centre.strip()!r} is unknown: use the Sun, or the solar system's barycentre", line)
