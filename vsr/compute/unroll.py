"""Unrolled vector code, written as ordinary Python that runs while a kernel compiles.

A function under ``@unrolled`` handles lists of ``Value`` with Python's loops and recursion, and each operation on them
emits one instruction. Butterflies and sorting networks so stay in registers, and Numba has nothing to infer.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from vsr.compute.vector import LANES, NATIVE, emit_prefetch

_FLOAT = ir.FloatType()
_INTEGER = ir.IntType(32)
_INDEX = ir.IntType(64)


def whole_vectors(count: int) -> int:
    """``count`` rounded up to a multiple of the lanes."""
    return -(-count // LANES) * LANES


def _operator(on_floats: str, on_integers: str = "") -> Callable[["Value", Any], "Value"]:
    def emit(self: "Value", other: Any) -> "Value":
        operands = self.raw, self.like(other).raw
        if self.is_float:
            return self.new(getattr(self.builder, on_floats)(*operands, flags=["contract"]))
        return self.new(getattr(self.builder, on_integers)(*operands))

    return emit


@dataclass(frozen=True)
class Value:
    """A scalar or a vector of the code being emitted. Python numbers and scalars widen to meet it."""

    builder: Any
    raw: Any

    __add__ = _operator("fadd", "add")
    __sub__ = _operator("fsub", "sub")
    __mul__ = _operator("fmul", "mul")
    __truediv__ = _operator("fdiv")
    __and__ = _operator("", "and_")
    __or__ = _operator("", "or_")

    @property
    def lanes(self) -> int:
        return self.raw.type.count

    @property
    def is_float(self) -> bool:
        kind = self.raw.type
        return (kind.element if isinstance(kind, ir.VectorType) else kind) == _FLOAT

    def new(self, raw: Any) -> "Value":
        return Value(self.builder, raw)

    def like(self, other: Any) -> "Value":
        """``other`` with this value's type. A list gives one constant to each lane."""
        kind = self.raw.type
        if not isinstance(other, Value):
            spread = isinstance(kind, ir.VectorType) and not isinstance(other, list)
            return self.new(ir.Constant(kind, [other] * self.lanes if spread else other))
        if other.raw.type == kind:
            return other
        scalar = other.raw if self.is_float else self.builder.trunc(other.raw, kind.element)
        first = self.new(self.builder.insert_element(ir.Constant(kind, ir.Undefined), scalar, _INDEX(0)))
        return first.shuffle(first, [0] * self.lanes)

    def shuffle(self, other: "Value", lanes: Sequence[int]) -> "Value":
        """Pick lanes from this vector followed by ``other``."""
        picks = ir.Constant(ir.VectorType(_INTEGER, len(lanes)), list(lanes))
        return self.new(self.builder.shuffle_vector(self.raw, other.raw, picks))

    def __lt__(self, other: Any) -> "Value":
        compare = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_signed
        return self.new(compare("<", self.raw, self.like(other).raw))

    def select(self, then: "Value", otherwise: Any) -> "Value":
        """``then`` where this comparison holds, ``otherwise`` elsewhere."""
        return self.new(self.builder.select(self.raw, then.raw, then.like(otherwise).raw))

    def any(self) -> Any:
        """Whether this comparison holds in some lane, as a condition for the builder."""
        bits = self.builder.bitcast(self.raw, ir.IntType(self.lanes))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def is_set(self) -> Any:
        """Whether this integer is not zero, as a condition for the builder."""
        return self.builder.icmp_unsigned("!=", self.raw, self.raw.type(0))

    def floats(self) -> "Memory":
        """The floats at this address."""
        return Memory(self.builder, self.builder.inttoptr(self.raw, _FLOAT.as_pointer()))

    def bits(self) -> "Value":
        """The floats' bit patterns. Those of non-negative floats sort as the floats do."""
        return self.new(self.builder.bitcast(self.raw, ir.VectorType(_INTEGER, self.lanes)))

    def __abs__(self) -> "Value":
        return self.new(self.builder.bitcast((self.bits() & 0x7FFFFFFF).raw, self.raw.type))


