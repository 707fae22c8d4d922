"""Finds clusters in a swarm of asteroids by single linkage, and tests whether chance could explain each one.

A swarm is the set of bodies about one Lagrange point, or in a belt. Two bodies are linked if the distance between their
proper elements is below a cutoff, and a cluster is a connected set of bodies.

Let m be the mean number of background bodies within the cutoff of a given body, measured near the cluster. A chance
cluster grows from that body no faster than a branching process with m offspring on average. So for m < 1, the
probability that it reaches n members is at most (by the tail of Borel's distribution)

    P = exp(-n (m - 1 - ln m)) / m.

The probability that the background gives such a cluster anywhere is then at most P times the number of bodies, times
the number of cutoffs that are tried.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use
import xarray as xr

from ..kernels.tracing.arithmetic import Array

OF_TROJANS, OF_A_BELT = ((size, "proper_e", "proper_sin_i") for size in ("proper_da", "proper_a"))
_CHANCE = 0.01  # a cluster is significant if the probability that chance gives it is below this
_FEWEST_MEMBERS, _FEWEST_NEIGHBOURS = 5, 50
_LEVELS = 2 ** np.linspace(-4, 0, 17)  # the cutoffs that are tried, as fractions of the greatest
_MOST_LINKS = 0.8  # the value of m above which a growing family gains more background bodies than true members


class Family(NamedTuple):
    """A significant cluster. `rows` are the indices of its members in the swarm.

    `surprise` is -ln P, where P bounds the probability that such a cluster grows from one given body by chance.
    """

    rows: Array
    cutoff: float
    surprise: float
    significance: float  # in standard deviations of a normal variable, for the whole search


class Swarm:
    """The bodies about one Lagrange point or, if `host_a` is None, those of a belt.

    `points` are their proper elements, scaled so that the Euclidean distance is the metric. For Trojans that is d3, and
    in a belt it is d, the metric of Zappalà et al. (1990) divided by the orbital speed:

        d3² = (δda / a')² / 4 + 2 δe² + 2 (δ sin I)²
        d²  = 5 (δa / a)² / 4 + 2 δe² + 2 (δ sin I)²

    δ is the difference between two bodies, a' is `host_a`, and da, a, e and I are proper elements.
    """

    def __init__(self, name: str, bodies: xr.Dataset, host_a: float | None) -> None:
        self.name, self.bodies, self.metric = name, bodies, "d3" if host_a else "d"
        size = bodies.proper_da.values * (0.5 / host_a) if host_a else np.log(bodies.proper_a.values) * math.sqrt(5 / 4)
        self.points = np.transpose([size, *(bodies[name].values * math.sqrt(2) for name in OF_A_BELT[1:])])
        pairs = self._candidate_links()
        lengths = np.linalg.norm(self.points[pairs[0]] - self.points[pairs[1]], axis=1) + 1e-300  # scipy ignores a 0
        self._links = scipy.sparse.csgraph.minimum_spanning_tree(
            scipy.sparse.coo_array((lengths, pairs), (len(self),) * 2)
        ).tocoo()
        # A swarm is far thinner in some directions than in others. So its density is measured in coordinates that are
        # scaled to unit variance along each principal axis.
        variances, axes = np.linalg.eigh(np.cov(self.points.T, ddof=0))
        self._widths = np.sqrt(np.maximum(variances, 1e-30))
        self._round = scipy.spatial.cKDTree(self.points @ axes / self._widths)

    def __len__(self) -> int:
        return len(self.points)

    def _candidate_links(self) -> tuple[Array, Array]:
        """Return pairs of bodies that include all the links of the minimum spanning tree.

        Single linkage needs only that tree, and its links are all edges of the Delaunay triangulation.
        """
        if len(self) < 200:
            first, second = np.triu_indices(len(self), 1)
            return first, second
        starts, neighbours = scipy.spatial.Delaunay(self.points, qhull_options="QJ").vertex_neighbor_vertices
        return np.repeat(np.arange(len(self)), np.diff(starts)), neighbours

    def clusters(self, cutoff: float) -> list[Array]:
        """Return the indices of the members of each cluster at this cutoff that is large enough to test."""
        short = self._links.data < cutoff
        graph = scipy.sparse.coo_array(
            (short[short], (self._links.row[short], self._links.col[short])), self._links.shape
        )
        numbers = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        sizes = np.bincount(numbers)
        groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(sizes)[:-1])
        return [groups[number] for number in np.flatnonzero(sizes >= _FEWEST_MEMBERS)]

    def _mean_links(self, rows: Array, cutoff: float) -> float:
        """Return m, the mean number of background bodies within the cutoff of a body near this cluster.

        The background's density is measured in a ball about the cluster's centre. The ball holds about as many other
        bodies as the cluster has members, and at least `_FEWEST_NEIGHBOURS` if the swarm has so many. Then

            m = k (cutoff / R)³ / (w1 w2 w3),

        where k is the number of other bodies in the ball, R is its radius in the scaled coordinates, and w1, w2 and w3
        are the swarm's standard deviations along its principal axes.
        """
        others = min(max(len(rows), _FEWEST_NEIGHBOURS), len(self) - len(rows))
        if others < _FEWEST_MEMBERS:
            return math.inf
        distances, nearest = self._round.query(self._round.data[rows].mean(axis=0), len(rows) + others)
        return float(np.isin(nearest, rows, invert=True).sum() * (cutoff / distances[-1]) ** 3 / self._widths.prod())

    def judged(self, cutoff: float) -> list[Family]:
        """Return the clusters at this cutoff that are too large to be explained by chance."""
        found = []
        for rows in self.clusters(cutoff):
            if 0 < (mean := self._mean_links(rows, cutoff)) < 1:
                surprise = len(rows) * (mean - 1 - math.log(mean)) + math.log(mean)
                if (log_chance := math.log(len(_LEVELS) * len(self)) - surprise) < math.log(_CHANCE):
                    found.append(Family(rows, cutoff, surprise, float(-scipy.special.ndtri_exp(log_chance))))
        return found

    def _cores(self, cutoff: float) -> list[Family]:
        """Return the core of each family: a significant cluster, at the cutoff at which it stands out most.

        The cutoffs are tried from the smallest up. A cluster replaces the cores that it contains if its `surprise` is
        greater than the sum of theirs.
        """
        found: list[Family] = []
        for family in (family for level in _LEVELS for family in self.judged(level * cutoff)):
            is_within = np.isin([other.rows[0] for other in found], family.rows)
            if family.surprise > sum(other.surprise for other in itertools.compress(found, is_within)):
                found = [*itertools.compress(found, ~is_within), family]
        return found

    def families(self, cutoff: float) -> list[Family]:
        """Return the families, largest first.

        Each grows from its core as the cutoff rises, until it would merge with another family or gain mostly background
        bodies.
        """
        found = self._cores(cutoff)
        for level in (_LEVELS * cutoff).tolist():
            for rows in self.clusters(level):
                within = np.flatnonzero(np.isin([family.rows[0] for family in found], rows))
                if len(within) == 1 and level > found[within[0]].cutoff and self._mean_links(rows, level) < _MOST_LINKS:
                    found[within[0]] = found[within[0]]._replace(rows=rows, cutoff=level)
        return sorted(found, key=lambda family: -len(family.rows))

    def namesake(self, rows: Array) -> str:
        """Return a family's name: that of its lowest-numbered member, or of its first member if none has a number."""
        labels = [str(label) for label in self.bodies.body.values[rows]]
        row = min(range(len(rows)), key=lambda k: int(labels[k]) if labels[k].isdecimal() else math.inf)
        name = str(self.bodies["name"].values[rows[row]]) if "name" in self.bodies.coords else ""
        return labels[row] if name in ("", labels[row]) else f"{labels[row]} {name}"
