"""Parses dates as catalogues and people write them. All become Julian dates in TDB, which equals TT to within 2 ms."""

from __future__ import annotations

import calendar
import contextlib
import datetime
import math
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, bad_row
from . import words

MJD = 2400000.5
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?:(?P<fraction>[.,]\d*)|(?:, ?| +|t)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d*)?)?) ?(?P<half>[ap]m)?)?"
_ZONE = r" ?(?P<zone>z|utc?|gmt|tdb|tdt|tt|[-+]\d\d:?\d\d)?"
_MONTH, _DAY = r"(?P<month>[a-z]{3,9})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = [
    re.compile(date + _CLOCK + _ZONE)
    for date in (
        r"(?:a\.d\. *)?(?P<year>\d{4})[-/. ] ?(?P<month>\d\d?|[a-z]{3,9})\.?[-/. ] ?(?P<day>\d\d?)",
        rf"(?:[a-z]+, )?{_DAY}\.?[- ]{_MONTH}[-, ] ?(?P<year>\d{{4}})",
        rf"(?:[a-z]+, )?{_MONTH} {_DAY},? (?P<year>\d{{4}})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<one>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4})",
    )
]
_ADVICE = "give a JD, a date like 2024-10-17, or an MJD under a title like epoch_mjd"
_FIRST_UTC, _TT_MINUS_TAI = 2436934.5, 32.184
SCALES = ("tdb", "tdt", "tt", "et", "utc", "ut1", "ut", "tai")


class Reckoning(NamedTuple):
    """How a column's dates are counted. `origin` is the Julian date of their zero, if the title gives one.

    `is_calendar` marks JPL's calendar dates, which follow the Julian calendar before October 1582.
    """

    origin: float | None = None
    scale: str = "tdb"
    is_calendar: bool = False


IN_MJD = Reckoning(MJD)


def midnight(year: int, month: int, day: int) -> float:
    return datetime.date(year, month, day).toordinal() + 1721424.5


def in_tdb(dates: Array, scale: str, line: int) -> Array:
    """Convert Julian dates from this time scale to TDB. UT1 is treated as UTC, which is right to within a second."""
    scale = scale.strip().lower()
    if scale not in SCALES:
        raise BadFile(f"the time scale {scale!r} is unknown: use TDB, TT, TAI or UTC", line)
    if not scale.startswith("ut"):
        return dates + _TT_MINUS_TAI / 86400 if scale == "tai" else dates
    if (dates < _FIRST_UTC).any():
        raise BadFile("a date is in UT, and before 1960: give it in TDB", line)
    import erfa

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # erfa warns that future leap seconds are unknown
        leap_seconds = erfa.dat(*erfa.jd2cal(np.clip(np.nan_to_num(dates), _FIRST_UTC, 5e6), 0.0))
    return np.asarray(dates + (leap_seconds + _TT_MINUS_TAI) / 86400)


