"""Follows mean co-orbital elements with a symplectic mapping.

The default is libration's explicit mapping, which a sweep selects with `method = "mapping"`. The alternative is
Hadjidemetriou's, in `implicit_mapping`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.charts.elements import described_elements
from ..grids.models.restricted.schema import MOST_MAPPED_MU
from ..grids.values.keys import checked, number, whole
from ..kernels.celestial.conics.conic import Conic
from ..kernels.tracing.arithmetic import Vector
from . import implicit_mapping
from .validity import warn_beyond

EARTH = {"mu": 3.0404e-6, "e_planet": 0.0167}
# The Earth's Trojan 2010 TK7, from table 1 of Dvorak, Lhotka and Zhou (2012). Its angles are measured from the Earth's
# at JD 2455800.5.
TK7 = {"a": 1.00037, "e": 0.190818, "i": 20.88, "node": 353.5, "peri": 45.846, "sigma": 25.0}


def _implicit(mu: float, e_planet: float, first: xr.Dataset, periods: float, samples: int) -> xr.Dataset:
    """Advance the mean elements in `first` by the implicit mapping, and sample them at whole periods."""
    warn_beyond("the mapping", mu=(mu, MOST_MAPPED_MU))
    steps = np.unique(np.linspace(0, abs(checked("periods", number(-1e7, 1e7), periods)), samples).round().astype(int))
    steps *= -1 if periods < 0 else 1
    a, e, i, node, peri, sigma = (first[name].values.ravel() for name in ("a", "e", "i", "node", "peri", "sigma"))
    apse, tilt = e * np.exp(1j * np.radians(node + peri)), np.radians(i) * np.exp(1j * np.radians(node))
    states = implicit_mapping.iterated(
        implicit_mapping.canonical(a, apse, tilt, np.radians(sigma)), mu, e_planet, steps
    )
    with np.errstate(invalid="ignore"):
        a, apse, tilt, sigma = implicit_mapping.elements(*states)
    node, varpi, sigma = np.angle(tilt, deg=True), np.angle(apse, deg=True), np.degrees(sigma)
    found = {"a": a, "e": abs(apse), "i": np.degrees(abs(tilt))}
    angles = {"node": node, "peri": varpi - node, "mean_anomaly": sigma - varpi, "sigma": sigma}
    found |= {name: angle % 360 for name, angle in angles.items()}
    blank = first.isel(time=[0] * len(steps)).assign_coords(time=("time", steps.astype(float), first.time.attrs))
    return xr.Dataset(
        {name: blank[name].copy(data=values.reshape(blank[name].shape)) for name, values in found.items()}
    )


def mean_orbits(
    mu: float, e_planet: float, periods: float, samples: int = 751, *, implicit: bool = False, **elements: Any
) -> xr.Dataset:
    """Return the mean elements and σ of co-orbital bodies at even times, by a symplectic mapping.

    Args:
        mu: The planet's share of the mass.
        e_planet: Its eccentricity. Its plane and its pericentre are the frame.
        periods: How long to follow them, in periods of the planet. Negative runs backwards.
        samples: The number of times.
        implicit: Use Hadjidemetriou's implicit mapping, as Dvorak, Lhotka and Zhou (2012) do, in place of our explicit
            one. Its times are whole periods, and an orbit is NaN once σ comes within 6° of the planet.
        **elements: Keys of the chart `elements`, in degrees and the planet's semimajor axis. A list makes an axis.

    Example:
        >>> theory.mean_orbits(3.04e-6, 0.0167, 1000, implicit=True, a=1, e=0.19, i=21, sigma=[25, 40])
    """
    if implicit:
        first = mean_orbits(mu, e_planet, 1, 2, **elements).isel(time=[0])
        return _implicit(mu, e_planet, first, periods, checked("samples", whole(2), samples))
    times = {"start": 0, "stop": periods, "num": samples}
    cube = sweeps.run(
        {
            "system": {"model": "restricted", "mu": mu, "e_planet": e_planet},
            "orbits": {"chart": "elements", **elements},
            "integration": {"duration": periods, "method": "mapping", "snapshots": times},
            "measure": {"quantities": ["final_state"]},
        },
        progress=False,
    )
    states = np.moveaxis(cube.final_state.where(cube.escape_time.isnull()).values, -1, 0)
    conic, dimensions = Conic(Vector(states[:3]), Vector(states[3:]), 1.0), cube.status.dims
    found = {name: (dimensions, *about) for name, about in described_elements(conic, "a'").items()}
    about = {"long_name": "mean longitude minus the planet's", "units": "degree", "symbol": r"\sigma"}
    found["sigma"] = (dimensions, (np.degrees(conic.mean_longitude) - 360 * cube.time.values) % 360, about)
    starts = {name: f"{name}_0" for name in found if name in cube.coords}
    renamed = {name: (tuple(starts.get(str(d), d) for d in dims), *rest) for name, (dims, *rest) in found.items()}
    return xr.Dataset(renamed, cube.status.rename(starts).coords)
