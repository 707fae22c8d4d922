"""Chooses bodies from a catalogue, and labels them."""

from __future__ import annotations

import collections
import re
from collections.abc import Sequence

import numpy as np

from ...errors import SweepError, suggestion
from ...values.formulas import holds
from . import words
from .catalog import Catalog

_MOST_SUGGESTED = 20_000


def labels_of(catalog: Catalog) -> list[str]:
    """Return each body's number, or else its name. A body's second row gets "#2", and so on."""
    seen, labels = collections.Counter[str](), []
    for number, name, line in zip(catalog.numbers.tolist(), catalog.names.tolist(), catalog.lines, strict=True):
        label = str(number or name or f"line {line}")
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return labels


def _key(name: str) -> str:
    return name.casefold().replace(" ", "")


def _rows_by_name(catalog: Catalog) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(catalog.names.tolist()):
        rows.setdefault(_key(name), row)
        if "(" in name:  # as in "Cruithne (1986 TO)"
            for part in re.split(r"[()]", name):
                rows.setdefault(_key(part), row)
    return rows


def _rows(catalog: Catalog, wanted: Sequence[str], source: str) -> list[int]:
    identities = [words.number_and_name(words.unpacked(word.strip())) for word in wanted]
    numbered = np.flatnonzero(np.isin(catalog.numbers, [number for number, _ in identities if number]))[::-1]
    by_number = dict(zip(catalog.numbers[numbered].tolist(), numbered.tolist(), strict=True))
    by_name = {} if all(number in by_number for number, _ in identities) else _rows_by_name(catalog)
    rows = []
    for word, (number, name) in zip(wanted, identities, strict=True):
        row = by_number.get(number, by_name.get(_key(word if number else name)))
        if row is None or not word.strip():
            hint = suggestion(word, catalog.names[:_MOST_SUGGESTED].tolist()) if not number else ""
            raise SweepError(f"{source} has no body {word!r}. {hint if hint.startswith('Did') else ''}".strip())
        rows.append(row)
    return list(dict.fromkeys(rows))


def selected(catalog: Catalog, wanted: Sequence[str] | None, where: str | None, source: str) -> Catalog:
    """Return the bodies with these numbers or names, in that order, that meet the condition."""
    if wanted is not None:
        catalog = catalog.take(np.array(_rows(catalog, wanted, source), dtype=int))
    if where is not None:
        a, e, i = catalog.shapes()
        names = {"a": a, "e": e, "i": i, "q": a * (1 - e), "H": catalog.magnitudes, "number": catalog.numbers}
        catalog = catalog.take(np.broadcast_to(holds(where, names), len(catalog)))
    if not len(catalog):
        raise SweepError(f"no body of {source} is selected{f' by {where!r}' if where else ''}")
    return catalog
