"""Memory, variables, loops and branches for traced code."""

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
    """Reserve room once, however often the present loop runs."""
    with tracing.builder.goto_entry_block():
        return tracing.builder.alloca(kind, count)


class _PlainStore(ir.StoreInstr):
    """Volatile, or LLVM would make a masked store of a running maximum. AMD processors take 20 cycles over one."""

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
    """A value that outlives a loop pass or a branch. It holds lanes, unless `shared` by all of them."""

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
    """Run the body if any lane is true. The body must leave the other lanes as they are."""
    with tracing.builder.if_then(mask.any(), likely=likely):
        yield


@contextmanager
def loop() -> Iterator[Callable[[Condition], None]]:
    """Repeat the body. It gets a function that ends the loop unless some lane of its argument is true."""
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
    """Run the body `count` times, giving it the pass number. Unlike a Python loop, this is compiled once."""
    counter = Variable(0.0, shared=True)
    with loop() as go_on_while:
        index = counter.get()
        go_on_while(index < count)
        if while_any:
            go_on_while(while_any())
        yield index
        counter.set(index + 1.0)
