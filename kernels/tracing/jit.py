"""Helpers for the loops that numba compiles. Importing this module imports numba, which is slow."""

from __future__ import annotations

from typing import Any, TypeAlias

from numba import types
from numba.extending import intrinsic, register_jitable

from .kernel import KERNEL_TYPE

Doubles: TypeAlias = Any  # an array, or a bare pointer to its start
# The decorator for functions that those loops call. Once they are inlined, LLVM can see that no array owns its memory,
# and removes the calls to numba's runtime.
inlined = register_jitable(error_model="numpy", forceinline=True)


@intrinsic
def call_kernel(typing_context: Any, address: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """From a numba loop, call the kernel at `address` with four arrays or pointers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        builder.call(builder.inttoptr(arguments[0], KERNEL_TYPE.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(types.int64, first, second, third, fourth), emit


@inlined
def copy_into(source: Doubles, target: Doubles, count: int) -> None:
    for index in range(count):
        target[index] = source[index]
