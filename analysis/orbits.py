"""One cell's orbit, as a time series."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.charts.elements import described_elements
from ..grids.errors import SweepError, suggestion
from ..grids.models.base import Cast, Model
from ..grids.models.planetary import Planetary
from ..grids.models.restricted import Restricted
from ..grids.models.satellite import Satellite
from ..grids.physics.solar import G
from ..grids.sweep import Source, load
from ..grids.values.keys import ANY_NUMBER, checked, whole
from ..kernels.celestial.conics.conic import Conic
from ..kernels.celestial.conics.longitudes import in_axes, in_host_plane
from ..kernels.celestial.measures import QUANTITIES
from ..kernels.celestial.measures.angles import longitude_of
from ..kernels.celestial.measures.state import COMPONENTS
from ..kernels.tracing.arithmetic import Array, Vector
from ..kernels.tracing.elementary import wrap
from ..sweeps.store.folders import is_store
from ..sweeps.store.skeleton import coordinates_of
from .cubes import model_of, select
from .history import follow

_MOONS = {"": "moon", "companion_": "companion"}
SAMPLES = 4002  # a prime number of intervals, so that they fall on all phases of a periodic motion


def _cell_of(cube: xr.Dataset, at: Mapping[str, Any]) -> tuple[Model, int]:
    """Take the nearest cell of a cube, which may be a part of the whole."""
    model, chosen = model_of(cube), select(cube, at)
    sizes = model.grid.sizes
    missing = [name for name in sizes if name not in chosen.coords or chosen[name].size > 1]
    if missing:
        raise SweepError(f"say which cell: --at (at=) needs a value for {', '.join(missing)}")
    indices = [np.flatnonzero(model.grid.parameters[name].shown == chosen[name].values.item())[0] for name in sizes]
    return model, int(np.ravel_multi_index(indices, model.grid.shape)) if sizes else 0


def _pinned(sweep: Source, at: Mapping[str, Any]) -> tuple[Model, int]:
    """Give a sweep's parameters exactly these values. A label, or an axis that others vary along, takes the nearest."""
    model = load(sweep)
    grid, tables, nearest = model.grid, json.loads(json.dumps(model.resolved)), {}
    for name, value in at.items():
        if name not in grid.parameters:
            raise SweepError(f"the sweep has no parameter '{name}'. {suggestion(name, grid.parameters)}")
        parameter = grid.parameters[name]
        shared = parameter.dimension and sum(p.dimension == parameter.dimension for p in grid.parameters.values()) > 1
        if parameter.formula is not None:
            raise SweepError(f"{name} is a formula: choose the cell by {', '.join(sorted(parameter.inputs))}")
        if shared or name in ("body", "clone", "direction") or parameter.column is not None:
            nearest[name] = value
            continue
        with suppress(ValueError):
            value = float(value)
        parameter.replace_in(tables, [value] if parameter.dimension else value)
    model = load(tables, folder=Path() if isinstance(sweep, Mapping) else Path(sweep).parent)
    empty = xr.Dataset(coords={name: tuple(about) for name, about in coordinates_of(model).items()})
    return _cell_of(empty.assign_attrs(sweep=json.dumps(model.resolved), derived=json.dumps(model.derived)), nearest)


def chosen_cell(source: xr.Dataset | Source, at: Mapping[str, Any] | None) -> tuple[Model, int]:
    if is_store(source):
        source = sweeps.open(source)
    return _cell_of(source, at or {}) if isinstance(source, xr.Dataset) else _pinned(source, at or {})


def _proper_eccentricity(mu: float, e_planet: float, own: Conic, planet: Conic) -> Array:
    """Equation 20 of Páez and Efthymiopoulos (2015), about L4 or, for an orbit that starts behind the planet, L5."""
    gap = np.sqrt((own.position - planet.position).squared())
    energy = -own.inverse_a / 2 - mu * (1 / gap - own.position.dot(planet.position) / planet.r**3 - 1 / own.r)
    root_a, side = own.inverse_a**-0.5, np.sign(planet.position.cross(own.position).components[2][0])
    forced = np.sqrt(2 * (1 - np.sqrt(1 - e_planet**2))) * np.exp(1j * side * np.pi / 3)
    free = np.sqrt(2 * root_a / (1 + np.sqrt(1 - own.e_squared))) * (own.apse[0] + 1j * own.apse[1]) - forced
    fast_action = (root_a - root_a[0]) - (energy - energy[0])
    return np.asarray(np.sqrt(np.abs(free) ** 2 - 2 * fast_action))


