"""Charts whose cells are a list of bodies: those of a catalogue, or clones of one."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...kernels.celestial.conics.conic import Conic
from ...kernels.tracing.arithmetic import Array, Vector
from ..errors import SweepError
from ..physics.elements import Frame
from ..physics.solar import centre_state
from ..readers import catalogs
from ..readers.catalogs.catalog import FORMS, Catalog
from ..readers.catalogs.cloning import clones
from ..readers.catalogs.epochs import commonest_epoch, states_at
from ..readers.catalogs.selection import labels_of, selected
from ..readers.files import user_path
from ..spec.samples import packed, unpacked
from ..values.axes import Grid
from ..values.keys import (
    ANY_NUMBER,
    NOT_NEGATIVE,
    REQUIRED,
    Check,
    Key,
    accepted_by,
    accepts,
    as_list,
    as_table,
    checked,
    flag,
    refuse_unknown,
    text,
    whole,
)
from ..values.parameters import Parameter
from .base import Chart

MOST_BODIES = 300_000  # limited because their states are kept in the store's header


@accepts(type=["integer", "string", "array"], items={"type": ["integer", "string"]})
def body_list(given: Any) -> list[str]:
    items = as_list(given)
    return [item if isinstance(item, str) else str(whole(1)(item)) for item in ([given] if items is None else items)]


@accepts(type="object", additionalProperties=accepted_by(text))
def column_titles(given: Any) -> dict[str, str]:
    return {
        str(name): checked(f"columns.{name}", text, title).strip() for name, title in as_table("columns", given).items()
    }


_FILE_KEYS = {
    "select": Key(body_list, help="numbers or names of the bodies to take from the file"),
    "columns": Key(column_titles, help='what the titles of a table mean, as in { node = "Omega" }'),
    "skip_bad_rows": Key(flag, help="leave out the rows that cannot be read, with a warning"),
}


def _read(settings: Mapping[str, Any], folder: Path) -> Catalog:
    path = user_path(settings["path"], folder)
    return catalogs.read(path, settings.get("columns"), settings.get("skip_bad_rows", False))


class Listed(Chart):
    """The instance in `CHARTS` has no bodies. `gather` computes their states, and `holding` makes a chart of them."""

    dimension: ClassVar[str]
    is_about_star = True

    def __init__(self, bodies: Mapping[str, Any] | None = None) -> None:
        self.bodies = bodies or {}

    def read(self, settings: Mapping[str, Any], folder: Path) -> Catalog:
        raise NotImplementedError

    def labels(self, catalog: Catalog) -> list[Any]:
        raise NotImplementedError

    def epoch(self, catalog: Catalog, settings: Mapping[str, Any]) -> float:
        return commonest_epoch(catalog, settings.get("path", "orbits.elements"))

    def gather(self, catalog: Catalog, system: Mapping[str, Any], folder: Path) -> dict[str, Any]:
        """Return the bodies' states at the system's epoch and about its centre, in a form that JSON can store."""
        epoch, ephemeris = system["epoch"], user_path(system["ephemeris"], folder) if "ephemeris" in system else None
        if not isinstance(epoch, float):
            raise SweepError("system.epoch cannot be an axis with real bodies, which are carried to one epoch")
        planets = [*system.get("planets", []), *system.get("bodies", {})]
        states, labels = states_at(catalog, epoch, ephemeris, planets), self.labels(catalog)
        if system.get("absorb"):
            sun, centre = (centre_state(ephemeris, names, np.array([epoch])) for names in ((), system["absorb"]))
            states += sun - centre
        given = repr(labels) + catalog.digest()
        found = {"labels": labels, "states": packed(states), "digest": hashlib.sha256(given.encode()).hexdigest()}
        if self.dimension == "body":
            found |= {"names": catalog.names.tolist(), "magnitudes": packed(catalog.magnitudes)}
        return found

    def holding(self, bodies: Mapping[str, Any]) -> Listed:
        return type(self)(bodies)

    def column(self, name: str) -> Array:
        return unpacked(self.bodies[name])

    @cached_property
    def _states(self) -> Array:
        return self.column("states").reshape(-1, 6)

    @cached_property
    def _rows(self) -> dict[Any, int]:
        return {label: row for row, label in enumerate(self.bodies["labels"])}

    @property
    def parameter(self) -> Parameter:
        key = Key(text, None, self.dimension)
        return Parameter(self.dimension, f"orbits.{self.dimension}", key, self.bodies["labels"])

    def check(self, grid: Grid, has_host: bool, has_own_orbit: bool) -> None:
        if has_own_orbit:
            raise SweepError("orbits.body sweeps a planet. To choose from a catalogue, use orbits.select.")

    def is_planar(self, grid: Grid) -> bool:
        return False

    def start(self, values: Mapping[str, Array], frame: Frame) -> Conic:
        states = self._states[[self._rows[label] for label in values[self.dimension].tolist()]].T
        return Conic(Vector(states[:3]), Vector(states[3:]), frame.gm)


class Catalogued(Listed):
    dimension = "body"
    keys: ClassVar = {
        "path": Key(text, REQUIRED, help="a catalogue of orbits"),
        **_FILE_KEYS,
        "where": Key(text, help="a condition on a, e, i, q, H and number, which chooses bodies"),
    }

    def read(self, settings: Mapping[str, Any], folder: Path) -> Catalog:
        path = settings["path"]
        found = _read(settings, folder)
        found = selected(found, settings.get("select"), settings.get("where"), path)
        if len(found) > MOST_BODIES:
            raise SweepError(f"{path} has {len(found):,} bodies, and the limit is {MOST_BODIES:,}: use orbits.where")
        return found

    def labels(self, catalog: Catalog) -> list[Any]:
        return labels_of(catalog)


def _by_element(name: str, check: Check, meaning: str) -> Key:
    keys = {element: Key(check, help=f"{meaning} of {element}") for form in FORMS.values() for element in form}

    def check_all(given: Any) -> dict[str, float]:
        table = as_table(f"orbits.{name}", given)
        refuse_unknown(f"orbits.{name}", table, keys)
        return {element: checked(f"orbits.{name}.{element}", check, value) for element, value in table.items()}

    return Key(check_all, keys=keys, help=f"table of the {meaning} of each element")


class Clones(Listed):
    dimension = "clone"
    keys: ClassVar = {
        "path": Key(text, help="a file with an orbit and its covariance"),
        **_FILE_KEYS,
        "elements": _by_element("elements", ANY_NUMBER, "nominal value"),
        "errors": _by_element("errors", NOT_NEGATIVE, "standard deviation"),
        "count": Key(whole(1, MOST_BODIES), REQUIRED, help="number of clones, with the nominal orbit"),
        "seed": Key(whole(0), 0, help="seed of the random clones"),
    }

    def _nominal(self, settings: Mapping[str, Any], folder: Path) -> Catalog:
        if ("path" in settings) == ("elements" in settings):
            raise SweepError("clones need either orbits.path, or orbits.elements with orbits.errors")
        if "elements" in settings:
            for name in set(_FILE_KEYS) & set(settings) - {"select"}:
                raise SweepError(f"orbits.{name} is for orbits.path, and these clones have orbits.elements")
            given = settings["elements"]
            form = max(FORMS, key=lambda form: len(set(FORMS[form]) & set(given)))
            if set(given) != set(FORMS[form]):
                raise SweepError(f"orbits.elements must have just these: {', '.join(FORMS[form])}")
            found = Catalog.of(form, [[given[name] for name in FORMS[form]]], [0], [0], ["the orbit"], np.nan)
            checked("orbits.elements:", lambda catalog: catalog.check(), found)
            return found
        path = settings["path"]
        whole_file = _read(settings, folder)
        found = selected(whole_file, settings.get("select"), None, path)
        if len(found) > 1:
            raise SweepError(f"clones are of one body, and {path} gives {len(found):,}: name one in orbits.select")
        return found if "errors" in settings else found.for_clones or found

    def read(self, settings: Mapping[str, Any], folder: Path) -> Catalog:
        orbit = self._nominal(settings, folder)
        if "errors" in settings:
            names = list(FORMS.values())[orbit.forms[0]]
            refuse_unknown("orbits.errors, which must be of the orbit's own elements", settings["errors"], names)
            sigmas = np.array([settings["errors"].get(name, 0.0) for name in names])
            orbit = replace(orbit, covariances=np.diag(sigmas * sigmas)[None], left_out=None)
        return clones(orbit, settings["count"], settings["seed"], settings.get("path", "orbits.elements"))

    def labels(self, catalog: Catalog) -> list[Any]:
        return list(range(len(catalog)))
