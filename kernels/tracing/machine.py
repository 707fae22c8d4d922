"""Compiles LLVM's intermediate representation into machine code for this processor, and loads that code."""

from __future__ import annotations

import functools
import os
import platform
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm

ENTRY = "entry"  # the name of the only function that a piece of machine code exports
_loaded: list[Any] = []  # LLVM's execution engines, kept because deleting one frees its code


@functools.cache
def processor() -> tuple[str, str]:
    """Return the name and the instruction sets of the processor to compile for.

    numba's environment variables NUMBA_CPU_NAME and NUMBA_CPU_FEATURES override them, for kernels as well as for loops.
    """
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and name != "generic":
        with suppress(RuntimeError):  # where LLVM cannot list the features, the processor's name implies them
            features = llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features or ""


def register_width() -> int:
    """Return how many doubles one vector register holds."""
    features = processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    (name, features), family = processor(), platform.machine().lower()
    relocation = "static" if family in ("x86_64", "amd64") else "pic" if family.startswith("ppc") else "default"
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def optimised(code: str, entry: str = ENTRY) -> Any:
    """Return an optimised LLVM module that exports only the function `entry`. No optimisation changes any rounding."""
    module, machine = llvm.parse_assembly(code, llvm.create_context()), target()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    for value in (*module.functions, *module.global_variables):
        if value.name == entry:
            value.name = ENTRY
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return module


def stands_alone(module: Any) -> bool:
    """Tell whether a module needs nothing from outside but LLVM's intrinsics, and so can run without numba."""
    values = (*module.functions, *module.global_variables)
    return all(value.name.startswith("llvm.") for value in values if value.is_declaration)


def load(machine_code: bytes) -> int:
    """Load machine code into this process, and return the address of its entry function."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    _loaded.append(engine)
    return int(engine.get_function_address(ENTRY))
