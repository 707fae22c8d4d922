"""Collects all the statistics of a cube as tables. The modules in `statistics` compute them."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..grids.errors import SweepError, suggestion
from ..grids.values.keys import ANY_NUMBER, POSITIVE, checked, choice, whole
from ..grids.values.parameters import SAMPLE
from ..sweeps import display
from . import reducing, tables
from .cubes import select
from .limits import limit_arguments, limit_tables, stability_limit
from .statistics import classes, lifetimes, posterior, wording
from .statistics.escapes import Escapes
from .statistics.outcomes import outcomes
from .statistics.population import Population, escaping_by
from .statistics.stable import remarks_on
from .statistics.tails import fit_tails

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .figures.canvas import Figure

_MOST_SHOWN = 40
_REFINED_NOTE = (
    "The limit is from all the cells that were integrated. A thin unstable band may hide among the skipped ones: "
    "a run without --refine fills them in."
)
_CHAOTIC_NOTE = (
    "Orbits that were stopped as chaotic are not stable, and not lost. The survival curve takes them as censored. "
    "They are the likeliest to escape, so it is an upper bound, and no tail is fitted."
)


@dataclass(frozen=True, repr=False)
class Statistics:
    """The result of `analysis.stats`. Index it with a table's name to get that table.

    `tables` has those that were asked for and that the cube has the data for. `by` lists the dimensions that are kept
    apart, and `notes` say what to bear in mind when reading the tables.
    """

    tables: dict[str, xr.Dataset]
    by: list[str]
    notes: list[str]

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self.tables:
            hint = suggestion(name, self.tables) if self.tables else " ".join(self.notes)
            raise SweepError(f"there is no table '{name}' for this cube. {hint}")
        return self.tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __repr__(self) -> str:
        parts = []
        for name, rows in wording.shown_tables(self.tables).items():
            more = f"\nand {len(rows) - _MOST_SHOWN:,} more" if name != "counts" and len(rows) > _MOST_SHOWN else ""
            parts.append(
                f"{tables.as_text(rows[:_MOST_SHOWN] if more else rows, 4 if name == 'stable' else 6)}{more}\n"
            )
        return "\n".join([*parts, *wording.sentences(self.tables), *self.notes]).rstrip()

    def _repr_html_(self) -> str:
        parts = [display.table(rows, name, _MOST_SHOWN) for name, rows in wording.shown_tables(self.tables).items()]
        return display.page(*parts, *map(display.paragraph, (*wording.sentences(self.tables), *self.notes)))

    def to_json(self) -> str:
        """Return every table, as lists of rows, and the notes."""
        rows = {name: tables.rows_of(table) for name, table in self.tables.items()}
        return json.dumps({"notes": self.notes, **rows}, indent=1, allow_nan=False)

    def to_csv(self, path: str | os.PathLike[str], table: str = "counts") -> None:
        """Write one `table` to the file at `path`."""
        rows = tables.rows_of(self[table])
        tables.write_csv(rows, path, () if rows else [*map(str, self[table].variables)])

    def plot(self, table: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw all the panels, or that of one `table`: "survival", "escape_histogram" or "fli_histogram".

        With `ax`, it is drawn there, and the default is "survival".
        """
        from .figures.statistics import draw

        # If there is no survival table, self["survival"] raises an error that says so.
        return draw(self.tables | {"survival": self["survival"]}, self.by, table, ax=ax)


def _stable(population: Population, over: Sequence[str]) -> xr.Dataset:
    """Return the fraction that is stable at the last snapshot, with its errors."""
    last = population.cube.isel(time=-1, drop=True)
    table = reducing.fraction_with_error(last if over else last.expand_dims(one=1), over or ["one"])
    return table.reset_coords(drop=True)


def _escapes(
    population: Population, counts: xr.Dataset, retired: str, per_decade: int, t_min: float | None
) -> dict[str, xr.Dataset]:
    """Return the tables of escape times, and add to the population's notes."""
    found, notes = {}, population.notes
    if "retired" in counts:
        notes.append(f"Retired orbits are not lost, and the survival curve takes them as {retired}.")
    if "chaotic" in counts:
        notes.append(_CHAOTIC_NOTE)
    if population.cube.attrs.get("precision") == "survey":
        notes.append("The orbits were integrated at survey precision.")
    if not counts.escaped.any():
        notes.append(f"No orbit{'' if population.weights is None else ' that has any weight'} escaped.")
    if population.times[-1] > 0:
        escapes = Escapes(population)
        found["survival"] = escapes.survival(retired == "censored")
        if counts.escaped.any():
            found["escape_histogram"] = escapes.histogram(per_decade)
        if counts.escaped.any() and "chaotic" not in counts:
            found["tail"] = fit_tails(escapes, t_min)
    return found


