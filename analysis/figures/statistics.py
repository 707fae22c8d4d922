"""Draws a cube's statistics: survival, escape times with their fitted tail, and FLI histograms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...grids.errors import SweepError, suggestion
from ..statistics.tails import share_before
from . import labels
from .canvas import Figure, figure_of, one_panel, styled
from .styles import COLOURS, current_style

_MOST_CURVES = len(COLOURS)


def _survival(axes: Axes, curve: xr.Dataset, colour: str, name: str) -> None:
    axes.plot(curve.time, curve.survival, color=colour, label=name)
    axes.fill_between(curve.time, curve.lower, curve.upper, color=colour, alpha=0.25, linewidth=0)
    axes.set(xscale="log", xlabel=labels.axis_label(curve.time), ylabel="fraction surviving (95% band)")
    axes.set(xlim=(float(curve.time[0]), float(curve.time[-1])), ylim=(0, 1.02))


def _escapes(axes: Axes, histogram: xr.Dataset, tail: xr.Dataset, colour: str) -> None:
    edges, escapes = histogram.high.values, histogram.escapes.values[1:]
    decades = np.diff(np.log10(edges))
    per_decade = np.where(escapes > 0, escapes / decades, np.nan)
    axes.stairs(per_decade, edges, color=colour, baseline=None)
    errors = (histogram.error.values[1:] if "error" in histogram else np.sqrt(escapes)) / decades
    axes.errorbar(np.sqrt(edges[1:] * edges[:-1]), per_decade, errors, fmt="none", ecolor=colour, elinewidth=0.6)
    if np.isfinite(tail.t_min):
        times = np.geomspace(float(tail.t_min), edges[-1], 201)
        rate = float(tail.histogram_exponent) * math.log(times[-1] / times[0])
        fitted = float(tail.escapes) * np.diff(share_before(rate, np.linspace(0, 1, 201))) / np.diff(np.log10(times))
        text = rf"$\alpha = {float(tail.density_exponent):.2f} \pm {float(tail.error):.2f}$"
        axes.plot(np.sqrt(times[1:] * times[:-1]), fitted, "--", color=colour, linewidth=1.6, label=text)
        axes.legend(title=r"density $\propto t^{-\alpha}$")
    axes.set(xscale="log", yscale="log", ylabel="escapes per decade")


def _fli(axes: Axes, histogram: xr.Dataset) -> None:
    edges = np.append(0.0, histogram.high)
    for k in np.unique(np.linspace(0, histogram.sizes["time"] - 1, _MOST_CURVES).round().astype(int)):
        at = histogram.isel(time=k)
        axes.stairs(at.transition, edges, label=labels.caption(at.time))
    axes.set(xlabel="FLI (the last bin takes all beyond)", ylabel="transition orbits", yscale="log")
    axes.set_ylim(0.8, 8 * max(int(histogram.transition.max()), 1))
    axes.legend(fontsize="x-small")


@styled
def draw(
    tables: Mapping[str, xr.Dataset], by: Sequence[str], table: str | None = None, *, ax: Axes | None = None
) -> Figure:
    survival = tables["survival"]
    groups = [dict(zip(by, index, strict=True))
              for index in np.ndindex(*(survival.sizes[name] for name in by))]  # fmt: skip
    if len(groups) > _MOST_CURVES:
        raise SweepError(f"a figure can show {_MOST_CURVES} groups, not {len(groups)}: choose some with --sel (sel=)")
    known = [name for name in ("survival", "escape_histogram", "fli_histogram") if name in tables]
    known = [name for name in known if name != "escape_histogram" or "tail" in tables]
    if table is None and ax is None:
        rows, columns = (1, len(known)) if current_style().columns(len(known), 2.0) == len(known) else (len(known), 1)
        figure = Figure(3.7 * columns + 0.4, 3.5 if rows == 1 else 2.7 * rows)
        row = dict(zip(known, figure.subplots(rows, columns, squeeze=False).flat, strict=True))
    elif (table := table or "survival") in known:
        row = {table: one_panel(ax, 4.4, 3.5)}
    else:
        raise SweepError(f"there is no panel '{table}' for this cube. {suggestion(table, known)}")
    if axes := row.get("survival"):
        for group, colour in zip(groups, COLOURS, strict=False):
            curve = survival.isel(group)
            _survival(axes, curve, colour, ", ".join(labels.caption(curve[name]) for name in group))
        if by:
            axes.legend()
    if axes := row.get("escape_histogram"):
        for group, colour in zip(groups, COLOURS, strict=False):
            _escapes(axes, tables["escape_histogram"].isel(group), tables["tail"].isel(group), colour)
        axes.set(
            xlabel=f"escape time ({labels.units(survival.time)})".removesuffix(" ()"),
            xlim=survival.time.values[[0, -1]],
        )
        # Cut the axis off near one escape, since a fitted line can fall far below that. Go lower if the counts are
        # small, as they are for samples of small weight.
        low, high = axes.get_ylim()
        axes.set_ylim(bottom=max(0.5 if high > 2 else high / 100, low / 2))
    if axes := row.get("fli_histogram"):
        _fli(axes, tables["fli_histogram"].sum(by))
    return figure_of(next(iter(row.values())))
