"""Draws each model over the map or the section that it explains, or as a phase portrait."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.cubes import model_of
from ..analysis.figures.canvas import BLUE, INK, OUTLINED, RED, Figure, Panel, styled
from ..grids.errors import SweepError
from ..grids.models.satellite.keys import SYSTEM_KEYS
from . import mapping, secondary
from .evection import MOST_HILL_RADII, Evection
from .normal_form import NormalForm
from .validity import ValidityWarning, warn_beyond

_LINE: dict[str, Any] = {"color": "white", "linewidth": 1.0, "path_effects": OUTLINED}


def _panels(
    figure: Figure, cube: xr.Dataset, chart: str, planes: Sequence[set[str]]
) -> Iterator[tuple[Panel, dict[str, Any]]]:
    """Yield each panel with the parameters that are fixed in it."""
    model = model_of(cube)
    for panel in figure.panels:
        if model.resolved["orbits"]["chart"] != chart or set(panel.plane) not in planes:
            choices = " or ".join(f"({', '.join(sorted(plane))})" for plane in planes)
            raise SweepError(f"this theory is drawn on a map of the {chart} chart over {choices}")
        yield panel, {name: value[0].item() for name, value in model.grid.values([0]).items()} | panel.fixed


@styled
def draw_secondary_resonances(figure: Figure, cube: xr.Dataset, orders: Sequence[int] = range(3, 21)) -> Figure:
    """Draw the 1:n resonances on a map over delta_u and either mu or e_p. They are dotted past the theory's range."""
    for panel, fixed in _panels(figure, cube, "proper", [{"delta_u", "mu"}, {"delta_u", "e_p"}]):
        (other,) = set(panel.plane) - {"delta_u"}
        values = np.linspace(float(cube[other].min()), float(cube[other].max()), 41 if other == "e_p" else 200)
        delta_u = np.linspace(max(float(cube.delta_u.min()), 0), float(cube.delta_u.max()), 200)
        everywhere = fixed | {other: values}
        limits = {"mu": secondary.MOST_MU, "e_p": secondary.MOST_E, "e_planet": secondary.MOST_E}
        warn_beyond(
            "the theory of tadpoles",
            slope=(abs(fixed["slope"]), 0),
            **{n: (everywhere[n], x) for n, x in limits.items()},
        )
        rows = [fixed | {other: value} for value in values]
        with np.errstate(invalid="ignore"):
            found = [secondary.frequencies(row["mu"], delta_u, row["e_planet"], row["e_p"]) for row in rows]
            ratios = np.array([one.fast / one.synodic for one in found])
        grid = dict(zip(("delta_u", other), np.meshgrid(delta_u, values), strict=True))
        view = panel.axes.axis()
        for part, style in ((delta_u <= secondary.MOST_DELTA_U + 0.005, "-"), (delta_u >= secondary.MOST_DELTA_U, ":")):
            if part.sum() > 1:
                places = (grid[name][:, part] for name in panel.plane)
                lines = panel.axes.contour(
                    *places, ratios[:, part], list(orders), colors="#00e5ff", linewidths=1, linestyles=style
                )
                for label in lines.clabel(fmt="1:%d", fontsize=9) if style == "-" else ():
                    label.set(color=INK, bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0})
        panel.axes.axis(view)
    return figure


@styled
def draw_normal_form(figure: Figure, section: xr.Dataset, every: int = 3) -> Figure:
    """Draw the level curves through some of a section's orbits, and the separatrix of tadpoles and horseshoes."""
    form = NormalForm(float(section.mu))
    for k, panel in enumerate(figure.panels):
        starts = section.state.isel(jacobi=k, crossing=0).dropna("orbit").values
        for state in starts[every - 1 :: every]:
            with suppress(SweepError, ValidityWarning), warnings.catch_warnings():  # out of range, it gets no curve
                warnings.simplefilter("error", ValidityWarning)
                curve = form.on_section(form.level_curve(form.to_normal(state)))
                panel.axes.fill(*curve, fill=False, color=RED, linewidth=0.6)
        edge = form.on_section(form.separatrix(float(form.energy(form.to_normal(starts[0])))))
        panel.axes.plot(*edge, color=BLUE, linewidth=1.2, label="separatrix")
        panel.axes.plot([], [], color=RED, linewidth=0.6, label="level curves")
        panel.axes.set(xlim=(np.nanmin(edge[0]) - 0.1, 2.2), ylim=1.15 * np.nanmax(np.abs(edge[1])) * np.array([-1, 1]))
    figure.panels[0].axes.legend(loc="upper right")
    return figure