def _from_number(value: float, origin: float | None) -> float:
    if origin is not None and abs(value) < 1e6:
        return value + origin
    if 5e4 < value < 1e5:  # an MJD. A smaller value could be a spreadsheet's day number
        return value + MJD
    if 1600 < value < 2400:  # a decimal year, whose digits are not exact
        year = int(value)
        return midnight(year, 1, 1) + round((value - year) * (365 + calendar.isleap(year)), 6)
    if 16e6 < value < 24e6:
        return midnight(int(value // 10**4), int(value // 100 % 100), int(value % 100)) + value % 1
    if 1e6 < value < 4e6:
        return value
    raise ValueError


def _from_calendar(parts: dict[str, str | None], is_day_first: bool | None) -> tuple[float, str | None]:
    """Return the date, and the time scale that it names."""
    if parts.get("one"):
        one, other = int(parts["one"] or 0), int(parts["other"] or 0)
        if is_day_first is None and one != other:
            raise ValueError
        day, month = (one, other) if is_day_first else (other, one)
    else:
        day, name = int(parts["day"] or 0), parts["month"] or ""
        month = int(name) if name.isdigit() else _MONTHS.index(name[:3]) + 1
    hours, minutes, seconds = map(float, [*(parts["clock"] or "0").replace(",", ".").split(":"), "0", "0"][:3])
    if hours > 24 or minutes >= 60 or seconds >= 61:
        raise ValueError
    hours = hours % 12 + 12 * (parts["half"] == "pm") if parts["half"] else hours
    zone = parts["zone"]
    if zone and zone[0] in "+-":
        minutes -= int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    of_day = (hours + (minutes + seconds / 60) / 60) / 24 + float(f"0{parts['fraction'] or ''}".replace(",", "."))
    return midnight(int(parts["year"] or 0), month, day) + of_day, zone and (zone if zone in SCALES else "utc")


def _from_jpls_calendar(year: int, month: int, day: float) -> float:
    if (year, month, day) >= (1582, 10, 15):
        return midnight(year, month, int(day)) + day % 1
    if not (1 <= month <= 12 and 1 <= day < 32):
        raise ValueError
    year, month = (year - 1, month + 12) if month < 3 else (year, month)
    return math.floor(365.25 * (year + 4716)) + math.floor(30.6001 * (month + 1)) + day - 1524.5  # Meeus, chapter 7


def _date(word: str, reckoning: Reckoning, is_day_first: bool | None) -> tuple[float, str | None]:
    if reckoning.is_calendar and (found := re.fullmatch(r"(-?\d{1,4})-?(\d\d)-?(\d\d(?:\.\d*)?)", word)):
        return _from_jpls_calendar(int(found[1]), int(found[2]), float(found[3])), None
    if re.fullmatch(r"[I-L]\d\d[1-9A-C][1-9A-V]", word.upper()):
        century, month, day = (words.BASE_62.index(word[k].upper()) for k in (0, 3, 4))
        return midnight(100 * century + int(word[1:3]), month, day), None
    if found := re.fullmatch(r"(m?jd) *([-\d.]+)", word, re.IGNORECASE):
        return _from_number(float(found[2]), MJD if len(found[1]) == 3 else None), None
    with contextlib.suppress(BadFile):
        return _from_number(words.number(word, "", 0), reckoning.origin), None
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(word.lower()):
            return _from_calendar(found.groupdict(), is_day_first)
    raise ValueError


def _is_day_first(distinct: Sequence[str]) -> bool | None:
    """Tell whether a column's dates put the day first, or return None if that is unclear.

    A date such as 10/11/2024 is ambiguous unless the column also has one such as 17/10/2024.
    """
    pairs = [
        (int(found["one"]), int(found["other"]))
        for word in distinct
        if (found := _SPELLINGS[-1].fullmatch(word.lower()))
    ]
    days, months = (any(pair[k] > 12 for pair in pairs) for k in range(2))
    return days if days != months else None


def dates(
    given: Sequence[str], what: str, lines: Sequence[int], reckoning: Reckoning | None = None, optional: bool = False
) -> Array:
    """Return Julian dates in TDB, from JDs, MJDs, decimal years, the MPC's packed epochs or calendar dates."""
    reckoning, stripped = reckoning or Reckoning(), [word.strip() for word in given]
    known = dict.fromkeys(stripped, math.nan)
    is_day_first, named = _is_day_first([word for word in known if "/" in word or "-" in word]), dict[str, str]()
    for word in known:
        with contextlib.suppress(ValueError):
            known[word], own = _date(word, reckoning, is_day_first)
            named |= {word: own} if own else {}
    found = np.array([known[word] for word in stripped])
    for row in np.flatnonzero(np.isnan(found)).tolist():
        if not (optional and words.is_blank(stripped[row])):
            why = (
                "is the day first, or the month? Write it like 2024-10-17"
                if _SPELLINGS[-1].match(stripped[row])
                else _ADVICE
            )
            bad_row(f"{what} is {stripped[row][:60]!r}: {why}", lines[row])
    scale = reckoning.scale
    scales = np.array([named.get(word, scale) for word in stripped] if named else [scale] * len(found))
    for own in np.unique(scales):
        found[scales == own] = in_tdb(found[scales == own], str(own), lines[int((scales == own).argmax())])
    return found
