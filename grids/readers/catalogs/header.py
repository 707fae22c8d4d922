"""Works out what the titles of a table's columns mean.

The titles are interpreted together, because sources use some of them differently: "m" may be a mass or a mean anomaly.
A column's *place* is its index.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import BadFile, suggestion
from ...physics.solar import AU
from .times import MJD, SCALES, Reckoning

# The accepted titles for each meaning, in order of preference. Case, spaces and punctuation are ignored.
_TITLES = {
    "number": "number num no nr permid planet",
    "name": "fullname targetname name numname designationandname object objectname objectid objid oid asteroid target",
    "designation": "pdes des designation principaldesig provid desig body id",
    "a": "a sma semimajoraxis",
    "e": "e ec ecc eccentricity",
    "i": "i in inc incl inclination",
    "node": "node om raan lan ascnode longnode ascendingnode longitudeofascendingnode longitudeoftheascendingnode",
    "peri": "peri w ap argp aop argperi argumentofperihelion argumentofpericentre argumentofperiapsis",
    "mean_anomaly": "meananomaly ma m m0 meananom anomaly",
    "q": "q qr periheliondistance periheliondist",
    **{name: name for name in "xyz"},
    **{f"v{axis}": f"v{axis} {axis}dot d{axis}dt" for axis in "xyz"},
    "H": "h hmag absolutemagnitude",
    "frame": "frame refplane referenceframe referenceplane",
    "centre": "centre center origin",
    "equinox": "equinox",
    "timescale": "timescale timesystem timesys",
    "format": "format",
}
_MEANINGS = {title: (name, rank) for name, titles in _TITLES.items() for rank, title in enumerate(titles.split())}
_COUNTS = ("", "jd", "mjd", "rjd", "cal", "str")
_DATED = {
    name: re.compile(rf"({stems})({'|'.join(_COUNTS[::-1])})({'|'.join(SCALES)}|tcb|)")
    for name, stems in (("epoch", "epoch|datetime|t0|date|"), ("tp", "tp|tperi|peritime|timeperi|periheliontime"))
}
MEANINGS = (*_TITLES, *_DATED)
NOTED = ("frame", "centre", "equinox", "timescale", "epoch")  # these can be stated once for the whole table
_OTHER_ANOMALIES = ("f", "nu", "ta", "trueanomaly", "l", "lambda", "meanlongitude")
_ANGLES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0) | dict.fromkeys(("rad", "radians"), 180 / math.pi)
_SPEEDS = {"au/d": 1.0, "au/day": 1.0, "au/yr": 1 / 365.25, "au/year": 1 / 365.25, "km/s": 86400 / AU}
UNITS = (
    dict.fromkeys(("i", "node", "peri", "mean_anomaly"), _ANGLES)
    | dict.fromkeys("aqxyz", {"au": 1.0, "km": 1 / AU})  # noqa: RUF024
    | dict.fromkeys(("vx", "vy", "vz"), _SPEEDS)
)
_WITH_UNIT = re.compile(
    r"(.+?)(?:\s*[(\[](.*)[)\]]|[_ ,/]+(au|km|deg|rad|(?:au|km)[_/ ](?:per[_ ])?(?:d|day|yr|s)))", re.I
)
_SETTLE = 'Settle it with columns = {{ {0} = "…" }}, or --columns {0}=…'


class Title(NamedTuple):
    """A column's title: its full `text`, its `stem` without the unit or punctuation, and its `unit`."""

    text: str
    stem: str
    unit: str

    @classmethod
    def of(cls, text: str, unit: str = "") -> Title:
        plain = text.strip().lstrip("#!% ")[:200].replace("Ω", "Omega").replace("ω", "omega")
        if found := _WITH_UNIT.fullmatch(plain):
            plain, unit = found[1], found[2] or re.sub(r"[_ ](per[_ ])?", "/", found[3] or "", flags=re.I) or unit
        return cls(text.strip(), re.sub(r"[\W_]", "", plain), unit.strip())

    @property
    def meaning(self) -> tuple[str, int] | None:
        """The title's usual meaning, and its rank among the titles with that meaning."""
        for name, pattern in _DATED.items():
            found = pattern.fullmatch(self.stem.lower())
            if found and (found[1] or "jd" in found[2]):
                return name, _COUNTS.index(found[2]) + 10 * (found[1] == "date")
        return _MEANINGS.get(self.stem.lower())

    def factor(self, name: str) -> float:
        """Return the factor that converts the column to au, degrees and days."""
        known = UNITS.get(name)
        if not known or not self.unit or self.unit.lower() in known:
            return known[self.unit.lower()] if known and self.unit else 1.0
        from astropy import units

        try:
            return float(units.Unit(self.unit).to(next(iter(known))))
        except (ValueError, TypeError):
            raise BadFile(
                f"the unit of {self.text!r} is {self.unit!r}, which is not like {' or '.join(known)}"
            ) from None

    def reckoning(self, otherwise: Reckoning) -> Reckoning:
        said = f"{self.stem} {self.unit}".lower().replace("−", "-")
        scale = re.search(rf"(?:jd|cal|str|epoch|tp|time|date|\W)({'|'.join(SCALES)}|tcb)\b", said)
        offset = re.search(r"jd\w* *- *(2\d{6}(?:\.\d*)?)", said)
        left = re.sub(
            rf"[mrb]?jd|{'|'.join(SCALES)}|tcb|julian|modified|years?|yr|days?|date|cal|iso|y+m+d+|\bd\b|[\W_]",
            "",
            self.unit.lower(),
        )
        if left and not offset:
            raise BadFile(f"the unit of {self.text!r} is {self.unit!r}: use JD, MJD, JD-2400000 or a calendar date")
        origin = float(offset[1]) if offset else 2400000.0 if "rjd" in said else None
        origin = MJD if origin is None and re.search("mjd|modified", said) else origin
        return Reckoning(
            origin or otherwise.origin, scale[1] if scale else otherwise.scale, self.stem.lower().endswith("cal")
        )


