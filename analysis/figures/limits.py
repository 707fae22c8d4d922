"""Draws the limit of stability over a map."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from ...grids.errors import SweepError
from .canvas import Panel, outlined
from .keys import add_to_key
from .overlays import part_shown
from .styles import RED, SKY

_MOST_MARKED = 30  # a curve with more points than this gets no markers or error bars
_LOOK: dict[str, Any] = {"color": RED, "linewidth": 1.3, "path_effects": outlined(1.3, "white"), "zorder": 3}
_FARTHEST: dict[str, Any] = {"color": SKY, "linewidth": 1.4, "zorder": 2.4, "label": "farthest stable"}


def draw_limit(panel: Panel, limit: xr.Dataset, dimensions: list[str]) -> None:
    """Draw the result of `stability_limit` on a panel. `dimensions` are those of the cube that run across and up."""
    axes, along = panel.axes, limit.attrs["along"]
    if along not in panel.plane:
        raise SweepError(f"the limit lies along {along}, so that must be x or y, and not {' and '.join(panel.plane)}")
    own = part_shown(limit, panel)
    own = own.isel(time=-1) if "time" in own.dims and "time" not in dimensions else own
    own = own.squeeze([name for name in own.limit.dims if name not in dimensions and own.sizes[name] == 1])
    for name in (name for name in own.limit.dims if name not in dimensions):
        raise SweepError(f"there is a limit for each {name}: choose one with --sel (sel=), or add it to --over")
    is_across, marker, handles = panel.plane[0] == along, "", list[Any]()
    if not own.limit.ndim and np.isfinite(own.limit):
        (axes.axvline if is_across else axes.axhline)(float(own.limit), **_LOOK)
        span = axes.axvspan if is_across else axes.axhspan
        span(float(own.last_stable), float(own.first_lost), color=RED, alpha=0.25, linewidth=0)
    elif own.limit.ndim:
        own = own.sortby(other := panel.plane[is_across])
        marker, errors = "o" * (own.limit.size <= _MOST_MARKED), abs(own.limit - own[["first_lost", "last_stable"]])
        ends = [errors.first_lost, errors.last_stable][:: 1 if limit.attrs["start"] == "high" else -1]
        places, window = (own.limit, own[other])[:: 1 if is_across else -1], axes.axis()
        bars: dict[str, Any] = {"xerr" if is_across else "yerr": ends} if marker else {}
        axes.errorbar(places[0], places[1], marker=marker, markersize=2.5, elinewidth=0.9, **bars, **_LOOK)
        if own.islands.any():
            farthest = (own.farthest_stable, own[other])[:: 1 if is_across else -1]
            handles.append(*axes.plot(*farthest, **_FARTHEST))
        axes.axis(window)
    label = "limit of stability" + (f", for {100 * limit.share:g}%" if limit.share < 1 else "")
    notes = ["where no limit is drawn, the axis does not reach it"] * bool(own.limit.isnull().any())
    add_to_key(axes, [Line2D([], [], marker=marker, markersize=2.5, label=label, **_LOOK), *handles], notes)
