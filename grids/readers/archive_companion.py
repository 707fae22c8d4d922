"""The second star of a binary in the Exoplanet Archive. The archive has no columns for it, so the user supplies it."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import BadFile, SweepError
from ..physics.elements import SETTERS
from ..values.element_keys import DATES, ELEMENT_KEYS, OTHER_ELEMENT_KEYS
from ..values.keys import NOT_NEGATIVE, POSITIVE, Key, as_table, checked, number, refuse_unknown
from ..values.units import Units, split_unit
from .archive_phases import LEAST_JULIAN_DATE
from .archive_rows import Row
from .catalogs.words import roundings

NAME = "B"
_KEYS = {
    "mass": Key(POSITIVE, units="solar masses"),
    **ELEMENT_KEYS,
    **{name: key for name, key in OTHER_ELEMENT_KEYS.items() if name not in ("period_ratio", "q", "Q")},
    "a": replace(ELEMENT_KEYS["a"], check=POSITIVE),
    "e": replace(ELEMENT_KEYS["e"], check=number(0, 1, below=True)),
    "radius": Key(NOT_NEGATIVE, units="length"),
}
# Binaries with a known transiting circumbinary planet. Without cb_flag, their rows look like those of a single star.
_BINARIES = re.compile(r"(Kepler-(16|34|35|38|47|64|413|453|1647|1661)|PH1|TOI-1338|TIC 172900988)( Aa?)?", re.I)
_LIGHTEST = 0.07  # solar masses, of a star
_ROUGH = 0.05  # the fraction by which two estimates of the total mass may differ
_DAYS_A_YEAR = 365.25


class Companion(NamedTuple):
    """The second star. `keys` go into the sweep file. `mass` is in solar masses, and `a` in au from the first star."""

    keys: dict[str, Any]
    mass: float
    a: float
    e: float
    i: float | None

    def is_inside(self, row: Row, star_mass: float) -> bool:
        """Tell whether the second star lies inside the orbit of this row's planet.

        As in a sweep, the planet's period is converted to a semimajor axis with the first star's mass alone.
        """
        period, a = row.values.get("pl_orbper"), row.values.get("pl_orbsmax")
        if period and not (a and row.limit("pl_orbper") and not row.limit("pl_orbsmax")):
            a = _semimajor_axis(period / _DAYS_A_YEAR, star_mass)
        return a is None or self.a < a


def _semimajor_axis(years: float, mass: float) -> float:
    return math.cbrt(mass * years * years)


def _orbits_both(star: str, row: Row) -> bool | None:
    """Tell whether the planet is circumbinary, or return None if the file does not say."""
    if "cb_flag" in row.values:
        return bool(row.values["cb_flag"])
    is_timed = "eclipse timing" in row.text("discoverymethod").lower()
    return bool(_BINARIES.fullmatch(star) or " AB " in row.name or is_timed) or None


def _parsed(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the keys as they are to be written, and their values in au, years, degrees and solar masses."""
    refuse_unknown("companion", as_table("companion", given), _KEYS)
    keys: dict[str, Any] = {}
    values, units = {}, Units({"length": "au", "time": "yr"})
    for name, value in ((name, value) for name, value in given.items() if value is not None):
        key, path = _KEYS[name], f"companion.{name}"
        amount, unit = split_unit(value) if key.takes_units else (value, None)
        amount = checked(path, number(), amount) if unit else amount
        values[name] = checked(path, key.check, amount * units.factor(path, unit, key.units) if unit else amount)
        keys[name] = f"{amount!r} {unit}" if unit else values[name]
    for setters in SETTERS.values():
        if len(both := [name for name in setters if name in keys]) > 1:
            raise SweepError(f"companion.{both[0]} and companion.{both[1]} set the same element: give only one")
    return keys, values


def _total_mass(row: Row) -> float | None:
    """Return the stars' mass inside the planet's orbit, by Kepler's third law, or None without a and P.

    That is a³ / P² − m, in au, years and solar masses, where m is the planet's mass.
    """
    period, a = row.measured("pl_orbper"), row.measured("pl_orbsmax")
    if period is None or a is None:
        return None
    motion = a * _DAYS_A_YEAR / period
    return a * motion * motion - (row.measured("pl_bmasse") or 0.0) / 332946.0