def stats(
    cube: xr.Dataset,
    *,
    var: str = "escape_time",
    by: str | Sequence[str] | None = None,
    sel: Mapping[str, Any] | None = None,
    t_min: float | None = None,
    bins_per_decade: int = 4,
    margin: float | None = None,
    retired: str = "surviving",
    reduce: Mapping[str, str] | None = None,
    stable: str | None = None,
    quantiles: Sequence[float] | None = None,
    limit: str | Mapping[str, Any] | None = None,
    fit: str | None = None,
    between: Sequence[float] | None = None,
) -> Statistics:
    """Count a cube's orbits, and describe their escapes and which of them are stable.

    Args:
        cube: A cube, as `open` returns it.
        var: The time that counts as the escape, such as "tadpole_exit_time".
        by: Dimensions to keep apart. The default is direction and configuration.
        sel: The value to take, or the nearest, of some dimensions, as in {"e_planet": 0.02}. Values are in each
            axis's own unit.
        t_min: Where the fitted tail starts, in the cube's unit of time. The default is where it fits best.
        bins_per_decade: The number of bins for each factor of ten in the histogram of escape times.
        margin: The margin in the FLI threshold of a regular orbit, as in `classify`.
        retired: How to count orbits that an extension left behind: as "surviving" to the end, which suits regular
            ones, or as "censored".
        reduce: Dimensions to take out first, as in {"mean_anomaly": "worst"}. With "fraction", the table `stable`
            has a row for each cell that is left.
        stable: A condition that a stable orbit meets, beside surviving, such as "megno < 2.5".
        quantiles: The levels at which the table `quantiles` gives each parameter of the samples, among all and
            among the stable. The default is 0.05, 0.16, 0.5, 0.84 and 0.95.
        limit: An axis, for the tables `limit` and `islands`; or the arguments of `stability_limit`, as a dict.
        fit: A parameter, for the table `fit`: log10 of the escape time as a line in it, with survivors as lower
            limits. Unless `by` is given, each cell of the other axes has its own, over all its phases.
        between: The least and the greatest value of that parameter to fit, in its own unit.

    Returns:
        Tables by name, with `plot(table=None, ax=None)`, `to_csv(path, table)` and `to_json()`.

    Example:
        >>> analysis.stats(cube, t_min=1e4)["survival"]
        >>> analysis.stats(cube, stable="megno < 2.5", limit="delta_u")["limit"]
    """
    t_min = None if t_min is None else checked("t_min", POSITIVE, t_min)
    per_decade = checked("bins_per_decade", whole(1, 100), bins_per_decade)
    margin = None if margin is None else checked("margin", ANY_NUMBER, margin)
    retired = checked("retired", choice(("surviving", "censored")), retired)
    levels = posterior.checked_levels(posterior.QUANTILES if quantiles is None else quantiles)
    if between is not None and fit is None:
        raise SweepError("--between (between=) is the range of a fit, and needs --fit (fit=)")
    chosen, reduce = select(escaping_by(cube, var), sel or {}), reduce or {}
    ranked = {name: how for name, how in reduce.items() if how != "fraction"}
    cube = reducing.reduce(chosen, ranked, "fli" if "fli" in cube else None, stable=stable)
    population, counted = Population(cube, by, None), [name for name in reduce if name not in ranked]
    for name in (name for name in counted if name not in (*population.by, *population.others)):
        raise SweepError(f"the cube has no dimension '{name}' to reduce. {suggestion(name, population.others)}")
    if quantiles is not None and SAMPLE not in population.others:
        raise SweepError("quantiles are those of samples, and there is no dimension 'sample' to sum over")
    found, notes = dict[str, xr.Dataset | None](), population.notes
    if len(population.times):
        found["counts"] = classes.counts(population, margin)
        found["stable"] = _stable(population, counted or population.others)
        found["outcomes"] = outcomes(population)
        if "fli" in cube:
            found["fli_histogram"] = classes.fli_histogram(population, margin)
        if SAMPLE in population.others and (quantiles is not None or (limit is None and fit is None)):
            found["quantiles"] = posterior.quantiles(population, levels)
        if fit is not None:
            fitted = population if by is not None else Population(cube, lifetimes.fitted_groups(cube, fit), None)
            found["fit"] = lifetimes.fit_lifetimes(fitted, lifetimes.lifetimes(fitted, fit), fit, between)
        notes += remarks_on(chosen, stable)
    if limit is not None:
        found |= limit_tables(stability_limit(cube, **limit_arguments(limit)))
        notes += [_REFINED_NOTE] * ("refinement" in cube.attrs)
    known = {name: table for name, table in found.items() if table is not None}
    if "counts" in known:
        known |= _escapes(population, known["counts"], retired, per_decade, t_min)
    return Statistics(known, population.by, notes)
