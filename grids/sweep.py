"""Turns a sweep file into a model that can start any of its cells, or says what is wrong with it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import options
from .axes import Grid, Parameter, resolve_values
from .charts import CHARTS
from .charts.listed import Listed
from .errors import SweepError, suggestion
from .keys import REQUIRED, Key, as_table, checked, choice, text, with_defaults
from .models import MODELS
from .models.base import Model, Spec
from .own_force import force_keys
from .reading import read_toml

Source = str | os.PathLike[str] | Mapping[str, Any]
_TABLES = ("system", "orbits", "integration", "escape", "measure", "force")


def _tables(given: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    for name, value in given.items():
        if name not in _TABLES and isinstance(value, Mapping):
            raise SweepError(f"unknown table [{name}]. {suggestion(name, _TABLES)}")
        if name not in _TABLES:
            raise SweepError(f"key '{name}' must stand in one of the tables {', '.join(f'[{t}]' for t in _TABLES)}")
    for name in _TABLES[:3]:
        if name not in given:
            raise SweepError(f"the table [{name}] is missing")
    return {
        name: as_table(f"[{name}]", value) for name, value in given.items() if value is not None or name != "escape"
    }


def _selector(path: str, table: Mapping[str, Any], name: str, choices: Mapping[str, Any]) -> str:
    """Return the key that decides which other keys its table has."""
    if name not in table:
        misspelt = next((f" ('{key}' is not it)" for key in table if "Did" in suggestion(key, [name])), "")
        raise SweepError(f"{path}.{name} is missing{misspelt}. Choose from: {', '.join(choices)}.")
    return str(checked(f"{path}.{name}", choice(choices), table[name]))


def _resolve(
    path: str, table: Mapping[str, Any], keys: Mapping[str, Key], parameters: list[Parameter], prefix: str = ""
) -> dict[str, Any]:
    """Check a table, and add those of its keys that can be axes to `parameters`."""
    resolved = {}
    for name, value in with_defaults(path, table, keys).items():
        key, place = keys[name], f"{path}.{name}"
        if key.long_name:
            resolved[name] = resolve_values(place, key, value)
            parameters.append(Parameter(prefix + name, place, key, resolved[name]))
        elif key.members:
            resolved[name] = {
                member: _resolve(
                    f"{place}.{member}", as_table(f"{place}.{member}", own), key.members, parameters, f"{member}_"
                )
                for member, own in checked(place, key.check, as_table(place, value)).items()
            }
        else:
            resolved[name] = checked(place, key.check, value)
    return resolved


def load(source: Source, derived: Mapping[str, Any] | None = None, folder: Path = Path()) -> Model:
    """Check a sweep. Given the `derived` data of an earlier load, this reads no other file and integrates nothing."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise SweepError(f"a sweep is the path of a TOML file, or a dict, not {type(source).__name__}")
    tables = _tables(source if isinstance(source, Mapping) else read_toml(source))
    name = _selector("system", tables["system"], "model", MODELS)
    family = MODELS[name]
    chart = _selector("orbits", tables["orbits"], "chart", CHARTS)
    if chart not in family.charts:
        raise SweepError(
            f"orbits.chart '{chart}' is not for the {name} model. Choose from: {', '.join(family.charts)}."
        )

    parameters: list[Parameter] = []
    orbit_parameters: list[Parameter] = []
    system_keys = {"model": Key(text, REQUIRED), **family.system_keys}
    orbit_keys = {"chart": Key(text, REQUIRED), **family.orbit_keys, **CHARTS[chart].keys}
    given, start = {**tables["system"], "model": name}, CHARTS[chart]
    folder = folder if isinstance(source, Mapping) else Path(source).parent
    resolved = {
        "system": _resolve("system", family.complete(given), system_keys, parameters),
        "orbits": _resolve("orbits", {**tables["orbits"], "chart": chart}, orbit_keys, orbit_parameters),
        "integration": options.resolve_integration(tables["integration"]),
        "measure": options.resolve_measure(tables.get("measure", {})),
    }
    if isinstance(start, Listed):
        if derived is None:
            catalog = start.read(resolved["orbits"], folder)
            if given.get("epoch") is None and given.get("configuration") is None:
                parameters, given["epoch"] = [], start.epoch(catalog, resolved["orbits"])
                resolved["system"] = _resolve("system", family.complete(given), system_keys, parameters)
        start = start.holding(derived["bodies"] if derived else start.gather(catalog, resolved["system"], folder))
        orbit_parameters.append(start.parameter)
    parameters = [options.DIRECTION] * ("direction" in resolved["integration"]) + parameters + orbit_parameters
    if "force" in tables:
        keys = force_keys(tables["force"], [parameter.name for parameter in parameters])
        resolved["force"] = _resolve("force", tables["force"], keys, parameters)
    if "escape" in tables:
        resolved["escape"] = options.resolve_escape(tables["escape"])
    model = family.build(Spec(resolved, Grid(parameters), start, folder), derived)
    if derived is None:
        model.check()
    return model
