"""Overlays for a map: the names of resonances, stable manifolds and real bodies."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...grids.errors import SweepError
from ..bodies import bodies_as_they_are, bodies_on_plane
from ..cubes import plan_of, require_model_units, select
from ..manifolds import stable_manifolds
from ..mean_motions import commensurabilities
from ..names import indices_in
from ..resonances import FREQUENCIES, resonances
from . import labels
from .canvas import OUTLINED, Figure, Panel, panels_of, styled
from .derived import LISTS
from .pointers import point_out

_MOST_LABELS = 14
_WORST_MISS, _INCLINATION_REACH = 10.0, 9.0  # degrees
_LABEL: dict[str, Any] = {
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.4, "alpha": 0.9},
    "fontsize": "small",
    "ha": "center",
    "va": "center",
}
_MOST_POINTS = 240  # along one side of a panel, at which an overlay is worked out


def part_shown(cube: xr.Dataset, panel: Panel) -> xr.Dataset:
    return select(cube, {name: value for name, value in panel.fixed.items() if name in cube.dims})


def cells_under(cube: xr.Dataset, panel: Panel, most_others: int = 1) -> xr.DataArray:
    """Return the numbers in the sweep of a panel's cells: [across, up, other], with `x` and `y` as coordinates.

    A long axis is thinned. Where several cells were reduced into one, `other` runs over up to `most_others` of them.
    """
    plan, part = plan_of(cube), part_shown(cube, panel)
    axes = [part[name] if name in part.coords else xr.DataArray() for name in panel.plane]
    names = [str(axis.dims[0]) for axis in axes if axis.ndim == 1 and axis.dims[0] in plan.grid.sizes]
    if len(set(names)) < len(axes) or set(names) & set(LISTS):
        raise SweepError(f"this goes on a grid of orbits, and {' and '.join(panel.plane)} are not its axes")
    indices, coordinates = dict[str, Any](), {}
    for side, axis, name in zip("xy", axes, names, strict=False):
        kept = np.argsort(axis.values)[np.unique(np.linspace(0, axis.size - 1, _MOST_POINTS).round().astype(int))]
        indices[name] = xr.DataArray(indices_in(plan, name, part[name].values)[kept], dims=side)
        coordinates[side] = side, axis.values[kept], axis.attrs
    others = {
        name: indices_in(plan, name, np.atleast_1d(part[name])) if name in part.coords else np.arange(size)
        for name, size in plan.grid.sizes.items()
        if name not in names
    }
    count = math.prod(map(len, others.values()))
    chosen = np.random.default_rng(0).choice(count, most_others, replace=False) if count > most_others > 1 else None
    places = np.unravel_index(
        np.arange(min(count, most_others)) if chosen is None else chosen, [*map(len, others.values()), 1]
    )
    indices |= {
        name: xr.DataArray(own[k], dims="other") for (name, own), k in zip(others.items(), places, strict=False)
    }
    cells = xr.DataArray([0], dims="other").isel(other=places[-1])
    for name, size in plan.grid.sizes.items():
        cells = cells * size + indices[name]
    return cells.transpose(*coordinates, "other").assign_coords(coordinates)


def _mark_mean_motions(panel: Panel, cube: xr.Dataset) -> bool:
    """Mark each resonance whose label has room, lowest order first. Return whether any lies along the axes."""
    axes, taken, has_periods = panel.axes, list[Any](), False
    for is_across, axis in zip((True, False), panel.plane, strict=False):
        found = commensurabilities(cube, axis, panel.fixed)
        has_periods, is_named = has_periods or bool(found), len({one.body for one in found}) > 1
        for one in found:
            name = f"{one.p}:{one.q}" + (f"\n{labels.as_text(one.body)}" if is_named else "")
            where = {
                "xy": (one.place, 1),
                "xytext": (0, -14 if is_named else -9),
                "xycoords": axes.get_xaxis_transform(),
            }
            if not is_across:
                where = {"xy": (1, one.place), "xytext": (-20, 0), "xycoords": axes.get_yaxis_transform()}
            label = axes.annotate(name, textcoords="offset points", **where, **_LABEL)  # type: ignore[arg-type]
            box = label.get_window_extent().padded(2)
            if box.count_overlaps(taken):
                label.remove()
                continue
            taken.append(box)
            line = axes.axvline if is_across else axes.axhline
            line(one.place, 0.85, 1, color="white", linewidth=0.7, path_effects=OUTLINED)  # short, to hide no gap
    return has_periods


@styled
def label_resonances(figure: Figure, cube: xr.Dataset, *, ax: Axes | None = None, **options: Any) -> Figure:
    """Name the resonances on a map, and return its figure.

    If the cube has the three frequencies of co-orbital motion, they are the widest that `resonances` finds.
    Otherwise they are the mean-motion resonances of low order, along any axis that changes a period.

    Args:
        figure: What `plot` returned.
        cube: The cube that it shows.
        ax: The one panel to draw on. The default is all.
        **options: For `resonances`.

    Example:
        >>> analysis.label_resonances(analysis.plot(cube), cube)
    """
    panels = panels_of(figure, ax)
    figure.draw_without_rendering()  # lays it out, so that overlaps can be judged
    if not set(FREQUENCIES) <= set(cube) and not options:
        if not any([_mark_mean_motions(panel, cube) for panel in panels]):  # noqa: C419
            raise SweepError(
                "no mean-motion resonance of low order lies along these axes. For those of co-orbital motion, add "
                f"{', '.join(FREQUENCIES)} to measure.quantities."
            )
        return figure
    for panel in panels:
        found, middle = resonances(part_shown(cube, panel), **options)[:_MOST_LABELS], np.mean(panel.axes.get_ylim())
        places = {one.name.replace("-", "−"): [*map(one.position.get, panel.plane), middle][:2] for one in found}
        point_out(panel.axes, places, _LABEL)
    return figure


@styled
def draw_manifolds(figure: Figure, cube: xr.Dataset, *, ax: Axes | None = None, **options: Any) -> Figure:
    """Mark the stable manifolds of the orbits about L3 on a map over delta_u and e_p. Return its figure.

    Args:
        figure: What `plot` returned.
        cube: The cube that it shows.
        ax: The one panel to draw on. The default is all.
        **options: For `stable_manifolds`.

    Example:
        >>> analysis.draw_manifolds(analysis.plot(cube), cube, levels=50)
    """
    for panel in panels_of(figure, ax):
        require_model_units(cube)
        points = stable_manifolds(part_shown(cube, panel), **options)
        if not set(panel.plane) <= set(points.variables):
            raise SweepError(f"the manifolds go on a map over delta_u and e_p, not {', '.join(panel.plane)}")
        panel.axes.plot(*(points[name] for name in panel.plane), ".", ms=2, markeredgewidth=0, color="#00e5ff",
                        scalex=False, scaley=False, rasterized=True)  # fmt: skip
    return figure


def _mark_bodies(panel: Panel, cube: xr.Dataset, bodies: xr.Dataset, shown: Any) -> None:
    parameters = plan_of(cube).grid.parameters
    if "i" not in panel.plane and "body" not in cube.dims:  # real bodies have no one inclination
        own = (
            panel.fixed["i"] * parameters["i"].factor
            if "i" in panel.fixed
            else plan_of(cube).grid.values([0]).get("i", [0.0])[0]
        )
        shown = shown & (np.abs(bodies.i.values - own) <= _INCLINATION_REACH)
    size = float(np.clip(120 / np.sqrt(1 + shown.sum()), 3, 9))
    places = (bodies[name].values[shown] / getattr(parameters.get(name), "factor", 1) for name in panel.plane)
    panel.axes.plot(*places, "*", ms=size, color="#00e5ff", markeredgecolor="black", markeredgewidth=size / 25,
                    scalex=False, scaley=False)  # fmt: skip


@styled
def draw_bodies(
    figure: Figure,
    cube: xr.Dataset,
    bodies: xr.Dataset | str | os.PathLike[str],
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Figure:
    """Mark real bodies on a map, and return its figure.

    On a map of co-orbital motion, over two of a, e and i, each body is drawn where it is nearest to the map's
    angles, if it comes near. Any other map can be over q and period too, and has their osculating elements. On a map
    of one inclination, only the bodies within 9° of it are drawn.

    Args:
        figure: What `plot` returned.
        cube: The cube that it shows.
        bodies: A catalogue's path, or what `bodies_on_plane` or `read_catalog` returned.
        ax: The one panel to draw on. The default is all.
        **options: For `bodies_on_plane`, such as `select` and `where`.

    Example:
        >>> analysis.draw_bodies(analysis.plot(cube), cube, "MPCORB.DAT", where="H < 12")
    """
    plan, panels = plan_of(cube), panels_of(figure, ax)
    plane = panels[0].plane
    is_coorbital = "sigma" in plan.grid
    known = ["a", "e", "i"] if is_coorbital else ["a", "e", "i", "q", "period"]
    if not set(plane) < set(known) or len(plane) != 2:
        raise SweepError(f"real bodies go on a map over two of {', '.join(known)}, not {', '.join(plane)}")
    found: dict[Any, xr.Dataset] = {}
    for panel in panels:
        angles = tuple(value for name, value in panel.fixed.items() if is_coorbital and name not in (*known, "time"))
        if angles not in found and isinstance(bodies, xr.Dataset):
            found[angles] = bodies
        elif angles not in found and not isinstance(bodies, xr.Dataset):
            found[angles] = (bodies_on_plane if is_coorbital else bodies_as_they_are)(
                part_shown(cube, panel), bodies, **options
            )
        own = found[angles]
        own = own.assign(q=own.a * (1 - own.e), period=abs(own.a) ** 1.5)
        _mark_bodies(panel, cube, own, own.miss.values < _WORST_MISS if "miss" in own else np.isfinite(own.a.values))
    return figure
