"""Memory, variables, loops and branches for traced code.

Python's own `if` and `for` act once, during tracing. `when`, `loop` and `repeat` emit branches and loops that act when
the kernel runs. All lanes take the same path through them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from .arithmetic import Condition, Real
from .lanes import DOUBLE, INT32, INT64, Lanes, tracing, widen


def integer(value: Any) -> Any:
    if isinstance(value, int):
        return INT64(value)
    return tracing.builder.fptosi(tracing.builder.extract_element(value.vector, INT32(0)), INT64)


def on_stack(kind: Any, count: int | None = None) -> Any:
    """Reserve memory on the stack. This is done at the kernel's entry, so it happens only once even within a loop."""
    with tracing.builder.goto_entry_block():
        return tracing.builder.alloca(kind, count)


class _PlainStore(ir.StoreInstr):
    """A store that is marked volatile.

    Otherwise LLVM would turn the update of a running maximum into a masked store, which takes 20 cycles on AMD
    processors.
    """

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store ", "store volatile ", 1)


class Memory:
    """A pointer to doubles. Nothing checks its bounds."""

    def __init__(self, pointer: Any) -> None:
        self.pointer = pointer

    @classmethod
    def constant(cls, values: Sequence[float]) -> Memory:
        array = ir.ArrayType(DOUBLE, len(values))(list(values))
        module = tracing.builder.module
        stored = ir.GlobalVariable(module, array.type, module.get_unique_name("coefficients"))
        stored.global_constant, stored.initializer = True, array
        return cls(tracing.builder.bitcast(stored, DOUBLE.as_pointer()))

    def __add__(self, offset: Real) -> Memory:
        return Memory(tracing.builder.gep(self.pointer, [integer(offset)]))

    def __getitem__(self, offset: Real) -> Real:
        return (self + offset).load(1)

    def _as_vector(self, width: int) -> Any:
        return tracing.builder.bitcast(self.pointer, ir.VectorType(DOUBLE, width).as_pointer())

    def load(self, width: int) -> Lanes:
        return Lanes(tracing.builder.load(self._as_vector(width), align=8))

    def store(self, value: Any, width: int) -> None:
        store = _PlainStore(tracing.builder.block, widen(value, width), self._as_vector(width))
        store.align = 8
        tracing.builder.block.instructions.append(store)
        tracing.builder.position_at_end(tracing.builder.block)


class Variable:
    """A variable of a kernel, for a value that must last beyond a branch or one pass of a loop.

    It has one value per lane, or a single value for all lanes if it is `shared`.
    """

    def __init__(self, value: Any, shared: bool = False) -> None:
        self._width = 1 if shared else tracing.width
        self._slot = on_stack(ir.VectorType(DOUBLE, self._width))
        self.set(value)

    def get(self) -> Real:
        return Lanes(tracing.builder.load(self._slot))

    def set(self, value: Real, where: Any = None) -> None:
        if where is not None:
            value = where.select(value, self.get())
        tracing.builder.store(widen(value, self._width), self._slot)


@contextmanager
def when(mask: Any, likely: bool | None = None) -> Iterator[None]:
    """Run the `with` block if `mask` is true in any lane. The block must leave the other lanes unchanged."""
    with tracing.builder.if_then(mask.any(), likely=likely):
        yield


@contextmanager
def loop() -> Iterator[Callable[[Condition], None]]:
    """Repeat the `with` block. This yields `go_on_while(mask)`, which ends the loop if no lane of `mask` is true."""
    builder = tracing.builder
    head, end = builder.append_basic_block("loop"), builder.append_basic_block("end")

    def go_on_while(mask: Any) -> None:
        rest = builder.append_basic_block("rest")
        builder.cbranch(mask.any(), rest, end)
        builder.position_at_end(rest)

    builder.branch(head)
    builder.position_at_end(head)
    yield go_on_while
    builder.branch(head)
    builder.position_at_end(end)


@contextmanager
def repeat(count: Real, while_any: Callable[[], Condition] | None = None) -> Iterator[Real]:
    """Run the `with` block `count` times, and yield the index of the pass, from zero.

    Unlike a Python loop, this emits the block's code only once. It ends early if `while_any()` is false in every lane.
    """
    counter = Variable(0.0, shared=True)
    with loop() as go_on_while:
        index = counter.get()
        go_on_while(index < count)
        if while_any:
            go_on_while(while_any())
        yield index
        counter.set(index + 1.0)