def conics_of(cast: Cast, states: Array) -> dict[str, Conic]:
    """Return each body's orbit about its own centre, from the states of a history."""
    bodies, found = dict(zip(cast.gm, states.transpose(1, 2, 0), strict=True)), {}
    for name, state in bodies.items():
        own = state - sum(bodies[other] * weight for other, weight in cast.centres.get(name, {}).items())
        found[name] = Conic(Vector(own[:3]), Vector(own[3:]), cast.gm[name])
    return found


def in_angle_axes(model: Model, cell: int, conics: Mapping[str, Conic]) -> dict[str, Conic]:
    axes = None
    if isinstance(model, Planetary) and model.has_steep_angles:
        axes = model.angle_axes(model.system_of(np.array([cell])))
    return {name: in_axes(axes, conic) for name, conic in conics.items()}


def _variables(model: Model, cell: int, states: Array) -> dict[str, Any]:
    cast, values = model.cast(cell), model.grid.values([cell])

    def described(data: Any, long_name: str, units: str, symbol: str = "", dims: tuple[str, ...] = ()) -> Any:
        about = {"long_name": long_name, "units": model.units.get(units, units)} | (
            {"symbol": symbol} if symbol else {}
        )
        return ("time", *dims), data, about

    bodies = dict(zip(cast.gm, states.transpose(1, 2, 0), strict=True))
    about_star = {name: Conic(Vector(state[:3]), Vector(state[3:]), 1.0) for name, state in bodies.items()}
    conics = conics_of(cast, states)
    own, others = conics[cast.subject], [name for name in bodies if name != cast.subject]
    found = {"state": described(bodies[cast.subject].T, "position and velocity", "state", dims=("component",))}
    found |= {name: ("time", *about) for name, about in described_elements(own, model.units["length"]).items()}
    for name, parts in model.angles.items():
        found[f"{name}_angle" if name in found else name] = described(
            _angle(in_angle_axes(model, cell, conics), parts), name, "degree"
        )
    if others:
        perturbers = np.stack([bodies[name].T for name in others], axis=1)
        found["perturber_state"] = described(perturbers, "the others' states", "state", dims=("perturber", "component"))
    axes = model.longitude_axes(np.array([cell])) if model.is_tilted else None
    if isinstance(model, Satellite):
        sun = model.sun_sense(values, own)[0] * conics["sun"].mean_longitude
        for prefix, moon in ((prefix, conics[name]) for prefix, name in _MOONS.items() if name in conics):
            psi = np.degrees(sun - np.angle(_complex_apse(in_axes(axes, moon)))) % 360
            found[f"{prefix}psi"] = described(psi, "evection angle", "degree", r"\psi")
        if cast.host:
            found["companion_e"] = described(np.sqrt(conics[cast.host].e_squared), "eccentricity", "1", "e")
            apse = _apsidal_angle(*in_host_plane(axes, own, conics[cast.host]))
            found["delta_varpi"] = described(apse, "apsidal angle", "degree", r"\Delta\varpi")
    elif others:
        apses = np.transpose([_apsidal_angle(*in_host_plane(axes, own, conics[name])) for name in others])
        found["delta_varpi"] = described(apses, "apsidal angle", "degree", r"\Delta\varpi", ("perturber",))
    if cast.host:
        host = conics[cast.host]
        sigma = np.degrees(wrap(np.subtract(*(conic.mean_longitude for conic in in_host_plane(axes, own, host)))))
        found["sigma"] = described(sigma, "mean longitude minus the host's", "degree", r"\sigma")
        own, host = about_star[cast.subject], about_star[cast.host]
        ahead = host.momentum.cross(host.position) * (1 / host.h)
        for axis, direction in (("x", host.position), ("y", ahead)):
            along = own.position.dot(direction) / host.r**2
            found[f"{axis}_rotating"] = described(along, f"{axis} in the host's frame", "host's distance", axis)
        if isinstance(model, Restricted) and not (model.is_secular or model.about):
            e_p = _proper_eccentricity(values["mu"][0], values["e_planet"][0], own, host)
            found["proper_eccentricity"] = described(e_p, "proper eccentricity", "1", r"e_\mathrm{p}")
    return found


