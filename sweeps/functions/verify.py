"""Verifies a cube by integrating a sample of its cells again, with a different method and at high precision."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ...grids.errors import SweepError
from ...grids.models.plan import Plan
from ...grids.sweep import require_meaning
from ...kernels.engine import Status
from ...kernels.tracing.arithmetic import Array
from .. import display
from ..checks import comparison
from ..checks.comparison import Wrong
from ..driver.resources import ClusterSource, Resources
from ..driver.runs import complete
from ..errors import StoreError
from ..store.folders import StorePath, folder_at
from ..store.header import read_header
from ..store.inventory import require_true_description
from ..store.layout import Values
from ..store.sample import Sample
from ..store.store import Store
from ..version import build
from .status import status

_CELLS_PER_WRONG = 1000  # the check allows one wrong cell in this many
_DEVIATIONS = 4  # standard errors by which the two fractions of stopped orbits may differ
_MOST_NAMED = 5
_NO_INDICATOR = "The cube has neither fli nor megno, so only statuses were judged."


class Agreement(NamedTuple):
    """The median and the largest absolute difference of a quantity between the two integrations, over `cells` cells."""

    cells: int
    median: float
    largest: float


class Likeness(NamedTuple):
    """Compares the distributions of a quantity in the two integrations.

    `distance` is the Kolmogorov-Smirnov statistic. By chance it exceeds `limit` = 1.358 √(1/n + 1/m) at most once in
    20, where n and m are the sizes of the two samples.
    """

    stored_median: float
    again_median: float
    distance: float
    limit: float


@dataclass(frozen=True)
class Verification:
    """The result of `verify`.

    `stopped` has three numbers: the fraction of the sampled orbits that stopped in the cube, the same in the new
    integration, and the standard error of their difference. `wrong` has the indices of the wrong cells in the flattened
    grid (C order), and `places` the coordinates of the first few.
    """

    method: str
    regular_cells: int
    chaotic_cells: int
    regular_same_status: int
    chaotic_same_status: int
    stopped: tuple[float, float, float]
    regular: dict[str, Agreement]
    chaotic: dict[str, Likeness]
    damaged_chunks: int
    wrong: Wrong = field(default_factory=lambda: Wrong([], [], []))
    places: Sequence[str] = ()
    advice: str = ""
    has_indicator: bool = True

    @property
    def faults(self) -> list[str]:
        (stored, again, error), cells = self.stopped, self.regular_cells + self.chaotic_cells
        found = []
        if len(self.wrong.cells) > cells / _CELLS_PER_WRONG:
            found.append(f"{len(self.wrong.cells)} of {cells} cells are wrong: {self.wrong}.")
        if abs(stored - again) > _DEVIATIONS * error:
            found.append(f"Too {'many' if stored > again else 'few'} orbits stopped.")
        found += [self.advice] if found else []
        return found + (["Chunks are damaged: 'libration resume' computes them again."] if self.damaged_chunks else [])

    @property
    def passed(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        stored, again, error = (100 * fraction for fraction in self.stopped)
        lines = [
            f"{self.regular_cells + self.chaotic_cells} cells integrated again by the {self.method} method",
            f"stopped: {stored:.1f}% stored, {again:.1f}% again; difference {stored - again:+.1f} ± {error:.1f} points",
            "",
            f"{self.regular_cells} regular cells, {self.regular_same_status} with the same status",
        ]
        if self.regular:
            lines.append(f"  {'difference in':<20}{'median':>10}{'largest':>10}")
        lines += [f"  {name:<20}{a.median:>10.1e}{a.largest:>10.1e}" for name, a in self.regular.items()]
        lines += ["", f"{self.chaotic_cells} chaotic cells, {self.chaotic_same_status} with the same status"]
        if self.chaotic:
            lines.append(f"  {'median of':<20}{'stored':>10}{'again':>10}   KS distance")
        for name, like in self.chaotic.items():
            verdict = "within" if like.distance <= like.limit else "BEYOND"
            lines.append(
                f"  {name:<20}{like.stored_median:>10.4g}{like.again_median:>10.4g}   "
                f"{like.distance:.2f}, {verdict} the 95% limit of {like.limit:.2f}"
            )
        lines += [f"\n{self.damaged_chunks} damaged chunks were left out"] if self.damaged_chunks else []
        lines += [
            "",
            f"chaotic in the cube, and regular again: {len(self.wrong.false_chaos)}",
            f"regular in the cube, and chaotic again or in no resonance: {len(self.wrong.false_order)}",
            f"regular, with the wrong status: {len(self.wrong.false_status)}",
            *(f"  wrong at {place}" for place in self.places),
        ]
        lines += [] if self.has_indicator else [_NO_INDICATOR]
        return "\n".join([*lines, "verdict: PASSED" if self.passed else f"verdict: FAILED. {' '.join(self.faults)}"])

    def _repr_html_(self) -> str:
        stored, again, error = (100 * fraction for fraction in self.stopped)
        facts = {
            "cells integrated again": f"{self.regular_cells + self.chaotic_cells}, by the {self.method} method",
            "stopped": f"{stored:.1f}% stored, {again:.1f}% again, ± {error:.1f} points",
            "regular": f"{self.regular_cells}, {self.regular_same_status} with the same status",
            "chaotic": f"{self.chaotic_cells}, {self.chaotic_same_status} with the same status",
            "wrong": "; ".join([str(len(self.wrong.cells)), *self.places]),
        }
        regular = [{"variable": name, "median": a.median, "largest": a.largest} for name, a in self.regular.items()]
        titles = ("variable", "median stored", "median again", "KS distance", "95% limit")
        chaotic = [dict(zip(titles, (name, *like), strict=True)) for name, like in self.chaotic.items()]
        return display.page(
            display.verdict("PASSED" if self.passed else f"FAILED. {' '.join(self.faults)}", self.passed),
            display.facts(facts),
            display.table(regular, "differences in regular cells"),
            display.table(chaotic, "chaotic cells, as distributions"),
            "" if self.has_indicator else display.paragraph(_NO_INDICATOR),
        )


def _agreement(name: str, stored: Array, again: Array) -> Agreement | None:
    with np.errstate(invalid="ignore"):
        gaps = (stored - again + 180) % 360 - 180 if name.endswith("_centre") else stored - again
        differences = np.where(stored == again, 0.0, np.abs(gaps)).max(axis=-1)
    differences = differences[~np.isnan(differences)]
    return (
        Agreement(len(differences), float(np.median(differences)), float(differences.max()))
        if len(differences)
        else None
    )


def _likeness(samples: Sequence[Array]) -> Likeness | None:
    first, second = (np.sort(sample[~np.isnan(sample)]) for sample in samples)
    if not len(first) or not len(second):
        return None
    points = np.concatenate([first, second])
    gaps = np.searchsorted(first, points, "right") / len(first) - np.searchsorted(second, points, "right") / len(second)
    limit = 1.358 * math.sqrt(1 / len(first) + 1 / len(second))
    return Likeness(float(np.median(first)), float(np.median(second)), float(np.abs(gaps).max()), limit)


def _place(plan: Plan, cell: int) -> str:
    values = plan.grid.shown([cell])
    return ", ".join(f"{name}={values[name][0]}" for name in plan.grid.sizes) or "its one cell"


def verify(
    store: StorePath,
    cells: int = 200,
    *,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    slurm: ClusterSource | None = None,
    progress: bool = True,
) -> Verification:
    """Compare a random sample with a second integration: regular cells one by one, chaotic ones as distributions.

    Args:
        store: The path or URL of a store.
        cells: The size of the sample.
        seed: Chooses the sample.
        workers: The number of local cores. The default is all. Give at most one of this and the next three.
        client: A dask client to run on.
        scheduler: The address of a dask scheduler.
        slurm: A cluster file, or a dict of its keys.
        progress: Show a progress bar.

    Returns:
        A verdict, with `passed`, the `wrong` cells, and the `faults` in words.

    Example:
        >>> assert sweeps.verify("trojans.zarr").passed
    """
    resources, path = Resources(workers, client, scheduler, slurm, progress), folder_at(store)
    for name, value, least in (("cells", cells, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise SweepError(f"{name} must be a whole number, at least {least}, not {value!r}")
    opened = Store(path, read_header(path))
    require_true_description(opened)
    drawn, stored, damaged = comparison.draw(opened, cells, seed, range(opened.layout.chunks))
    if not len(drawn):
        raise StoreError(f"{path} has no finished cell to verify{', and damaged chunks' if damaged else ''}: resume it")
    if pending := status(store).counts["pending"]:
        warnings.warn(f"{path} is not finished: its {pending:,} pending cells are not judged", stacklevel=2)

    def integrate(plan: Plan, some: Array) -> Values:
        sample = Sample(plan, some)
        complete(sample, resources)
        return sample.values

    require_meaning(opened.plan)
    other = comparison.other_plan(opened.plan)
    again = integrate(other, drawn)
    regular = comparison.is_regular(other, drawn, again)
    wrong = comparison.wrong_cells(opened.plan, drawn, stored, again, integrate)
    is_ours = opened.header["builds"] == build()

    same = stored["status"][:, -1, 0] == again["status"][:, -1, 0]
    stops = [values["status"][:, -1, 0] != Status.SURVIVED for values in (stored, again)]
    names = [*opened.plan.quantities, "escape_time"]
    agreements = {
        name: _agreement(name, stored[name][regular & same, -1], again[name][regular & same, -1]) for name in names
    }
    likenesses = {name: _likeness([values[name][~regular, -1, 0] for values in (stored, again)])
                  for name in names if stored[name].shape[2] == 1 and name != "energy_drift"}  # fmt: skip
    return Verification(
        method=other.stepping.method_name,
        regular_cells=int(regular.sum()),
        chaotic_cells=int((~regular).sum()),
        regular_same_status=int(same[regular].sum()),
        chaotic_same_status=int(same[~regular].sum()),
        stopped=(float(stops[0].mean()), float(stops[1].mean()), math.sqrt((stops[0] != stops[1]).sum()) / len(drawn)),
        regular={name: found for name, found in agreements.items() if found},
        chaotic={name: found for name, found in likenesses.items() if found},
        damaged_chunks=damaged,
        wrong=wrong,
        places=[_place(opened.plan, cell) for cell in wrong.cells[:_MOST_NAMED]],
        advice=comparison.advice(opened.plan) + ("" if is_ours else " Another version made it: try this one first."),
        has_indicator=bool(set(comparison.INDICATORS) & set(stored)),
    )
