"""Reads JSON: JPL's single body with its covariance, JPL's query results, the MPC's mpc_orb, or a list of records."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import BadFile
from ..tables import Table
from . import horizons, table, times, words
from .catalog import FORMS, Catalog

_COMETARY = FORMS["cometary"]
_MPC_NAMES = {
    "cometary": ("COM", ("q", "e", "i", "node", "argperi", "peri_time")),
    "cartesian": ("CAR", FORMS["cartesian"]),
}


def _table(titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    """Make a `Table` in which row numbers take the place of line numbers, which mean little in JSON."""
    for count, row in enumerate(rows, 1):
        if len(row) != len(titles):
            raise BadFile(f"row {count} has {len(row)} values for {len(titles)} fields")
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    batches = [(texts, range(1, len(rows) + 1))] if rows else []
    return Table(list(map(str, titles)), 0, iter(batches), [""] * len(titles), {})


def _rows(titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> Catalog:
    found = table.read(_table(titles, rows), {})
    found.check()
    return found


def _orbit(name: str, epoch: Any, elements: Sequence[Mapping[str, Any]], without: Sequence[str] = ()) -> Catalog:
    given = {element["name"]: element["value"] for element in elements if element["name"] not in without}
    return _rows(["name", "epoch", *given], [[name, epoch, *given.values()]])


def _body(name: str, orbit: Mapping[str, Any]) -> Catalog:
    words.check_equinox(orbit.get("equinox") or "", 0)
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


def _mpc_orb(given: Mapping[str, Any], count: int) -> Catalog:
    form, (key, names) = next(item for item in _MPC_NAMES.items() if item[1][0] in given)
    block, epoch, who = given[key], given["epoch_data"], given.get("designation_data", {})
    elements = block.get("elements") or dict(zip(block["coefficient_names"], block["coefficient_values"], strict=True))
    values, scale = np.array([elements[name] for name in names], dtype=float), epoch.get("timesystem", "TDT")
    reckoning = times.Reckoning(times.MJD if epoch.get("timeform", "MJD") == "MJD" else None, scale)
    if form == "cometary":
        values[5] = times.dates([str(values[5])], "peri_time", [0], reckoning)[0]
    order, entries = [list(elements).index(name) for name in names], block.get("covariance") or {}
    matrix = np.array([[entries.get(f"cov{min(j, k)}{max(j, k)}") for k in order] for j in order], dtype=float)
    number = words.number_and_name(str(who.get("permid") or ""))
    name = who.get("iau_name") or number[1] or who.get("unpacked_primary_provisional_designation") or ""
    magnitude = given.get("magnitude_data", {}).get("H")
    return Catalog.of(
        form,
        [values],
        [count],
        [number[0]],
        [name],
        times.dates([str(epoch["epoch"])], "the epoch", [0], reckoning),
        magnitudes=np.nan if magnitude is None else float(magnitude),
        covariances=matrix[None],
        is_equatorial=np.array([words.is_equatorial(given.get("system_data", {}).get("refsys", "ecliptic"), 0)]),
        left_out=np.array([", ".join(name for name in elements if name not in names)]),
    )


def _parsed(given: Any) -> Catalog | Table | None:
    items = given if isinstance(given, list) else [given]
    if items and isinstance(items[0], dict) and "mpc_orb" in items[0]:  # as the MPC's service wraps it
        items = items[0]["mpc_orb"]
    if items and all("epoch_data" in item and {"COM", "CAR"} & set(item) for item in items):
        found = Catalog.join([_mpc_orb(item, count) for count, item in enumerate(items, 1)])
        return replace(found, account=["the format is the MPC's mpc_orb"])
    if isinstance(given, list):
        titles = list(dict.fromkeys(title for item in items for title in item))
        return _table(titles, [[item.get(title) for title in titles] for item in items])
    if "result" in given:  # Horizons puts its text output under this key
        return horizons.read(given["result"].encode())
    if "fields" in given:
        return _table(given["fields"], given.get("data", []))
    return replace(_body(given["object"]["fullname"], given["orbit"]), account=["the format is JPL's, of one body"])


def read(data: bytes) -> Catalog | Table | None:
    try:
        return _parsed(json.loads(data))
    except BadFile:
        raise
    except json.JSONDecodeError as error:
        raise BadFile(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        lack = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise BadFile(f"this JSON is not an orbit from JPL or from the Minor Planet Center: {lack}") from None
