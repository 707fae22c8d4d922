"""Reads a catalogue of real bodies as a dataset, and finds where those bodies lie on a map."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.charts.elements import described_elements
from ..grids.charts.listed import body_list, column_titles
from ..grids.errors import SweepError
from ..grids.models.planetary.particles import TestParticles
from ..grids.physics.centres import STAR
from ..grids.physics.solar import G
from ..grids.readers import catalogs
from ..grids.readers.catalogs.epochs import commonest_epoch, states_at
from ..grids.readers.catalogs.selection import labels_of, selected
from ..grids.sweep import read_model
from ..grids.values.dates import real_date
from ..grids.values.element_keys import ELEMENT_KEYS
from ..grids.values.keys import checked
from ..kernels.celestial.conics.bodies import COMPONENTS
from ..kernels.celestial.conics.conic import Conic
from ..kernels.celestial.measures.planes import WEIGHTS
from ..kernels.tracing.arithmetic import Vector
from ..kernels.tracing.elementary import wrap
from .cubes import fixed_value, plan_of, status_codes

Selection = Sequence[int | str] | int | str | None
_PERIODS = 20_000  # of the host planet: long enough for a Jupiter Trojan's node to turn twice


def read_catalog(
    path: str | os.PathLike[str],
    select: Selection = None,
    *,
    where: str | None = None,
    epoch: Any = None,
    columns: Mapping[str, str] | None = None,
    skip_bad_rows: bool = False,
) -> xr.Dataset:
    """Return the heliocentric ecliptic elements and states of real bodies, in au, degrees and years.

    The attribute `columns` says how each column of a table was interpreted.

    Args:
        path: A catalogue, in any of the known formats.
        select: Numbers or names of bodies. The default is all.
        where: A condition on a (au), e, i (degrees), q (au), H and number.
        epoch: A Julian or calendar date to propagate the bodies to. By default each stays at its own epoch.
        columns: What a table's titles mean, as in {"node": "Omega"}.
        skip_bad_rows: Leave out the rows that cannot be read, with a warning.

    Example:
        >>> analysis.read_catalog("MPCORB.DAT", [588, "Hektor"], epoch="2024-10-17")
    """
    wanted = None if select is None else checked("select", body_list, select)
    whole = catalogs.read(path, column_titles(columns or {}), skip_bad_rows)
    catalog = selected(whole, wanted, where, os.fspath(path))
    if epoch is None:
        commonest_epoch(catalog, os.fspath(path))  # raises an error if the table has no epoch
    epoch = None if epoch is None else checked("epoch", real_date, epoch)
    states = states_at(catalog, epoch)
    conic = Conic(Vector(states.T[:3]), Vector(states.T[3:]), G)
    variables: dict[str, Any] = {
        "epoch": ("body", np.full(len(catalog), epoch or catalog.epochs), {"long_name": "epoch", "units": "JD"})
    }
    variables |= {name: ("body", *about) for name, about in described_elements(conic, "au").items()}
    variables["H"] = ("body", catalog.magnitudes, {"long_name": "absolute magnitude", "units": "1"})
    variables["state"] = (("body", "component"), states, {"long_name": "position and velocity", "units": "au, au/yr"})
    names = np.array(catalog.names.tolist())
    coordinates = {"body": labels_of(catalog), "name": ("body", names), "component": list(COMPONENTS)}
    return xr.Dataset(variables, coordinates, {"columns": "; ".join(whole.account)})


def bodies_as_they_are(
    cube: xr.Dataset, path: str | os.PathLike[str], select: Selection = None, *, where: str | None = None
) -> xr.Dataset:
    """Return the catalogue's elements unchanged, to draw on a map whose axes are ordinary orbital elements."""
    plan = plan_of(cube)
    if not plan.description.takes_real_bodies:
        raise SweepError("real bodies need a map of test particles that go round the Sun, among its planets")
    found = read_catalog(path, select, where=where)
    if plan.description.centre_name(plan.model.swept) != STAR:
        warnings.warn("the bodies are drawn at their heliocentric elements, and the map's are not", stacklevel=2)
    return found


def bodies_on_plane(
    cube: xr.Dataset, path: str | os.PathLike[str], select: Selection = None, *, where: str | None = None, **run: Any
) -> xr.Dataset:
    """Integrate the real bodies that share a map's Lagrange point, to place them on it.

    Args:
        cube: A map of co-orbital motion among the Sun's planets.
        path: A catalogue.
        select: Numbers or names of bodies. The default is all.
        where: A condition on a (au), e, i (degrees), q (au), H and number.
        **run: For `sweeps.run`, such as `workers`.

    Returns:
        Each body's a (au), e and i (degrees) when it is nearest to the map's angles, and its `miss` then, in
            degrees.

    Example:
        >>> analysis.bodies_on_plane(cube, "MPCORB.DAT", where="number < 10000")
    """
    plan = plan_of(cube)
    if not plan.description.has_test_particles or not all(name in plan.grid for name in WEIGHTS):
        raise SweepError(f"real bodies need a planetary map whose [orbits] have a host, {', '.join(WEIGHTS)}")
    systems, host, a = plan.model.cohort_grid, plan.model.orbits["host"], plan.description.host_a() or math.nan
    if systems.cells > 1 and any(name in cube.dims for name in systems.sizes):
        raise SweepError(f"real bodies need one system: choose {', '.join(systems.sizes)} with --sel (sel=)")
    plane = {name: fixed_value(cube, name) for name in WEIGHTS}
    near = f"{0.9 * a} < a < {1.1 * a}" + (f" and ({where})" if where else "")
    orbits = {"chart": "catalog", "host": host, "path": os.fspath(path), "select": select, "where": near}
    # Start the real planets at the catalogue's epoch. The map's epoch is left out: it only sets the planets' phases.
    system = {key: value for key, value in plan.resolved["system"].items() if key in ("model", "planets", "absorb")}
    sweep: dict[str, Any] = {
        "system": system,
        "orbits": orbits,
        "integration": {"duration": _PERIODS * a**1.5},
        "escape": {"leave": "coorbital"},
        "measure": {"quantities": ["plane_elements"], "plane": plane},
    }
    listed: TestParticles = read_model(system, orbits)
    labels, first = listed.grid.parameters["body"].values, listed.first_orbits(np.arange(listed.grid.cells))
    sigma = wrap(first.heliocentric.mean_longitude - first.system.conics[host].mean_longitude)
    same_side = np.sin(sigma) * np.sin(np.radians(plane["sigma"])) >= 0
    if not same_side.any():
        raise SweepError(f"{path} has no body on this map's side of {host}")
    orbits["select"] = list(dict.fromkeys(label.partition("#")[0] for label in labels[same_side].tolist()))
    found = sweeps.run(sweep, **run)
    found = found.isel(body=(found.status == status_codes(found)["survived"]).values)
    names = {f"plane_{name}": name for name in ("a", "e", "i", "miss")}
    return found.drop_vars(ELEMENT_KEYS)[list(names)].rename(names)
