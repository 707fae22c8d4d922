"""The Minor Planet Center's MPCORB and Lowell Observatory's astorb, sliced by column in numpy."""

from __future__ import annotations

import re

import numpy as np

from ..axes import Array
from . import words
from .catalog import FORMS, BadFile, Catalog

_HEAD = 2**15
_MPCORB = re.compile(rb"^[\w~].{18} [I-L]\d\d[1-9A-C][1-9A-V] [ \d]{3}\.\d{5}  [ \d]{3}\.\d{5} ", re.MULTILINE)
_ASTORB = re.compile(rb"^[ \d]{6} .{98} [12]\d{7} [ \d]{3}\.\d{6} [ \d]{3}\.\d{6} ", re.MULTILINE)
_DIGITS = np.full(256, -(10**9))
_DIGITS[list(words.BASE_62.encode())] = np.arange(62)


class _Rows:
    """The lines from `first` on that are not blank. Columns count from 1, and include both ends."""

    def __init__(self, data: bytes, first: int, width: int, shortest: int, gaps: tuple[int, ...]) -> None:
        text = np.frombuffer(data + b"\n" + b" " * width, dtype=np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        lengths, wanted = ends - starts, starts >= first
        self._cells = np.lib.stride_tricks.sliding_window_view(text, width)[starts[wanted]]
        self.lines, lengths = np.flatnonzero(wanted) + 1, lengths[wanted]
        for length in np.unique(lengths[lengths < width]):
            self._cells[lengths == length, length:] = ord(" ")
        blank = self._cells.max(axis=1) <= ord(" ")
        if blank.any():
            self._cells, self.lines, lengths = self._cells[~blank], self.lines[~blank], lengths[~blank]
        for message, rows in (
            (f"the record is cut short of column {shortest}", lengths < shortest),
            ("the record's columns are out of place", (self._cells[:, np.array(gaps) - 1] != ord(" ")).any(axis=1)),
        ):
            if rows.any():
                raise BadFile(message, self.lines[rows.argmax()])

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

    def dates(self, first: int, last: int) -> Array:
        padded = np.pad(self.codes(first, last), ((0, 0), (0, 7 - last + first)))
        kinds, rows, inverse = np.unique(padded.view(np.int64).ravel(), return_index=True, return_inverse=True)
        given = [word.decode(errors="replace") for word in kinds.view("S8")]
        return words.dates(given, "the epoch", self.lines[rows].tolist())[inverse]


def read_mpcorb(data: bytes) -> Catalog | None:
    found = _MPCORB.search(data, 0, _HEAD)
    if not found:
        return None
    # With no header to end in dashes, a broken first record must not pass for one.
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
