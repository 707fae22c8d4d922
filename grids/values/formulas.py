"""Expressions on the values of cells: conditions such as "fli > 2 and e < 0.05", and formulas for parameters."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...kernels.tracing.expressions import BadExpression, Language, UnknownName
from ...kernels.tracing.numeric import FUNCTIONS
from ..errors import SweepError, suggestion


def _of_tests(function: Callable[..., Any]) -> Callable[..., Any]:
    def checked(*arguments: Any) -> Any:
        if any(np.asarray(argument).dtype != bool for argument in arguments):
            raise BadExpression("must compare something on each side of 'and' and 'or', as in 'a < 5.1 or a > 5.25'")
        return function(*arguments)

    return checked


CONSTANTS = {"pi": math.pi}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.Not: _of_tests(np.logical_not),
    ast.And: _of_tests(np.logical_and),
    ast.Or: _of_tests(np.logical_or),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_HINT = "+ - * / ** %, and functions such as sqrt, log10, sin and arctan2."
FORMULA = Language(_ARITHMETIC, FUNCTIONS, f"Use {_HINT}")
CONDITION = Language(
    _ARITHMETIC | _LOGIC,
    FUNCTIONS,
    f"A condition is a test: it can use comparisons, and, or, not, {_HINT}",
    has_text=True,
)


@contextmanager
def explained(subject: str, known: Iterable[str], advice: str = "") -> Iterator[None]:
    """Turn an error in an expression into a `SweepError` whose message begins with `subject`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except UnknownName as error:
        raise SweepError(
            f"{subject} {error} {suggestion(error.name, known) if known else ''} {advice}".strip()
        ) from None
    except BadExpression as error:
        raise SweepError(f"{subject} {error}") from None


def computed(path: str, formula: str, names: Mapping[str, Any]) -> Any:
    with explained(path, list(names), "A formula can use axes, [axes] and the columns of [samples]."):
        return FORMULA.evaluate(formula, CONSTANTS | dict(names))


def holds(condition: str, names: Mapping[str, Any]) -> Any:
    with explained(f"cannot use the condition {condition!r}: it", list(names)):
        result = np.asarray(CONDITION.evaluate(condition, CONSTANTS | dict(names)))
        if result.dtype != bool:
            raise BadExpression("must compare something, as in 'fli > 2'")
    return result
