"""Reads fixed-width catalogues: the Minor Planet Center's MPCORB and comets, and Lowell Observatory's astorb."""

from __future__ import annotations

import re

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, bad_row
from . import times, words
from .catalog import FORMS, Catalog

_HEAD = 2**15
_MPCORB = re.compile(rb"^[\w~].{18} [I-L]\d\d[1-9A-C][1-9A-V] [ \d]{3}\.\d{5}  [ \d]{3}\.\d{5} ", re.MULTILINE)
_ASTORB = re.compile(rb"^[ \d]{6} .{98} [12]\d{7} [ \d]{3}\.\d{6} [ \d]{3}\.\d{6} ", re.MULTILINE)
_COMETS = re.compile(rb"^[ \d]{4}[CPDXIA].{9}[ \d-]{4} \d\d [ \d]\d\.\d{4} [ \d]{2}\.\d{6}  \d\.\d{6} ", re.MULTILINE)
_MOST_SHORT_LINES = 100_000
_DIGITS = np.full(256, -(10**9))
_DIGITS[list(words.BASE_62.encode())] = np.arange(62)


class _Rows:
    """The non-blank lines from the byte `first` on, as a numpy array. Column ranges count from 1 and are inclusive."""

    def __init__(self, data: bytes, first: int, width: int, shortest: int, gaps: tuple[int, ...]) -> None:
        text = np.frombuffer(data + b"\n" + b" " * width, dtype=np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        lengths, wanted = ends - starts, (starts >= first) & (ends > starts)
        if np.count_nonzero(wanted & (lengths < shortest)) > _MOST_SHORT_LINES:
            raise BadFile(f"most of its lines are cut short of column {shortest}")
        self._cells = np.lib.stride_tricks.sliding_window_view(text, width)[starts[wanted]]
        self.lines, lengths = np.flatnonzero(wanted) + 1, lengths[wanted]
        for length in np.unique(lengths[lengths < width]):
            self._cells[lengths == length, length:] = ord(" ")
        blank = self._cells.max(axis=1) <= ord(" ")
        if blank.any():
            self._cells, self.lines, lengths = self._cells[~blank], self.lines[~blank], lengths[~blank]
        is_short, is_shifted = lengths < shortest, (self._cells[:, np.array(gaps) - 1] != ord(" ")).any(axis=1)
        for row in np.flatnonzero(bad := is_short | is_shifted):
            fault = f" is cut short of column {shortest}" if is_short[row] else "'s columns are out of place"
            bad_row(f"the record{fault}", self.lines[row])
        if bad.all():
            raise BadFile("every record is cut short, or has its columns out of place")
        if bad.any():
            self._cells, self.lines = self._cells[~bad], self.lines[~bad]

    def codes(self, first: int, last: int) -> Array:
        return self._cells[:, first - 1 : last]

    def _bytes(self, first: int, last: int) -> Array:
        return np.ascontiguousarray(self.codes(first, last)).view(f"S{last - first + 1}").ravel()

    def text(self, first: int, last: int) -> Array:
        given: Array = np.strings.strip(self._bytes(first, last))
        plain = self.codes(first, last).max() < 128
        return (given if plain else np.strings.decode(given, "utf-8", "replace")).astype(np.dtypes.StringDType())

    def numbers(self, first: int, last: int, what: str, blank: bytes | None = None) -> Array:
        given = self._bytes(first, last)
        if blank:
            given[self.codes(first, last).max(axis=1) == ord(" ")] = blank
        try:
            return given.astype(float)
        except ValueError:
            return words.numbers([word.decode(errors="replace") for word in given], what, self.lines.tolist())

    def elements(self, *columns: tuple[int, int]) -> Array:
        return np.transpose([self.numbers(*at, name) for at, name in zip(columns, FORMS["keplerian"], strict=True)])

    def dates(self, first: int, last: int, optional: bool = False) -> Array:
        padded = np.pad(self.codes(first, last), ((0, 0), (0, 7 - last + first)))
        kinds, rows, inverse = np.unique(padded.view(np.int64).ravel(), return_index=True, return_inverse=True)
        given = [word.decode(errors="replace") for word in kinds.view("S8")]
        found = times.dates(given, "the epoch", self.lines[rows].tolist(), optional=optional)[inverse]
        for line in self.lines[np.isnan(found) & (padded.max(axis=1) > ord(" ") if optional else True)]:
            bad_row("the epoch is no date", line)
        return np.asarray(found)


def read_mpcorb(data: bytes) -> Catalog | None:
    found = _MPCORB.search(data, 0, _HEAD)
    if not found:
        return None
    # The header normally ends in a line of dashes. Without one, a broken first record must not be mistaken for a
    # header.
    dashes = re.search(rb"^-{20,} *\n", data[: found.start()], re.MULTILINE)
    titles = re.match(rb"(?:(?![\w~]{5}.*\d\.\d{5}).*\n)*", data[: found.start()])
    rows = _Rows(data, (dashes or titles).end(), 194, 103, (20, 26, 36, 47, 58, 69, 80, 92))  # type: ignore[union-attr]
    packed, names = rows.codes(1, 7), rows.text(176, 194)
    digits = _DIGITS[packed[:, :5]]
    numbers = np.where(
        packed[:, 0] == ord("~"),
        620_000 + digits[:, 1:] @ 62 ** np.arange(3, -1, -1),
        digits @ 10 ** np.arange(4, -1, -1),
    )
    numbers = np.where((packed[:, 5] == ord(" ")) & (numbers > 0), numbers, 0)
    for row in np.flatnonzero((numbers == 0) & (names == "")):
        names[row] = words.unpacked(packed[row].tobytes().decode(errors="replace").strip())
    values = rows.elements((93, 103), (71, 79), (60, 68), (49, 57), (38, 46), (27, 35))
    magnitudes = rows.numbers(9, 13, "H", b"nan")
    return Catalog.of("keplerian", values, rows.lines, numbers, names, rows.dates(21, 25), magnitudes=magnitudes)


def read_astorb(data: bytes) -> Catalog | None:
    if not _ASTORB.search(data, 0, _HEAD):
        return None
    rows = _Rows(data, 0, 181, 181, (7, 106, 115, 126, 137))
    values = rows.elements((169, 181), (159, 168), (148, 157), (138, 147), (127, 136), (116, 125))
    numbers, magnitudes = rows.numbers(1, 6, "the number", b"0"), rows.numbers(43, 47, "H", b"nan")
    return Catalog.of(
        "keplerian", values, rows.lines, numbers, rows.text(8, 25), rows.dates(107, 114), magnitudes=magnitudes
    )


def read_comets(data: bytes) -> Catalog | None:
    """Read the MPC's comets. An orbit with no epoch is an unperturbed solution, so its perihelion time is used."""
    if not (found := _COMETS.search(data, 0, _HEAD)):
        return None
    titles = re.match(rb"(?:(?!.*\d\.\d{6}).*\n)*", data[: found.start()])
    rows = _Rows(data, titles.end() if titles else 0, 158, 79, (14, 19, 22, 30, 41, 51, 61, 71))
    passages = times.dates(rows.text(15, 29).tolist(), "the time of perihelion", rows.lines.tolist())
    places = {"q": (31, 39), "e": (42, 49), "i": (72, 79), "node": (62, 69), "peri": (52, 59)}
    values = np.transpose([*(rows.numbers(*at, name) for name, at in places.items()), passages])
    epochs, names = rows.dates(82, 89, optional=True), rows.text(103, 158)
    names = np.where(names == "", rows.text(1, 12), names)
    return Catalog.of(
        "cometary", values, rows.lines, np.zeros(len(names)), names, np.where(np.isnan(epochs), passages, epochs)
    )
