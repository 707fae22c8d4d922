"""Makes a callable kernel out of a Python function that is written with Lanes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .cache import compile_cached, cpu_features
from .flow import Memory
from .lanes import DOUBLE, INT64, tracing

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, _POINTER)

Body = Callable[[Memory, Memory, Memory, Memory], None]
_traced: Any = None  # each kernel gets its own, in its copy of these globals


def register_width() -> int:
    """Return how many doubles one vector register holds."""
    features = cpu_features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _kernel(first: Any, second: Any, third: Any, fourth: Any) -> None:
    _traced(first, second, third, fourth)


def build_kernel(body: Body, width: int, key: str, cache: bool = True) -> Any:
    """Return a numba cfunc of four pointers. `key` names all that `body` depends on outside this package."""

    @intrinsic
    def traced(typing_context: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            tracing.builder, tracing.phase, tracing.cuts = builder, None, 0
            tracing.width = min(width, register_width())
            tracing.groups = width // tracing.width
            tracing.used_lanes = INT64(width)
            body(*map(Memory, arguments))
            return context.get_dummy_value()

        return _SIGNATURE, emit

    if not cache:  # only fresh code can be disassembled
        return numba.njit(_SIGNATURE)(lambda first, second, third, fourth: traced(first, second, third, fourth))
    return compile_cached(_kernel, numba.cfunc, _SIGNATURE, f"{key} x{width}", {"_traced": traced})


@intrinsic
def call_kernel(typing_context: Any, address: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """In numba code, call the kernel at `address` on four contiguous arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()] * 4)
        arrays = zip(signature.args[1:], arguments[1:], strict=True)
        pointers = [context.make_array(array_type)(context, builder, array).data for array_type, array in arrays]
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(types.int64, first, second, third, fourth), emit
