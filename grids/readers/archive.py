"""Makes a [system] table from rows of the NASA Exoplanet Archive, and reports what it had to assume.

The archive often has no value, or only a limit. Each guess that fills such a gap is recorded as a phrase in a list
called `notes` or `assumed`, and is shown to the user.
"""

from __future__ import annotations

import itertools
import math
import os
import re
import statistics
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import BadFile, explained_file
from ..physics.solar import PLANETS
from .archive_companion import NAME, Companion, companion_of, completed
from .archive_phases import Planet, phases
from .archive_rows import LOWER, TWINS, UPPER, Row, chosen_star, default_rows, read_stars

_MASSES = [twin + unit for twin in ("pl_bmass", "pl_mass", "pl_msini") for unit in "ej"]
_JUPITER = TWINS["pl_mass"]  # in Earth masses
_SUN = 332946.0
_GIANT = 11.0  # Earth radii. At this size and above, the radius does not constrain the mass
# The heaviest planet. From a giant's radius, the archive may estimate a mass that is a star's.
_HEAVIEST = 13 * _JUPITER
_ELEMENTS = ("pl_orbper", "pl_orbeccen", "pl_orbincl", "pl_orblper", "pl_tranmid", "pl_orbtper")


def _within(row: Row, column: str, guess: float, scale: float = 1.0) -> float:
    """Return the guess, or the column's limit if that rules the guess out."""
    limit = row.values.get(column, 0.0) * scale
    return {UPPER: min(guess, limit), LOWER: max(guess, limit)}.get(row.limit(column), guess)


def _earths(column: str) -> float:
    return _JUPITER if column.endswith("j") else 1.0


def _written(value: float, column: str) -> str:
    return f"{value!r} {'M_jup' if column.endswith('j') else 'M_earth'}"


def _mass_from_radius(row: Row) -> tuple[float, str] | None:
    """Estimate the mass in Earth masses from the radius. Return it with a phrase that says how, or None."""
    radius = row.values.get("pl_rade")
    if radius is not None and radius >= _GIANT and row.limit("pl_rade") != UPPER:
        return _JUPITER, "Jupiter's, as a giant's radius does not tell it"
    if radius is None or row.limit("pl_rade"):
        return None
    # The mean relation of Chen and Kipping (2017), for rocky planets and for those like Neptune.
    mass = (radius / 1.008) ** (1 / 0.279) if radius < 1.23 else (radius / 0.808) ** (1 / 0.589)
    return mass, "from its radius (Chen & Kipping 2017)"


def _given_mass(row: Row, column: str, inclination: float, assumed: list[str]) -> tuple[float, str]:
    value = row.values[column]
    provenance = row.text("pl_bmassprov").lower() if column.startswith("pl_bmass") else ""
    if "msini" in column or provenance == "msini":
        if 0.01 < (sine := math.sin(math.radians(inclination))) < 0.99:
            value = float(f"{value / sine:.5g}")
            assumed.append(f"m sin i over sin {inclination:g}° as its mass")
        else:
            assumed.append("m sin i as its mass")
    elif provenance == "m-r relationship":
        assumed.append("the archive's guess at its mass, from its radius")
    return value * _earths(column), _written(value, column)