@styled
def draw_evection(figure: Figure, cube: xr.Dataset) -> Figure:
    """Draw the centre of the inner resonance, or the two of the outer one, on a map over a and e."""
    for panel, fixed in _panels(figure, cube, "evection", [{"a", "e"}]):
        model = Evection(
            None, **{name: value for name, value in fixed.items() if name in SYSTEM_KEYS and name != "companion_sigma"}
        )
        warn_beyond("the theory of the evection", i=(fixed.get("i", 0.0), 5))
        in_au = cube.a_au if "a_au" in cube.coords else cube.a
        e, per_au = np.linspace(float(cube.e.min()), float(cube.e.max()), 81), float(cube.a[-1] / in_au[-1])
        left, is_inner = panel.axes.get_xlim()[0], float(in_au.min()) < MOST_HILL_RADII * model.hill_radius
        for side, style in ((0, "-"),) if is_inner else ((0, "-"), (1, "--")):
            branch = "inner" if is_inner else "outer"
            curve = {"a": per_au * model.branch(e, branch, side), "e": e}
            if not is_inner:  # the small-e end of one branch runs off to the Hill radius
                curve["a"] = np.where(curve["a"] < 0.7 * per_au * model.hill_radius, curve["a"], np.nan)
            label = rf"theory, $\psi$ = {model.centres(branch)[side]:.0f}°"
            panel.axes.plot(*(curve[name] for name in panel.plane), style, label=label, **_LINE)
        panel.axes.set_xlim(left=left)
        panel.axes.legend(frameon=True, framealpha=0.9, loc="upper left" if is_inner else "upper right")
    return figure


@styled
def plot_evection(model: Evection, a: float, e_max: float = 0.3) -> Figure:
    """Draw the level curves of the averaged Hamiltonian at one semimajor axis, in au."""
    warn_beyond("the theory of the evection", hill_radii=(a / model.hill_radius, MOST_HILL_RADII))
    figure = Figure(4.8, 4.8)
    axes, (e, psi) = figure.add_subplot(aspect="equal"), np.meshgrid(np.linspace(0, e_max, 300), np.arange(361.0))
    energy = model.hamiltonian(a, e, psi)
    levels = np.unique(np.quantile(energy, np.linspace(0.005, 0.995, 24)))
    places = e * np.cos(np.radians(psi)), e * np.sin(np.radians(psi))
    axes.contour(*places, energy, levels, colors=INK, linewidths=0.6, linestyles="-")
    axes.set(xlabel=r"$e\cos\psi$", ylabel=r"$e\sin\psi$", title=f"$a$ = {a:.4g} au, $m_2/m_1$ = {model.mass_ratio:g}")
    return figure


@styled
def plot_mapping(
    mu: float = mapping.EARTH["mu"], e_planet: float = mapping.EARTH["e_planet"], body: dict[str, float] | None = None
) -> Figure:
    """Draw the mapping's phase portrait, with one body's mean orbit over 27 librations each way: by default 2010 TK7's.

    The other orbits have that body's e, i and apsides, and start at a = a'.
    """
    body, libration = mapping.TK7 if body is None else body, 1 / math.sqrt(27 / 4 * mu)
    others = body | {"a": 1.0, "sigma": [16, 20, 24, 30, 38, 48, 312, 322, 330, 336]}
    portrait = mapping.mean_orbits(mu, e_planet, 5 * libration, 601, **others)
    figure = Figure(6.4, 4.0)
    axes = figure.add_subplot(
        xlim=(0, 360), xticks=range(0, 361, 60), xlabel=r"$\sigma$ (deg)", ylabel=r"$\sqrt{a/a′}$"
    )
    axes.plot(
        portrait.sigma.values.ravel(), np.sqrt(portrait.a.values.ravel()), ".", ms=1.2, color=INK, rasterized=True
    )
    for sign in (-1, 1):
        own = mapping.mean_orbits(mu, e_planet, sign * 27 * libration, 1501, **body)
        axes.plot(
            own.sigma.where(abs(own.sigma.diff("time")) < 180).reindex_like(own),
            np.sqrt(own.a),
            color=RED,
            linewidth=0.5,
        )
    axes.set_title("the mean orbit of 2010 TK$_7$, in red" if body is mapping.TK7 else "")
    return figure
