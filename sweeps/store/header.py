"""A store's root attributes: which sweep it holds, and in which format."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..errors import StoreError

FORMAT_VERSION = 1


def read_header(path: Path) -> dict[str, Any]:
    try:
        header = json.loads((path / "zarr.json").read_bytes()).get("attributes", {})
    except (FileNotFoundError, NotADirectoryError):
        raise StoreError(f"{path} is not a libration store" if path.exists() else f"{path} does not exist") from None
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, AttributeError):
        raise StoreError(f"{path / 'zarr.json'} is damaged: restore it from a copy") from None
    if "libration_version" not in header or "format_version" not in header:
        raise StoreError(f"{path} is a zarr store, but not one of libration's")
    if header["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {header['format_version']}, from libration {header['libration_version']}. "
            f"This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return dict(header)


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
