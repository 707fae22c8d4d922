"""A box on a map, as a sweep file of its own that the user can edit."""

from __future__ import annotations

import functools
import json
import math
import operator
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import tomlkit

from ..grids.errors import SweepError
from ..grids.values.keys import whole
from ..grids.values.parameters import Parameter
from .contents import Cell, Contents
from .entries import read_number
from .jobs import free_name, is_taken

_FEWEST_CELLS, _MOST_CELLS = 100, 30_000  # a side
Spans = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Box:
    """`count`, `store` and `text` are the fields of the page. The text is what is run.

    `tables` is the sweep as it would be without the user's edits, and `inputs` is what that was made from.
    """

    spans: Spans
    count: str
    store: str
    text: str = ""
    tables: Mapping[str, Any] = field(default_factory=dict)
    inputs: object = None
    outline: Spans = field(default_factory=dict)  # the ranges that the text has, if they can be drawn
    note: str = ""  # on what the last update did to the user's edits
    error: str = ""  # why the text could not be updated
    count_error: str = ""
    store_error: str = ""


def _finer_count(contents: Contents, spans: Spans) -> int:
    """Return a number of cells a side that at least doubles the map's resolution."""
    axes = ((contents.values[name], ends) for name, ends in spans.items() if name in contents.values)
    covered = max((int(((values >= low) & (values <= high)).sum()) for values, (low, high) in axes), default=0)
    return min(max(_FEWEST_CELLS, 2 * covered), _MOST_CELLS)


def redrawn(old: Box | None, contents: Contents, spans: Spans, beside: str) -> Box:
    """Return a box on the store named `beside`, with all that the user has typed for the `old` one."""
    box = Box(spans, str(_finer_count(contents, spans)), free_name(beside))
    if old is None:
        return box
    count = box.count if old.count == str(_finer_count(contents, old.spans)) else old.count
    store = box.store if is_taken(old.store) else old.store
    return replace(box, count=count, store=store, text=old.text, tables=old.tables)


def _range(parameter: Parameter, low: float, high: float, count: int) -> dict[str, Any]:
    """Keep within the map, where the values are known to be allowed, and to the digits that a pointer can choose."""
    least, most = float(np.min(parameter.shown)), float(np.max(parameter.shown))
    low, high = max(low, least), min(high, most)
    if not low < high:
        raise SweepError(f"the box covers none of the map's range of {parameter.name}")
    digits = 2 - math.floor(math.log10(min(high - low, low) if parameter.is_logarithmic else high - low))
    ends = {"start": max(round(low, digits), least), "stop": min(round(high, digits), most)}
    return ends | {"num": count} | ({"log": True} if parameter.is_logarithmic else {})


def region_tables(contents: Contents, box: Spans, cell: Cell, count: int) -> dict[str, Any]:
    """Return the sweep of a box, with `count` cells a side, and the other axes fixed at their values in `cell`."""
    plan = contents.plan
    parameters, tables = plan.grid.parameters, json.loads(json.dumps(plan.resolved))
    spans = {name: ends for name, ends in box.items() if name in plan.grid.sizes and name in parameters}
    if not spans or not set(box) <= set(contents.axes) or set(spans) != set(contents.spanned(*box)) - {"time"}:
        raise SweepError("a box makes a sweep only on a map whose axes are those of the sweep file")
    coordinates = contents.cube.coords.to_dataset().isel(cell, missing_dims="ignore")
    for name, parameter in parameters.items():
        dimension = parameter.dimension
        if dimension in spans and name != dimension:
            raise SweepError(f"{name} is listed along {dimension}, so it has no values between the cells")
        if name in spans:
            parameter.replace_in(tables, _range(parameter, *spans[name], count))
        elif dimension in ("body", "clone", "sample"):
            raise SweepError(f"a box makes no sweep of a cube along {dimension}")
        elif dimension and dimension != "direction" and name in coordinates:
            value = coordinates[name].values.item()
            parameter.replace_in(tables, [value] if parameter.path.startswith("axes.") else value)
    if len(snapshots := tables["integration"].get("snapshots", [])) > 1:
        snapshots.pop()  # it is the duration, which should be enough to edit
    return dict(tables)


def parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SweepError(f"the sweep is not valid TOML: {error}") from None


def _item(value: Any, depth: int) -> Any:
    """Write an innermost table, such as a range, on one line."""
    if not isinstance(value, dict):
        return value
    is_inline = depth > 1 and not any(isinstance(item, dict) for item in value.values())
    table = tomlkit.inline_table() if is_inline else tomlkit.table()
    table.update({name: _item(item, depth + 1) for name, item in value.items()})
    return table


def _carry_over(document: Any, old: Mapping[str, Any], new: Mapping[str, Any], *path: str) -> Iterator[str]:
    """Make each change from `old` to `new` in the user's `document`. Yield a note where it meets an edit."""
    for name in (name for name in {**old, **new} if old.get(name) != new.get(name)):
        before, after, own, key = old.get(name), new.get(name), document.get(name), ".".join((*path, name))
        if all(isinstance(table, dict) for table in (before, after, own)):
            yield from _carry_over(own, before or {}, after or {}, *path, name)
        elif before is not None and (own is None or (isinstance(before, dict) and not isinstance(own, dict))):
            yield f"{key} was not updated, since you have written it in another form."
        else:
            if own not in (before, after):
                yield f"{key} was updated, in place of your {tomlkit.item(own).as_string()}."
            if after is None:
                del document[name]
            else:
                document[name] = _item(after, len(path) + 1)


def _outline(box: Box, contents: Contents) -> Spans:
    outline = dict(box.spans)
    try:
        for name in (name for name in box.spans if name in contents.plan.grid.sizes):
            parameter = contents.plan.grid.parameters[name]
            given = functools.reduce(operator.getitem, parameter.path.split("."), parsed(box.text))
            values = [given["start"], given["stop"]] if isinstance(given, dict) else np.ravel(given)
            if isinstance(given, dict) and given.get("unit") != parameter.unit:
                return {}
            outline[name] = min(map(float, values)), max(map(float, values))
    except (SweepError, KeyError, TypeError, ValueError):  # it has been rewritten in another form
        return {}
    return outline


def edited(box: Box, contents: Contents, text: str) -> Box:
    box = replace(box, text=text, note="")
    return replace(box, outline=_outline(box, contents))


def updated(box: Box, contents: Contents, cell: Cell) -> Box:
    """Bring the text up to date with the box, its count, the sliders and the store. Other edits and comments stay."""
    others = {name: cell[name] for name in contents.grid_dims if name not in box.spans}
    inputs = contents.sweep, box.spans, box.count, others
    if box.inputs == inputs and not box.error:
        return box
    box = replace(box, inputs=inputs, note="", error="", count_error="")
    try:
        count = read_number("cells a side", box.count, check=whole(1, _MOST_CELLS))
        if count is None:
            raise SweepError("cells a side needs a number")
    except SweepError as error:
        return replace(box, count_error=str(error))
    try:
        tables = region_tables(contents, box.spans, cell, int(count))
        parsed(box.text)
    except SweepError as error:
        return replace(box, error=str(error))
    document = tomlkit.parse(box.text)
    note = " ".join(_carry_over(document, box.tables, tables))
    return replace(edited(box, contents, tomlkit.dumps(document)), tables=tables, note=note)
