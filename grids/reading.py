"""Reads text files the way editors save them."""

from __future__ import annotations

import codecs
import gzip
import itertools
import os
import re
import tomllib
import zlib
from pathlib import Path
from typing import Any

from .errors import SweepError

_LARGEST, _PIECE = 64 * 2**20, 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"“": '"', "”": '"', "‘": "'", "’": "'", "−": "-", "–": "-", "\u00a0": " "}


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data[:2]:  # UTF-16 without its mark: the first character is ASCII
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def read_utf8(path: str | os.PathLike[str], largest: int) -> bytes:
    """Return a file's text, unzipped, without byte-order mark and with plain line ends."""
    try:
        with Path(path).open("rb") as file:
            is_zipped = file.peek(2)[:2] == b"\x1f\x8b"
            source = gzip.GzipFile(fileobj=file) if is_zipped else file
            data = b"".join(itertools.islice(iter(lambda: source.read(_PIECE), b""), largest // _PIECE + 1))
    except (OSError, EOFError, zlib.error) as error:
        raise SweepError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > largest:
        raise SweepError(f"{path} is larger than {largest >> 20} MB: is it the right file?")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SweepError(f"{path} is a workbook or a zip archive: save it as text, or unpack it")
    if _encoding(data) != "utf-8" or not data.isascii():
        try:
            data = data.decode(_encoding(data)).lstrip("\ufeff").encode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise SweepError(
                f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8."
            ) from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = read_utf8(path, _LARGEST).decode()
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hints = [f" Type {plain!r} in place of {odd!r}." for odd, plain in _LOOKALIKES.items() if odd in line]
        shown = f": {line[:100]}" if line else ""
        raise SweepError(f"{path} is not valid TOML. {error}{shown}{''.join(hints)}") from None
