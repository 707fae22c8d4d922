"""Mean orbits by the symplectic mapping, which sweeps have as `method = "mapping"`."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.charts.elements import described_elements
from ..kernels.arithmetic import Vector
from ..kernels.conic import Conic

EARTH = {"mu": 3.0404e-6, "e_planet": 0.0167}
# Table 1 of Dvorak, Lhotka and Zhou (2012), with its angles counted from the Earth's at JD 2455800.5.
TK7 = {"a": 1.00037, "e": 0.190818, "i": 20.88, "node": 353.5, "peri": 45.846, "sigma": 25.0}


def mean_orbits(mu: float, e_planet: float, periods: float, samples: int = 751, **elements: Any) -> xr.Dataset:
    """Return the elements and sigma of orbits at even times. `elements` are keys of that chart, and can be lists."""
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
