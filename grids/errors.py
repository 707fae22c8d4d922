"""How bad input is reported."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class SweepError(ValueError):
    """A sweep, or a request about one, that cannot be carried out. The message names the key and the fix."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return a question that names the nearest choice, or a sentence that lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
