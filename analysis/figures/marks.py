"""Marks a system's own planets on a map, or any point with its error bars."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...grids.errors import SweepError, suggestion
from ...grids.values.keys import ANY_NUMBER, NOT_NEGATIVE, as_list, checked
from ..cubes import plan_of
from . import labels
from .canvas import Figure, Panel, outlined, panels_of, styled
from .overlays import cells_under

_BEHIND_LABEL = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0, "alpha": 0.8}


def _is_inside(axes: Axes, place: list[float]) -> bool:
    return all(min(ends) <= x <= max(ends) for x, ends in zip(place, (axes.get_xlim(), axes.get_ylim()), strict=False))


def _mark(panel: Panel, place: list[float], errors: list[list[float]], label: str | None) -> None:
    """Mark a point with its error bars. On the panel of a curve, draw a vertical line with a band for its error."""
    axes, window = panel.axes, panel.axes.axis()
    look: dict[str, Any] = {"color": "black", "path_effects": outlined(1.0, "white"), "zorder": 5}
    if len(place) == 1:
        axes.axvline(place[0], linewidth=0.9, **look)
        if any(errors[0]):
            axes.axvspan(place[0] - errors[0][0], place[0] + errors[0][1], color="black", alpha=0.15, linewidth=0)
    else:
        bars: dict[str, Any] = {
            f"{x}err": np.reshape(own, (2, 1)) for x, own in zip("xy", errors, strict=True) if any(own)
        }
        if bars:
            axes.errorbar(place[0], place[1], fmt="none", elinewidth=1.0, **bars, **look)
        face: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": "black", "markersize": 5}
        axes.plot(*place, "o", zorder=6, clip_on=False, in_layout=False, **face)
    axes.axis(window)
    if label:
        frame = axes.transData if len(place) > 1 else axes.get_xaxis_transform()
        anchor = (place[0], place[1] if len(place) > 1 else 0.9)
        x, y = np.where((frame - axes.transAxes).transform(anchor) > 0.8, -5, 5)
        look |= {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
        look |= {"path_effects": None, "in_layout": False, "bbox": _BEHIND_LABEL}
        axes.annotate(label, anchor, (x, y), xycoords=frame, textcoords="offset points", **look)


def _with_errors(name: str, given: Any) -> tuple[float, list[float]]:
    items = as_list(given) or [given]
    if len(items) > 3:
        raise SweepError(f"{name} of a point is a value, (value, error) or (value, below, above), not {given!r}")
    errors = [checked(f"the error of {name}", NOT_NEGATIVE, error) for error in items[1:]] or [0.0]
    return checked(name, ANY_NUMBER, items[0]), [errors[0], errors[-1]]


@styled
def mark_point(figure: Figure, at: Mapping[str, Any], label: str | None = None, *, ax: Axes | None = None) -> Figure:
    """Mark a point on a map, with its error bars, and return the figure.

    Args:
        figure: What `plot` returned.
        at: For each axis of the map, and in its unit: a value, (value, error) or (value, below, above).
        label: Words to put beside it.
        ax: The one panel to draw on. The default is all.

    Example:
        >>> analysis.mark_point(analysis.plot(cube), {"delta_u": (0.3, 0.05), "e_p": (0.04, 0.01, 0.02)}, "2010 TK7")
    """
    for panel in panels_of(figure, ax):
        for name in (name for name in at if name not in panel.plane):
            raise SweepError(f"'{name}' is no axis of this figure. {suggestion(name, panel.plane)}")
        for name in (name for name in panel.plane if name not in at):
            raise SweepError(f"a point on this figure needs a value of {name}")
        places, errors = zip(*(_with_errors(name, at[name]) for name in panel.plane), strict=True)
        if not _is_inside(panel.axes, list(places)):
            where = ", ".join(f"{name} = {place:g}" for name, place in zip(panel.plane, places, strict=True))
            raise SweepError(f"the point at {where} is outside the figure: check its units, or give --xlim and --ylim")
        _mark(panel, list(places), list(errors), label)
    return figure


@styled
def mark_planets(figure: Figure, cube: xr.Dataset, *, ax: Axes | None = None) -> Figure:
    """Mark the system's own bodies on a map over the swept orbit's elements, and return its figure.

    It marks the bodies that orbit the same centre as the swept body. It marks the swept body too, if [system] gives
    that body the elements on the map's axes.

    Args:
        figure: What `plot` returned.
        cube: The cube that it shows.
        ax: The one panel to draw on. The default is all.

    Example:
        >>> analysis.mark_planets(analysis.plot(cube), cube)
    """
    plan, missed, count = plan_of(cube), dict[str, str](), 0
    for panel in panels_of(figure, ax):
        cell = int(cells_under(cube, panel).values.flat[0])
        for name, elements in plan.description.own_bodies(cell, panel.plane).items():
            place = [elements[axis] for axis in panel.plane]
            missed[name] = f"{name} is at {', '.join(f'{axis} = {elements[axis]:.4g}' for axis in panel.plane)}"
            if _is_inside(panel.axes, place):
                _mark(panel, place, [[0.0, 0.0]] * len(place), labels.as_text(name))
                count += 1
    if not count:
        where = "; ".join(missed.values()) or "give the swept body its own elements in [system]"
        raise SweepError(f"no body of the system lies on this map: {where}")
    return figure
