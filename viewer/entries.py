"""Reads the numbers that are typed into the page, by the rules of the sweep file."""

from __future__ import annotations

from ..grids.values.keys import ANY_NUMBER, Check, checked
from ..grids.values.units import Units


def read_number(name: str, typed: str, unit: str = "1", check: Check = ANY_NUMBER) -> float | None:
    """Return the number in this `unit`, or None for an empty field. "1e4", "2*pi" and "10 yr" are all numbers."""
    if not typed.strip():
        return None
    try:
        given: float | str = float(typed.replace("−", "-"))
    except ValueError:
        given = typed.strip()
    return float(checked(name, check, Units({}).plain(name, given, unit)))
