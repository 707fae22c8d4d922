"""Converts the rows of a table into orbits, and checks that their units are plausible."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....kernels.tracing.arithmetic import Array
from ...errors import BadFile, bad_row
from ...physics.solar import G
from . import header, times, words
from .catalog import FORMS, Catalog
from .either_form import best_of_both
from .header import Title

Cells = Sequence[Sequence[str]]  # by column
_EITHER = {"a": "q", "q": "a", "mean_anomaly": "tp", "tp": "mean_anomaly"}
_ELEMENTS = ("a", "q", "e", "i", "node", "peri", "mean_anomaly", "tp")
# The column FORMAT of OpenOrb and Sorcha. A leading B is the barycentre, and a trailing EQ the equator.
_FORMAT = re.compile(r"(B?)(KEP|COM|CART?)(EQ|)")
_FORMATS = {"KEP": "keplerian", "COM": "cometary", "CAR": "cartesian"}
_FASTEST = 20.0  # times the circular speed. A higher median speed means that the units are wrong
_FARTHEST = 1e5  # au. A larger median distance or perihelion means that the units are wrong
_PLANETS_MASS = 1.34e-3  # in solar masses: the GM of barycentric elements exceeds the Sun's by this fraction


class Columns:
    """Works out what each column of a table means, and then reads rows.

    `notes` are the file's statements about the whole table, such as its epoch. `columns` holds the user's own choices,
    and maps a meaning, such as "node", to a title.
    """

    def __init__(
        self,
        titles: Sequence[str],
        line: int,
        units: Sequence[str] = (),
        notes: Mapping[str, str] | None = None,
        columns: Mapping[str, str] | None = None,
        reckoning: times.Reckoning | None = None,
    ) -> None:
        self._line = line
        self._titles = [Title.of(*pair) for pair in zip(titles, units or [""] * len(titles), strict=True)]
        try:
            self._places, self._noted = header.places_of(self._titles, columns or {}), list[str]()
            for title, value in ((Title.of(name), value) for name, value in (notes or {}).items()):
                name = (title.meaning or ("",))[0]
                if (
                    name in header.NOTED
                    and name not in (*self._places, *(columns or ()))
                    and title.stem.lower() not in ("date", "origin")
                ):
                    self._places[name] = len(self._titles)
                    self._titles.append(title)
                    self._noted.append(value)
            self._factors = {name: self._titles[place].factor(name) for name, place in self._places.items()}
            usual = reckoning or (times.IN_MJD if "format" in self._places else times.Reckoning())
            epoch = self._title("epoch").reckoning(usual) if "epoch" in self._places else usual
            self._reckonings = {
                "epoch": epoch,
                "tp": self._title("tp").reckoning(epoch) if "tp" in self._places else epoch,
            }
            if reckoning is times.IN_MJD:  # a JPL table, where Tp is a calendar date without dashes
                self._reckonings["tp"] = times.Reckoning(is_calendar=True)
        except BadFile as error:
            raise BadFile(str(error), line) from None
        self._errors = {form: self._error_places(form) for form in list(FORMS)[:3]}
        self._takes_vectors = self._needs_vectors()

    def _title(self, name: str) -> Title:
        return self._titles[self._places[name]]

    def _has(self, form: str) -> bool:
        return all(name in self._places for name in FORMS[form])

    def _needs_vectors(self) -> bool:
        if (
            self._errors["cartesian"]
            and self._has("cartesian")
            and not (self._errors["keplerian"] or self._errors["cometary"])
        ):
            return True
        missing = [name for name in FORMS["keplerian"] if not {name, _EITHER.get(name)} & set(self._places)]
        no_vectors = [name for name in FORMS["cartesian"] if name not in self._places]
        if missing and no_vectors:
            lacking = ", ".join(map(header.described, missing if len(missing) <= len(no_vectors) else no_vectors))
            raise BadFile(f"the table has no column for {lacking}. Name one in columns (--columns)", self._line)
        return bool(missing)

    def _error_places(self, form: str) -> dict[tuple[int, int], int]:
        """Find the columns cov_x_y for every pair of elements x and y, or else sigma_x for every element."""
        found: dict[str, dict[tuple[int, int], int]] = {"cov": {}, "sigma": {}}
        for place, title in enumerate(self._titles):
            kind, *parts = title.text.lower().replace("mean_anomaly", "ma").split("_")
            names = [(Title.of(part).meaning or ("",))[0] for part in parts]
            if len(names) == {"cov": 2, "sigma": 1}.get(kind) and set(names) <= set(FORMS[form]):
                rows = sorted(FORMS[form].index(name) for name in names)
                found[kind][rows[0], rows[-1]] = place
        if 0 < len(found["cov"]) < 21 and all((k, k) in found["cov"] for k in range(6)):
            raise BadFile(f"the covariance has {len(found['cov'])} of its 21 columns", self._line)
        return found["cov"] if len(found["cov"]) == 21 else found["sigma"] if len(found["sigma"]) == 6 else {}

    def _with_covariances(self, catalog: Catalog, cells: Cells, lines: Sequence[int]) -> Catalog:
        """Add the covariances. Each row gets the one for the form in which its orbit is stored."""
        forms = [form for form, places in self._errors.items() if places and self._has(form)]
        found = np.full((len(lines) if forms else 0, 6, 6), np.nan)
        for form in forms:
            own, places = np.zeros_like(found), self._errors[form]
            for (row, column), place in places.items():
                values = words.numbers(cells[place], self._titles[place].text, lines, optional=True)
                own[:, row, column] = own[:, column, row] = values * values if len(places) == 6 else values
            factors, rows = [self._factors[name] for name in FORMS[form]], catalog.forms == list(FORMS).index(form)
            found[rows] = own[rows] * np.outer(factors, factors)
        return replace(catalog, covariances=found) if forms else catalog

    @property
    def _is_our_export(self) -> bool:
        return {"body", "name"} <= {title.text for title in self._titles}

    def _identities(self, cells: Cells, count: int) -> tuple[list[int], list[str]]:
        if self._is_our_export:
            texts = [title.text for title in self._titles]
            labels = [re.sub(r"#\d+$", "", words.as_text(word.strip())) for word in cells[texts.index("body")]]
            own = [words.as_text(word.strip()) for word in cells[texts.index("name")]]
            numbers = [int(label) if re.fullmatch(r"[1-9][0-9]{0,8}", label) else 0 for label in labels]
            return numbers, [
                name or ("" if number else label) for name, number, label in zip(own, numbers, labels, strict=True)
            ]
        numbers, names = [0] * count, [""] * count
        for name in (name for name in ("number", "name", "designation") if name in self._places):
            found = list(map(words.number_and_name, cells[self._places[name]]))
            numbers = [known or own for known, (own, _) in zip(numbers, found, strict=True)]
            names = [known or own for known, (_, own) in zip(names, found, strict=True)]
        return numbers, names

    def _values(self, name: str, cells: Cells, lines: Sequence[int], optional: bool = False) -> Array:
        if name not in self._places:
            return np.full(len(lines), np.nan)
        given, title = cells[self._places[name]], self._title(name).text
        if name in ("a", "q") and "e" in self._places:  # catch an ambiguous 1,234 where e is written as 0.1
            other = "." if "," in cells[self._places["e"]][0] else "," if "." in cells[self._places["e"]][0] else None
            if other and other in "".join(given):
                for word, line in zip(given, lines, strict=True):
                    if re.fullmatch(rf"\s*-?[1-9]\d{{0,2}}[{other}]\d{{3}}\s*", word):
                        bad_row(f"{title} is {word.strip()!r}, and e has another decimal mark: write both alike", line)
        if name not in self._reckonings:
            return words.numbers(given, title, lines, optional) * self._factors[name]
        found = times.dates(given, title, lines, self._reckonings[name], optional)
        scales = np.array(cells[self._places["timescale"]] if "timescale" in self._places else [])
        for scale in np.unique(scales) if self._reckonings[name].scale == "tdb" else ():
            found[scales == scale] = times.in_tdb(found[scales == scale], str(scale), lines[(scales == scale).argmax()])
        return found

    def _frames(self, cells: Cells, lines: Sequence[int]) -> dict[str, Array]:
        found = {}
        for word, line in zip(cells[self._places["equinox"]], lines, strict=True) if "equinox" in self._places else ():
            words.check_equinox(word, line)
        if "format" in self._places:
            formats = [_FORMAT.fullmatch(word.strip().upper()) for word in cells[self._places["format"]]]
            for word, form, line in zip(cells[self._places["format"]], formats, lines, strict=True):
                if not (form and self._has(_FORMATS[form[2][:3]])):
                    bad_row(f"the format {word.strip()!r} is not that of the table's columns", line)
            for field, part in (("is_barycentric", 1), ("is_equatorial", 3)):
                found[field] = np.array([bool(form and form[part]) for form in formats])
        for name, judge in (("frame", words.is_equatorial), ("centre", words.is_barycentric)):
            if name in self._places:
                found[judge.__name__] = np.array(list(map(judge, cells[self._places[name]], lines)))
        return found

    def _elements(self, catalog: Catalog, cells: Cells, lines: Sequence[int]) -> Catalog:
        has_twin = {name: name in self._places and _EITHER.get(name) in self._places for name in _ELEMENTS}
        given = {name: self._values(name, cells, lines, has_twin[name]) for name in _ELEMENTS}
        for one, other in (pair for pair in (("a", "q"), ("mean_anomaly", "tp")) if has_twin[pair[0]]):
            for line in catalog.lines[np.isnan(given[one]) & np.isnan(given[other])]:
                bad_row(f"{self._title(one).text} and {self._title(other).text} are both empty", line)
        rounding = dict.fromkeys(_ELEMENTS, np.zeros(len(lines)))
        for name in (name for name in ("e", *_EITHER) if name in self._places and any(has_twin.values())):
            rounding[name] = words.roundings(cells[self._places[name]]) * self._factors[name]
        if has_twin["tp"]:
            is_year = [bool(re.fullmatch(r"\d{4}([.,]\d*)?", word.strip())) for word in cells[self._places["tp"]]]
            is_date = [not re.fullmatch(r"[-\d]*[.,]?\d*", word.strip()) for word in cells[self._places["tp"]]]
            rounding["tp"] = np.where(is_date, 0.5, rounding["tp"] * np.where(is_year, 365.25, 1.0))
        forms = [form for form in ("keplerian", "cometary") if self._errors[form] and self._has(form)]
        return best_of_both(catalog, given, rounding, forms[0] if len(forms) == 1 else None)

    def _vectors(self, catalog: Catalog, cells: Cells, lines: Sequence[int]) -> Catalog:
        values = np.transpose([self._values(name, cells, lines) for name in FORMS["cartesian"]])
        return replace(catalog, values=values, forms=np.full(len(lines), list(FORMS).index("cartesian"), dtype=np.int8))

    def _checked_by_vectors(self, elements: Catalog, vectors: Catalog) -> Catalog:
        """Check that the elements and the state vectors agree, and return the elements.

        Barycentric rows keep their vectors instead, because their elements have a different GM.
        """
        about = elements.is_barycentric if elements.is_barycentric is not None else np.zeros(len(elements), dtype=bool)
        with np.errstate(all="ignore"):
            one, other = elements.states(), vectors.states()
            apart = np.linalg.norm(one[:, :3] - other[:, :3], axis=1) / np.linalg.norm(other[:, :3], axis=1)
            excess = (other[:, 3:] ** 2).sum(axis=1) / (one[:, 3:] ** 2).sum(axis=1) - 1
        if elements.is_barycentric is None and abs(np.median(excess) / _PLANETS_MASS - 1) < 0.02:
            raise BadFile("its elements and vectors are about the barycentre: say so in a column 'centre'", self._line)
        for line in elements.lines[~about & (apart > 0.05)]:
            bad_row("its elements and its vectors disagree: leave one out, as by --columns x=", line)
        forms, values = (
            np.where(about, vectors.forms, elements.forms),
            np.where(about[:, None], vectors.values, elements.values),
        )
        return replace(elements, forms=forms, values=values)

    def read(self, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Catalog:
        cells = [*zip(*rows, strict=True), *([value] * len(rows) for value in self._noted)]
        found = Catalog.of(
            "keplerian",
            np.zeros((len(rows), 6)),
            lines,
            *self._identities(cells, len(lines)),
            self._values("epoch", cells, lines),
            magnitudes=self._values("H", cells, lines, optional=True),
            **self._frames(cells, lines),
        )
        if self._takes_vectors:
            found = self._vectors(found, cells, lines)
        elif self._has("cartesian"):
            found = self._checked_by_vectors(self._elements(found, cells, lines), self._vectors(found, cells, lines))
        else:
            found = self._elements(found, cells, lines)
        return self._with_covariances(found, cells, lines)

    def account(self) -> list[str]:
        """Return notes on how each column was interpreted."""
        meanings, taken = {place: name for name, place in self._places.items()}, []
        for place, name in sorted(meanings.items()):
            title = self._titles[place]
            unit = title.unit or next(iter(header.UNITS.get(name, ())), "")
            if name in self._reckonings:
                origin, scale, _ = self._reckonings[name]
                unit = ("MJD, " if origin == times.MJD else f"JD - {origin:.10g}, " if origin else "") + scale.upper()
            taken.append(f"{title.text} is {name}" + (f" ({unit})" if unit else ""))
        used = {*meanings, *(place for places in self._errors.values() for place in places.values())}
        unused = [title.text for place, title in enumerate(self._titles) if place not in used and title.text]
        return [*taken, *([f"not used: {', '.join(unused)}"] if unused else [])]

    def _check_vectors(self, values: Array) -> None:
        distances, speeds = (np.linalg.norm(values[:, k : k + 3], axis=1) for k in (0, 3))
        if np.median(speeds * 365.25 * np.sqrt(distances / G)) > _FASTEST or np.median(distances) > _FARTHEST:
            raise BadFile("these are not au and au/day: give units in the titles, as in 'vx (km/s)'", self._line)
        if not {"centre", "format"} & set(self._places):
            warnings.warn("the table has no column 'centre', so its states are taken about the Sun", stacklevel=2)

    def _check_elements(self, catalog: Catalog) -> None:
        if catalog.is_barycentric is not None and catalog.is_barycentric.any():
            raise BadFile("elements must be about the Sun", catalog.lines[catalog.is_barycentric.argmax()])
        (a, e, _), is_keplerian = catalog.shapes(), catalog.forms == 0
        if np.median(a * (1 - e)) > _FARTHEST:
            raise BadFile("these distances are not in au: give the unit in the title, as in 'a (km)'", self._line)
        anomalies = catalog.values[is_keplerian, 5]
        is_m = anomalies.any() and self._title("mean_anomaly").stem == "m"
        if is_m and (np.abs(anomalies).max() < 0.01 or np.abs(anomalies).min() > 1e6):
            raise BadFile("m seems to be a mass: name the mean anomaly in columns (--columns)", self._line)
        angles = np.concatenate([catalog.values[:, 3:5].ravel(), anomalies])
        is_small = max(np.abs(angles).max(), catalog.values[:, 2].max()) <= 2 * math.pi + 1e-4
        if is_small and len(np.unique(angles[angles * 10 % 1 != 0])) >= 2 and not self._title("node").unit:
            advice = (
                "the angles seem to be radians: say which they are in the titles, as in 'node (rad)' or 'node (deg)'"
            )
            if len(catalog) > 1:
                raise BadFile(advice, self._line)
            warnings.warn(advice, stacklevel=2)

    def check_units(self, catalog: Catalog) -> None:
        """Raise an error if the values are clearly not in the units that are assumed for unlabelled columns."""
        catalog = catalog.take(np.asarray(np.isfinite(catalog.values).all(axis=1)))
        is_cartesian = catalog.forms == list(FORMS).index("cartesian")
        with np.errstate(all="ignore"):
            if is_cartesian.any():
                self._check_vectors(catalog.values[is_cartesian])
            if not is_cartesian.all():
                self._check_elements(catalog.take(~is_cartesian))
