"""Eight or sixteen float32 lanes as a Numba value, which LLVM lowers to the processor's own vectors.

Memory is a ``pointer`` or a C-contiguous float32 array, indexed in floats. Nothing is bounds-checked.
Vectors take ``+ - * /`` with vectors of their own width and with scalars, and ``abs``.

``load`` and ``splat`` make eight lanes; ``load_wide``, ``splat_wide`` and ``join`` make sixteen. All else takes either.
A processor without AVX-512 runs a wide vector as two narrow ones, with the same result, but has registers for only
eight of them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
WIDE = 16

_ASKED_FOR = config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = codegen.get_host_cpu_features() if _ASKED_FOR is None else _ASKED_FOR
NATIVE = WIDE if "+avx512f" in _FEATURES else LANES
"""Lanes of one register of the processor that kernels are compiled for, for code that needs many registers."""

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which its annotation does not say

_FLOAT = ir.FloatType()
_INT = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"float32x{lanes}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_FLOAT, self.lanes)


vector, wide_vector = _VectorType(LANES), _VectorType(WIDE)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(lanes)), lanes))


def _spread(context: Any, builder: Any, value: Any, kind: Any, target: _VectorType) -> Any:
    if kind == target:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(target.llvm, ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, first, first, [0] * target.lanes)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, target: _VectorType = vector) -> Any:
    base, kind = arguments[0], signature.args[0]
    if isinstance(kind, types.Array):
        base = context.make_array(kind)(context, builder, base).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(base, [index], inbounds=True), target.llvm.as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments, signature.return_type), align=4)


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    function = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function, f"llvm.{name}.v{kind.count}f32"), values
    )


def emit_prefetch(builder: Any, address: Any) -> None:
    """The instruction that brings a line of data into the second-level cache, for reading."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), _INT(0), _INT(2), _INT(1)])


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generator that spreads scalar arguments over the lanes, then calls ``emit(builder, *vectors)``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, kind, signature.return_type) for value, kind in pairs))

    return generate


def _signature(*kinds: Any) -> Any:
    """That of a lanewise function, whose result is as wide as its widest argument."""
    return (wide_vector if wide_vector in kinds else vector)(*kinds)


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    """The floats at an integer address: a plane's, which Python keeps alive, or one in the kernel's own arrays."""
    return types.CPointer(types.float32)(types.intp), lambda c, b, s, a: b.inttoptr(a[0], _FLOAT.as_pointer())


@intrinsic
def load(typing: Any, memory: Any, index: Any) -> Any:
    """The eight floats from ``memory[index]`` on."""
    return vector(memory, index), _load


@intrinsic
def load_wide(typing: Any, memory: Any, index: Any) -> Any:
    """The sixteen floats from ``memory[index]`` on."""
    return wide_vector(memory, index), _load


@intrinsic
def store(typing: Any, memory: Any, index: Any, value: Any) -> Any:
    """Write a vector's floats from ``memory[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, value), align=4)

    return types.void(memory, index, value), generate


@intrinsic
def prefetch(typing: Any, memory: Any, index: Any) -> Any:
    """Start to bring ``memory[index]`` into the cache. Any address will do."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit_prefetch(builder, _address(context, builder, signature, arguments))

    return types.void(memory, index), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A scalar in each of eight lanes."""
    return vector(value), _lanewise(lambda builder, x: x)


@intrinsic
def splat_wide(typing: Any, value: Any) -> Any:
    """A scalar in each of sixteen lanes."""
    return wide_vector(value), _lanewise(lambda builder, x: x)


@intrinsic
def join(typing: Any, low: Any, high: Any) -> Any:
    """Two vectors of eight lanes as one of sixteen."""
    return wide_vector(vector, vector), lambda c, b, s, a: _shuffle(b, a[0], a[1], list(range(WIDE)))


@intrinsic(prefer_literal=True)
def join_from(typing: Any, start: Any, low: Any, high: Any) -> Any:
    """Eight lanes of each of two wide vectors, from the constant ``start`` on, as one."""
    lanes = [side + start.literal_value + lane for side in (0, WIDE) for lane in range(LANES)]
    return wide_vector(start, wide_vector, wide_vector), lambda c, b, s, a: _shuffle(b, a[1], a[2], lanes)


@intrinsic
def low_half(typing: Any, value: Any) -> Any:
    """The first eight of sixteen lanes."""
    return vector(wide_vector), lambda c, b, s, a: _shuffle(b, a[0], a[0], list(range(LANES)))


@intrinsic
def high_half(typing: Any, value: Any) -> Any:
    """The last eight of sixteen lanes."""
    return vector(wide_vector), lambda c, b, s, a: _shuffle(b, a[0], a[0], list(range(LANES, WIDE)))


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the processor can."""
    return _signature(a, b, c), _lanewise(lambda builder, *x: _call(builder, "fmuladd", *x))


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Square root of each lane."""
    return _signature(a), _lanewise(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def select_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where ``a < b``, ``otherwise`` in the rest."""
    emit = _lanewise(lambda builder, x, y, p, q: builder.select(builder.fcmp_ordered("<", x, y), p, q))
    return _signature(a, b, then, otherwise), emit


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of each pair of lanes."""
    return _signature(a, b), _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each pair of lanes."""
    return _signature(a, b), _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, half = arguments[0], a.lanes // 2
        while half:
            low, high = (_shuffle(builder, value, value, list(range(start, start + half))) for start in (0, half))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, _INT(0))

    return types.float32(a), generate


@intrinsic
def transpose(typing: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, target_stride: Any) -> Any:
    """Copy the 8x8 tile at ``source[start]`` to ``target[to]``, rows becoming columns. The two may be one tile."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row(side: int, number: int) -> Any:
            first = _address(context, builder, types.void(*signature.args[side:]), arguments[side:])
            step = builder.mul(arguments[side + 2], arguments[side + 2].type(number))
            floats = builder.gep(builder.bitcast(first, _FLOAT.as_pointer()), [step])
            return builder.bitcast(floats, vector.llvm.as_pointer())

        rows = [builder.load(row(0, number), align=4) for number in range(LANES)]
        # Three rounds swap the off-diagonal blocks of size 4, 2 and 1.
        for size in (4, 2, 1):
            upper = [lane + LANES - size if lane & size else lane for lane in range(LANES)]
            lower = [lane + LANES if lane & size else lane + size for lane in range(LANES)]
            for top in (number for number in range(LANES) if not number & size):
                pair = rows[top], rows[top + size]
                rows[top], rows[top + size] = _shuffle(builder, *pair, upper), _shuffle(builder, *pair, lower)
        for number, value in enumerate(rows):
            builder.store(value, row(3, number), align=4)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


def _define_arithmetic(function: Any, instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            for kind in (vector, wide_vector):
                if kind in (a, b) and all(each == kind or isinstance(each, types.Number) for each in (a, b)):
                    return kind
            return None

        return result

    generate = _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y))
    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, "i" + _name), _instruction)

type_callable(abs)(lambda context: lambda a: a if isinstance(a, _VectorType) else None)
lower_builtin(abs, _VectorType)(_lanewise(lambda builder, x: _call(builder, "fabs", x)))