def _mass(row: Row, inclination: float, assumed: list[str]) -> tuple[float, str]:
    """Return the planet's mass in Earth masses, and as the text for the sweep file."""
    masses = {column: row.values[column] * _earths(column) for column in _MASSES if column in row.values}
    limits = [column for column in masses if row.limit(column)]
    is_guessed = row.text("pl_bmassprov").lower() == "m-r relationship"
    for column, mass in masses.items():
        # A column that was downloaded without its limit flag may hold the same limit as another column.
        is_limit = column in limits or any(math.isclose(mass, masses[other], rel_tol=0.02) for other in limits)
        if not is_limit and not (is_guessed and column.startswith("pl_bmass") and mass > _HEAVIEST):
            return _given_mass(row, column, inclination, assumed)

    guess = _mass_from_radius(row)
    for column in limits:
        if guess and _within(row, column, guess[0], _earths(column)) != guess[0]:
            assumed.append(f"{row.limit_name(column)} as its mass, since its radius suggests one beyond that")
            return _given_mass(row, column, inclination, assumed)
        if not guess and row.limit(column) == LOWER:
            assumed.append("a lower limit as its mass")
            return _given_mass(row, column, inclination, assumed)
    if not guess and limits:
        raise BadFile(
            f"{row.name} has only an upper limit on its mass, and no radius that would tell it: "
            f"download pl_msinie too, or put a mass in {limits[0]} and 0 in the flags of its limit"
        )
    if not guess:
        raise BadFile(f"{row.name} has no mass, nor a radius that would tell it: put one in pl_bmasse")
    unused = ""
    if masses:
        column = (limits or list(masses))[0]
        kind = row.limit_name(column) if limits else "the archive's guess"
        unused = f", in place of {kind} of {masses[column]:.6g}"
    assumed.append(f"a mass of {guess[0]:.3g} Earths, {guess[1]}{unused}")
    return guess[0], f"{guess[0]:.3g} M_earth"


def _size(row: Row, total_mass: float, assumed: list[str]) -> tuple[float, dict[str, Any]]:
    """Return the period in days, and the key `period` or `a`. A measurement is preferred to a limit."""
    given = [column for column in ("pl_orbper", "pl_orbsmax") if column in row.values]
    if not given:
        raise BadFile(f"{row.name} has neither a period nor a semimajor axis")
    column = min(given, key=lambda column: bool(row.limit(column)))
    a = row.values.get("pl_orbsmax", math.nan)
    period_from_a = 365.25 * a * math.sqrt(a / total_mass)
    if row.limit(column):
        assumed.append(f"{row.limit_name(column)} as its {'period' if column == 'pl_orbper' else 'semimajor axis'}")
    if column == "pl_orbper":
        period = row.values[column]
        if row.measured("pl_orbsmax") and not 0.8 < period_from_a / period < 1.25:
            assumed.append(f"its period, though pl_orbsmax and the masses make that {period_from_a:.4g} days")
        return period, {"period": f"{period!r} d"}
    if row.limit("pl_orbper"):
        assumed.append(f"its semimajor axis, as its period is {row.limit_name('pl_orbper')}")
    if row.text("discoverymethod").lower() in ("imaging", "microlensing"):
        assumed.append("pl_orbsmax as its semimajor axis, which may be only its separation on the sky")
    return period_from_a, {"a": a}


def _element(row: Row, key: str, column: str, default: float, assumed: list[str]) -> float:
    if (value := row.measured(column)) is not None:
        return value
    value = _within(row, column, default)
    limit = f" (the archive has only {row.limit_name(column)}, {row.values[column]:g})" if row.limit(column) else ""
    assumed.append(f"{key} = {value:g}{limit}")
    return value


def _planet(row: Row, star_mass: float, usual_inclination: float) -> tuple[Planet, dict[str, Any]]:
    """Return the planet, and all of its keys except the phase.

    For a circumbinary planet, `star_mass` is the mass of both stars.
    """
    assumed: list[str] = []
    of_orbit: list[str] = []
    e = _element(row, "e", "pl_orbeccen", 0.0, of_orbit)
    i = _element(row, "i", "pl_orbincl", usual_inclination, of_orbit)
    peri = _element(row, "peri", "pl_orblper", 90.0, of_orbit if e else [])
    earths, mass = _mass(row, i, assumed)
    period, size = _size(row, star_mass + earths / _SUN, assumed)
    assumed += of_orbit
    keys = {"mass": mass, **size, "e": e, "i": i, "peri": peri}
    if row.limit("pl_rade"):
        assumed.append("a lower limit as its radius" if row.limit("pl_rade") == LOWER else "no radius: it is a limit")
    if "pl_rade" in row.values and row.limit("pl_rade") != UPPER:
        keys["radius"] = f"{row.values['pl_rade']!r} R_earth"
    return Planet(row, earths / _SUN / star_mass, period, e, peri, assumed), keys


