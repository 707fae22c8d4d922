"""Families of Trojans by hierarchical clustering, after Beaugé and Roig (2001), section 6."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy import sparse, spatial
from scipy.sparse import csgraph

from .. import sweeps
from ..grids.catalogs import proper
from ..grids.errors import SweepError
from ..grids.keys import POSITIVE, checked
from ..grids.models.planetary import Planetary
from . import tables
from .cubes import flag_codes, model_of, status_codes

if TYPE_CHECKING:
    from .figures.canvas import Figure

Array = np.ndarray[Any, Any]
ELEMENTS = ("proper_da", "proper_e", "proper_sin_i")
_JUPITER = 5.2026  # au
_PAPER_CUTOFF, _PAPER_BODIES = 0.010, 313


class Swarm:
    """The bodies of one Lagrange point. Their `points` are scaled so that d3 is the plain distance."""

    def __init__(self, name: str, bodies: xr.Dataset, host_a: float) -> None:
        self.name, self.bodies = name, bodies
        self.points = np.transpose([bodies[name] for name in ELEMENTS]) * [0.5 / host_a, math.sqrt(2), math.sqrt(2)]
        self._tree = spatial.cKDTree(self.points)
        pairs = self._candidate_links()
        lengths = np.linalg.norm(self.points[pairs[0]] - self.points[pairs[1]], axis=1) + 1e-300  # 0 would be no link
        self._links = csgraph.minimum_spanning_tree(sparse.coo_array((lengths, pairs), (len(self),) * 2)).tocoo()

    def __len__(self) -> int:
        return len(self.points)

    def _candidate_links(self) -> tuple[Array, Array]:
        """Single linkage needs only the shortest spanning tree, whose links are edges of the Delaunay mesh."""
        if len(self) < 200:
            first, second = np.triu_indices(len(self), 1)
            return first, second
        starts, neighbours = spatial.Delaunay(self.points, qhull_options="QJ").vertex_neighbor_vertices
        return np.repeat(np.arange(len(self)), np.diff(starts)), neighbours

    def threshold(self, cutoff: float) -> float:
        """A cluster is significant with more members than N + 2 √N, where N is the mean count within the cutoff."""
        mean = self._tree.count_neighbors(self._tree, cutoff) / len(self)
        return float(mean + 2 * math.sqrt(mean))

    def clusters(self, cutoff: float) -> list[Array]:
        """Return the rows of each significant cluster, largest first."""
        short = self._links.data < cutoff
        graph = sparse.coo_array((short[short], (self._links.row[short], self._links.col[short])), self._links.shape)
        numbers = csgraph.connected_components(graph, directed=False)[1]
        sizes = np.bincount(numbers)
        large = np.flatnonzero(sizes > self.threshold(cutoff))
        return [np.flatnonzero(numbers == number) for number in large[np.argsort(-sizes[large], kind="stable")]]

    def namesake(self, rows: Array) -> str:
        """A family is named after its lowest-numbered member, or its first if none has a number."""
        labels = [str(label) for label in self.bodies.body.values[rows]]
        row = min(range(len(rows)), key=lambda k: int(labels[k]) if labels[k].isdecimal() else math.inf)
        name = str(self.bodies["name"].values[rows[row]]) if "name" in self.bodies.coords else ""
        return labels[row] if name in ("", labels[row]) else f"{labels[row]} {name}"


@dataclass(frozen=True, repr=False)
class Families:
    """`members` has each clustered body's proper elements, `swarm` and `family`, which is empty in the background."""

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
            middle = {element: float(own[element].median()) for element in ELEMENTS}
            found.append(
                {"family": str(name), "swarm": str(own.swarm.values[0]), "members": own.sizes["body"], **middle}
            )
        return sorted(found, key=lambda row: -row["members"])

    def __repr__(self) -> str:
        lines = [
            f"{s.name}: {len(s):,} bodies. At d3 = {self.cutoffs[s.name]:.3g}, a family has more than "
            f"{s.threshold(self.cutoffs[s.name]):.1f} members."
            for s in self.swarms
        ]
        lines += [f"{self.left_out:,} bodies have no proper elements, and are left out."] * bool(self.left_out)
        return "\n".join([*lines, "", tables.as_text(self.rows) if self.rows else "No cluster is significant."])

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the members of every family."""
        members = self.members.isel(body=self.members.family.values != "").sortby("family")
        tables.write_csv(tables.rows_of(members), path, list(members.to_dataframe().reset_index()))

    def plot(self) -> Figure:
        from .figures.families import draw

        return draw(self)


def _proper_elements(source: xr.Dataset | str | os.PathLike[str]) -> tuple[xr.Dataset, float]:
    """Return the elements along `body`, with each one's `swarm` or "", and the host's semimajor axis."""
    if not isinstance(source, xr.Dataset) and not Path(source).expanduser().is_dir():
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
    if "sweep" in cube.attrs and isinstance(model := model_of(cube), Planetary):
        host_a = float(model.first_system().bodies[model.host].orbit.a[0])
    bodies = cube[list(ELEMENTS)].drop_vars(set(cube.proper_e.coords) - {"body", "name", "H"}).load()
    return bodies.assign(
        swarm=("body", np.select([flags == codes["l4"], flags == codes["l5"]], ["L4", "L5"], ""))
    ), host_a


def families(source: xr.Dataset | str | os.PathLike[str], cutoff: float | None = None) -> Families:
    """Cluster a cube of proper elements, a store, or a file like AstDyS's tro.syn, with the metric d3.

    The default `cutoff` is the paper's 0.010, scaled down for a swarm that is denser than its 313 bodies.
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
        names = np.full(len(swarm), "", dtype=object)
        for rows in swarm.clusters(cutoffs[swarm.name]):
            names[rows] = swarm.namesake(rows)
        members.append(swarm.bodies.assign(family=("body", names.astype(str))))
    return Families(xr.concat(members, "body"), swarms, cutoffs, int((bodies.swarm == "").sum()))
