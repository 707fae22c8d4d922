"""Chooses the initial orbital phases of planets from the Exoplanet Archive.

A phase comes from a time of transit or of pericentre, where there is a usable one. These dates need checking, because
they are not always what their column says.
"""

from __future__ import annotations

import cmath
import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..physics.elements import mean_from_true
from .archive_rows import Row

_KEYS = {"pl_tranmid": "transit_time", "pl_orbtper": "pericentre_time"}  # the more precise first
_GOLDEN_ANGLE = 137.50776
LEAST_JULIAN_DATE = 1e6  # a smaller date has had an offset subtracted
_ROUGH = 30.0  # degrees. A phase with a larger error is reported
_FIT_ORBITS = 10  # a fit's osculating elements are trusted for this many orbits before and after its epoch
# Relative offsets of a period ratio from a resonance. A pair within _NEAR always counts as near the resonance, and a
# pair beyond _WIDEST never does.
_NEAR, _WIDEST = 0.02, 0.05


@dataclass
class Planet:
    """One planet, with its period in days and angles in degrees. `assumed` lists the values that were guessed."""

    row: Row
    mass_ratio: float
    period: float
    e: float
    peri: float
    assumed: list[str]
    dates: dict[str, float] = field(default_factory=dict)  # the usable dates, by column

    def mean_anomaly(self, column: str, epoch: float) -> float:
        then = float(mean_from_true(90.0 - self.peri, self.e)) if column == "pl_tranmid" else 0.0
        return then + 360 * (epoch - self.dates[column]) / self.period


class _Pair(NamedTuple):
    """Neighbouring planets near the resonance j + 1 : j. `is_inside` says whether they are within its width."""

    inner: Planet
    outer: Planet
    j: int
    is_inside: bool

    @property
    def safest_longitude(self) -> float:
        """The longitude at which the two orbits are furthest apart, to first order in e.

        It is the argument of a e exp(iϖ) for the inner planet, less the same for the outer one.
        """
        inner, outer = (p.period ** (2 / 3) * cmath.rect(p.e, math.radians(p.peri)) for p in (self.inner, self.outer))
        return math.degrees(cmath.phase(inner - outer))


def _pair(inner: Planet, outer: Planet) -> _Pair | None:
    offset, j = min((abs(outer.period / inner.period * j / (j + 1) - 1), j) for j in range(1, 7))
    mu = inner.mass_ratio + outer.mass_ratio
    # The resonance's half width, to a factor near 1: 3 √(μ e) in the pendulum model, or at low e 3 μ^(2/3) in the
    # second fundamental model. Here μ is the planets' total mass over the star's.
    width = min(3 * max(math.sqrt(mu * max(inner.e, outer.e)), mu ** (2 / 3)), _WIDEST)
    return _Pair(inner, outer, j, offset < width) if offset < max(width, _NEAR) else None


def _fault(planet: Planet, column: str, has_full_dates: bool) -> str | None:
    """Return the reason why the date in this column cannot give the planet's phase, or None if it can."""
    row = planet.row
    if row.limit(column):
        return f"it is {row.limit_name(column)}"
    if has_full_dates and row.values[column] < LEAST_JULIAN_DATE:
        return "it is no full Julian date, as the others are"
    if row.limit("pl_orbper"):
        return f"the period is {row.limit_name('pl_orbper')}"
    papers = {row.paper(column), row.paper("pl_orblper")} - {""}
    return "pl_orblper is from another paper" if column == "pl_orbtper" and len(papers) > 1 else None


def _drop_epochs(planets: Sequence[Planet], notes: list[str]) -> None:
    """Discard any date that several planets share, because it is really the epoch of a dynamical fit.

    The fit's elements hold only near that epoch, so those planets' other dates are discarded too if they are far from
    it.
    """
    for column in _KEYS:
        dates = [planet.dates[column] for planet in planets if column in planet.dates]
        for epoch in sorted({date for date in dates if dates.count(date) > 1}):
            fitted = [planet for planet in planets if planet.dates.get(column) == epoch]
            names = ", ".join(planet.row.name for planet in fitted)
            notes.append(
                f"{column} is {epoch!r} for each of {names}, so it is the epoch of a fit, and is not used. "
                "Take the phases from that fit's paper"
            )
            for planet in fitted:
                del planet.dates[column]
                for other, date in list(planet.dates.items()):
                    if abs(date - epoch) > _FIT_ORBITS * planet.period:
                        years = abs(date - epoch) / 365.25
                        planet.assumed.append(f"no phase from {other}, as it is {years:.2g} years from that epoch")
                        del planet.dates[other]


