"""Interleaves the work on several registers of orbits, to keep the processor busy.

A Kepler step is one long chain of operations, each of which waits for the one before. So a kernel may take several
*groups* of orbits, where a group fills one vector register. `cut` divides the code inside `each_group` into short
*phases*, and each phase is a loop over all groups. The processor can then overlap the work of different groups, and a
phase has few enough live values to keep them in registers.

A value that a later phase needs is passed through *scratch* memory on the stack.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from .arithmetic import Dual, Real, joined, parts_of, tangent_of, value_of
from .flow import Memory, integer, on_stack, repeat
from .lanes import DOUBLE, INT64, tracing


def _scratch(doubles: int) -> Memory:
    pointer = on_stack(DOUBLE, doubles * tracing.groups)
    pointer.align = 8 * tracing.width * tracing.groups
    return Memory(pointer)


@contextmanager
def beside_scratch(lanes: Memory, fields: int) -> Iterator[Memory]:
    """Work on a copy of the orbits' records that lies on the stack beside the scratch memory, with the same alignment.

    Otherwise the records and the scratch memory can, depending on their addresses, compete for the same places in the
    L1 cache. That costs up to a fifth of the speed.
    """

    def copy(source: Memory, target: Memory) -> None:
        with repeat(fields) as field, each_group():
            first = field * float(tracing.width * tracing.groups)
            in_this_group(target + first).store(in_this_group(source + first).load(tracing.width), tracing.width)

    if tracing.groups == 1:
        yield lanes
        return
    near = _scratch(fields * tracing.width)
    copy(lanes, near)
    yield near
    copy(near, lanes)


class _Handover:
    """Allots the scratch memory through which the phases of one `each_group` pass values.

    The next `each_group` reuses that memory. If every value had its own place, a system of several planets would not
    fit in the L1 cache.
    """

    def __init__(self) -> None:
        self._taken = 0

    def place(self) -> Memory:
        if self._taken == len(tracing.places):
            tracing.places.append(_scratch(tracing.width))
        self._taken += 1
        return tracing.places[self._taken - 1]


class _Phase:
    """One loop over the groups."""

    def __init__(self, handover: _Handover) -> None:
        builder, self.handover = tracing.builder, handover
        before, self._head = builder.block, builder.append_basic_block("phase")
        builder.branch(self._head)
        builder.position_at_end(self._head)
        self.first_lane = builder.phi(INT64)
        self.first_lane.add_incoming(INT64(0), before)
        self._handed_on: dict[int, Memory] = {}

    def close(self) -> None:
        builder = tracing.builder
        following, after = builder.add(self.first_lane, INT64(tracing.width)), builder.append_basic_block("after")
        self.first_lane.add_incoming(following, builder.block)
        more = builder.icmp_unsigned("<", following, tracing.used_lanes)
        module = builder.module
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        loop = module.add_metadata([hint, ir.MetaDataString(module, self._head.name)])
        loop.operands = (loop, hint)
        builder.cbranch(more, self._head, after).set_metadata("llvm.loop", loop)
        builder.position_at_end(after)

    def hand_on(self, vector: Any) -> Any:
        """Make a value that this phase computed available in the current, later phase, by way of scratch memory."""
        builder, width = tracing.builder, vector.type.count
        if tracing.phase is None or tracing.phase.handover is not self.handover:
            raise RuntimeError("a value has outlived its each_group: keep it in a GroupVariable")
        if id(vector) not in self._handed_on:
            here = builder.block
            memory = self._handed_on[id(vector)] = self.handover.place()
            builder.position_after(vector)
            place = builder.bitcast(builder.gep(memory.pointer, [self.first_lane]), vector.type.as_pointer())
            builder.store(vector, place, align=8)
            builder.position_at_end(here)
        return in_this_group(self._handed_on[id(vector)]).load(width).vector


def in_this_group(memory: Memory) -> Memory:
    """Return the address of the current group's lanes, given the address of the first group's."""
    if tracing.phase is None:
        return memory
    return Memory(tracing.builder.gep(memory.pointer, [tracing.phase.first_lane]))


def use_lanes(count: Real) -> None:
    """Skip the groups beyond the first `count` lanes, so that a few orbits cost less than a full set."""
    tracing.used_lanes = integer(count)


@contextmanager
def each_group() -> Iterator[None]:
    """Run the `with` block for each group. If there are several groups, all work on lanes must be in such a block."""
    if tracing.groups > 1:
        tracing.phase = _Phase(_Handover())
    yield
    if tracing.phase:
        tracing.phase.close()
        tracing.phase = None


def cut() -> None:
    """End the current phase: all groups reach this point before any continues. Do not call it in a branch or a loop.

    A multiplication before a cut is never fused with an addition after it, even with only one group. So results do not
    depend on the number of groups.
    """
    tracing.cuts += 1
    if tracing.phase:
        tracing.phase.close()
        tracing.phase = _Phase(tracing.phase.handover)


class GroupVariable:
    """A variable with one value per lane, which lasts from one `each_group` block to the next.

    To hold a variation (the tangent of a dual number), give the number of tangent vectors as `tangents`.
    """

    def __init__(self, tangents: int = 1) -> None:
        self._memory = [_scratch(tracing.width) for _ in range(max(tangents, 1))]

    def get(self) -> Real:
        return joined([in_this_group(memory).load(tracing.width) for memory in self._memory])

    def set(self, value: Real) -> None:
        for memory, part in zip(self._memory, parts_of(value, len(self._memory)), strict=True):
            in_this_group(memory).store(part, tracing.width)


class DualGroupVariable:
    """A `GroupVariable` for a dual number. If the orbits carry no tangent vectors, it holds just the value."""

    def __init__(self, tangents: int) -> None:
        self.value, self.variations = GroupVariable(), [GroupVariable(tangents)] if tangents else []

    def get(self) -> Real:
        return Dual(self.value.get(), self.variations[0].get()) if self.variations else self.value.get()

    def set(self, value: Real) -> None:
        self.value.set(value_of(value))
        for variation in self.variations:
            variation.set(tangent_of(value))
