"""How bad input is reported."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class SweepError(ValueError):
    """A sweep, or a request about one, that cannot be carried out. The message names the key and the fix."""


class BadFile(ValueError):
    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = int(line)


_skipped: ContextVar[dict[int, str] | None] = ContextVar("skipped", default=None)


class BadRow(BadFile):
    """A fault in one row of a file. The other rows may still be good."""


def bad_row(message: str, line: int) -> None:
    """Raise `BadRow`. If bad rows are being skipped, only note the fault: the row is dropped after the file is read."""
    if (skipped := _skipped.get()) is None:
        raise BadRow(message, line)
    skipped.setdefault(int(line), message)


@contextmanager
def skipping_bad_rows(skips: bool) -> Iterator[dict[int, str]]:
    """Yield a dict that collects the fault of each skipped row, by its line number."""
    skipped: dict[int, str] = {}
    token = _skipped.set(skipped if skips else None)
    try:
        yield skipped
    finally:
        _skipped.reset(token)


@contextmanager
def explained_file(path: object) -> Iterator[None]:
    try:
        yield
    except BadFile as error:
        raise SweepError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return a question that names the nearest choice, or a sentence that lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
