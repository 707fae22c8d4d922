"""Traces a Python function into a kernel: a compiled C function that takes four pointers to doubles."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .cache import address_of
from .flow import Memory
from .lanes import DOUBLE, INT64, tracing
from .machine import ENTRY, optimised, register_width, target

Body = Callable[[Memory, Memory, Memory, Memory], None]
KERNEL_TYPE = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()] * 4)


def _traced(body: Body, width: int, value_width: int = 0) -> str:
    function = ir.Function(ir.Module(), KERNEL_TYPE, ENTRY)
    function.attributes.add("nounwind")
    reserving, working = function.append_basic_block("reserving"), function.append_basic_block("working")
    ir.IRBuilder(reserving).branch(working)
    tracing.builder, tracing.phase, tracing.cuts = ir.IRBuilder(working), None, 0
    tracing.places = []
    tracing.width = min(width, value_width or register_width())
    tracing.groups, tracing.used_lanes = width // tracing.width, INT64(width)
    body(*map(Memory, function.args))
    tracing.builder.ret_void()
    return str(function.module)


def build_kernel(body: Body, width: int, key: str | None, value_width: int = 0) -> int:
    """Trace and compile `body` for `width` orbits at a time, and return the kernel's address.

    `key` names the kernel in the cache, and must identify everything outside `kernels` that `body` depends on. With no
    key, `body` is traced every time, and the traced code serves as the key. `value_width` is the number of lanes in one
    value, by default those of one register.
    """
    code = None if key else _traced(body, width, value_width)
    return address_of(f"{key or code} x{width}", lambda: optimised(code or _traced(body, width, value_width)))


def call(address: int, *arrays: Any) -> None:
    """Run a kernel from Python, on four contiguous arrays of doubles."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(address)(*(array.ctypes.data for array in arrays))


def assembly(body: Body, width: int) -> str:
    return str(target().emit_assembly(optimised(_traced(body, width))))
