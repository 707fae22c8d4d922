"""Integrates a sample of a cube again, by the other method at high precision, and compares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..grids.errors import SweepError
from ..grids.models.base import Model
from ..grids.sweep import load
from ..kernels.layout import COHORT, Status
from .errors import StoreError
from .execution import ClusterSource, Resources, complete
from .operations import StorePath, local_path
from .parcels import Array
from .store.header import read_header
from .store.layout import Values
from .store.sample import Sample
from .store.store import Store

_REGULAR_GROWTH = 100  # of the tangent vector per period. Keplerian shear alone gives about 30.


class Agreement(NamedTuple):
    """Absolute differences, cell by cell."""

    cells: int
    median: float
    largest: float


class Likeness(NamedTuple):
    """Two distributions. Their Kolmogorov-Smirnov `distance` exceeds `limit` by chance at most once in 20."""

    stored_median: float
    again_median: float
    distance: float
    limit: float


@dataclass(frozen=True)
class Verification:
    """`stopped` gives the fraction of all sampled orbits that stopped: stored, again, and the difference's error."""

    method: str
    regular_cells: int
    chaotic_cells: int
    regular_same_status: int
    chaotic_same_status: int
    stopped: tuple[float, float, float]
    regular: dict[str, Agreement]
    chaotic: dict[str, Likeness]
    damaged_chunks: int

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
        return "\n".join(lines + [f"\n{self.damaged_chunks} damaged chunks were left out"] * bool(self.damaged_chunks))


def _draw(store: Store, count: int, seed: int) -> tuple[Array, Values, int]:
    """Return a uniform sample of the finished cells, with their values, holding one chunk at a time."""
    random, damaged = np.random.default_rng(seed), 0
    kept = {name: value[:0] for name, value in store.layout.blank(0).items()}
    kept |= {"cell": np.zeros(0, dtype=np.int64), "ticket": np.zeros(0)}
    for chunk in range(store.layout.chunks):
        values, whole = store.read(chunk)
        damaged += not whole
        usable = ~np.isin(values["status"][:, -1, 0], (Status.PENDING, Status.RETIRED, Status.SKIPPED))
        values |= {"cell": store.layout.cells(chunk), "ticket": random.random(len(usable))}
        kept = {name: np.concatenate([kept[name], values[name][usable]]) for name in kept}
        winners = np.argsort(kept["ticket"])[:count]
        kept = {name: value[winners[np.argsort(kept["cell"][winners])]] for name, value in kept.items()}
    return kept["cell"], kept, damaged


def _other_model(model: Model) -> Model:
    integration = {
        key: value
        for key, value in model.resolved["integration"].items()
        if key in ("duration", "snapshots", "direction")
    }
    method = "auto" if model.resolved["integration"]["method"] == "adaptive" else "adaptive"
    measure = model.resolved["measure"] | {"quantities": [*model.resolved["measure"]["quantities"], "fli"]}
    changes = {"integration": integration | {"method": method, "precision": "high"}, "measure": measure}
    return load(model.resolved | changes, model.derived)


def _is_regular(model: Model, cells: Array, again: Values) -> Array:
    blocks = np.array([model.block_of(int(cohort)) for cohort in model.records(cells)[:, COHORT]])
    lived = np.abs(np.nan_to_num(again["escape_time"][:, -1, 0], nan=model.duration))
    return np.asarray(
        again["fli"][:, -1, 0] < np.log10(_REGULAR_GROWTH * (1 + model.stepping.periods_per_block * lived / blocks))
    )


def _agreement(stored: Array, again: Array) -> Agreement | None:
    with np.errstate(invalid="ignore"):
        differences = np.where(stored == again, 0.0, np.abs(stored - again)).max(axis=-1)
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
    """Compare a random sample with a second integration: regular cells one by one, chaotic ones as distributions."""
    resources, path = Resources(workers, client, scheduler, slurm, progress), local_path(store)
    for name, value, least in (("cells", cells, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise SweepError(f"{name} must be a whole number, at least {least}, not {value!r}")
    opened = Store(path, read_header(path))
    drawn, stored, damaged = _draw(opened, cells, seed)
    if not len(drawn):
        raise StoreError(f"{path} has no finished cell to verify{', and damaged chunks' * bool(damaged)}: resume it")
    sample = Sample(_other_model(opened.model), drawn)
    complete(sample, resources)
    again, regular = sample.values, _is_regular(sample.model, drawn, sample.values)

    same = stored["status"][:, -1, 0] == again["status"][:, -1, 0]
    stops = [values["status"][:, -1, 0] != Status.SURVIVED for values in (stored, again)]
    names = [*opened.model.quantities, "escape_time"]
    agreements = {name: _agreement(stored[name][regular & same, -1], again[name][regular & same, -1]) for name in names}
    likenesses = {name: _likeness([values[name][~regular, -1, 0] for values in (stored, again)])
                  for name in names if stored[name].shape[2] == 1}  # fmt: skip
    return Verification(
        method="adaptive" if sample.model.resolved["integration"]["method"] == "adaptive" else "symplectic",
        regular_cells=int(regular.sum()),
        chaotic_cells=int((~regular).sum()),
        regular_same_status=int(same[regular].sum()),
        chaotic_same_status=int(same[~regular].sum()),
        stopped=(float(stops[0].mean()), float(stops[1].mean()), math.sqrt((stops[0] != stops[1]).sum()) / len(drawn)),
        regular={name: found for name, found in agreements.items() if found},
        chaotic={name: found for name, found in likenesses.items() if found},
        damaged_chunks=damaged,
    )
