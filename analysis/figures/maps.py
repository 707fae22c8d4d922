"""The public function `plot`, which works out from its arguments which kind of figure to draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes

from ...grids.errors import SweepError, suggestion
from ...grids.values.parameters import SAMPLE
from .. import reducing
from ..cubes import phase_dimensions, select, status_codes
from ..limits import limit_arguments, stability_limit
from ..names import is_position
from ..statistics.population import escaping_by
from ..statistics.stable import judged
from .canvas import Figure, figure_of, panels_of, styled
from .cells import draw_cells
from .contents import has_random_phases
from .derived import relabelled
from .lifetimes import draw_lifetimes
from .limits import draw_limit


def _limit_of(cube: xr.Dataset, limit: str | Mapping[str, Any], x: str | None, y: str | None) -> xr.Dataset:
    """Return the limit of stability to draw. By default it pools all phases but those that are axes of the figure."""
    shown = {dimension for name in (x, y) if name in cube.coords for dimension in cube[name].dims}
    arguments = limit_arguments(limit)
    shown |= set(cube[arguments["along"]].dims) if arguments["along"] in cube.coords else set()
    arguments.setdefault("over", [name for name in phase_dimensions(cube) if name not in shown])
    return stability_limit(cube, **arguments)


def _plane_of(cube: xr.Dataset, limit: xr.Dataset, x: str | None, y: str | None) -> tuple[str | None, str | None]:
    """Choose x and y for a figure with a limit. By default y is the limit's axis, and x the longest of the others."""
    others = [str(name) for name in limit.limit.dims if cube[name].dtype.kind == "f" and cube.sizes[name] > 1]
    other = max(others, key=lambda name: (name != "time", cube.sizes[name]), default=None)
    if x and y:
        return x, y
    if x == limit.along:
        return x, other
    if y and y != limit.along:
        return limit.along, y
    return (x or other, limit.along) if x or other else (limit.along, None)


@styled
def plot(
    cube: xr.Dataset,
    var: str | None = None,
    *,
    sel: Mapping[str, Any] | None = None,
    x: str | None = None,
    y: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    scale: str | None = None,
    cmap: str | None = None,
    all_orbits: bool = False,
    reduce: Mapping[str, str] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    stable: str | None = None,
    limit: str | Mapping[str, Any] | None = None,
    fit: str | None = None,
    between: Sequence[float] | None = None,
    bins: int | None = None,
) -> Figure:
    """Draw a variable as a map, with a panel for each value of the other dimensions. Return the matplotlib figure.

    Orbits that stopped, failed or are pending get flat colours of their own, with a legend. With one dimension left,
    the figure is a curve. For a cube of samples, the default is the stable fraction in bins of the columns `x` and `y`.

    Args:
        cube: A cube, as `open` returns it. It may have variables and coordinates that you have added.
        var: The variable. The default is the sweep's first quantity, or else the escape time.
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}. Values are in each
            axis's own unit.
        x: The horizontal axis: a dimension or a coordinate. It may also be a variable, or a part of one such as
            final_x, and then each cell is drawn as a point.
        y: The vertical axis, likewise.
        vmin: The low end of the colour scale, in the variable's unit.
        vmax: Its high end.
        scale: "linear" or "log".
        cmap: The name of a matplotlib colour map.
        all_orbits: Colour stopped orbits too, by their last value.
        reduce: Dimensions to take out first, as in {"mean_anomaly": "worst"}.
        ax: Matplotlib axes to draw on, or a list with one for each panel. The default is a new figure.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".
        limit: An axis along which to draw the limit of stability; or the arguments of `stability_limit`, as a dict.
        fit: A parameter against which to draw the times of escape instead, with the line that `stats` fits.
        between: The least and the greatest value of that parameter to fit, in its own unit.
        bins: How many bins of samples to take along each parameter. The default follows from their number.

    Example:
        >>> libration.plot(cube, "megno", sel={"e_planet": 0.02}).savefig("megno.pdf")
    """
    if cmap is not None and cmap not in mpl.colormaps:
        raise SweepError(f"there is no colour map '{cmap}'. {suggestion(cmap, list(mpl.colormaps))}")
    if scale not in (None, "linear", "log"):
        raise SweepError(f"scale cannot be {scale!r}. Choose from: linear, log.")
    look = {"vmin": vmin, "vmax": vmax, "scale": scale, "cmap": cmap, "all_orbits": all_orbits or None, "bins": bins}
    status_codes(cube)
    cube, reduce = select(relabelled(cube, (var, x, y)), sel or {}), dict(reduce or {})
    if fit is not None:
        unused = look | {"x": x, "y": y, "stable": stable, "limit": limit}
        for name in (name for name, value in unused.items() if value is not None):
            raise SweepError(f"a fit has a figure of its own, so it does not go with {name}")
        if "fraction" in reduce.values():
            raise SweepError("a fraction has no time of escape to fit: reduce by worst or median")
        return draw_lifetimes(reducing.reduce(escaping_by(cube, var or "escape_time"), reduce), fit, between, ax)
    if between is not None:
        raise SweepError("--between (between=) is the range of a fit, and needs --fit (fit=)")
    how = "fraction" if var in (None, reducing.FRACTION) else "worst"
    if limit is None and has_random_phases(cube, x, y):
        reduce.setdefault(SAMPLE, how)
    if stable is not None and how == "worst" and not (limit or reduce or is_position(cube, x)):
        raise SweepError(f"what is stable does not change a map of {var}: leave that out, or add a limit")
    cube = judged(cube, stable)
    found = None if limit is None else _limit_of(cube, limit, x, y)
    if found is not None:
        x, y = _plane_of(cube, found, x, y)
        reduce = dict.fromkeys((name for name in cube.status.dims if name in found.over.split(", ")), how) | reduce
    grid, plane = draw_cells(cube, var, x, y, reduce, stable, look | {"all_orbits": all_orbits}, ax)
    if found is not None:
        for panel in panels_of(figure_of(grid[0]), grid):
            draw_limit(panel, found, plane)
    return figure_of(grid[0])