def _choose_dates(planets: Sequence[Planet], notes: list[str]) -> None:
    for planet in planets:
        planet.dates = {column: planet.row.values[column] for column in _KEYS if column in planet.row.values}
    _drop_epochs(planets, notes)
    has_full_dates = any(date >= LEAST_JULIAN_DATE for planet in planets for date in planet.dates.values())
    for planet in planets:
        for column in list(planet.dates):
            if fault := _fault(planet, column, has_full_dates):
                del planet.dates[column]
                if "pl_tranmid" not in planet.dates:
                    planet.assumed.append(f"no phase from {column}, as {fault}")
        if len(planet.dates) == 2:
            gap = abs(math.remainder(planet.mean_anomaly("pl_tranmid", planet.dates.pop("pl_orbtper")), 360))
            if gap > _ROUGH and planet.row.measured("pl_orblper") is not None:
                planet.assumed.append(f"the phase of pl_tranmid, which is {gap:.0f}° from that of pl_orbtper")


def _note_errors(planet: Planet, column: str, epoch: float) -> None:
    values, orbits = planet.row.values, abs(epoch - planet.dates[column]) / planet.period
    days = math.hypot(orbits * values.get("pl_orbpererr1", 0.0), values.get(f"{column}err1", 0.0))
    if column == "pl_orbtper" and planet.row.measured("pl_orblper") is None:
        planet.assumed.append("an arbitrary longitude, as pl_orbtper comes with no pl_orblper")
    elif "pl_orbper" not in values and orbits > 1:
        planet.assumed.append(f"a phase that is carried over {orbits:.0f} orbits with no measured period")
    elif (error := 360 * days / planet.period) > _ROUGH:
        planet.assumed.append(f"a phase that is uncertain by {min(error, 180):.0f}° at the epoch")


def _protected(planet: Planet, pairs: Sequence[_Pair], longitudes: dict[str, float]) -> float | None:
    """Return a mean longitude that keeps the planet away from a resonant neighbour whose phase is known, or None.

    Conjunctions happen at the longitude (j + 1) λ_outer − j λ_inner. This is put where the orbits are furthest apart.
    """
    for pair in (pair for pair in pairs if pair.is_inside):
        if pair.outer is planet and pair.inner.row.name in longitudes:
            return (pair.safest_longitude + pair.j * longitudes[pair.inner.row.name]) / (pair.j + 1)
        if pair.inner is planet and pair.outer.row.name in longitudes:
            return ((pair.j + 1) * longitudes[pair.outer.row.name] - pair.safest_longitude) / pair.j
    return None


def phases(planets: Sequence[Planet], notes: list[str]) -> tuple[list[dict[str, float]], float | None]:
    """Return the key that sets each planet's phase, and the epoch of their dates, or None if they have no dates.

    `planets` must run from the inside out.
    """
    _choose_dates(planets, notes)
    dates = [date for planet in planets for date in planet.dates.values()]
    epoch = float(round(statistics.median(dates or [0.0])))
    pairs = list(filter(None, itertools.starmap(_pair, itertools.pairwise(planets))))
    longitudes = {p.row.name: p.peri + p.mean_anomaly(column, epoch) for p in planets for column in p.dates}
    keys = []
    for number, planet in enumerate(planets):
        for column, date in planet.dates.items():  # there is at most one
            keys.append({_KEYS[column]: date})
            _note_errors(planet, column, epoch)
        if not planet.dates:
            longitude = _protected(planet, pairs, longitudes)
            anomaly = round((number * _GOLDEN_ANGLE if longitude is None else longitude - planet.peri) % 360, 1)
            why = "is arbitrary" if longitude is None else "is a guess that keeps it from its resonant neighbour"
            planet.assumed.append(f"mean_anomaly = {anomaly:g}, which {why}")
            longitudes[planet.row.name] = planet.peri + anomaly
            keys.append({"mean_anomaly": anomaly})
    if pairs:
        near = ", ".join(f"{p.inner.row.name} and {p.outer.row.name} are near {p.j + 1}:{p.j}" for p in pairs)
        notes.append(
            f"the periods are osculating and the phases hold together, though {near}. "
            "There stability depends on both: use the elements of one dynamical fit, or make them axes"
        )
    return keys, epoch if dates else None