def _angle(conics: Mapping[str, Conic], parts: Mapping[tuple[str, str], int]) -> Array:
    terms = ((longitude_of(conics[body], name), multiple) for (body, name), multiple in parts.items())
    return np.degrees(sum(np.where(exists, angle * multiple, np.nan) for (angle, exists), multiple in terms)) % 360


def _complex_apse(conic: Conic) -> Array:
    """A circular orbit's pericentre is taken to lie on +x."""
    return np.where(conic.e_squared > 1e-18, conic.apse[0] + 1j * conic.apse[1], 1.0)


def _apsidal_angle(own: Conic, other: Conic) -> Array:
    return np.asarray(np.angle(_complex_apse(own) * _complex_apse(other).conj(), deg=True))


def orbit(
    source: xr.Dataset | Source,
    at: Mapping[str, Any] | None = None,
    *,
    duration: float | None = None,
    samples: int = SAMPLES,
) -> xr.Dataset:
    """Integrate one orbit again, and return its elements, angles and indicators at even times, up to where it stops.

    From a cube or a store it is the nearest cell, just as it ran there. From a sweep it has exactly the values
    given.

    Args:
        source: A cube, a store or a sweep.
        at: A value for each dimension, in its own unit, as in {"a": 5.2, "e": 0.1}.
        duration: In years, or in the restricted model in periods of the planet. The default is the sweep's.
        samples: The number of times.

    Example:
        >>> analysis.orbit("trojans.zarr", {"delta_u": 0.376, "e_p": 0.016}).sigma.plot()
    """
    return time_series(*chosen_cell(source, at), duration, samples, lambda: False)


def time_series(
    model: Model, cell: int, duration: float | None, samples: int, is_halted: Callable[[], bool]
) -> xr.Dataset:
    duration = model.duration if duration is None else checked("duration", ANY_NUMBER, duration)
    history = follow(model, cell, duration, checked("samples", whole(2, 100_000), samples), is_halted)
    cast, values = model.cast(cell), model.grid.shown([cell])
    with np.errstate(all="ignore"):
        variables = _variables(model, cell, history.states)
    for name, series in history.indicators.items():
        variables[name] = ("time", series, {"long_name": QUANTITIES[name].long_name, "units": "1"})
    coordinates: dict[str, Any] = {
        name: ((), values[name][0], about.attributes) for name, about in coordinates_of(model).items() if name in values
    }
    coordinates = {name + "_0" * (name in variables): value for name, value in coordinates.items()}
    coordinates["time"] = ("time", history.times, {"long_name": "time", "units": model.units["time"], "symbol": "t"})
    coordinates |= {"component": list(COMPONENTS), "perturber": [name for name in cast.gm if name != cast.subject]}
    return xr.Dataset(
        variables,
        coordinates,
        {"outcome": history.status.name.lower(), "sweep": json.dumps(model.resolved), "angles": " ".join(model.angles)},
    )


def initial_conditions(source: xr.Dataset | Source, at: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Return the mass and the first state of every body in one cell, about the central one, for another code.

    The units are au, years and solar masses, or those of the restricted model. The attribute `G` is in the same.

    Args:
        source: A cube, a store or a sweep.
        at: A value for each dimension, in its own unit, as in {"a": 5.2, "e": 0.1}.

    Example:
        >>> analysis.initial_conditions("kepler.zarr", {"a": 0.7, "e": 0}).to_dataframe()
    """
    model, cell = chosen_cell(source, at)
    cast, history = model.cast(cell), follow(model, cell, 0.0, 2)
    names, states = [model.bodies[0], *cast.gm], np.vstack([np.zeros(6), history.states[0]])
    is_scaled = isinstance(model, Restricted)
    masses = [cast.masses[name] for name in names]
    variables: dict[str, Any] = {"mass": ("name", masses, {"units": "1" if is_scaled else "solar masses"})}
    for component, values in zip(COMPONENTS, states.T, strict=True):
        variables[component] = ("name", values, {"units": model.units["speed" if "v" in component else "length"]})
    return xr.Dataset(variables, {"name": names}, {"G": 1.0 if is_scaled else G})
