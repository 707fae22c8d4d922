"""Families of Trojans by hierarchical clustering, after Beaugé and Roig (2001), section 6."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .. import sweeps
from ..grids.errors import SweepError
from ..grids.readers.catalogs import proper
from ..grids.values.keys import POSITIVE, checked
from ..sweeps import display
from ..sweeps.store.folders import is_store
from . import tables
from .clustering import ELEMENTS, Swarm
from .cubes import flag_codes, plan_of, status_codes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .figures.canvas import Figure

_JUPITER = 5.2026  # au
_PAPER_CUTOFF, _PAPER_BODIES = 0.010, 313


@dataclass(frozen=True, repr=False)
class Families:
    """`members` has each clustered body's proper elements and `swarm`, and its `family` with that family's
    `significance` and `cutoff`. In the background those are empty and NaN. `cutoffs` are the greatest that were tried.
    """

    members: xr.Dataset
    swarms: list[Swarm]
    cutoffs: dict[str, float]
    left_out: int

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A row for each family, largest first, with its median elements."""
        found = []
        for name in np.unique(self.members.family.values[self.members.family.values != ""]):
            own = self.members.isel(body=self.members.family.values == name)
            middle = {element: float(own[element].median()) for element in (*ELEMENTS, "cutoff", "significance")}
            found.append(
                {"family": str(name), "swarm": str(own.swarm.values[0]), "members": own.sizes["body"], **middle}
            )
        return sorted(found, key=lambda row: -row["members"])

    def __repr__(self) -> str:
        lines = [
            f"{swarm.name}: {len(swarm):,} bodies, clustered at up to d3 = {self.cutoffs[swarm.name]:.3g}."
            for swarm in self.swarms
        ]
        lines += [f"{self.left_out:,} bodies have no proper elements, and are left out."] if self.left_out else []
        return "\n".join([*lines, "", tables.as_text(self.rows) if self.rows else "No cluster is significant."])

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the members of every family."""
        members = self.members.isel(body=self.members.family.values != "").sortby("family")
        tables.write_csv(tables.rows_of(members), path, list(members.to_dataframe().reset_index()))

    def _repr_html_(self) -> str:
        lines = repr(self).partition("\n\n")[0].splitlines()
        found = display.table(self.rows) if self.rows else display.paragraph("No cluster is significant.")
        return display.page(*map(display.paragraph, lines), found)

    def plot(self, *, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw each swarm's stalactite diagram and proper elements: on `ax`, if given, which has two axes a swarm."""
        from .figures.families import draw

        return draw(self.swarms, self.cutoffs, self.members, ax=ax)


def _proper_elements(source: xr.Dataset | str | os.PathLike[str]) -> tuple[xr.Dataset, float]:
    """Return the elements along `body`, with each one's `swarm` or "", and the host's semimajor axis."""
    if not isinstance(source, xr.Dataset) and not is_store(source):
        labels, values, points = proper.read(source)
        elements = {name: ("body", column) for name, column in zip(ELEMENTS, values.T, strict=True)}
        return xr.Dataset(elements | {"swarm": ("body", [f"L{point}" for point in points])}, {"body": labels}), _JUPITER
    cube = source if isinstance(source, xr.Dataset) else sweeps.open(source)
    if not {*ELEMENTS, "proper_flag"} <= set(cube) or "body" not in cube.dims:
        raise SweepError("families need a cube of a catalogue, with proper_elements in measure.quantities")
    cube = (cube.isel(time=-1, drop=True) if "time" in cube.dims else cube).squeeze(drop=cube.sizes["body"] > 1)
    if len(cube.proper_e.dims) != 1:
        raise SweepError(f"families need several bodies and no other dimension, not {cube.proper_e.dims}: use --sel")
    if "status" in cube and (pending := int((cube.status == status_codes(cube)["pending"]).sum())):
        raise SweepError(f"{pending:,} bodies are pending, and a family found without them would mislead: resume first")
    flags, codes, host_a = cube.proper_flag.values, flag_codes(cube.proper_flag), _JUPITER
    if "sweep" in cube.attrs:
        host_a = plan_of(cube).description.host_a() or host_a
    bodies = cube[list(ELEMENTS)].drop_vars(set(cube.proper_e.coords) - {"body", "name", "H"}).load()
    return bodies.assign(
        swarm=("body", np.select([flags == codes["l4"], flags == codes["l5"]], ["L4", "L5"], ""))
    ), host_a


def families(source: xr.Dataset | str | os.PathLike[str], cutoff: float | None = None) -> Families:
    """Find families of Trojans: clusters of proper elements that chance would not give at the swarm's own density.

    Args:
        source: A cube of proper elements, a store, or a file like AstDyS's tro.syn.
        cutoff: The greatest distance d3, which has no unit, at which clusters are tried. The default is the 0.010 of
            Beaugé and Roig (2001), scaled down for a swarm of more than their 313 bodies.

    Returns:
        The `members` and a summary in `rows`, with `plot(ax=None)` and `to_csv(path)`.

    Example:
        >>> analysis.families("proper.zarr").plot()
    """
    cutoff = None if cutoff is None else checked("cutoff", POSITIVE, cutoff)
    bodies, host_a = _proper_elements(source)
    parts = {name: bodies.isel(body=bodies.swarm.values == name) for name in ("L4", "L5")}
    swarms = [Swarm(name, part, host_a) for name, part in parts.items() if part.sizes["body"]]
    if not swarms:
        raise SweepError("no body has proper elements: see the cube's proper_flag")
    cutoffs = {s.name: cutoff or _PAPER_CUTOFF * min(1.0, _PAPER_BODIES / len(s)) ** (1 / 3) for s in swarms}
    members = []
    for swarm in swarms:
        names, levels, sigmas = np.full(len(swarm), "", dtype=object), *np.full((2, len(swarm)), np.nan)
        for family in swarm.families(cutoffs[swarm.name]):
            names[family.rows], levels[family.rows] = swarm.namesake(family.rows), family.cutoff
            sigmas[family.rows] = family.significance
        found = {"family": names.astype(str), "cutoff": levels, "significance": sigmas}
        members.append(swarm.bodies.assign({name: ("body", values) for name, values in found.items()}))
    return Families(xr.concat(members, "body"), swarms, cutoffs, int((bodies.swarm == "").sum()))
