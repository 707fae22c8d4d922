"""The initial conditions of other integrators: Mercury's small.in and big.in, and SWIFT's tp.in.

Neither names its frame, so it is taken to be the ecliptic.
"""

from __future__ import annotations

import itertools
import math
import re
import warnings
from dataclasses import replace

import numpy as np

from ...errors import BadFile, bad_row
from ...physics.solar import G
from . import words
from .catalog import FORMS, Catalog

_STYLES = {"car": "cartesian", "ast": "keplerian", "com": "cometary"}
_SETTING = re.compile(r"([A-Za-z]\w*) *= *(\S+)")
_DAY = 1 / 365.25
# The circular speed at 1 au, in the units that SWIFT is run in.
_SWIFT_UNITS = {"au/day": math.sqrt(G) * _DAY, "au/yr": math.sqrt(G), "units in which GM is 1": 1.0}
Line = tuple[int, str]


def _mercurys_body(record: list[Line], form: str, epoch: float) -> tuple[Catalog, dict[str, float]]:
    (line, first), *rest = record
    name, _, settings = " ".join(first.split()).partition(" ")
    own = {key.lower(): words.number(value, key, line) for key, value in _SETTING.findall(settings.replace(",", " "))}
    numbers = [words.number(word, "an element", at) for at, text in rest for word in text.replace(",", " ").split()]
    if len(numbers) not in (6, 9):
        raise BadFile(f"{name} has {len(numbers)} numbers, and needs six, and three for its spin", line)
    values, epoch = numbers[:6], own.get("ep", epoch)
    if form != "cartesian":
        values[3:5] = values[4], values[3]  # the argument of perihelion comes before the node
    speed = math.sqrt(1 + max(own.get("m", 0.0), 0.0))  # Mercury's elements use GM = G (M + m)
    if form == "cometary" and math.isfinite(epoch):
        values[5] = epoch - (epoch - values[5]) * speed
    number, name = words.number_and_name(name)
    found = Catalog.of(form, [values], [line], [number], [name], epoch)
    if form != "cartesian" and (speed > 1 or epoch < 1e6):
        found.check()
        state = found.states() * np.repeat([1, speed * _DAY], 3)
        found = replace(found, forms=np.full(1, list(FORMS).index("cartesian"), dtype=np.int8), values=state)
    return found, own


def read_mercury(data: bytes) -> Catalog | None:
    if not re.search(rb"(?im)^\s*style\b.*(cartesian|asteroidal|cometary).*=", data[:4096]):
        return None
    lines = [
        (k, text) for k, raw in enumerate(data.decode().split("\n"), 1) if (text := raw.strip()) and text[0] != ")"
    ]
    lines = list(itertools.dropwhile(lambda line: not line[1].lower().startswith("style"), lines))
    if not lines or (style := lines[0][1].rpartition("=")[2].strip().lower()[:3]) not in _STYLES:
        raise BadFile("Mercury's style must be Cartesian, Asteroidal or Cometary", lines[0][0] if lines else 0)
    epoch, lines = math.nan, lines[1:]
    if lines and lines[0][1].lower().startswith("epoch"):
        line, text = lines.pop(0)
        epoch = words.number(text.rpartition("=")[2], "the epoch", line)
    records: list[list[Line]] = []
    for line, text in lines:
        if not records or "=" in text or not re.fullmatch(r"[-+.\d][-+.,\deEdD\s]*[\s,][-+.,\deEdD\s]*", text):
            records.append([])
        records[-1].append((line, text))
    bodies, dropped = [], set[str]()
    for record in records:
        try:
            body, own = _mercurys_body(record, _STYLES[style], epoch)
            bodies.append(body)
            dropped |= {key for key in ("m", "a1", "a2", "a3", "b") if own.get(key)}
        except BadFile as fault:
            bad_row(str(fault), record[0][0])
    if dropped:
        warnings.warn(
            f"the bodies are read as test particles, without Mercury's {', '.join(sorted(dropped))}", stacklevel=2
        )
    found = Catalog.join(bodies)
    if (is_no_date := found.epochs < 1e6).any():  # a clock that starts at 0, say
        if len(np.unique(found.epochs)) > 1:
            raise BadFile("its epochs differ, and are no Julian dates", found.lines[is_no_date.argmax()])
        found = replace(found, epochs=np.full(len(found), np.nan))
    return found


def read_swift(data: bytes) -> Catalog | None:
    """Read SWIFT's tp.in: a count, then each particle's state and status. The status's length varies by build."""
    if not re.match(
        rb"\s*\d{1,8}[ \t]*\n(?:\s*(?:[-+.\dEeDd]+[ \t,]+){2}[-+.\dEeDd]+[ \t]*\n){2}\s*-?\d+\s", data[:4096]
    ):
        return None
    lines = enumerate(data.decode().split("\n"), 1)
    (_, declared), *given = ((line, word) for line, text in lines for word in text.replace(",", " ").split())
    count = int(declared)
    if not count or len(given) % count or (size := len(given) // count) < 7:
        raise BadFile(f"this tp.in of SWIFT declares {count} particles, and has {len(given)} numbers: is it cut short?")
    records = [given[first : first + size] for first in range(0, len(given), size)]
    for line, word in (record[6] for record in records if not re.fullmatch(r"-?\d+", record[6][1])):
        raise BadFile(f"this tp.in of SWIFT has {word!r} where a status should be: is a line missing?", line)
    live = [number for number, record in enumerate(records) if int(record[6][1]) == 0]
    starts = [records[number][0][0] for number in live]
    columns = [
        words.numbers([records[n][k][1] for n in live], name, starts) for k, name in enumerate(FORMS["cartesian"])
    ]
    if not live:
        raise BadFile("every particle of this tp.in has been discarded")
    with np.errstate(all="ignore"):
        circular = np.nanmedian(np.linalg.norm(columns[3:], axis=0) * np.sqrt(np.linalg.norm(columns[:3], axis=0)))
    unit = next((name for name, speed in _SWIFT_UNITS.items() if 0.4 < circular / speed < 1.6), None)
    if unit is None:
        raise BadFile(f"the speeds of this tp.in of SWIFT seem to be in none of: {', '.join(_SWIFT_UNITS)}")
    gone = f", and its {count - len(live)} discarded particles are left out" if len(live) < count else ""
    warnings.warn(f"SWIFT's tp.in names no units. By their size its speeds are in {unit}{gone}", stacklevel=2)
    values = np.transpose(columns) * np.repeat([1, _SWIFT_UNITS["au/day"] / _SWIFT_UNITS[unit]], 3)
    return Catalog.of("cartesian", values, starts, np.zeros(len(live)), [f"particle {n + 1}" for n in live], np.nan)
