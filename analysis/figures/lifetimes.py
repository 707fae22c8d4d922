"""Draws every orbit's time of escape against a parameter, with the survivors as lower limits, and the fitted line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..statistics.lifetimes import fit_lifetimes, fitted_groups, lifetimes
from ..statistics.population import Population
from ..statistics.wording import with_error
from . import labels
from .canvas import Figure, add_panel, figure_of, fixed_values
from .contents import of_one_sample
from .keys import Key
from .panels import LOWER_LIMIT, draw_lower_limits, label_panel, panel_axes
from .styles import INK, RED

_ESCAPED: dict[str, Any] = {"color": INK, "marker": "o", "linestyle": "none", "markeredgewidth": 0}


def _draw_line(axes: Axes, line: xr.Dataset, is_log: bool) -> None:
    """Draw the fitted line and its slope. The line is dotted outside the range that was fitted."""
    for ends, dashes in (((line.low, line.high), "-"), (axes.get_xlim(), ":")):
        places = (np.geomspace if is_log else np.linspace)(float(ends[0]), float(ends[1]), 50)
        x = np.log10(places) if is_log else places
        axes.plot(places, 10 ** np.clip(float(line.intercept) + float(line.slope) * x, -99, 99), dashes, color=RED,
                  linewidth=1.4, scalex=False, scaley=False)  # fmt: skip
    place = (0.97, "right") if line.slope > 0 else (0.03, "left")
    words = f"slope {with_error(float(line.slope), float(line.slope_error))}".replace("-", "−")
    axes.text(place[0], 0.04, words, color=RED, ha=place[1], va="bottom", transform=axes.transAxes)


def draw_lifetimes(cube: xr.Dataset, along: str, between: Sequence[float] | None, ax: Any) -> Figure:
    population = Population(cube, fitted_groups(cube, along), None)
    orbits = lifetimes(population, along)
    lines = fit_lifetimes(population, orbits, along, between)
    grid = panel_axes({name: orbits.sizes[name] for name in population.by}, ax)
    titles = {"order": population.by, "implied": of_one_sample(cube)}
    up = xr.DataArray(name="escape_time", attrs=cube.escape_time.attrs)
    for axes, index in zip(grid, np.ndindex(lines.slope.shape), strict=True):
        own = orbits.isel(dict(zip(population.by, index, strict=True))).assign_attrs(titles)
        x, lasted, escaped, weight = (own[name].values.ravel() for name in ("x", "lasted", "escaped", "weight"))
        shown, size = (lasted > 0) & (weight > 0), float(np.clip(90 / math.sqrt(x.size), 1.5, 4))
        axes.plot(x[shown & escaped], lasted[shown & escaped], markersize=size, rasterized=x.size > 2000, **_ESCAPED)
        own = own.drop_vars([name for name in own.coords if name == "time"])
        label_panel(axes, own, own.x.rename(along), up, len(grid) if ax is None else None)
        draw_lower_limits(axes, x, np.where(shown & ~escaped, lasted, np.nan), is_log=True)
        add_panel(axes, [along], fixed_values(own))
    for axes in grid:
        axes.axis(axes.axis())  # fixes the axis limits, so that the fitted lines do not change them
    for axes, index in zip(grid, np.ndindex(lines.slope.shape), strict=True):
        if np.isfinite((line := lines.isel(dict(zip(population.by, index, strict=True)))).slope):
            _draw_line(axes, line, orbits.x.attrs.get("spacing") == "log")
    shown = (orbits.lasted > 0) & (orbits.weight > 0)
    lost, lasting = int((shown & orbits.escaped).sum()), int((shown & ~orbits.escaped).sum())
    handles = [Line2D([], [], label=f"{lost:,} lost", markersize=4, **_ESCAPED)]
    handles += [Line2D([], [], label=f"{lasting:,} lower limits", **LOWER_LIMIT)] * bool(lasting)
    handles += [Line2D([], [], color=RED, linewidth=1.4, label="fit")] * bool(lines.slope.notnull().any())
    notes = [f"{count:,} that stopped at once are not shown"] if (count := int((orbits.lasted == 0).sum())) else []
    notes += ["where there is no line, too few were lost to fit one"] * bool(lines.slope.isnull().any())
    notes += [labels.SURVEY] * (cube.attrs.get("precision") == "survey")
    notes += [labels.WEIGHTED] * (population.weights is not None)
    Key(grid, ax is None).add(handles, notes + ["only the coarse lattice is shown"] * ("refinement" in cube.attrs))
    return figure_of(grid[0])