def _star(rows: Sequence[Row], column: str, what: str, notes: list[str]) -> float | None:
    """Return a property of the star from the first row that measures it, or else from the first that has a limit."""
    given = [row for row in rows if row.measured(column) is not None] or [row for row in rows if column in row.values]
    if not given:
        return None
    values = [row.values[column] for row in given]
    if given[0].limit(column):
        notes.append(f"the star's {what} is {values[0]:g}, which is {given[0].limit_name(column)}")
    elif min(values) < max(values):
        notes.append(
            f"the rows differ on the star's {what}, from {min(values):g} to {max(values):g}, and {values[0]:g} is taken"
        )
    return values[0]


def _lacking_columns(rows: Sequence[Row]) -> list[str]:
    """Return the columns that the file lacks, and that could change the system or the notes about it."""
    columns = set(rows[0].cells)
    lacking = [column for column in ("cb_flag", *_ELEMENTS, "pl_controv_flag") if column not in columns]
    for column in ("pl_orbper", "pl_orbeccen", "pl_orbincl", *_MASSES):
        twins = [column[:-1] + unit for unit in "ej"] if column in _MASSES else [column]
        if column in columns and not any(f"{twin}lim" in {*columns, *lacking} for twin in twins):
            lacking.append(f"{column}lim")
    if columns & {"pl_bmasse", "pl_bmassj"} and "pl_bmassprov" not in columns:
        lacking.append("pl_bmassprov")
    return lacking


def _doubts(rows: Sequence[Row], has_companion: bool) -> Iterator[str]:
    """Yield notes on what the file leaves out of the system, and on why its rows may be inconsistent."""
    planets, stars = (int(max(row.values.get(name, 0) for row in rows)) for name in ("sy_pnum", "sy_snum"))
    if lacking := _lacking_columns(rows):
        yield f"nothing is known of {', '.join(lacking)}, which the file lacks: add those columns to the download"
    if planets > len(rows):
        yield f"the system has {planets} planets, and the file only {len(rows)} of this star"
    if stars > 1 + has_companion:
        taken = "two are" if has_companion else "the planets' own is"
        yield f"the system has {stars} stars, and only {taken} taken"
    if stars == 1 and has_companion:
        yield "there is a second star, though sy_snum is 1"
    if stars > 1 and not has_companion and not all("cb_flag" in row.values for row in rows):
        yield "the planets orbit one star. If they orbit two, this system is wrong: download cb_flag to tell"
    for row in rows:
        if row.values.get("pl_controv_flag"):
            yield f"{row.name} exists, though that is disputed (pl_controv_flag)"
        if re.search("candidate|false", row.text("soltype"), re.I):
            yield f"{row.name} is as a row of the type '{row.text('soltype')}' gives it"
        if row.values.get("default_flag") == 0:
            yield f"{row.name} is as its only row gives it, which is not the archive's default"
    papers = dict.fromkeys(filter(None, (row.paper(column) for row in rows for column in (*_ELEMENTS, *_MASSES))))
    if len(papers) > 1:
        yield f"values from {len(papers)} papers hold together: {'; '.join(papers)}"
    elif not papers and len(rows) > 1:
        yield "the values are of one fit. The archive mixes papers, and pl_refname or the columns *_reflink would tell"


def _overlaps(planets: Sequence[Planet]) -> Iterator[str]:
    for inner, outer in itertools.pairwise(planets):
        if inner.period ** (2 / 3) * (1 + inner.e) > outer.period ** (2 / 3) * (1 - outer.e):
            yield (
                f"the eccentricities are right, though they take {inner.row.name} beyond the pericentre of "
                f"{outer.row.name}. Check them before you trust an instability"
            )


def _beside_two_stars(planets: Sequence[Planet], second: Companion, star_mass: float) -> Iterator[str]:
    outside = [planet for planet in planets if second.is_inside(planet.row, star_mass)]
    if outside:
        yield "the planets' orbits are osculating ones. Close to a binary, mean ones differ enough to change stability"
    for planet in (planet for planet in outside if "pl_tranmid" in planet.dates):
        yield f"at pl_tranmid, {planet.row.name} is in front of the stars' barycentre, and not of either star"
    for planet in planets:
        a = math.cbrt(_central_mass(planet.row, star_mass, second) * planet.period * planet.period / 365.25**2)
        if a * (1 - planet.e) < second.a * (1 + second.e) and second.a * (1 - second.e) < a * (1 + planet.e):
            yield f"the orbits of {planet.row.name} and of the second star are right, though they overlap in distance"


