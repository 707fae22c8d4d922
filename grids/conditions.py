"""Conditions on cells, such as "fli > 2 and e_p < 0.05". They are parsed, never executed."""

from __future__ import annotations

import ast
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import SweepError, suggestion

_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": np.abs, "log": np.log, "log10": np.log10, "sqrt": np.sqrt}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def _value(node: ast.AST, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.Name(id=name):
            raise ValueError(f"there is no '{name}'. {suggestion(name, names)}")
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, names))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, names))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, names), _value(right, names))
        case ast.BoolOp(op=op, values=operands):
            return functools.reduce(_OPERATORS[type(op)], (_value(operand, names) for operand in operands))
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
            sides = [_value(side, names) for side in (left, *rest)]
            links = (_OPERATORS[type(op)](a, b) for op, a, b in zip(ops, sides, sides[1:], strict=False))
            return functools.reduce(np.logical_and, links)
    raise ValueError(f"it can use comparisons, and, or, not, + - * / ** and {', '.join(_FUNCTIONS)}")


def holds(condition: str, names: Mapping[str, Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            result = np.asarray(_value(ast.parse(condition.strip(), mode="eval").body, names))
        if result.dtype != bool:
            raise ValueError("it must compare something, as in 'fli > 2'")
    except (ValueError, SyntaxError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise SweepError(f"cannot use the condition {condition!r}: {error}") from None
    return result
