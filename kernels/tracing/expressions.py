"""The parser for all expressions that users write.

An expression is interpreted from its syntax tree and never passed to `eval`, so a cube from a stranger is safe to open.
Each kind of expression has a `Language`: the operators and functions that it allows, and how they act on its values.
"""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

LONGEST, LONGEST_SERIES = 5000, 300_000  # characters
_CONTEXT = 40  # characters that a message shows on each side of an error
_LAMBDA = "λ"  # stands for `lambda` during parsing, since that is a Python keyword


class BadExpression(ValueError):
    """An error in a user's expression.

    The message completes the sentence "<key> ...". `column` is the position of the error, for a text of one line.
    """

    column: int | None = None

    def pointed(self, text: str) -> str:
        """Return two more lines for the message: the text around the error, and a caret under it."""
        if self.column is None:
            return ""
        first, end = max(self.column - _CONTEXT, 0), self.column + _CONTEXT
        before, after = (
            "… " * (first > 0) + text[first : self.column],
            text[self.column : end] + " …" * (end < len(text)),
        )
        return f"\n  {before}{after}\n  {' ' * len(before)}^"


class UnknownName(BadExpression):
    def __init__(self, name: str) -> None:
        super().__init__(f"has the unknown name '{name}'.")
        self.name = name


def _shown(node: ast.AST) -> str:
    try:
        whole = ast.unparse(node).replace(_LAMBDA, "lambda")
    except RecursionError:
        return "…"
    return whole if len(whole) < 4 * _CONTEXT else f"{whole[:_CONTEXT]} … {whole[-_CONTEXT:]}"


def _as_python(text: str) -> str:
    return re.sub(r"\blambda\b", _LAMBDA, text.strip())


def _parsed(text: str, longest: int = LONGEST_SERIES) -> list[ast.stmt]:
    if len(text) > longest:
        raise BadExpression(f"is longer than {longest} characters")
    try:
        return ast.parse(_as_python(text)).body
    except (RecursionError, MemoryError):
        raise BadExpression("is no formula: it is nested too deeply, or is one sum of too many terms") from None
    except (SyntaxError, ValueError) as error:
        fault = BadExpression(f"is no formula: {getattr(error, 'msg', error)}")
        before = _as_python(text)[: (getattr(error, "offset", 0) or len(text) + 1) - 1]
        fault.column = len(before.replace(_LAMBDA, "lambda"))
        raise fault from None


def _column(node: ast.AST, text: str) -> int:
    """Return the column of a node in the user's text. For a binary operation, it is the column of the operator."""
    offset = node.left.end_col_offset if isinstance(node, ast.BinOp) else getattr(node, "col_offset", 0)
    column = len(_as_python(text).encode()[:offset].decode(errors="ignore").replace(_LAMBDA, "lambda"))
    return len(text) - len(text[column:].lstrip(" )"))


def _name(node: ast.Name) -> str:
    return "lambda" if node.id == _LAMBDA else node.id


def names_in(text: str, is_free: bool = False) -> set[str]:
    """Return the names of the variables in a text, but not the names of functions.

    With `is_free`, a name that the text defines itself is left out, unless it is read before it is defined.
    """
    found, defined = set[str](), set[str]()
    for nodes in (list(ast.walk(line)) for line in _parsed(text)):
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        names = [node for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
        found |= {_name(node) for node in names if not (is_free and isinstance(node.ctx, ast.Store))} - defined
        defined |= {_name(node) for node in names if isinstance(node.ctx, ast.Store)}
    return found


def _constants_in(text: str) -> list[Any]:
    return [node.value for line in _parsed(text) for node in ast.walk(line) if isinstance(node, ast.Constant)]


def numbers_in(text: str) -> list[float]:
    return [value for value in _constants_in(text) if isinstance(value, int | float)]


def texts_in(text: str) -> list[str]:
    return [value for value in _constants_in(text) if isinstance(value, str)]


def calls_in(text: str) -> set[tuple[str, str]]:
    """Return the name of the function and the text of the first argument, for each call in a text."""
    calls = (node for line in _parsed(text) for node in ast.walk(line) if isinstance(node, ast.Call) and node.args)
    return {(_shown(call.func), _shown(call.args[0])) for call in calls}


@dataclass(frozen=True)
class Language:
    """The operators and functions that one kind of expression allows.

    Each of them must raise TypeError for arguments of the wrong kind. `hint` tells the user what is allowed.
    """

    operators: Mapping[type, Callable[..., Any]]
    functions: Mapping[str, Callable[..., Any]]
    hint: str
    wrong_kinds: str = "has the wrong arguments"
    has_text: bool = False
    has_definitions: bool = False  # whether lines of `name = expression` may come before the last line
    longest: int = LONGEST

    def _applied(self, function: Callable[..., Any], node: ast.AST, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (TypeError, AttributeError):
            raise BadExpression(f"{self.wrong_kinds} in '{_shown(node)}'") from None

    def _value(self, node: ast.AST, names: Mapping[str, Any], path: list[ast.AST]) -> Any:
        """Evaluate a node. `path` is the stack of nodes being evaluated, so an error points at its last one."""
        depth = len(path)
        while isinstance(node, ast.BinOp) and type(node.op) in self.operators:  # a long sum is too deep to recurse
            path.append(node)
            node = node.left
        path.append(node)
        found = self._term(node, names, path)
        path.pop()
        while len(path) > depth:
            link: Any = path[-1]
            found = self._applied(self.operators[type(link.op)], link, found, self._value(link.right, names, path))
            path.pop()
        return found

    def _term(self, node: ast.AST, names: Mapping[str, Any], path: list[ast.AST]) -> Any:
        def values(*nodes: ast.AST) -> list[Any]:
            return [self._value(part, names, path) for part in nodes]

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
            case ast.BoolOp(op=op, values=parts) if type(op) in self.operators:
                return functools.reduce(
                    functools.partial(self._applied, self.operators[type(op)], node), values(*parts)
                )
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in self.operators for op in ops):
                sides = values(left, *rest)
                links = zip(ops, sides, sides[1:], strict=False)
                found = (self._applied(self.operators[type(op)], node, a, b) for op, a, b in links)
                return functools.reduce(self.operators[ast.And], found)
        power = " A power is written **." * isinstance(getattr(node, "op", None), ast.BitXor)
        raise BadExpression(f"cannot have '{_shown(node)}'.{power} {self.hint}")

    def evaluate(self, text: str, names: Mapping[str, Any]) -> Any:
        known, (*definitions, last) = dict(names), _parsed(text, self.longest) or [ast.Pass()]
        path: list[ast.AST] = []
        try:
            for line in definitions:
                match line:
                    case ast.Assign(targets=[ast.Name() as name], value=value) if self.has_definitions:
                        known[_name(name)] = self._value(value, known, path)
                    case _:
                        allowed = "name = expression in each line but the last" if self.has_definitions else "one line"
                        raise BadExpression(f"must have {allowed}, not '{_shown(line)}'")
            if not isinstance(last, ast.Expr):
                raise BadExpression(f"must end in an expression. {self.hint}")
            return self._value(last.value, known, path)
        except (BadExpression, RecursionError, ArithmeticError) as error:
            fault = error if isinstance(error, BadExpression) else BadExpression(f"is no formula: {error}")
            fault.column = _column(path[-1], text) if path else None
            raise fault from None
