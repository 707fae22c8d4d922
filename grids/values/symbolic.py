"""Writes a SymPy expression as a formula. Only its attributes are read, so SymPy is never imported."""

from __future__ import annotations

import functools
from typing import Any

from .keys import accepts, text

_JOINERS = {"Add": " + ", "Mul": "*", "Pow": "**", "Mod": " % ", "And": " and ", "Or": " or "}
_CONSTANTS = {"Pi": "pi", "Exp1": "exp(1)"}
_MOST_IN_A_ROW = 500  # terms in one bracket, since Python's parser recurses once for each term


def is_symbolic(given: Any) -> bool:
    return hasattr(given, "free_symbols")


def _operand(given: Any) -> str:
    found = written(given)
    return found if found.isidentifier() or found.isdigit() else f"({found})"


@accepts(type="string")
def formula_text(given: Any) -> str:
    return written(given) if is_symbolic(given) else text(given).strip()


def written(given: Any) -> str:
    """Return the expression as text. A function that formulas lack keeps its SymPy name, and is refused later."""
    kind, parts = type(given).__name__, list(getattr(given, "args", ()))
    if getattr(given, "is_Symbol", False):
        return str(given.name)
    if getattr(given, "is_Rational", False):
        return str(given.p) if given.q == 1 else f"{given.p}/{given.q}"
    if getattr(given, "is_Float", False):
        return repr(float(given))
    if kind in _JOINERS:
        terms = list(map(written if kind == "Add" else _operand, parts))
        rows = [_JOINERS[kind].join(terms[k : k + _MOST_IN_A_ROW]) for k in range(0, len(terms), _MOST_IN_A_ROW)]
        return rows[0] if len(rows) == 1 else _JOINERS[kind].join(f"({row})" for row in rows)
    if kind in ("Min", "Max"):
        return functools.reduce(lambda a, b: f"{kind.lower()}({a}, {b})", map(written, parts))
    if hasattr(given, "rel_op"):
        return f" {given.rel_op} ".join(map(written, parts))
    if kind == "Poly":
        return written(given.as_expr())
    name = {"Abs": "abs", "Not": "not "}.get(kind, kind)
    return _CONSTANTS.get(kind) or f"{name}({', '.join(map(written, parts))})"
