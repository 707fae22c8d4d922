"""Evaluates the criteria for each cell of a cube, and draws their boundaries over its map."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis.cubes import plan_of, status_codes
from ...analysis.figures.canvas import Figure, Panel, outlined, panels_of, styled
from ...analysis.figures.keys import add_to_key
from ...analysis.figures.overlays import cells_under
from ...analysis.figures.panels import cell_edges, is_uneven_list
from ...analysis.figures.styles import BLACK, BLUE, GREEN, PINK
from ...analysis.names import indices_in
from ...grids.errors import SweepError, suggestion
from ...grids.models.plan import Plan
from ...kernels.tracing.arithmetic import Array
from . import fits, planets
from .bodies import Bodies
from .hill import hill

_BATCH = 2**15  # cells
_MOST_PHASES = 8
_STEEPEST = 3.0  # the logarithm of a margin is cut off at this, since it may be infinite


class Criterion(NamedTuple):
    """A criterion's function, its title and style in a figure, and what it `needs`, as text for an error message."""

    margin: Callable[[Bodies], Array | None]
    title: str
    needs: str
    colour: str
    dashes: Any


_PLANETS = "bodies of less than 2% of the mass that they orbit"
_NEAR_PLANE = "two bodies about one centre, within 10° of a plane, with less than 0.8% of its mass"
_MOON = "moon of a planet, with e ≤ 0.1, within 10° of the plane of its planet's orbit"
CRITERIA = {
    "hill": Criterion(
        hill, "Hill stability", "just three bodies, and with a test particle a circular pair", BLACK, "-"
    ),
    "crossing": Criterion(planets.crossing, "crossing orbits", f"two {_PLANETS}", BLACK, ":"),
    "overlap": Criterion(planets.overlap, "first-order overlap", f"{_NEAR_PLANE}, and e ≤ 0.1", GREEN, "-"),
    "eccentric_overlap": Criterion(
        planets.eccentric_overlap, "Hadden & Lithwick 2018", f"{_NEAR_PLANE}, eccentric, inside the 2:1", GREEN, "--"
    ),
    "amd": Criterion(planets.amd, "AMD stability", f"two or more massive {_PLANETS}", PINK, "-."),
    "holman_wiegert": Criterion(
        fits.holman_wiegert,
        "Holman & Wiegert 1999",
        "a prograde planet with e ≤ 0.1, near the plane of a binary with μ from 0.1 to 0.9 and e up to 0.7 or 0.8",
        BLACK,
        "--",
    ),
    "mardling_aarseth": Criterion(fits.mardling_aarseth, "Mardling & Aarseth 2001", "just three stars", BLUE, "--"),
    "prograde_moons": Criterion(fits.prograde_moons, "Rosario-Franco et al. 2020", f"a prograde {_MOON}", BLACK, "--"),
    "retrograde_moons": Criterion(fits.retrograde_moons, "Quarles et al. 2021", f"a retrograde {_MOON}", BLACK, "-."),
}


