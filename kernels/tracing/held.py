"""Variables for lists of dual numbers, which a `flow.Variable` cannot hold by itself."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .arithmetic import Condition, Dual, Real, joined, parts_of, tangent_of, value_of
from .flow import Variable


def flattened(numbers: Iterable[Real], tangents: int) -> list[Real]:
    """Return a flat list: each number's value, followed by its derivative along each of `tangents` tangent vectors."""
    return [part for x in numbers for part in (value_of(x), *parts_of(tangent_of(x), tangents)[:tangents])]


def gathered(parts: Sequence[Real], tangents: int) -> list[Real]:
    """Undo `flattened`."""
    if not tangents:
        return list(parts)
    return [Dual(parts[k], joined(parts[k + 1 : k + 1 + tangents])) for k in range(0, len(parts), 1 + tangents)]


class Held:
    """A list of numbers, plain or dual, that lasts beyond a branch or one pass of a loop."""

    def __init__(self, numbers: Iterable[Real], tangents: int = 0) -> None:
        self._tangents, self._variables = tangents, list(map(Variable, flattened(numbers, tangents)))

    def get(self) -> list[Real]:
        return gathered([variable.get() for variable in self._variables], self._tangents)

    def set(self, numbers: Iterable[Real], where: Condition | None = None) -> None:
        for variable, part in zip(self._variables, flattened(numbers, self._tangents), strict=True):
            variable.set(part, where)
