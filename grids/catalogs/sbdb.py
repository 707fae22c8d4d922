"""JSON from JPL's Small-Body Database: one body, with its covariance, or the answer to a query."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import horizons
from .catalog import FORMS, BadFile, Catalog
from .columns import Columns

_COMETARY = FORMS["cometary"]


def _rows(titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> Catalog:
    """JSON has no lines to speak of, so a fault is given by its row."""
    try:
        for count, row in enumerate(rows, 1):
            if len(row) != len(titles):
                raise BadFile(f"it has {len(row)} values for {len(titles)} fields", count)
        texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
        found = Catalog.join([Columns(titles, 0).read(texts, range(1, len(rows) + 1))] if rows else [])
        found.check()
    except BadFile as error:
        raise BadFile(f"row {error.line}: {error}" if error.line else str(error)) from None
    return found


def _orbit(name: str, epoch: Any, elements: Sequence[Mapping[str, Any]], without: Sequence[str] = ()) -> Catalog:
    given = {element["name"]: element["value"] for element in elements if element["name"] not in without}
    return _rows(["name", "epoch", *given], [[name, epoch, *given.values()]])


def _body(name: str, orbit: Mapping[str, Any]) -> Catalog:
    if orbit.get("equinox", "J2000") != "J2000":
        raise BadFile(f"the equinox {orbit['equinox']!r} is unknown: it must be J2000")
    found, covariance = _orbit(name, orbit["epoch"], orbit["elements"]), orbit.get("covariance")
    if covariance:
        labels = covariance["labels"]
        if np.shape(covariance["data"]) != (len(labels),) * 2:
            raise BadFile("its covariance is not a whole matrix: download it with cov=mat")
        if "elements" not in covariance and float(covariance["epoch"]) != found.epochs[0]:
            raise BadFile("its covariance has an epoch of its own, but no elements there")
        order = [labels.index(name) for name in _COMETARY]
        own = _orbit(name, covariance["epoch"], covariance.get("elements", orbit["elements"]), ("a", "ma"))
        matrix = np.array(covariance["data"], dtype=float)[np.ix_(order, order)]
        left_out = np.array([", ".join(label for label in labels if label not in _COMETARY)])
        return replace(found, for_clones=replace(own, covariances=matrix[None], left_out=left_out))
    sigmas = {element["label"]: element.get("sigma") for element in orbit["elements"]}
    if all(sigmas.get(name) for name in _COMETARY):
        matrix = np.diag([float(sigmas[name]) ** 2 for name in _COMETARY])
        own = _orbit(name, orbit["epoch"], orbit["elements"], ("a", "ma"))
        return replace(
            found, for_clones=replace(own, covariances=matrix[None], left_out=np.array(["the correlations"]))
        )
    return found


def read(data: bytes) -> Catalog | None:
    if not re.match(rb"\s*\{", data[:1000]):
        return None
    try:
        given = json.loads(data)
        if "result" in given:  # Horizons wraps its text so
            return horizons.read(given["result"].encode())
        if "fields" in given:
            return _rows(given["fields"], given.get("data", []))
        return _body(given["object"]["fullname"], given["orbit"])
    except BadFile:
        raise
    except json.JSONDecodeError as error:
        raise BadFile(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        lack = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise BadFile(f"this JSON is not an orbit from JPL's Small-Body Database: {lack}") from None