def _mass_in_file(star: str, rows: Sequence[Row], star_mass: float | None) -> tuple[float | None, str]:
    """Estimate the second star's mass, as the total from Kepler's third law less the first star's.

    Return it with an explanation, or None with the reason why it cannot be trusted. Transits of both stars determine a
    and the period independently. Other papers compute one from the other, often with the mass of only one star.
    """
    totals = {row.name: total for row in rows if (total := _total_mass(row)) is not None}
    if not totals or star_mass is None:
        return None, "the file lacks a measured pl_orbper, pl_orbsmax or st_mass, which might tell it"
    rows, total = [row for row in rows if row.name in totals], statistics.median(totals.values())
    grounds = f"pl_orbper and pl_orbsmax give {total:.4g} for both stars, and st_mass is {star_mass:g}"
    transits = (row.text("discoverymethod").lower() == "transit" or "pl_tranmid" in row.values for row in rows)
    axes = [row.values["pl_orbsmax"] for row in rows]
    rounding = 3 * min(roundings([repr(a) for a in axes]) / axes)
    faults = {
        "only a transiting planet's can be trusted for that": not (_BINARIES.fullmatch(star) or any(transits)),
        "they are from different papers": any(len({r.paper("pl_orbper"), r.paper("pl_orbsmax")}) > 1 for r in rows),
        "the planets disagree on it": max(totals.values()) - min(totals.values()) > _ROUGH * total,
        "pl_orbsmax has too few digits": rounding > _ROUGH / 2,
        "st_mass is a limit": not any(row.measured("st_mass") for row in rows),
        "the difference is no likely second star": not _LIGHTEST < total - star_mass < (1 + _ROUGH) * star_mass,
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        return None, f"{grounds}, but {fault}"
    return round(total - star_mass, 3), grounds


def _refusal(outside: Sequence[Row], values: Mapping[str, float], mass: float | None, grounds: str) -> BadFile:
    lacking = {} if {"a", "period"} & set(values) else {"period": "its period (or a, in au)"}
    lacking |= {} if mass else {"mass": "its mass, in the Sun's"}
    flags = " ".join({"period": 'period="DAYS d"', "mass": "mass=MASS"}[name] for name in lacking)
    keys = ", ".join({"period": '"period": "DAYS d"', "mass": '"mass": MASS'}[name] for name in lacking)
    opening = "the second star needs more numbers"
    if outside:
        who = "these planets orbit" if any("cb_flag" in row.values for row in outside) else f"{outside[0].name} orbits"
        opening = f"{who} a binary, whose second star the archive does not give"
    sentences = [
        f"{opening}. Add {' and '.join(lacking.values())}: --companion {flags}, or in Python companion={{{keys}}}",
        "Add e, i, peri and transit_time too, if you have them" if not values else "",
        f"Its mass {f'can be left out, and is then {mass:g}' if mass else 'is unknown'}: {grounds}" if grounds else "",
    ]
    if outside and not any("cb_flag" in row.values for row in outside):
        sentences.append("The file lacks cb_flag: if the planets orbit one star, add that column with 0")
    return BadFile(". ".join(filter(None, sentences)))


def _check_sides(star: str, rows: Sequence[Row], companion: Companion, star_mass: float, notes: list[str]) -> None:
    for row in rows:
        is_inside, orbits_both = companion.is_inside(row, star_mass), _orbits_both(star, row)
        if orbits_both is None:
            notes.append(f"{row.name} orbits {'both stars' if is_inside else 'the first star'}, by the orbits' sizes")
        elif orbits_both != is_inside:
            what = "both stars, but is not outside" if orbits_both else "one star (cb_flag is 0), but is outside"
            raise BadFile(
                f"{row.name} orbits {what} the companion, whose a is {companion.a:.4g} au. "
                'A period with no unit is in years: for days, write period="41 d"'
            )


def companion_of(
    star: str, rows: Sequence[Row], star_mass: float | None, given: Mapping[str, Any] | None, notes: list[str]
) -> Companion | None:
    """Return the second star, if a planet is circumbinary or the user describes one.

    If `star_mass` is None, the input is only checked, and None is returned.
    """
    keys, values = _parsed({} if given is None else given)
    outside = [row for row in rows if _orbits_both(star, row)]
    if not (outside or keys):
        return None
    mass, grounds = values.get("mass"), ""
    if mass is None and outside:
        mass, grounds = _mass_in_file(star, outside, star_mass)
    if mass is None or not {"a", "period"} & set(values):
        raise _refusal(outside, values, mass, grounds)
    if star_mass is None:
        return None
    a = values["a"] if "a" in values else _semimajor_axis(values["period"], star_mass + mass)
    companion = Companion({"mass": mass} | keys, mass, a, values.get("e", 0.0), values.get("i"))
    _check_sides(star, rows, companion, star_mass, notes)
    notes.append("st_mass and st_rad are the first star's alone")
    if grounds:
        notes.append(f"the second star, {NAME}, has a mass of {mass:g}, since {grounds}")
    for row in outside:
        if (total := _total_mass(row)) is not None and abs(total / (star_mass + mass) - 1) > _ROUGH:
            is_sum = abs(total / star_mass - 1) < _ROUGH
            notes.append(
                f"the stars have a mass of {star_mass + mass:.4g} together, though the period and pl_orbsmax of "
                f"{row.name} give {total:.4g}" + (". If st_mass is that of both, lower star_mass" if is_sum else "")
            )
    if isinstance(keys.get("period"), float):
        notes.append(f"the period of {NAME} is in years, as it has no unit")
    return companion


def completed(
    companion: Companion, inclination: float, epoch: float | None, notes: list[str]
) -> tuple[dict[str, Any], float | None]:
    """Fill in the second star's missing keys. Return the keys and the system's epoch.

    `epoch` is the one chosen from the planets' dates, or None if they have no dates.
    """
    keys, assumed = dict(companion.keys), []
    for name, value, why in (("e", 0.0, ""), ("i", inclination, ", as the planets have")):
        if name not in keys:
            keys[name] = value
            assumed.append(f"{name} = {value:g}{why}")
    if not set(SETTERS["peri"]) & set(keys):
        keys["peri"] = 90.0
        assumed += ["peri = 90"] if companion.e or {"mean_anomaly", "true_anomaly", DATES[0]} & set(keys) else []
    phase = next((name for name in SETTERS["mean_anomaly"] if name in keys), None)
    if phase is None:
        keys["mean_anomaly"] = 0.0
        assumed.append("mean_anomaly = 0, which is arbitrary")
    elif phase not in DATES:
        assumed += [] if epoch is None else [f"its {phase} at the epoch of the planets' dates, {epoch:.0f}"]
    elif epoch is None:
        epoch = keys[phase]
    elif (keys[phase] < LEAST_JULIAN_DATE) != (epoch < LEAST_JULIAN_DATE):
        raise SweepError(
            f"companion.{phase} is {keys[phase]!r}, and the planets' dates are near {epoch:.0f}: give it on their scale"
        )
    assumed += [] if "radius" in keys else ["no radius"]
    notes += [f"the second star, {NAME}, is given {'; '.join(assumed)}"] if assumed else []
    return keys, epoch
