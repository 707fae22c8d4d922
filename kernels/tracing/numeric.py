"""The functions of users' formulas, on numpy arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

JUMPING = ("floor", "sign")
HYPERBOLIC = ("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh")


def _of(count: int, function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function check its number of arguments, since numpy would take an extra one as the output array."""

    def checked(*arguments: Any) -> Any:
        if len(arguments) != count:
            raise TypeError
        return function(*arguments)

    return checked


def _in_degrees(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda angle: function(np.radians(angle))


def _to_degrees(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: np.degrees(function(*arguments))


OF_RADIANS = {name: _of(1, getattr(np, name)) for name in ("sin", "cos", "tan")}
TO_RADIANS = {
    f"{prefix}{name}": _of(2 if name == "tan2" else 1, getattr(np, f"arc{name}"))
    for name in ("sin", "cos", "tan", "tan2")
    for prefix in ("arc", "a")
}
FUNCTIONS = {
    name: _of(1, getattr(np, name)) for name in ("abs", "sqrt", "cbrt", "exp", "log", "log10", "degrees", "radians")
}
FUNCTIONS |= {"hypot": _of(2, np.hypot), "min": _of(2, np.minimum), "max": _of(2, np.maximum)} | OF_RADIANS | TO_RADIANS
FUNCTIONS |= {f"{name}d": _in_degrees(function) for name, function in OF_RADIANS.items()}
FUNCTIONS |= {f"{name}d": _to_degrees(function) for name, function in TO_RADIANS.items()}
FUNCTIONS |= {name: _of(1, getattr(np, name)) for name in JUMPING}
FUNCTIONS |= {spelt: _of(1, getattr(np, name)) for name in HYPERBOLIC for spelt in (name, name.replace("arc", "a"))}
