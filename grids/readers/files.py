"""Reads text files in whatever encoding, line endings or compression they were saved with.

The limits on size and nesting are far above what any real input needs.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import os
import re
import tomllib
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SweepError

_LARGEST_TOML, _PIECE, _MOST_FROM_A_PIPE = 64 * 2**20, 2**22, 400 * 2**20
_FREE_BYTES, _MOST_COMPRESSION = 2**25, 50  # catalogues compress about fivefold
_LONGEST_LINE, _MOST_LINES, _DEEPEST = 2**24, 10**7, 100
_DEPTHS, _NO_BRACKETS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), bytes(set(range(256)) - set(b"[{]}"))
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZIPS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_LOOKALIKES = {"“": '"', "”": '"', "‘": "'", "’": "'", "−": "-", "–": "-", "\u00a0": " "}


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if b"\0" in data[:2]:  # UTF-16 without its mark: the first character is ASCII
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def user_path(given: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """Return the file that a user means by a path that may start with ~, or be written for Windows."""
    text = os.fspath(given)
    if re.search(r"[\x00-\x1f]", text):
        advice = "In TOML a backslash starts an escape: write / in its place, or use 'single quotes'"
        raise SweepError(f"the path {text!r} has a control character. {advice}")
    if "\\" in text and os.sep == "/" and not os.path.lexists(folder / text):
        if re.match(r"[A-Za-z]:\\", text):
            raise SweepError(f"{text} is a path on Windows, and this machine has no such drive")
        text = text.replace("\\", "/")
    try:
        return folder / Path(text).expanduser()
    except RuntimeError:
        raise SweepError(f"{text} starts with the home folder of a user whom this machine does not know") from None


def read_bytes(path: str | os.PathLike[str], largest: int) -> bytes:
    """Return a file's contents, unzipped."""
    pieces, size = [], 0
    try:
        with user_path(path).open("rb") as file:
            unzip = next((opener for mark, opener in _ZIPS.items() if re.match(mark, file.peek(10), re.DOTALL)), None)
            is_zipped = unzip is not None
            source, size_on_disk = unzip(file) if unzip else file, os.fstat(file.fileno()).st_size
            while max(size, size_on_disk) <= largest and (piece := source.read(_PIECE)):
                pieces.append(piece)
                size += len(piece)
                if is_zipped and size_on_disk and size > _FREE_BYTES + _MOST_COMPRESSION * file.tell():
                    raise SweepError(
                        f"{path} unpacks to over {_MOST_COMPRESSION} times its size: is it the right file?"
                    )
                if not is_zipped and not size_on_disk and size > _MOST_FROM_A_PIPE:
                    raise SweepError(f"{path} is a stream of more than {_MOST_FROM_A_PIPE >> 20} MB: save it as a file")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise SweepError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, size_on_disk) > largest:
        raise SweepError(f"{path} is larger than {largest >> 20} MB: is it the right file?")
    return b"".join(pieces)


def _check_lines(data: bytes, path: object) -> None:
    if data.count(b"\n") > _MOST_LINES:
        raise SweepError(f"{path} has more than {_MOST_LINES:,} lines: is it the right file?")
    start = 0
    while start + _LONGEST_LINE < len(data):
        end = data.rfind(b"\n", start, start + _LONGEST_LINE + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise SweepError(f"{path}, line {line}: it is longer than {_LONGEST_LINE >> 20} MB. Is it the right file?")
        start = end + 1


def check_nesting(data: bytes, path: object) -> None:
    brackets = np.frombuffer(data.translate(_DEPTHS, _NO_BRACKETS), dtype=np.int8)
    depth = 0
    for first in range(0, len(brackets), _PIECE):
        depths = depth + np.cumsum(brackets[first : first + _PIECE], dtype=np.int32)
        if depths.max() > _DEEPEST:
            raise SweepError(f"{path} has brackets more than {_DEEPEST} deep: is it the right file?")
        depth = int(depths[-1])


def is_json(data: bytes) -> bool:
    return bool(re.match(rb"\s*(\{|\[\s*[{\[\]])", data[:1000]))


def as_utf8(data: bytes, path: object) -> bytes:
    """Return the text as UTF-8, with no byte-order mark and with Unix line endings."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SweepError(f"{path} is a workbook or a zip archive: save it as text, or unpack it")
    if (encoding := _encoding(data)) != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            if encoding != "utf-8" or b"\0" in data:
                raise SweepError(f"{path}, line {line}: this is not text. Save the file as UTF-8.") from None
            warnings.warn(f"{path}, line {line}: this is not UTF-8, so it is read as Windows-1252", stacklevel=2)
            data = data.decode("cp1252", "replace").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if is_json(data):
        check_nesting(data, path)
    else:
        _check_lines(data, path)
    return data.rstrip(b"\x1a")


def read_utf8(path: str | os.PathLike[str], largest: int) -> bytes:
    return as_utf8(read_bytes(path, largest), path)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    data = read_utf8(path, _LARGEST_TOML)
    check_nesting(data, path)
    text = data.decode()
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"' -]+\.){{{_DEEPEST}}}", text):
        raise SweepError(f"{path} has a key more than {_DEEPEST} deep: is it the right file?")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hints = [f" Type {plain!r} in place of {odd!r}." for odd, plain in _LOOKALIKES.items() if odd in line]
        if "\\" in line:
            hints.append(" A backslash starts an escape: in a path write / in its place, or use 'single quotes'.")
        shown = f": {line[:100]}" if line else ""
        raise SweepError(f"{path} is not valid TOML. {error}{shown}{''.join(hints)}") from None
