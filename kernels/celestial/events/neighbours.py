"""The quantities that refer to other bodies: which one stopped the orbit, and how near each one came.

They report bodies by *identity*: the position in the model's list of bodies, where 0 is the central body.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...engine import Accumulator, ArrayRecord, Core, Observer, Outcome, Parameter, Quantity, Record, Status
from ...tracing.arithmetic import Array, Real, total, where
from ...tracing.flow import when
from ..conics.bodies import SUBJECT
from ..conics.tree import Tree
from ..measures.approaches import Closest
from ..systems.instant import OrbitalInstant
from ..systems.start import InitialOrbits
from .rules import Involved, Rule

_NO_BODY = -1.0


class Bodies(NamedTuple):
    """The facts about a sweep's bodies that a quantity may depend on. The defaults describe a Trojan.

    `names` are in the order of the bodies' identities, so the central body is first.
    """

    names: Sequence[str] = ("star", "planet", "particle")
    swept: str | None = "particle"
    has_host: bool = True
    tree: Tree = Tree((None, None), particles=1)
    dims: int = 3
    system_size: int = 6  # the number of components in a lane's state
    pairs: int = 2
    rules: tuple[Rule, ...] = ()


class Identities(Observer):
    """Stores the identity of the body at each index. Bodies are ordered by distance, which varies from cell to cell."""

    bodies: int
    has_swept, identity = Parameter(), Parameter(per="bodies")

    def prepare(self, record: ArrayRecord, start: InitialOrbits) -> None:
        record.update(self.fields, (start.has_swept, *start.identities))


def _identity(now: OrbitalInstant, involved: Involved) -> Real:
    """Return the identity of the body to report. Of a pair, it is the one that is not swept, or else the outer one."""
    record, identity = now.record, Identities.identity
    if involved is None:
        return total(record[identity[k]] * record[SUBJECT.weight[k]] for k in range(now.system.bodies))
    if isinstance(involved, int):
        return record[identity[involved]]
    inner, outer = involved
    is_swept = record[SUBJECT.weight[outer]] * record[Identities.has_swept]
    return is_swept * (0.0 if inner is None else record[identity[inner]]) + (1.0 - is_swept) * record[identity[outer]]


class Culprit(Observer):
    """Stores the identity of the body for which a stopping rule fired."""

    rules: tuple[Rule, ...]
    is_sampled_first = True  # the rules read what other observers stored at the previous sample
    culprit = Accumulator()

    def start(self, record: Record, now: OrbitalInstant) -> None:
        found: Real = _NO_BODY
        for rule in reversed(self.rules):
            for fires, involved in rule.cases(now):
                found = where(fires, _identity(now, involved), found)
        record[self.culprit] = found

    def sample(self, record: Record, now: OrbitalInstant, elapsed: Real) -> None:
        with when(record[Core.status] > 0.0, likely=False):
            self.start(record, now.afresh())


def stopped_by(bodies: Bodies) -> Quantity:
    def report(outcome: Outcome) -> Array:
        flag = outcome.record[Culprit.culprit] - _NO_BODY
        return np.where(outcome.record[Core.status] != Status.PENDING, flag, 0).astype(np.int8)

    flags = ("none", *("_".join(name.split()) for name in bodies.names))
    observers = Identities(len(bodies.names) - 1), Culprit(bodies.rules)
    return Quantity("body that was met, hit or lost", "1", report, observers, flags=flags, origin=None)


def _closest(others: Sequence[int], outcome: Outcome) -> Array:
    """Return the swept body's least distance from each of the bodies whose identities are in `others`.

    If no body is swept, return each body's least distance from any other.
    """
    record, orbits = outcome.record, np.arange(len(outcome.time))
    system: Any = outcome.problem.system
    found = np.full((len(orbits), max(others) + 2), math.inf)
    for k, pair in enumerate(system.measured_pairs):
        for own, other in (pair, pair[::-1]):
            is_swept = 0.0 if own is None else np.maximum(record[SUBJECT.weight[own]], 1 - record[Identities.has_swept])
            place = orbits, 0 if other is None else record[Identities.identity[other]].astype(int)
            found[place] = np.minimum(found[place], np.where(is_swept > 0.5, record[Closest.closest[k]], math.inf))
    return np.sqrt(np.where(np.isfinite(found), found, np.nan)[:, others])


def closest_approach(bodies: Bodies) -> Quantity:
    others = {k: name for k, name in enumerate(bodies.names) if name != bodies.swept}
    report, labels = functools.partial(_closest, list(others)), tuple(others.values())
    observers = Identities(len(bodies.names) - 1), Closest(bodies.pairs)
    why = "for a body that has no other to come near"
    return Quantity(
        "least distance", "length", report, observers, labels, dimension="neighbour", origin=None, why_nan=why
    )
