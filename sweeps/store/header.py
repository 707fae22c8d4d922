"""Reads and encodes a store's *header*: the root attributes that say which sweep it holds, and in which format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from numcodecs import Zstd

from ..errors import DamagedHeader, StoreError
from .files import RESUME
from .folders import Folder

FORMAT_VERSION = 2
LONG_ATTRIBUTES = "long-attributes"  # a folder, whose name no variable can have
# An attribute with more characters gets a file of its own, since every reader parses zarr.json and every change of the
# header rewrites it.
_LONGEST = 2**16
_CODEC = Zstd(level=1)
_OR_REPLACE = "or run the sweep again with --overwrite (overwrite=True)"
CREATING = f"{RESUME}/creating"  # this file exists until a new store's header is written


def _key_of(name: str, text: bytes) -> str:
    return f"{LONG_ATTRIBUTES}/{name}-{hashlib.sha256(text).hexdigest()[:16]}.json.zst"


def as_stored(header: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the attributes for zarr.json, in which each long value is replaced by a file's key, and those files."""
    attributes = dict(header)
    files = {}
    for name, value in header.items():
        if header["format_version"] > 1 and isinstance(value, str) and len(value) > _LONGEST:
            attributes[name] = _key_of(name, value.encode())
            files[attributes[name]] = bytes(_CODEC.encode(value.encode()))
    return attributes, files


def is_in_a_file(value: object) -> bool:
    return isinstance(value, str) and value.startswith(f"{LONG_ATTRIBUTES}/")


def read_long_attribute(folder: Folder, name: str, key: str) -> str:
    data = folder.read(key) or b""
    with suppress(RuntimeError, ValueError, MemoryError):
        if _key_of(name, text := bytes(_CODEC.decode(data))) == key:
            return text.decode()
    raise DamagedHeader(f"{folder}/{key} is missing or damaged: restore it from a copy, {_OR_REPLACE}")


def read_root(folder: Folder) -> dict[str, Any]:
    """Return the attributes as they are in zarr.json, without reading the files of the long ones."""
    root = folder.read("zarr.json")
    if root is None and folder.exists("escape_time/zarr.json") and not folder.exists(CREATING):
        raise DamagedHeader(f"{folder}/zarr.json is missing: restore it from a copy, {_OR_REPLACE}")
    if root is None:
        raise StoreError(f"{folder} is not a libration store" if folder.exists() else f"{folder} does not exist")
    try:
        header = dict(json.loads(root).get("attributes", {}))
    except (ValueError, AttributeError, TypeError):
        raise DamagedHeader(f"{folder}/zarr.json is damaged: restore it from a copy, {_OR_REPLACE}") from None
    if "libration_version" not in header or "format_version" not in header:
        raise StoreError(f"{folder} is a zarr store, but not one of libration's")
    if header["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"{folder} has format version {header['format_version']}, from libration {header['libration_version']}. "
            f"This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return header


def read_header(folder: Folder) -> dict[str, Any]:
    return {
        name: read_long_attribute(folder, name, value) if is_in_a_file(value) else value
        for name, value in read_root(folder).items()
    }


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) < 80 else text[:75] + " ..."


def differences(stored: Any, given: Any, path: str = "") -> list[str]:
    """Return a phrase for each key in which two resolved sweeps differ."""
    if isinstance(stored, dict) and isinstance(given, dict):
        found = (differences(stored.get(key), given.get(key), f"{path}{key}.") for key in stored | given)
        return [phrase for phrases in found for phrase in phrases]
    if stored == given or (path == "measure.quantities." and sorted(stored) == sorted(given)):
        return []
    if isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given) > 8:
        index = next(index for index, value in enumerate(stored) if value != given[index])
        return differences(stored[index], given[index], f"{path[:-1]}[{index}].")
    return [f"{path[:-1]} is {_shown(stored)} there and {_shown(given)} here"]
