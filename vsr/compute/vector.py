"""Eight float32 lanes as a Numba value, which LLVM lowers to the processor's own vectors.

Memory is a ``pointer`` or a C-contiguous float32 array, indexed in floats. Nothing is bounds-checked.
Vectors take ``+ - * /`` with each other and with scalars, and ``abs``.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which its annotation does not say

_FLOAT = ir.FloatType()
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(lanes)), lanes))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == vector:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    base, kind = arguments[0], signature.args[0]
    if isinstance(kind, types.Array):
        base = context.make_array(kind)(context, builder, base).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(base, [index], inbounds=True), _VECTOR.as_pointer())


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), values)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generator that widens scalar arguments, then calls ``emit(builder, *vectors)``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return generate


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    """The floats at an integer address, such as ``array.ctypes.data``. The caller keeps the array alive."""
    return types.CPointer(types.float32)(types.intp), lambda c, b, s, a: b.inttoptr(a[0], _FLOAT.as_pointer())


@intrinsic
def load(typing: Any, memory: Any, index: Any) -> Any:
    """The eight floats from ``memory[index]`` on."""
    return vector(memory, index), lambda c, b, s, a: b.load(_address(c, b, s, a), align=4)


@intrinsic
def store(typing: Any, memory: Any, index: Any, value: Any) -> Any:
    """Write eight floats from ``memory[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(memory, index, vector), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return vector(value), _lanewise(lambda builder, x: x)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the processor can."""
    return vector(a, b, c), _lanewise(lambda builder, *x: _call(builder, "fmuladd", *x))


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Square root of each lane."""
    return vector(a), _lanewise(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def select_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where ``a < b``, ``otherwise`` in the rest."""
    emit = _lanewise(lambda builder, x, y, p, q: builder.select(builder.fcmp_ordered("<", x, y), p, q))
    return vector(a, b, then, otherwise), emit


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of each pair of lanes."""
    return vector(a, b), _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each pair of lanes."""
    return vector(a, b), _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, half = arguments[0], LANES // 2
        while half:
            low, high = (_shuffle(builder, value, value, list(range(start, start + half))) for start in (0, half))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, _INT(0))

    return types.float32(vector), generate


@intrinsic
def transpose(typing: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, target_stride: Any) -> Any:
    """Copy the 8x8 tile at ``source[start]`` to ``target[to]``, rows becoming columns. The two may be one tile."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row(side: int, number: int) -> Any:
            first = _address(context, builder, types.void(*signature.args[side:]), arguments[side:])
            step = builder.mul(arguments[side + 2], arguments[side + 2].type(number))
            floats = builder.gep(builder.bitcast(first, _FLOAT.as_pointer()), [step])
            return builder.bitcast(floats, _VECTOR.as_pointer())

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
            usable = all(kind == vector or isinstance(kind, types.Number) for kind in (a, b))
            return vector if usable and vector in (a, b) else None

        return result

    generate = _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y))
    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, "i" + _name), _instruction)

type_callable(abs)(lambda context: lambda a: vector if a == vector else None)
lower_builtin(abs, _VectorType)(_lanewise(lambda builder, x: _call(builder, "fabs", x)))
