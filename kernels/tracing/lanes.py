"""The values that a kernel is traced with. Each stands for one double per orbit, and its operators emit instructions.

A *lane* is one orbit's place in a vector, and the *width* of a value is its number of lanes.

Every operation is correctly rounded, as IEEE 754 defines. This module, not the compiler, decides by a fixed rule where
a * b + c becomes one fused multiply-add. So the result in a lane does not depend on the other lanes, on the width or on
the processor.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)

# The state of the trace that this thread is making. The module `groups` explains groups, phases and cuts.
#   builder     writes the instructions of the kernel
#   width       the number of lanes in a value
#   groups      how many sets of that many lanes the kernel takes
#   used_lanes  how many lanes hold orbits. Groups beyond them are skipped.
#   phase       the loop over the groups that is being written, or None
#   cuts        the number of calls to `cut` so far
#   places      the scratch memory through which phases pass values
tracing = threading.local()


@contextmanager
def of_width(width: int) -> Iterator[None]:
    """Within the `with` block, give new variables this many lanes."""
    usual, tracing.width = tracing.width, width
    yield
    tracing.width = usual


def call_llvm(name: str, *arguments: Any) -> Any:
    """Emit a call to an LLVM intrinsic, such as "sqrt" or "fma", on vectors of doubles."""
    kind = arguments[0].type
    module, full_name = tracing.builder.module, f"llvm.{name}.v{kind.count}f64"
    function = module.globals.get(full_name) or ir.Function(
        module, ir.FunctionType(kind, [kind] * len(arguments)), full_name
    )
    return tracing.builder.call(function, arguments)


def widen(value: Any, width: int) -> Any:
    """Return an LLVM vector of `width` lanes. A number, or a value of width one, is copied to every lane."""
    if not isinstance(value, Lanes | Mask):
        return ir.VectorType(DOUBLE, width)([float(value)] * width)
    if value.width == width:
        return value.vector
    return tracing.builder.shuffle_vector(value.vector, value.vector, ir.VectorType(INT32, width)(None))


def _aligned(*values: Any) -> list[Any]:
    width = max(value.width for value in values if isinstance(value, Lanes | Mask))
    return [widen(value, width) for value in values]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


class Mask:
    """One truth value per lane."""

    def __init__(self, vector: Any) -> None:
        self._vector, self.width, self._phase = vector, vector.type.count, tracing.phase

    @property
    def vector(self) -> Any:
        if self._phase not in (None, tracing.phase) and self.width > 1:
            raise RuntimeError("a condition has outlived its phase: compute it after the cut")
        return self._vector

    def __and__(self, other: Mask) -> Mask:
        return Mask(tracing.builder.and_(*_aligned(self, other)))

    def __or__(self, other: Mask) -> Mask:
        return Mask(tracing.builder.or_(*_aligned(self, other)))

    def __invert__(self) -> Mask:
        return Mask(tracing.builder.xor(self.vector, self.vector.type([1] * self.width)))

    def __bool__(self) -> bool:
        raise TypeError("lanes may disagree: use where() or when() in place of 'if'")

    def select(self, if_true: Any, if_false: Any) -> Lanes:
        return Lanes(tracing.builder.select(*_aligned(self, if_true, if_false)))

    def any(self) -> Any:
        bits = ir.IntType(self.width)
        return tracing.builder.icmp_unsigned("!=", tracing.builder.bitcast(self.vector, bits), bits(0))


class Lanes:
    """One double per lane. A width of one means that all lanes have the same value, which is computed once.

    A product remembers its two `factors`, so that a later addition can be emitted as a fused multiply-add.
    """

    __array_ufunc__ = None

    def __init__(self, vector: Any, factors: tuple[Any, Any] | None = None) -> None:
        self._vector, self.width, self._factors = vector, vector.type.count, factors
        self._phase, self._cuts = tracing.phase, tracing.cuts

    @property
    def vector(self) -> Any:
        if self._phase in (None, tracing.phase) or self.width == 1:
            return self._vector
        return self._phase.hand_on(self._vector)

    def __add__(self, other: Any) -> Any:
        if _is_number(other):
            if other == 0:
                return self
        elif not isinstance(other, Lanes):
            return NotImplemented
        for product, addend in ((other, self), (self, other)):
            if isinstance(product, Lanes) and product._factors and product._cuts == tracing.cuts:
                return Lanes(call_llvm("fma", *_aligned(*product._factors, addend)))
        return Lanes(tracing.builder.fadd(*_aligned(self, other)))

    def __mul__(self, other: Any) -> Any:
        if _is_number(other):
            if other in (0, 1):
                return self if other else 0.0
        elif not isinstance(other, Lanes):
            return NotImplemented
        return Lanes(tracing.builder.fmul(*_aligned(self, other)), (Lanes(self.vector), other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Lanes:
        factors = self._factors if self._cuts == tracing.cuts else None
        return Lanes(tracing.builder.fneg(self.vector), factors and (-factors[0], factors[1]))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if not (_is_number(other) or isinstance(other, Lanes)):
            return NotImplemented
        return Lanes(tracing.builder.fdiv(*_aligned(self, other)))

    def __rtruediv__(self, other: Any) -> Lanes:
        return Lanes(tracing.builder.fdiv(*_aligned(other, self)))

    def __abs__(self) -> Lanes:
        return Lanes(call_llvm("fabs", self.vector))

    def _compare(self, relation: str, other: Any) -> Any:
        if not (_is_number(other) or isinstance(other, Lanes)):
            return NotImplemented
        return Mask(tracing.builder.fcmp_ordered(relation, *_aligned(self, other)))

    def __eq__(self, other: object) -> bool:
        raise TypeError("lanes have no ==: use <= and >=")

    def __lt__(self, other: Any) -> Mask:
        return self._compare("<", other)

    def __le__(self, other: Any) -> Mask:
        return self._compare("<=", other)

    def __gt__(self, other: Any) -> Mask:
        return self._compare(">", other)

    def __ge__(self, other: Any) -> Mask:
        return self._compare(">=", other)

    def sqrt(self) -> Lanes:
        return Lanes(call_llvm("sqrt", self.vector))

    def floor(self) -> Lanes:
        return Lanes(call_llvm("floor", self.vector))

    def split_exponent(self) -> tuple[Lanes, Lanes]:
        """Return (m, k) such that self = m 2^k and 1 <= m < 2. The value must be positive, finite and not subnormal."""
        builder, integers = tracing.builder, ir.VectorType(INT64, self.width)

        def constant(value: int) -> Any:
            return integers([value] * self.width)

        bits = builder.bitcast(self.vector, integers)
        mantissa = builder.or_(builder.and_(bits, constant(2**52 - 1)), constant(1023 << 52))
        # Writing the exponent's bits into the mantissa of 2^52 turns them into a double. This avoids a conversion from
        # 64-bit integers, which AVX2 lacks.
        exponent = builder.or_(builder.lshr(bits, constant(52)), constant(1075 << 52))
        kind = self.vector.type
        return Lanes(builder.bitcast(mantissa, kind)), Lanes(builder.bitcast(exponent, kind)) - (2.0**52 + 1023)

    def power_of_two(self) -> Lanes:
        """Return 2^self, for a whole number from -1022 to 1023."""
        builder, integers = tracing.builder, ir.VectorType(INT64, self.width)
        bits = builder.bitcast((self + (2.0**52 + 1023)).vector, integers)
        return Lanes(builder.bitcast(builder.shl(bits, integers([52] * self.width)), self.vector.type))

    def negated_by(self, shifted: Lanes) -> Lanes:
        """Return this value with its sign flipped in the lanes where the lowest bit of `shifted` is set."""
        builder, (own, other) = tracing.builder, _aligned(self, shifted)
        integers = ir.VectorType(INT64, own.type.count)
        signs = builder.shl(builder.bitcast(other, integers), integers([63] * own.type.count))
        return Lanes(builder.bitcast(builder.xor(builder.bitcast(own, integers), signs), own.type))

    def lane(self, index: int) -> Lanes:
        return self.pick([index])

    def pick(self, indices: Sequence[int], following: Lanes | None = None) -> Lanes:
        """Return the lanes at `indices`. Indices past the last lane refer to `following`, which has the same width."""
        mask = ir.VectorType(INT32, len(indices))(list(indices))
        return Lanes(tracing.builder.shuffle_vector(self.vector, (following or self).vector, mask))

    @staticmethod
    def concatenate(parts: Sequence[Lanes]) -> Lanes:
        """Join values end to end. They must have the same width, and their number must be a power of two."""
        while len(parts) > 1:
            parts = [a.pick(range(2 * a.width), b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    @staticmethod
    def join(parts: Sequence[Any]) -> Lanes:
        """Return a value with one lane from each of `parts`, which have width one."""
        builder, vector = tracing.builder, ir.VectorType(DOUBLE, len(parts))(ir.Undefined)
        for index, part in enumerate(parts):
            vector = builder.insert_element(vector, builder.extract_element(part.vector, INT32(0)), INT32(index))
        return Lanes(vector)
