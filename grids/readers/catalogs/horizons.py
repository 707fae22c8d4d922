"""Reads tables of elements or vectors from JPL Horizons, as CSV or with labels, for one body or several in turn."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import BadFile, bad_row
from . import words
from .catalog import FORMS, Catalog
from .columns import Columns

_LABELLED = re.compile(r"([A-Za-z]+) *= *(\S+)")
_UNITS = {"AU-D": ("au", "au/d"), "KM-S": ("km", "km/s")}


def _setting(head: list[str], *names: str) -> tuple[str, int]:
    """Return the last value in the header, and its line, for the first of `names` that occurs there."""
    for name in names:
        for line in range(len(head), 0, -1):
            if found := re.match(rf"{name} *: *(.*?) *(\{{.*)?$", head[line - 1], re.IGNORECASE):
                return found[1], line
    raise BadFile(f"the header of this Horizons table lacks '{names[0]}'", len(head))


def _records(lines: list[str], start: int, end: int) -> Iterator[tuple[dict[str, str], int]]:
    if "," in lines[start]:
        titles = [title.strip() for title in lines[start - 3].split(",")]
        for index in (index for index in range(start, end) if lines[index].strip()):
            cells = lines[index].split(",")
            if len(cells) != len(titles):
                bad_row(f"the row has {len(cells)} cells, and the header {len(titles)}", index + 1)
                continue
            yield dict(zip(titles, cells, strict=True)), index + 1
    else:
        firsts = [index for index in range(start, end) if re.match(r" *\d+\.\d* *= *[AB]\.", lines[index])]
        for first, last in zip(firsts, [*firsts[1:], end], strict=False):
            values = dict(_LABELLED.findall(" ".join(lines[first + 1 : last])))
            yield (
                {"JDUT" if re.search(r" UT\s*$", lines[first]) else "JDTDB": lines[first].split("=")[0], **values},
                first + 1,
            )


def _table(lines: list[str], start: int, end: int) -> Catalog:
    head = lines[:start]
    name, (units, units_line) = _setting(head, "Target body name")[0], _setting(head, "Output units")
    (centre, centre_line), (site, site_line) = _setting(head, "Center body name"), _setting(head, "Center-site name")
    frame, frame_line = _setting(head, "Coordinate syste?m", "Reference frame")
    words.is_equatorial(frame, frame_line)
    own = max((k for k, line in enumerate(head) if line.startswith("Target body name")), default=0)
    for line, text in enumerate(
        head[own:], own + 1
    ):  # an old header names the plane in one line, and the equinox in another
        if said := re.match(r"(?i)Reference frame *: *(.*(1950|FK4).*)", text):
            words.is_equatorial(said[1], line)
        if said := re.match(r"(?i)Output type *: *(?!GEOMETRIC)(\S.*)", text):
            raise BadFile(f"the output is {said[1].strip()!r}: ask for geometric states, with no light time", line)
    words.is_barycentric(centre, centre_line)
    if site.upper() != "BODY CENTER":
        raise BadFile(f"the centre {site!r} is a site: use the body's centre", site_line)
    if units[:4].upper() not in _UNITS:
        raise BadFile(f"the units {units!r} are neither AU-D nor KM-S", units_line)
    length, speed = _UNITS[units[:4].upper()]
    marks = dict.fromkeys(("A", "QR", "X", "Y", "Z"), length) | dict.fromkeys(("VX", "VY", "VZ"), speed)
    records = list(_records(lines, start, end))
    if not records:
        raise BadFile("the table is empty", start)
    titles = list(records[0][0])
    rows = [[name, frame, centre, *(record.get(title, "") for title in titles)] for record, _ in records]
    columns = Columns(
        ["name", "frame", "centre", *(f"{t} ({marks[t]})" if t in marks else t for t in titles)], start - 2
    )
    found = columns.read(rows, [line for _, line in records])
    if (found.forms != list(FORMS).index("cartesian")).any() and words.is_barycentric(centre, centre_line):
        raise BadFile("elements must be about the Sun. Only vectors can be about the barycentre.", centre_line)
    return found


def read(data: bytes) -> Catalog | None:
    if b"$$SOE" not in data[: 2**16]:
        return None
    lines = data.decode().split("\n")
    starts, ends = ([k for k, line in enumerate(lines) if line.strip() == mark] for mark in ("$$SOE", "$$EOE"))
    if len(starts) != len(ends) or any(end < start for start, end in zip(starts, ends, strict=True)):
        raise BadFile("the table does not end in $$EOE: is the file cut short?", len(lines))
    return Catalog.join([_table(lines, start + 1, end) for start, end in zip(starts, ends, strict=True)])
