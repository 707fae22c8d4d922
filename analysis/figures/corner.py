"""Draws a corner plot: the samples' parameters against each other, with the stable samples on top.

"The cut" is the removal of the unstable samples. `weights` has each cell's weight before and after it, along `cut`.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter, NullLocator

from ...grids.errors import SweepError
from ...grids.values.parameters import SAMPLE
from ...kernels.tracing.arithmetic import Array
from ..cubes import effective_number
from ..names import numbers_named
from ..reducing import bin_edges
from ..stable_rows import population_of_samples
from ..statistics.posterior import as_rows, checked_levels, cut_weights, sample_parameters, weighted_quantiles
from ..statistics.stable import condition_of
from . import labels
from .canvas import Figure, figure_of, given_axes, styled
from .derived import relabelled
from .keys import Key
from .styles import BLUE

_USUAL_MOST, _MOST = 6, 16  # parameters
_SHADES = {"all": "#a0a0a0", "stable": BLUE}
_TAIL = 5e-4  # the fraction of the weight that an axis leaves out at each end
_MOST_MARKS = 20_000


def _change(values: xr.DataArray, weights: xr.DataArray) -> float:
    """Return the Kolmogorov-Smirnov distance between a parameter's distributions before and after the cut."""
    (own, before), (_, after) = (as_rows(values, weights.sel(cut=cut)) for cut in _SHADES)
    difference = before / before.sum() - after / (after.sum() or 1.0)
    return float(np.abs(difference.ravel()[np.argsort(own.ravel())].cumsum()).max())


def _default_columns(cube: xr.Dataset, weights: xr.DataArray) -> tuple[list[xr.DataArray], list[str]]:
    """Return the parameters to draw, and a note if some are left out. Those that the cut changes most are kept."""
    found = sample_parameters(cube, used_only=True) or sample_parameters(cube)
    if len(found) <= _USUAL_MOST:
        return found, []
    kept = sorted(range(len(found)), key=lambda k: -_change(found[k], weights))[:_USUAL_MOST]
    return [found[k] for k in sorted(kept)], [f"the {_USUAL_MOST} of {len(found)} that the cut changes most"]


def _edges(values: xr.DataArray, weights: xr.DataArray) -> Array:
    """Return the edges of a parameter's bins, which span nearly all of the weight both before and after the cut.

    On a linear axis a very long tail is cut off. The bins pass the 5% and 95% quantiles by no more than the distance
    between those two.
    """
    rows = [as_rows(values, weights.sel(cut=cut)) for cut in _SHADES]
    least, low, high, most = np.transpose([weighted_quantiles(*own, (_TAIL, 0.05, 0.95, 1 - _TAIL))[0] for own in rows])
    reach = np.where((high > low) & (values.attrs.get("spacing") != "log"), high - low, np.inf)
    ends = np.append(np.maximum(least, low - reach), np.minimum(most, high + reach))
    count = int(np.clip(2 * effective_number(rows[0][1].sum(axis=1)) ** (1 / 3), 6, 40))
    return bin_edges(xr.DataArray(ends, attrs=values.attrs), count)


def _histogram(axes: Axes, values: xr.DataArray, weights: xr.DataArray, edges: Array, levels: Sequence[float]) -> None:
    for cut, colour in _SHADES.items():
        own, counted = as_rows(values, weights.sel(cut=cut))
        shares = np.histogram(own, edges, weights=counted)[0] / (counted.sum() or 1.0)
        axes.stairs(shares, edges, color=colour, fill=cut == "all", linewidth=0 if cut == "all" else 1.3)
    for place, level in zip(weighted_quantiles(own, counted, levels)[0], levels, strict=True):
        dashes = "--" if level == 0.5 else ":"
        axes.axvline(place, color=BLUE, linestyle=dashes, linewidth=0.7, visible=bool(np.isfinite(place)))
    axes.set_yticks([])
    axes.spines[["left", "top", "right"]].set_visible(False)


def _side(axes: Axes) -> float:
    """Return the size of a panel in points, before the layout."""
    return float(min(axes.bbox.size) * 72 / figure_of(axes).dpi)


