"""The mean of a tracked formula between two snapshots."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..grids.errors import SweepError, suggestion
from .statistics.population import has_status


def interval_means(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Return the time average of a tracked formula from each snapshot to the next, beginning at t = 0.

    The cube holds m(t), the mean from 0 to t. The mean from t1 to t2 is (t2 m(t2) - t1 m(t1)) / (t2 - t1).

    Args:
        cube: A cube with snapshots. Leave some out to join their intervals.
        name: The formula's name in measure.track, or "mean_a".

    Returns:
        The means along `time`, which is the middle of each interval. A mean is NaN if the orbit did not survive to the
            end of its interval.

    Example:
        >>> analysis.interval_means(cube, "size").polyfit("time", 1)
    """
    known = {str(each).removesuffix("_mean"): each for each in cube.data_vars if str(each).endswith("_mean")}
    known |= {"mean_a": "mean_a"} if "mean_a" in cube else {}
    if (variable := known.get(name, known.get(str(name).removesuffix("_mean")))) is None:
        advice = suggestion(name, known) if known else 'Give the sweep one, as in track.size = "a" in [measure].'
        raise SweepError(f"the cube tracks no formula '{name}'. {advice}")
    if "time" not in cube.dims:
        raise SweepError("this needs several times: give the sweep integration.snapshots")
    cube = cube.isel(time=np.argsort(np.abs(cube.time.values))).drop_duplicates("time")
    cube = cube.isel(time=cube.time.values != 0)
    if (cube.time > 0).any() and (cube.time < 0).any():
        raise SweepError("a mean runs from t = 0 one way: select the times of one sign")
    integral = (cube[variable] * cube.time).where(has_status(cube, "survived"))
    starts = cube.time.shift(time=1, fill_value=0.0)
    means = (integral - integral.shift(time=1, fill_value=0.0)) / (cube.time - starts)
    middles = ("time", (cube.time + starts).values / 2, cube.time.attrs)
    return xr.DataArray(means.assign_coords(time=middles).rename(variable)).assign_attrs(cube[variable].attrs)
