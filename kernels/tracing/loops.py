"""Compiles plain Python loops into C functions with numba. numba is imported only if a loop is not in the cache."""

from __future__ import annotations

import ctypes
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .cache import address_of
from .machine import optimised

# The types of a loop's arguments. ctypes refuses an array that has another dtype or is not contiguous, and releases the
# GIL during the call.
DOUBLES, INTEGERS = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (np.float64, np.int64))
DOUBLE, INTEGER = ctypes.c_double, ctypes.c_int64


def _compile(module: str, name: str, arguments: tuple[Any, ...]) -> Any:
    import numba

    kinds = {DOUBLE: numba.float64, INTEGER: numba.int64}
    kinds |= {DOUBLES: numba.types.CPointer(numba.float64), INTEGERS: numba.types.CPointer(numba.int64)}
    compiler = numba.cfunc(numba.int64(*(kinds[argument] for argument in arguments)), error_model="numpy")
    function = compiler(getattr(importlib.import_module(module), name))
    return optimised(function.inspect_llvm(), function.native_name)


def loop_address(module: str, name: str, *arguments: Any) -> int:
    """Compile the function `name` of `module` for these types of arguments, and return its address.

    The function gets pointers in place of arrays, and returns an integer. It must neither allocate memory nor raise.
    """
    return address_of(f"{module} {name}", lambda: _compile(module, name, arguments))


def compiled_loop(module: str, name: str, *arguments: Any) -> Callable[..., int]:
    return ctypes.CFUNCTYPE(INTEGER, *arguments)(loop_address(module, name, *arguments))