def _scatter(axes: Axes, across: xr.DataArray, up: xr.DataArray, weights: xr.DataArray) -> None:
    """Draw the samples against two parameters. Each point's area is proportional to its weight, up to a limit."""
    across, up = xr.broadcast(across, up)
    rows = {cut: as_rows(across, weights.sel(cut=cut))[1].ravel() for cut in _SHADES}
    x, y = (as_rows(values, weights.sel(cut="all"))[0].ravel() for values in (across, up))
    area = float(np.clip(2500 / effective_number(rows["all"]), 0.8, 9)) / np.quantile(rows["all"][rows["all"] > 0], 0.9)
    area *= min(_side(axes) / 70, 1) ** 1.5
    stride = -(-len(x) // _MOST_MARKS)
    for cut, colour in _SHADES.items():
        shown = np.flatnonzero(rows[cut])
        shown = shown[np.random.default_rng(0).permutation(len(shown))[: max(len(shown) // stride, 2000)]]
        sizes = np.minimum(area * rows[cut][shown], 40)
        axes.scatter(x[shown], y[shown], sizes, colour, linewidths=0, rasterized=True)


def _round_values(low: float, high: float) -> list[float]:
    """Return ticks for a logarithmic axis: the roundest numbers of which at least two lie between low and high."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    choices = ([x for x in np.outer(powers, steps).ravel() if low <= x <= high] for steps in ([1], [1, 3], [1, 2, 5]))
    return next((values for values in choices if len(values) > 1), [low, high])


def _scale(axis: Any, values: xr.DataArray, edges: Array, is_labelled: bool) -> None:
    name = "x" if axis is axis.axes.xaxis else "y"
    is_log = values.attrs.get("spacing") == "log"
    axis.axes.set(**{f"{name}scale": "log" if is_log else "linear", f"{name}lim": (edges[0], edges[-1])})
    is_small = _side(axis.axes) < 45
    most = 3 if is_small else 4
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], prune="both", min_n_ticks=2))
    if is_log:
        if edges[-1] > 5 * edges[0]:
            axis.set_major_locator(FixedLocator(_round_values(edges[0], edges[-1]), most - 1))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    if is_labelled:
        axis.set_label_text(labels.axis_label(values), fontsize="small" if is_small else "medium")
        if axis.label.get_window_extent().size.max() > axis.axes.bbox.size.min():
            axis.set_label_text("\n(".join(labels.axis_label(values).rsplit(" (", 1)))
        axis.set_tick_params(which="both", labelsize="small", labelrotation=(90 if is_small else 45) * (name == "x"))
    else:
        axis.set_major_formatter(NullFormatter())


@styled
def plot_corner(
    cube: xr.Dataset,
    names: Sequence[str] = (),
    *,
    stable: str | None = None,
    sel: Mapping[str, Any] | None = None,
    reduce: Mapping[str, str] | None = None,
    quantiles: Sequence[float] = (0.16, 0.5, 0.84),
    ax: Any = None,
) -> Figure:
    """Draw the samples' parameters against each other, with the stable samples over them. Return the figure.

    Each histogram shows the fraction of its own total weight that lies in each bin.

    Args:
        cube: A cube with the dimension `sample`.
        names: The parameters. The default is those that the sweep uses, or the six whose distributions change most
            when the unstable samples are removed.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}.
        reduce: Dimensions to take out first. With {"mean_anomaly": "worst"}, all of a sample's phases must be stable.
        quantiles: The quantiles of the stable samples to mark on the histograms.
        ax: A square array of matplotlib axes, with a row for each parameter. The default is a new figure.

    Example:
        >>> analysis.plot_corner(cube, stable="megno < 2.5").savefig("corner.pdf")
    """
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    levels = checked_levels(quantiles)
    population = population_of_samples(relabelled(cube, names), stable, sel, reduce)
    weights = cut_weights(population)
    cube = population.cube.isel(time=-1, drop=True)
    columns, notes = ([numbers_named(cube, name) for name in names], []) if names else _default_columns(cube, weights)
    if not 0 < (count := len(columns)) <= _MOST:
        raise SweepError(f"a corner plot has from 1 to {_MOST} parameters that vary, not {count}")
    columns = [values.reset_coords(drop=True).load() for values in columns]
    for values in (values for values in columns if SAMPLE not in values.dims or not values.min() < values.max()):
        raise SweepError(f"'{values.name}' is the same in every sample, so it cannot be in a corner plot")
    edges, side = [_edges(values, weights) for values in columns], max(1.35 * count + 1.2, 4.5)
    every: Any = Figure(side, side + 0.3).subplots(count, count) if ax is None else given_axes(ax, count**2)
    if ax is None:
        figure_of(np.ravel(every)[0]).get_layout_engine().set(w_pad=0.02, h_pad=0.02, wspace=0, hspace=0)
    grid: Any = np.reshape(np.array(every, dtype=object), (count, count))
    for row, column in np.ndindex(grid.shape):
        axes = grid[row, column]
        if column > row:
            axes.remove()
            continue
        if column == row:
            _histogram(axes, columns[row], weights, edges[row], levels)
        else:
            _scatter(axes, columns[column], columns[row], weights)
            _scale(axes.yaxis, columns[row], edges[row], column == 0)
        _scale(axes.xaxis, columns[column], edges[column], row == count - 1)
    share = float(weights.sel(cut="stable").sum() / weights.sel(cut="all").sum())
    meaning = f"stable: {labels.as_text(condition)}" if (condition := condition_of(cube)) else "surviving"
    words = {"all": f"all {cube.sizes[SAMPLE]:,} samples", "stable": f"{meaning} ({100 * share:.3g}%)"}
    handles = [Line2D([], [], color=_SHADES[cut], marker="o", linestyle="none", label=words[cut]) for cut in words]
    notes += ["histograms have equal areas"]
    notes += [f"lines at {', '.join(f'{100 * level:g}%' for level in levels)} of the stable"] * bool(share and levels)
    notes += [labels.WEIGHTED] * (population.weights is not None)
    beyond = functools.reduce(operator.or_, ((x < e[0]) | (x > e[-1]) for x, e in zip(columns, edges, strict=True)))
    outside = float((weights * beyond).sel(cut="all").sum() / weights.sel(cut="all").sum())
    notes += [f"{100 * outside:.2g}% {labels.BEYOND}"] * (outside > 0.01)
    Key([grid[-1, count // 2]], ax is None).add(handles, notes)
    grid[0, 0].figure.align_labels()
    return figure_of(grid[0, 0])
