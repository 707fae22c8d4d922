"""All the statistics of a cube, as tables."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from ...grids.errors import SweepError, suggestion
from ...grids.keys import ANY_NUMBER, POSITIVE, checked, choice, whole
from .. import tables
from . import classes
from .escapes import Escapes
from .population import Population, escaping_by
from .tails import FEWEST_ESCAPES, fit_tails

if TYPE_CHECKING:
    from ..figures.canvas import Figure


@dataclass(frozen=True, repr=False)
class Statistics:
    """`tables` has those of counts, survival, escape_histogram, tail and fli_histogram that the cube can give."""

    tables: dict[str, xr.Dataset]
    by: list[str]
    notes: list[str]

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self.tables:
            hint = suggestion(name, self.tables) if self.tables else " ".join(self.notes)
            raise SweepError(f"there is no table '{name}' for this cube. {hint}")
        return self.tables[name]

    def _tail_text(self, fit: Mapping[str, Any]) -> str:
        group = "".join(f"{name} = {fit[name]}: " for name in self.by)
        if fit["t_min"] is None:
            return f"{group}No power law is fitted: that takes {FEWEST_ESCAPES} escapes, with a decade to follow them."
        poor = " A power law fits them poorly." * (fit["distance"] > fit["distance_limit"])
        return (
            f"{group}The {fit['escapes']:,} escapes after t = {fit['t_min']:.3g} have a density that falls with the "
            f"exponent {fit['density_exponent']:.2f} ± {fit['error']:.2f}. "
            f"In logarithmic bins, the histogram's is {fit['histogram_exponent']:.2f}.{poor}"
        )

    def __repr__(self) -> str:
        parts = [tables.as_text(tables.rows_of(self["counts"])) + "\n"] if self.tables else []
        fits = tables.rows_of(self["tail"]) if "tail" in self.tables else []
        return "\n".join([*parts, *map(self._tail_text, fits), *self.notes]).rstrip()

    def to_json(self) -> str:
        rows = {name: tables.rows_of(table) for name, table in self.tables.items()}
        return json.dumps({"notes": self.notes, **rows}, indent=1, allow_nan=False)

    def to_csv(self, path: str | os.PathLike[str], table: str = "counts") -> None:
        tables.write_csv(tables.rows_of(self[table]), path)

    def plot(self) -> Figure:
        from ..figures.statistics import draw

        return draw(self)


def stats(
    cube: xr.Dataset,
    *,
    var: str = "escape_time",
    by: str | Sequence[str] | None = None,
    sel: Mapping[str, Any] | None = None,
    t_min: float | None = None,
    bins_per_decade: int = 4,
    margin: float = -1.0,
    retired: str = "surviving",
) -> Statistics:
    """Count a cube's orbits and describe their escapes, for each value of the dimensions `by`.

    Those are direction and configuration by default. A `var` such as "tadpole_exit_time" makes that event the escape.
    `t_min` starts the fitted tail. `margin` is that of `classify`. Orbits that an extension `retired` count as
    "surviving" to the end, which suits regular ones, or as "censored" when they were left.
    """
    t_min = None if t_min is None else checked("t_min", POSITIVE, t_min)
    per_decade = checked("bins_per_decade", whole(1, 100), bins_per_decade)
    margin = checked("margin", ANY_NUMBER, margin)
    retired = checked("retired", choice(("surviving", "censored")), retired)
    population = Population(escaping_by(cube, var), by, sel)
    found, notes = dict[str, xr.Dataset](), population.notes
    if len(population.times):
        counts = found["counts"] = classes.counts(population, margin)
        if "fli" in cube:
            found["fli_histogram"] = classes.fli_histogram(population, margin)
        if "retired" in counts:
            notes.append(f"Retired orbits are not lost, and the survival curve takes them as {retired}.")
        if not counts.escaped.any():
            notes.append("No orbit escaped.")
        if population.times[-1] > 0:
            escapes = Escapes(population)
            found["survival"] = escapes.survival(retired == "censored")
            if counts.escaped.any():
                found["escape_histogram"], found["tail"] = escapes.histogram(per_decade), fit_tails(escapes, t_min)
    return Statistics(found, population.by, notes)