@dataclass(frozen=True)
class Memory:
    """A pointer. ``memory[i]`` is the eight elements from ``i`` on, and ``memory + i`` points there."""

    lanes: ClassVar[int] = LANES

    builder: Any
    raw: Any

    def __add__(self, index: Value | int) -> Self:
        offset = index.raw if isinstance(index, Value) else _INDEX(index)
        return type(self)(self.builder, self.builder.gep(self.raw, [offset], inbounds=True))

    def _vector(self, index: Value | int) -> Any:
        return self.builder.bitcast((self + index).raw, ir.VectorType(self.raw.type.pointee, self.lanes).as_pointer())

    def __getitem__(self, index: Value | int) -> Value:
        return Value(self.builder, self.builder.load(self._vector(index), align=4))

    def __setitem__(self, index: Value | int, value: Value) -> None:
        self.builder.store(value.raw, self._vector(index), align=4)

    def prefetch(self) -> None:
        """Start to bring this cache line in from memory."""
        emit_prefetch(self.builder, self.raw)

    def scalar(self, index: Value | int) -> Value:
        """One element."""
        return Value(self.builder, self.builder.load((self + index).raw))

    def integer(self, index: Value | int) -> Value:
        """One element of integer memory, as an index."""
        return Value(self.builder, self.builder.sext(self.scalar(index).raw, _INDEX))

    def floats(self, index: Value | int) -> "Memory":
        """The floats at the address that this element holds."""
        return self.integer(index).floats()


class NativeMemory(Memory):
    """A pointer whose vectors are as wide as the processor's registers."""

    lanes = NATIVE


class Variables:
    """Values that a run-time loop carries from one round to the next."""

    def __init__(self, values: Sequence[Value]) -> None:
        self._builder = values[0].builder
        self._slots = [cgutils.alloca_once_value(self._builder, value.raw) for value in values]

    def get(self) -> list[Value]:
        return [Value(self._builder, self._builder.load(slot)) for slot in self._slots]

    def set(self, values: Sequence[Value]) -> None:
        for slot, value in zip(self._slots, values, strict=True):
            self._builder.store(value.raw, slot)


@contextmanager
def loop(builder: Any, count: Value | int) -> Iterator[Value]:
    """A loop that stays one in the compiled code. It gives the round's number."""
    with cgutils.for_range(builder, count.raw if isinstance(count, Value) else _INDEX(count)) as rounds:
        yield Value(builder, rounds.index)
    back = next(block for _, block in rounds.index.incomings[1:]).terminator
    module = builder.module
    hints = module.add_metadata([ir.MetaDataString(module, f"loop {len(module.metadata)}")])
    hints.operands = (hints, module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")]))
    back.set_metadata("llvm.loop", hints)


def side_by_side(parts: Sequence[Value]) -> Value:
    """One or two vectors of eight lanes as one vector."""
    return parts[0] if len(parts) == 1 else parts[0].shuffle(parts[1], range(2 * LANES))


def transposed(rows: Sequence[Value]) -> list[Value]:
    """The columns of eight rows, by the three rounds of shuffles that AVX does in one instruction each.

    Rows of sixteen lanes hold two tiles side by side, and each is transposed in its own half.
    """
    result, lanes = list(rows), rows[0].lanes
    for distance, low, shift in (
        (1, [0, 8, 1, 9, 4, 12, 5, 13], 2),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], 2),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], 4),
    ):
        first = [half + lane // LANES * lanes + lane % LANES for half in range(0, lanes, LANES) for lane in low]
        second = [lane + shift for lane in first]
        for top in (number for number in range(LANES) if not number & distance):
            a, b = result[top], result[top + distance]
            result[top], result[top + distance] = a.shuffle(b, first), a.shuffle(b, second)
    return [result[number] for number in (0, 2, 1, 3, 4, 6, 5, 7)]


def unrolled(emit: Callable[..., None]) -> Any:
    """Make ``emit(builder, ...)`` callable from kernels, without its first argument.

    Parameters annotated ``Memory`` or ``NativeMemory`` take an array or a pointer, those annotated ``Value`` an integer
    or a float32, and all others a compile-time constant.
    """
    roles = [parameter.annotation for parameter in inspect.signature(emit).parameters.values()][1:]

    def convert(context: Any, builder: Any, role: Any, kind: Any, raw: Any) -> Any:
        if role in (Memory, NativeMemory):
            array = isinstance(kind, types.Array)
            return role(builder, context.make_array(kind)(context, builder, raw).data if array else raw)
        if role is Value:
            target = types.float32 if isinstance(kind, types.Float) else types.int64
            return Value(builder, context.cast(builder, raw, kind, target))
        return kind.literal_value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit(
            builder, *(convert(context, builder, *each) for each in zip(roles, signature.args, arguments, strict=True))
        )

    @functools.wraps(emit)
    def infer(typing: Any, *kinds: Any) -> Any:
        pairs = zip(roles, kinds, strict=True)
        return types.void(*(types.unliteral(kind) if role is Value else kind for role, kind in pairs)), generate

    return extending.intrinsic(prefer_literal=True)(infer)