def recognised(titles: Sequence[str]) -> int:
    return sum((Title.of(title).meaning or ("",))[0] in (*UNITS, "e", "tp") for title in titles[:1000])


def described(name: str) -> str:
    meaning = {"node": "the longitude of the node", "peri": "the argument of perihelion"}.get(name)
    titles = " or ".join(_TITLES.get(name, name).replace("meananomaly", "mean_anomaly").split()[:3])
    return f"{meaning or name.replace('mean_', 'the mean ')} ({titles})"


def ambiguous(text: str, name: str) -> BadFile:
    return BadFile(f"{text}. {_SETTLE.format(name)}")


def _chosen(titles: Sequence[Title], columns: Mapping[str, str]) -> dict[str, int | None]:
    """Return the index of each column that the user named. A title of "" means no such column, and gives None."""
    texts, found = [title.text for title in titles], dict[str, int | None]()
    for name, text in columns.items():
        if name not in MEANINGS:
            raise BadFile(f"columns has '{name}', which is nothing that a column can be. {suggestion(name, MEANINGS)}")
        if text and texts.count(text) != 1:
            hint = "Two have that title." if text in texts else suggestion(text, texts)
            raise BadFile(f"columns.{name} is {text!r}, which names no one column. {hint}")
        found[name] = texts.index(text) if text else None
    return found


def _among_twins(name: str, places: list[int], titles: Sequence[Title]) -> int:
    """Choose among titles that differ only in case, such as M and m or e and E, by the conventional spelling."""
    twins = [place for place in places if titles[place].stem.lower() == titles[places[0]].stem.lower()]
    exact = [place for place in twins if titles[place].stem == {"mean_anomaly": "M"}.get(name, name)]
    if len(twins) > 1 and len(exact) != 1 and len({titles[place].unit for place in twins}) < len(twins):
        raise ambiguous(f"two columns are called {titles[places[0]].text!r}", name)
    return exact[0] if exact else twins[0]


def _omegas(titles: Sequence[Title], found: Mapping[str, int], free: Sequence[int]) -> dict[str, int]:
    """Decide which columns called omega are the node and the argument of perihelion.

    Normally Omega is the node and omega the perihelion. But a table may have lost its capitals, and JPL's om is the
    node.
    """
    omegas = {titles[place].stem: place for place in free if titles[place].stem.lower() == "omega"}
    count, lacking = sum(titles[place].stem.lower() == "omega" for place in free), {"node", "peri"} - set(found)
    if not lacking or not count:
        return {}
    if count == 2 and {stem[0] for stem in omegas} == {"O", "o"} and len(lacking) == 2:
        return {"node" if stem[0] == "O" else "peri": place for stem, place in omegas.items()}
    if count > 1 and len(lacking) == 2:
        raise ambiguous("two columns are called omega", "node")
    (stem, place), *_ = sorted(omegas.items(), reverse="peri" in lacking)
    if len(lacking) == 2:
        return {"node" if stem[0] == "O" else "peri": place}
    other = titles[found["node" if "peri" in lacking else "peri"]]
    if other.stem.lower() == "om":
        raise ambiguous(f"either of {titles[place].text!r} and {other.text!r} could be the node", "node")
    return {lacking.pop(): place}


def places_of(titles: Sequence[Title], columns: Mapping[str, str]) -> dict[str, int]:
    """Return the index of the column for each meaning in the table. `columns` are the user's own choices."""
    chosen = _chosen(titles, columns)
    free = [place for place in range(len(titles)) if place not in chosen.values()]
    stems = {title.stem for title in titles}
    minds_case = bool(stems & {"a", "e", "i", "q"})
    candidates: dict[str, list[int]] = {}
    for place in sorted((place for place in free if titles[place].meaning), key=lambda k: titles[k].meaning or ()):
        name, stem = (titles[place].meaning or ("",))[0], titles[place].stem
        is_aphelion = stem == "Q" and minds_case
        is_mass = stem == "m" and ("Omega" in stems or not stems.isdisjoint(_OTHER_ANOMALIES) or bool(
            titles[place].unit and not re.match("deg|rad|°", titles[place].unit.lower())))  # fmt: skip
        counts_rows = stem.lower() == "id" and any((title.meaning or ("",))[0] == "name" for title in titles)
        if name not in chosen and not (is_aphelion or is_mass or counts_rows):
            candidates.setdefault(name, []).append(place)
    found = {name: _among_twins(name, places, titles) for name, places in candidates.items()}
    found |= {name: place for name, place in chosen.items() if place is not None}
    found |= {name: place for name, place in _omegas(titles, found, free).items() if name not in chosen}
    if "epoch" not in found and "epoch" not in chosen:
        unused = (titles[place].text for place in free if not titles[place].meaning)
        for text in (text for text in unused if re.search(r"(?i)epo|jd|^(t|time)$|^time\b", text)):
            raise ambiguous(f'{text!r} may be the epoch (and if none is, give epoch = "")', "epoch")
    return found