def _central_mass(row: Row, star_mass: float, second: Companion | None) -> float:
    return star_mass + second.mass if second and second.is_inside(row, star_mass) else star_mass


def _sorted(rows: Sequence[Row], star_mass: float, second: Companion | None) -> list[Row]:
    return sorted(rows, key=lambda row: _size(row, _central_mass(row, star_mass, second), [])[0])


def system_of(
    star: str, rows: Sequence[Row], companion: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], list[str]]:
    """Return the [system] table of a star, given one row for each planet, and the list of assumptions."""
    rough_mass = _star(rows, "st_mass", "mass", [])
    second = companion_of(star, rows, rough_mass, companion, [])
    if rough_mass is None:
        raise BadFile("the star has no st_mass")
    rows = _sorted(rows, rough_mass, second)
    notes = ["all nodes are 0, and the elements are Jacobi's"] if len(rows) > 1 or second else []
    if second and "node" in second.keys:
        notes = ["the planets' nodes are 0, and the elements are Jacobi's"]
    notes += _doubts(rows, second is not None)
    star_mass = _star(rows, "st_mass", "mass", notes) or rough_mass
    second = companion_of(
        star, rows, star_mass, companion, notes
    )  # again, since the star's mass depends on the order of the rows
    system = {"model": "planetary", "coordinates": "jacobi", "star_mass": star_mass}
    if (radius := _star(rows, "st_rad", "radius", notes)) is not None:
        system["star_radius"] = f"{radius!r} R_sun"
    tilts = [tilt for row in rows if (tilt := row.measured("pl_orbincl")) is not None]
    tilts = tilts or [90.0 if second is None or second.i is None else second.i]
    if (spread := max(tilts) - min(tilts)) > 10:
        notes.append(
            f"the orbits are up to {spread:.0f}° apart, as their inclinations are. Other nodes would add to it"
        )

    tilt = statistics.median(tilts)
    planets, keys = zip(*(_planet(row, _central_mass(row, star_mass, second), tilt) for row in rows), strict=True)
    notes += _overlaps(planets)
    starts, epoch = phases(planets, notes)
    bodies: dict[str, Any] = {}
    if second:
        notes += _beside_two_stars(planets, second, star_mass)
        bodies[NAME], epoch = completed(second, tilt, epoch, notes)
    for number, (planet, own, start) in enumerate(zip(planets, keys, starts, strict=True), 1):
        letter = planet.row.name.rpartition(" ")[2]
        is_free = letter.isalpha() and letter not in bodies and letter.lower() not in PLANETS
        bodies[letter if is_free else f"planet{number}"] = own | start
        notes += [f"{planet.row.name} is given {'; '.join(planet.assumed)}"] if planet.assumed else []
    return system | ({} if epoch is None else {"epoch": epoch}) | {"bodies": bodies}, notes


def from_archive(
    path: str | os.PathLike[str], star: str | None, companion: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], list[str]]:
    """Return the [system] table of one star in the file, and the list of assumptions."""
    with explained_file(path):
        stars = read_stars(path)
        name = chosen_star(stars, star)
        return system_of(name, default_rows(stars[name]), companion)


def system_from_archive(
    path: str | os.PathLike[str], star: str | None = None, companion: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return the [system] table of one star in a CSV of the NASA Exoplanet Archive's Planetary Systems.

    A warning says what was assumed for each value that is missing, only a limit, or uncertain.

    Args:
        path: The CSV file.
        star: Its `hostname`, if the file has several.
        companion: The keys of a second star, which the archive lacks, as in {"mass": 0.2, "period": "41 d"}.
            A planet of a binary needs it.

    Example:
        >>> system = sweeps.system_from_archive("planets.csv", "Kepler-36")
    """
    system, notes = from_archive(path, star, companion)
    for note in notes:
        warnings.warn(f"assumed: {note}", stacklevel=2)
    return system
