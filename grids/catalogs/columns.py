"""What the columns of a table mean, from their titles, and the orbits in rows under them."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from ..axes import Array
from ..solar import AU
from . import words
from .catalog import FORMS, BadFile, Catalog

# In order of preference, and without case, blanks or punctuation.
_TITLES = {
    "number": "number num no nr body",
    "name": "fullname targetname name object objectname objectid asteroid target",
    "designation": "pdes des designation principaldesig desig id",
    "epoch": "epoch epochjd epochmjd jdtdb mjdtdb jd mjd epochcal date",
    "a": "a sma semimajoraxis",
    "e": "e ec ecc eccentricity",
    "i": "i in inc incl inclination",
    "node": "node om raan lan ascnode longnode ascendingnode longitudeofascendingnode longitudeoftheascendingnode",
    "peri": "peri w ap argp aop argperi argumentofperihelion argumentofpericentre argumentofperiapsis",
    "mean_anomaly": "meananomaly m ma m0 anomaly",
    "q": "q qr periheliondistance",
    "tp": "tp tpjd tpmjd tperi",
    **{name: name for name in FORMS["cartesian"]},
    "H": "h hmag absolutemagnitude",
    "frame": "frame refplane referenceframe",
    "centre": "centre center origin",
}
_MEANINGS = {title: (name, rank) for name, titles in _TITLES.items() for rank, title in enumerate(titles.split())}
_ANGLES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0) | dict.fromkeys(("rad", "radians"), 180 / math.pi)
_LENGTHS = {"au": 1.0, "km": 1 / AU}
_SPEEDS = {"au/d": 1.0, "au/day": 1.0, "au/yr": 1 / 365.25, "au/year": 1 / 365.25, "km/s": 86400 / AU}
_UNITS = (
    dict.fromkeys(("i", "node", "peri", "mean_anomaly"), _ANGLES)
    | dict.fromkeys("aqxyz", _LENGTHS)
    | dict.fromkeys(("vx", "vy", "vz"), _SPEEDS)
)
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.*)[)\]]|[_ ](au|km|deg|rad))")
_FASTEST = 1.0  # au a day: more than a comet has as it grazes the Sun


def _split(title: str) -> tuple[str, str]:
    title = title.strip().lstrip("#!% ").replace("Ω", "Omega").replace("ω", "omega")
    found = _WITH_UNIT.fullmatch(title.lower())
    stem, unit = (title[: found.end(1)], found[2] or found[3]) if found else (title, "")
    return re.sub(r"[\W_]", "", stem), (unit or "").strip()


def recognised(titles: Sequence[str]) -> int:
    return sum(_MEANINGS.get(_split(title)[0].lower(), ("",))[0] in (*_UNITS, "e", "tp") for title in titles)


class Columns:
    def __init__(self, titles: Sequence[str], line: int) -> None:
        self._titles, self._line = [title.strip() for title in titles], line
        self._stems, self._units = zip(*map(_split, titles), strict=True)
        self._places: dict[str, list[int]] = {}
        lower = [stem.lower() for stem in self._stems]
        for place in sorted(
            (k for k, stem in enumerate(lower) if stem in _MEANINGS), key=lambda k: _MEANINGS[lower[k]]
        ):
            self._places.setdefault(_MEANINGS[lower[place]][0], []).append(place)
        self._place_omegas([place for place, stem in enumerate(lower) if stem == "omega"])
        complete = {form: sum(name in self._places for name in FORMS[form]) for form in list(FORMS)[:3]}
        self._errors = {form: self._error_places(form) for form in complete}
        self.form = max(complete, key=lambda form: (complete[form], bool(self._errors[form])))
        missing = [name for name in FORMS[self.form] if name not in self._places]
        if missing:
            raise BadFile(f"the table has no column for {', '.join(map(self._described, missing))}", line)

    @staticmethod
    def _described(name: str) -> str:
        meaning = {"node": "the longitude of the node", "peri": "the argument of perihelion"}.get(name)
        titles = " or ".join(_TITLES[name].replace("meananomaly", "mean_anomaly").split()[:3])
        return f"{meaning or name.replace('mean_', 'the mean ')} ({titles})"

    def _place_omegas(self, places: list[int]) -> None:
        """Omega is the node and omega the perihelion, but a table may have lost its capitals."""
        lacking = [name for name in ("node", "peri") if name not in self._places]
        if len(lacking) == 1 and len(places) == 1:
            self._places[lacking[0]] = places
        elif lacking and len({self._stems[place][0] for place in places}) == len(places):
            self._places |= {"node" if self._stems[place][0] == "O" else "peri": [place] for place in places}
        elif lacking:
            raise BadFile("two columns are called omega: call them node and peri", self._line)

    def _place(self, name: str) -> int:
        best, *others = self._places[name]
        twins = [best, *(place for place in others if self._stems[place].lower() == self._stems[best].lower())]
        exact = [place for place in twins if self._stems[place] == {"mean_anomaly": "M"}.get(name, name)]
        if len(twins) > 1 and len(exact) != 1:  # as q and Q, or M and m
            raise BadFile(
                f"two columns are called {self._titles[best]!r}: rename the one that is not {name}", self._line
            )
        return exact[0] if exact else best

    def _error_places(self, form: str) -> dict[tuple[int, int], int]:
        """Find cov_x_y for every pair of elements, or else sigma_x for each."""
        found: dict[str, dict[tuple[int, int], int]] = {"cov": {}, "sigma": {}}
        for place, title in enumerate(self._titles):
            kind, *parts = title.lower().replace("mean_anomaly", "ma").split("_")
            names = [_MEANINGS.get(part, ("",))[0] for part in parts]
            if len(names) == {"cov": 2, "sigma": 1}.get(kind) and set(names) <= set(FORMS[form]):
                rows = sorted(FORMS[form].index(name) for name in names)
                found[kind][rows[0], rows[-1]] = place
        if 0 < len(found["cov"]) < 21 and all((k, k) in found["cov"] for k in range(6)):
            raise BadFile(f"the covariance has {len(found['cov'])} of its 21 columns", self._line)
        return found["cov"] if len(found["cov"]) == 21 else found["sigma"] if len(found["sigma"]) == 6 else {}

    def _factor(self, name: str) -> float:
        unit, known = self._units[self._place(name)], _UNITS.get(name)
        if known and unit and unit not in known:
            raise BadFile(f"the unit of {self._titles[self._place(name)]!r} is not {' or '.join(known)}", self._line)
        return known[unit] if known and unit else 1.0

    def _covariances(self, cells: Sequence[Sequence[str]], lines: Sequence[int]) -> Array | None:
        places, factors = self._errors[self.form], np.array([self._factor(name) for name in FORMS[self.form]])
        found = np.zeros((len(lines), 6, 6)) if places else None
        for (row, column), place in places.items():
            values = words.numbers(cells[place], self._titles[place], lines, optional=True)
            found[:, row, column] = found[:, column, row] = values ** (1 + (len(places) == 6))  # type: ignore[index]
        return None if found is None else found * np.outer(factors, factors)

    def _identities(self, cells: Sequence[Sequence[str]], count: int) -> tuple[list[int], list[str]]:
        numbers, names = [0] * count, [""] * count
        for name in (name for name in ("name", "number", "designation") if name in self._places):
            found = list(map(words.number_and_name, cells[self._place(name)]))
            numbers = [known or own for known, (own, _) in zip(numbers, found, strict=True)]
            names = [known or own for known, (_, own) in zip(names, found, strict=True)]
        return numbers, names

    def read(self, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Catalog:
        cells = list(zip(*rows, strict=True))

        def column(name: str) -> Array:
            place = self._place(name)
            title = self._titles[place]
            if name in ("epoch", "tp"):
                said = title + (self._titles[self._place("epoch")] if "epoch" in self._places else "")
                return words.dates(cells[place], title, lines, "mjd" in said.lower())
            if name in ("frame", "centre"):
                judge = words.is_equatorial if name == "frame" else words.is_barycentric
                return np.array(list(map(judge, cells[place], lines)))
            return words.numbers(cells[place], title, lines, optional=name == "H") * self._factor(name)

        optional = {"magnitudes": "H", "is_equatorial": "frame", "is_barycentric": "centre"}
        more = {field: column(name) for field, name in optional.items() if name in self._places}
        values = np.transpose([column(name) for name in FORMS[self.form]])
        epochs = column("epoch") if "epoch" in self._places else np.nan
        more["covariances"] = self._covariances(cells, lines)  # type: ignore[assignment]
        return Catalog.of(self.form, values, lines, *self._identities(cells, len(lines)), epochs, **more)

    def check_units(self, catalog: Catalog) -> None:
        """Refuse what is surely in other units than those that an unmarked column is taken to have."""
        if self.form == "cartesian":
            speeds, distances = (np.linalg.norm(catalog.values[:, k : k + 3], axis=1) for k in (3, 0))
            if np.median(speeds * np.sqrt(distances)) > _FASTEST:
                raise BadFile("these are not au and au/day: give units in the titles, as in 'vx (km/s)'", self._line)
            if "centre" not in self._places:
                warnings.warn("the table has no column 'centre', so its states are taken about the Sun", stacklevel=2)
        elif catalog.is_barycentric is not None and catalog.is_barycentric.any():
            raise BadFile("elements must be about the Sun", catalog.lines[catalog.is_barycentric.argmax()])
        elif len(catalog) >= 3 and not self._units[self._place("node")]:
            angles = catalog.values[:, 2 : 6 if self.form == "keplerian" else 5]
            if np.abs(angles).max() <= 2 * math.pi and np.ptp(angles[:, 1]) > 0 and (angles % 1).all():
                raise BadFile("the angles seem to be radians: say so in the titles, as in 'i (rad)'", self._line)
