"""Finds asteroid families by hierarchical clustering, after Beaugé and Roig (2001), section 6.

`clustering` has the method, and defines a swarm, a cutoff and the metrics.
"""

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
from .clustering import OF_A_BELT, OF_TROJANS, Swarm
from .cubes import flag_codes, plan_of, status_codes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .figures.canvas import Figure

_JUPITER = 5.2026  # au
# For each metric: the default cutoff, and the number of bodies above which it is reduced. In a belt, 0.010 is 180 m/s
# at 2.7 au.
_CUTOFFS = {"d3": (0.010, 313), "d": (0.010, 4000)}
_SWARMS = {"l4": "L4", "l5": "L5", "good": "belt", "drifting": "belt"}  # the swarm for each value of proper_flag


def _elements(bodies: xr.Dataset) -> tuple[str, ...]:
    return OF_A_BELT if "proper_a" in bodies else OF_TROJANS


@dataclass(frozen=True, repr=False)
class Families:
    """The asteroid families that `analysis.families` found.

    `members` has every body that took part: its proper elements, its `swarm` (L4, L5 or belt), its `family`, and that
    family's `significance` and `cutoff`. For a body in no family, the name is empty and the two numbers are NaN.
    `cutoffs` has the greatest cutoff that was tried in each swarm.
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
            middle = {element: float(own[element].median()) for element in (*_elements(own), "cutoff", "significance")}
            found.append(
                {"family": str(name), "swarm": str(own.swarm.values[0]), "members": own.sizes["body"], **middle}
            )
        return sorted(found, key=lambda row: -row["members"])

    def __repr__(self) -> str:
        lines = [
            f"{swarm.name}: {len(swarm):,} bodies, clustered at up to {swarm.metric} = {self.cutoffs[swarm.name]:.3g}."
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
    """Return the proper elements along `body`, and the host planet's semimajor axis in au.

    The variable `swarm` names each body's swarm, and is "" for a body that has no proper elements.
    """
    if not isinstance(source, xr.Dataset) and not is_store(source):
        labels, values, swarms = proper.read(source)
        names = OF_A_BELT if "belt" in swarms else OF_TROJANS
        elements = {name: ("body", column) for name, column in zip(names, values.T, strict=True)}
        return xr.Dataset(elements | {"swarm": ("body", swarms)}, {"body": labels}), _JUPITER
    cube = source if isinstance(source, xr.Dataset) else sweeps.open(source)
    if not {*_elements(cube), "proper_flag"} <= set(cube) or "body" not in cube.dims:
        raise SweepError("families need a cube of a catalogue, with proper_elements in measure.quantities")
    cube = (cube.isel(time=-1, drop=True) if "time" in cube.dims else cube).squeeze(drop=cube.sizes["body"] > 1)
    if len(cube.proper_e.dims) != 1:
        raise SweepError(f"families need several bodies and no other dimension, not {cube.proper_e.dims}: use --sel")
    if "status" in cube and (pending := int((cube.status == status_codes(cube)["pending"]).sum())):
        raise SweepError(f"{pending:,} bodies are pending, and a family found without them would mislead: resume first")
    by_code = {code: _SWARMS.get(flag, "") for flag, code in flag_codes(cube.proper_flag).items()}
    host_a = _JUPITER
    if "sweep" in cube.attrs:
        host_a = plan_of(cube).description.host_a() or host_a
    bodies = cube[list(_elements(cube))].drop_vars(set(cube.proper_e.coords) - {"body", "name", "H"}).load()
    return bodies.assign(swarm=("body", [by_code[code] for code in cube.proper_flag.values.tolist()])), host_a


def _default_cutoff(swarm: Swarm) -> float:
    """Scale the cutoff down as N^(-1/3) in a large swarm of N bodies, as the distance between neighbours scales."""
    cutoff, bodies = _CUTOFFS[swarm.metric]
    return float(cutoff * min(1.0, bodies / len(swarm)) ** (1 / 3))


def families(source: xr.Dataset | str | os.PathLike[str], cutoff: float | None = None) -> Families:
    """Find families of Trojans, or in a belt: clusters of proper elements that chance cannot explain.

    Args:
        source: A cube of proper elements, a store, or a file like AstDyS's tro.syn or all.syn.
        cutoff: The greatest distance, which has no unit, at which clusters are tried. In a belt it is a speed divided
            by the orbital speed. The default is 0.010, and less for more than 313 Trojans or 4,000 bodies of a belt.

    Returns:
        The `members` and a summary in `rows`, with `plot(ax=None)` and `to_csv(path)`.

    Example:
        >>> analysis.families("proper.zarr").plot()
    """
    if cutoff is not None and (cutoff := checked("cutoff", POSITIVE, cutoff)) > 5:
        raise SweepError(f"cutoff has no unit, and {cutoff:g} would link every body: divide a speed by the orbital one")
    bodies, host_a = _proper_elements(source)
    parts = {name: bodies.isel(body=bodies.swarm.values == name) for name in ("L4", "L5", "belt")}
    swarms = [
        Swarm(name, part, None if name == "belt" else host_a) for name, part in parts.items() if part.sizes["body"]
    ]
    if not swarms:
        raise SweepError("no body has proper elements: see the cube's proper_flag")
    cutoffs = {swarm.name: cutoff or _default_cutoff(swarm) for swarm in swarms}
    members = []
    for swarm in swarms:
        names, levels, sigmas = np.full(len(swarm), "", dtype=object), *np.full((2, len(swarm)), np.nan)
        for family in swarm.families(cutoffs[swarm.name]):
            names[family.rows], levels[family.rows] = swarm.namesake(family.rows), family.cutoff
            sigmas[family.rows] = family.significance
        found = {"family": names.astype(str), "cutoff": levels, "significance": sigmas}
        members.append(swarm.bodies.assign({name: ("body", values) for name, values in found.items()}))
    return Families(xr.concat(members, "body"), swarms, cutoffs, int((bodies.swarm == "").sum()))
