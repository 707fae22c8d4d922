"""Builds a store's *skeleton*: its metadata, its coordinates, and the variables that need no integration.

The skeleton is everything in the cube except the results, and can always be rebuilt from the header.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

from ...grids.charts.cartesian import Cartesian
from ...grids.charts.elements import Osculating
from ...grids.models.description import KnownVariable
from ...grids.models.plan import Plan
from ...grids.values.keys import ANY_UNIT
from ...grids.values.parameters import Parameter
from ...kernels.tracing.arithmetic import Array
from .files import RESUME
from .header import LONG_ATTRIBUTES, as_stored
from .layout import Layout


def attributes_of(plan: Plan, parameter: Parameter) -> dict[str, Any]:
    key, (table, _, name) = parameter.key, parameter.path.rpartition(".")
    owner = table.removeprefix("system.bodies.") if table.startswith("system.bodies.") else ""
    attributes = {"long_name": f"{key.long_name} of {owner}" if owner else key.long_name}
    attributes["units"] = parameter.unit or plan.units.get(key.units, "1" if key.units == ANY_UNIT else key.units)
    attributes |= {"symbol": key.symbol} if key.symbol else {}
    attributes |= {"body": owner} if owner else {}
    if (owner or table == "orbits") and name in Osculating.keys | Cartesian.keys:
        chart, body = plan.model.chart, owner or plan.model.swept
        attributes |= {"centre": centre} if (centre := chart.centre or plan.description.centre_name(body)) else {}
    return attributes | ({"spacing": "log"} if parameter.is_logarithmic else {})


def coordinates_of(plan: Plan) -> dict[str, KnownVariable]:
    """Return the cube's coordinates. They include any parameter whose formula varies along just one axis."""
    found = {}
    for name, parameter in plan.grid.parameters.items():
        if parameter.dimension:
            found[name] = KnownVariable((parameter.dimension,), parameter.shown, attributes_of(plan, parameter))
        elif parameter.formula and len((part := plan.grid.part([name])).sizes) == 1:
            values = part.shown(np.arange(part.cells))[name]
            found[name] = KnownVariable(tuple(part.sizes), values, attributes_of(plan, parameter))
    if plan.has_snapshots:
        attributes = {"long_name": "time", "units": plan.units["time"], "symbol": "t"}
        found["time"] = KnownVariable(("time",), np.array(plan.times), attributes)
    return found | plan.description.more_coordinates(found)


def _create(group: zarr.Group, name: str, dimensions: tuple[str, ...], **options: Any) -> Any:
    return group.create_array(
        name,
        dimension_names=dimensions,
        compressors=(ZstdCodec(level=1), Crc32cCodec()),
        chunk_key_encoding={"name": "default", "separator": "."},
        config={"write_empty_chunks": True},
        **options,
    )


def _describe(group: zarr.Group, name: str, description: KnownVariable) -> None:
    values: Array = description.values
    is_text = values.dtype.kind in "UT"
    kind: dict[str, Any] = {"dtype": str} if is_text else {"dtype": "float64", "fill_value": np.nan}
    kind = {"dtype": "int64"} if values.dtype.kind == "i" else kind
    sizes = {"shape": values.shape, "chunks": values.shape}
    array = _create(group, name, description.dimensions, attributes=description.attributes, **kind, **sizes)
    array[...] = values.astype(object) if is_text else values


def skeleton(layout: Layout, header: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the skeleton's files by key. The root zarr.json is last, since writing it makes the others visible."""
    plan, contents = layout.plan, dict[str, Any]()
    attributes, long_attributes = as_stored(header)
    memory = MemoryStore(contents)
    group = zarr.create_group(memory, zarr_format=3, attributes=attributes)
    group.create_group(RESUME)
    if long_attributes:
        group.create_group(LONG_ATTRIBUTES)

    coordinates, descriptions = coordinates_of(plan), plan.description.variables()
    dimensions = {name for description in descriptions.values() for name in description.dimensions}
    if "component" in dimensions | {
        variable.dimension for variable in layout.variables.values() if variable.components
    }:
        labels = {"long_name": "component of the state", "units": "1"}
        coordinates["component"] = KnownVariable(("component",), np.array(plan.model.components), labels)
    for variable in (v for v in layout.variables.values() if v.components and v.dimension != "component"):
        labels = {"long_name": variable.dimension, "units": "1"}
        coordinates[variable.dimension] = KnownVariable((variable.dimension,), np.array(variable.components), labels)
    for name, description in (coordinates | descriptions).items():
        _describe(group, name, description)

    zipped = " ".join(name for name, description in coordinates.items() if description.dimensions != (name,))
    for name, variable in layout.variables.items():
        axes = layout.axes(variable)
        _create(
            group,
            name,
            tuple(axes),
            shape=tuple(size for size, _ in axes.values()),
            chunks=tuple(chunk for _, chunk in axes.values()),
            dtype=variable.dtype,
            fill_value=variable.blank,
            attributes=variable.attributes | ({"coordinates": zipped} if zipped else {}),
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")  # xarray expects it
        zarr.consolidate_metadata(memory)
    files = {key: buffer.to_bytes() for key, buffer in contents.items()} | long_attributes
    return dict(sorted(files.items(), key=lambda item: item[0] == "zarr.json"))