def _chosen(names: str | Sequence[str]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in (name for name in names if name not in CRITERIA):
        raise SweepError(f"there is no criterion '{name}'. {suggestion(name, CRITERIA)}")
    return names


def _margins(plan: Plan, cells: xr.DataArray, names: Sequence[str]) -> xr.Dataset:
    """Return the margins in these cells, leaving out any criterion that applies to none of them."""
    numbers = cells.values.ravel()
    found = {name: np.full(len(numbers), np.nan) for name in names or CRITERIA}
    for first in range(0, len(numbers), _BATCH):
        with np.errstate(all="ignore"):
            bodies = Bodies(*plan.description.point_masses(numbers[first : first + _BATCH]), plan.model.swept)
            for name, values in found.items():
                margin = CRITERIA[name].margin(bodies)
                values[first : first + _BATCH] = np.nan if margin is None else margin
    return xr.Dataset(
        {name: cells.copy(data=x.reshape(cells.shape)) for name, x in found.items() if not np.isnan(x).all()}
    )


def _require(names: Sequence[str], found: Sequence[Any]) -> None:
    for name in (name for name in names if name not in found):
        raise SweepError(f"the criterion '{name}' applies to no cell here: it needs {CRITERIA[name].needs}")
    if not found:
        raise SweepError(f"none of the criteria applies to these cells. Name one to see why: {', '.join(CRITERIA)}")


def stability_criteria(cube: xr.Dataset, names: str | Sequence[str] = ()) -> xr.Dataset:
    """Return the margin of each published criterion in each cell, from its initial orbits.

    It is above 1 where the criterion has the cell stable, and NaN where the criterion does not apply.

    Args:
        cube: A cube, which need not have been computed: one from `sweeps.lazy` will do.
        names: Some of hill, crossing, overlap, eccentric_overlap, amd, holman_wiegert, mardling_aarseth, prograde_moons
            and retrograde_moons. The default is all that apply.

    Example:
        >>> theory.stability_criteria(cube, "hill").hill > 1
    """
    status_codes(cube)
    plan, names, cells = plan_of(cube), _chosen(names), xr.DataArray(0)
    for axis, size in plan.grid.sizes.items():
        if axis not in cube.coords:
            raise SweepError(f"this needs every axis of the sweep, and {axis} has been taken out of the cube")
        cells = cells * size + cube[axis].copy(data=indices_in(plan, axis, cube[axis].values)).drop_attrs(deep=False)
    found = _margins(plan, cells, names)
    _require(names, list(found))
    for name, margin in found.items():
        margin.attrs = {"long_name": f"margin of {CRITERIA[str(name)].title}", "units": "1"}
    return found


def _crossings(places: Array, heights: Array) -> list[float]:
    """Return the places at which `heights` changes sign, by linear interpolation."""
    crossed = np.flatnonzero(((heights[:-1] > 0) != (heights[1:] > 0)) & ~np.isnan(np.diff(heights)))
    return [places[k] + (places[k + 1] - places[k]) * heights[k] / (heights[k] - heights[k + 1]) for k in crossed]


def _across_bands(bands: xr.DataArray, places: Array, heights: Array) -> list[Array]:
    """Return the boundary's segments on a map where each value of one axis is drawn as a band.

    A segment crosses a band wherever that band's row of `heights`, the logarithm of the margin, is zero.
    """
    rows = zip(itertools.pairwise(cell_edges(bands)), heights, strict=True)
    return [np.array([[end, place] for end in ends]) for ends, row in rows for place in _crossings(places, row)]


def _draw(panel: Panel, margin: xr.DataArray, look: dict[str, Any]) -> bool:
    """Draw the curve on which the margin is 1, and return whether any of it is on the panel."""
    with np.errstate(divide="ignore"):
        heights = np.clip(np.log(np.maximum(margin.values, 0)), -_STEEPEST, _STEEPEST)
    if margin.ndim == 1:
        return bool([panel.axes.axvline(place, **look) for place in _crossings(margin.x.values, heights)])
    lines: Any
    if is_uneven_list(margin.x):
        lines = _across_bands(margin.x, margin.y.values, heights)
    elif is_uneven_list(margin.y):
        lines = [line[:, ::-1] for line in _across_bands(margin.y, margin.x.values, heights.T)]
    else:
        lines = contour_generator(margin.x, margin.y, np.ma.masked_invalid(heights.T), line_type="Separate").lines(0.0)
    for line in lines:
        panel.axes.plot(*np.transpose(line), scalex=False, scaley=False, **look)
    return bool(lines)


@styled
def draw_criteria(
    figure: Figure, cube: xr.Dataset, names: str | Sequence[str] = (), *, ax: Axes | None = None
) -> Figure:
    """Draw the boundaries of published criteria over a map, where they apply, and return its figure.

    Where phases were summed into a cell, the criterion must hold for each of up to eight of them.

    Args:
        figure: What `plot` returned.
        cube: The cube that it shows.
        names: As for `stability_criteria`.
        ax: The one panel to draw on. The default is all.

    Example:
        >>> theory.draw_criteria(analysis.plot(cube), cube, ["hill", "crossing"])
    """
    plan, names, panels = plan_of(cube), _chosen(names), panels_of(figure, ax)
    drawn, verdicts = dict[str, Line2D](), dict[str, set[bool]]()
    for panel in panels:
        for name, each in _margins(plan, cells_under(cube, panel, _MOST_PHASES), names).items():
            margin, own = each.min("other"), CRITERIA[name := str(name)]
            look = {"color": own.colour, "linestyle": own.dashes, "linewidth": 1.1}
            look |= {"path_effects": outlined(1.1, "white"), "zorder": 2.5}
            verdicts.setdefault(name, set()).update(map(bool, np.unique(margin.values[margin.notnull().values] > 1)))
            if _draw(panel, margin, look):
                drawn[name] = Line2D([], [], label=own.title, **look)
    _require(names, list(verdicts))
    words: dict[tuple[bool, ...], str] = {(True,): "stable throughout", (False,): "unstable throughout"}
    absent = (name for name in verdicts if name not in drawn and (names or not drawn))
    notes = [f"{CRITERIA[name].title}: {words.get(tuple(verdicts[name]), 'no boundary here')}" for name in absent]
    add_to_key(panels[-1].axes, list(drawn.values()), notes)
    return figure
