"""The one parser of users' expressions. They are never executed, so that a cube from a stranger is safe to open.

Each use has its own `Language`: the operators and functions that it allows, and what they do to its kind of value.
"""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

LONGEST = 5000
_LAMBDA = "λ"  # in place of `lambda`, which Python keeps for itself


class BadExpression(ValueError):
    """Its message completes the sentence "<key> ..."."""


class UnknownName(BadExpression):
    def __init__(self, name: str) -> None:
        super().__init__(f"has the unknown name '{name}'.")
        self.name = name


def _shown(node: ast.AST) -> str:
    return ast.unparse(node).replace(_LAMBDA, "lambda")


def _parsed(text: str) -> list[ast.stmt]:
    if len(text) > LONGEST:
        raise BadExpression(f"is longer than {LONGEST} characters")
    try:
        return ast.parse(re.sub(r"\blambda\b", _LAMBDA, text.strip())).body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise BadExpression(f"is no formula: {getattr(error, 'msg', error)}") from None


def _name(node: ast.Name) -> str:
    return "lambda" if node.id == _LAMBDA else node.id


def names_in(text: str) -> set[str]:
    """Return the names of the values that it uses, and not those of its functions."""
    nodes = [node for line in _parsed(text) for node in ast.walk(line)]
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    return {_name(node) for node in nodes if isinstance(node, ast.Name) and id(node) not in called}


def numbers_in(text: str) -> list[float]:
    constants = (node.value for line in _parsed(text) for node in ast.walk(line) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, int | float)]


def calls_in(text: str) -> set[tuple[str, str]]:
    """Return each function with the text of its first argument."""
    calls = (node for line in _parsed(text) for node in ast.walk(line) if isinstance(node, ast.Call) and node.args)
    return {(_shown(call.func), _shown(call.args[0])) for call in calls}


@dataclass(frozen=True)
class Language:
    """An operator or a function raises TypeError for arguments of the wrong kind. `hint` says what is allowed."""

    operators: Mapping[type, Callable[..., Any]]
    functions: Mapping[str, Callable[..., Any]]
    hint: str
    wrong_kinds: str = "has the wrong arguments"
    has_text: bool = False
    has_definitions: bool = False  # lines of `name = expression`, before the last

    def _applied(self, function: Callable[..., Any], node: ast.AST, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (TypeError, AttributeError):
            raise BadExpression(f"{self.wrong_kinds} in '{_shown(node)}'") from None

    def _value(self, node: ast.AST, names: Mapping[str, Any]) -> Any:
        def values(*nodes: ast.AST) -> list[Any]:
            return [self._value(part, names) for part in nodes]

        match node:
            case ast.Constant(value=str(text)) if self.has_text:
                return text
            case ast.Constant(value=int(number) | float(number)):
                return float(number)
            case ast.Name() as name:
                if _name(name) not in names:
                    raise UnknownName(_name(name))
                return names[_name(name)]
            case ast.Call(func=ast.Name(id=called), args=parts, keywords=[]) if called in self.functions:
                return self._applied(self.functions[called], node, *values(*parts))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in self.operators:
                return self._applied(self.operators[type(op)], node, *values(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in self.operators:
                return self._applied(self.operators[type(op)], node, *values(left, right))
            case ast.BoolOp(op=op, values=parts) if type(op) in self.operators:
                return functools.reduce(
                    functools.partial(self._applied, self.operators[type(op)], node), values(*parts)
                )
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in self.operators for op in ops):
                sides = values(left, *rest)
                links = zip(ops, sides, sides[1:], strict=False)
                found = (self._applied(self.operators[type(op)], node, a, b) for op, a, b in links)
                return functools.reduce(self.operators[ast.And], found)
        raise BadExpression(f"cannot have '{_shown(node)}'. {self.hint}")

    def evaluate(self, text: str, names: Mapping[str, Any]) -> Any:
        known, (*definitions, last) = dict(names), _parsed(text) or [ast.Pass()]
        try:
            for line in definitions:
                match line:
                    case ast.Assign(targets=[ast.Name() as name], value=value) if self.has_definitions:
                        known[_name(name)] = self._value(value, known)
                    case _:
                        allowed = "name = expression in each line but the last" if self.has_definitions else "one line"
                        raise BadExpression(f"must have {allowed}, not '{_shown(line)}'")
            if not isinstance(last, ast.Expr):
                raise BadExpression(f"must end in an expression. {self.hint}")
            return self._value(last.value, known)
        except (RecursionError, ArithmeticError) as error:
            raise BadExpression(f"is no formula: {error}") from None
