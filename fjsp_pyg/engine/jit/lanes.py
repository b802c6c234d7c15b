"""Sixteen float32 values, or a multiple of that, as one number for compiled code.

LLVM maps the type to whatever vector registers the processor has. Spelling the vectors out keeps sums in registers,
which automatic vectorisation does not do for matrices as small as a policy's.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, overload, register_model

from fjsp_pyg.engine.jit.compile import inline

LANES = 16
Lanes = Any  # exists in compiled code only

# How many vectors the registers hold. Numba's cache is keyed by the same features, so it cannot mix up two values.
_FEATURES = codegen.get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
VECTORS_IN_REGISTERS = 32 if "+avx512f" in _FEATURES else 8

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_LN2 = math.log(2)


class LanesType(numba.types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Lanes{width}")
        self.vector = ir.VectorType(ir.FloatType(), width)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def padded(width: int) -> int:
    return -(-width // LANES) * LANES


def lane_matrix(rows: int, columns: int) -> np.ndarray:
    """Zeros whose rows start on cache lines, with spare rows so that kernels may work in whole blocks."""
    rows, columns = rows + 6, padded(columns)
    memory = np.zeros(rows * columns + LANES, np.float32)
    skip = -memory.ctypes.data // 4 % LANES
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def _indices(lanes: Sequence[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))


def _as_vector(context: Any, builder: Any, lanes: LanesType, value: Any, numba_type: Any) -> Any:
    if numba_type == lanes:
        return value
    scalar = context.cast(builder, value, numba_type, numba.float32)
    first = builder.insert_element(lanes.vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices([0] * lanes.vector.count))


def _elementwise(emit: Callable[..., Any], width: int = LANES) -> Any:
    """An intrinsic over a tuple of operands, of which scalars fill all lanes. The width is for scalars alone."""

    @intrinsic
    def operation(_: Any, operands: Any) -> Any:
        lanes = next((each for each in operands if isinstance(each, LanesType)), LanesType(width))

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            return emit(builder, *(_as_vector(context, builder, lanes, *pair) for pair in zip(values, operands)))

        return lanes(operands), generate

    return operation


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        signature, full_name = ir.FunctionType(vector, [vector] * len(operands)), f"llvm.{name}.v{vector.count}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), operands)

    return emit


def _emit_power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.add(builder.fptosi(exponent, _INTEGERS), _INTEGERS([_EXPONENT_BIAS] * LANES))
    return builder.bitcast(builder.shl(biased, _INTEGERS([_MANTISSA_BITS] * LANES)), _FLOATS)


def _emit_exponent(builder: Any, positive: Any) -> Any:
    biased = builder.lshr(builder.bitcast(positive, _INTEGERS), _INTEGERS([_MANTISSA_BITS] * LANES))
    return builder.sitofp(builder.sub(biased, _INTEGERS([_EXPONENT_BIAS] * LANES)), _FLOATS)


def _emit_smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _emit_unless_negative(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", builder.bitcast(a, _INTEGERS), _INTEGERS(None)), b, a)


def _emit_first_half(builder: Any, vector: Any) -> Any:
    lanes = [*range(LANES // 2), *range(LANES + LANES // 2, 2 * LANES)]
    return builder.shuffle_vector(vector, _FLOATS(None), _INTEGERS(lanes))


_first_half = _elementwise(_emit_first_half)
_multiply_add = _elementwise(_llvm("fmuladd"))
_floor = _elementwise(_llvm("floor"))
_sqrt = _elementwise(_llvm("sqrt"))
_copy_sign = _elementwise(_llvm("copysign"))
_larger = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_smaller = _elementwise(_emit_smaller)
_unless_negative = _elementwise(_emit_unless_negative)
_power_of_two = _elementwise(_emit_power_of_two)
_exponent = _elementwise(_emit_exponent)


def _define_operator(symbol: Any, instruction: str) -> None:
    apply = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(symbol, jit_options={"forceinline": True})
    def select(a, b):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's
        return (lambda a, b: apply((a, b))) if isinstance(a, LanesType) or isinstance(b, LanesType) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any = _FLOATS) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = builder.add(builder.mul(arguments[1], builder.extract_value(matrix.shape, 1)), arguments[2])
    return builder.bitcast(builder.gep(matrix.data, [offset]), vector.as_pointer())


def loader(width: int) -> Any:
    """An intrinsic for `matrix[row, column : column + width]` of a `lane_matrix`."""
    lanes = LanesType(width)

    @intrinsic
    def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments, lanes.vector)
            return builder.load(address, align=4, typ=lanes.vector)

        return lanes(numba.float32[:, ::1], numba.intp, numba.intp), generate

    return load


def filler(width: int) -> Callable[[float], Lanes]:
    """A function that puts one value into so many lanes."""
    same = _elementwise(lambda _, a: a, width)
    return inline(lambda value: same((value,)))


load, filled = loader(LANES), filler(LANES)


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments, value.vector), align=4)

    return numba.void(numba.float32[:, ::1], numba.intp, numba.intp, value), generate


@intrinsic
def store_tuple(_: Any, matrix: Any, row: Any, column: Any, values: Any) -> Any:
    """Write any number of values from a column on, and zeros up to the end of the last vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        scalars = [
            context.cast(builder, value, kind, numba.float32)
            for value, kind in zip(cgutils.unpack_tuple(builder, arguments[3]), values)
        ]
        for first in range(0, len(scalars), LANES):
            vector = _FLOATS(None)
            for lane, scalar in enumerate(scalars[first : first + LANES]):
                vector = builder.insert_element(vector, scalar, ir.IntType(32)(lane))
            builder.store(vector, builder.gep(address, [ir.IntType(32)(first // LANES)], source_etype=_FLOATS), align=4)

    return numba.void(numba.float32[:, ::1], numba.intp, numba.intp, values), generate


def _reduction(combine: Callable[..., Any]) -> Any:
    """An intrinsic that folds a vector in halves, so that its rounding is the same on every processor."""

    @intrinsic
    def reduce(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            value = arguments[0]
            while half := value.type.count // 2:
                halves = _indices(range(half)), _indices(range(half, 2 * half))
                value = combine(builder, *(builder.shuffle_vector(value, value, each) for each in halves))
            return builder.extract_element(value, ir.IntType(32)(0))

        return numba.float32(vector), generate

    return reduce


lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
lane_min = _reduction(_emit_smaller)


@inline
def first_half(x: Lanes) -> Lanes:
    """The other lanes become zero, so that LLVM can drop the work that went into them."""
    return _first_half((x,))


@inline
def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return _multiply_add((a, b, c))


@inline
def larger(a: Lanes, b: Lanes) -> Lanes:
    return _larger((a, b))


@inline
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return _smaller((a, b))


@inline
def unless_negative(x: Lanes, otherwise: Lanes) -> Lanes:
    return _unless_negative((x, otherwise))


@inline
def sqrt(x: Lanes) -> Lanes:
    return _sqrt((x,))


@inline
def clamp(x: Lanes, low: float, high: float) -> Lanes:
    return _smaller((_larger((x, low)), high))


@inline
def exp(x: Lanes) -> Lanes:
    """Accurate to float32 between -80 and 80."""
    return exp_of_negative(_smaller((x, 80.0)))


@inline
def exp_of_negative(x: Lanes) -> Lanes:
    """Taylor's series around the nearest power of two. Nothing guards it against a large `x`."""
    x = _larger((x, -80.0))
    whole = _floor((_multiply_add((x, 1 / _LN2, 0.5)),))
    rest = _multiply_add((whole, -_LN2, x))
    series = filled(1 / 720)
    for coefficient in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = _multiply_add((series, rest, coefficient))
    return series * _power_of_two((whole,))


@inline
def signed_log1p(x: Lanes) -> Lanes:
    """sign(x) log(1 + |x|), from the series of atanh around the nearest power of two."""
    y = _copy_sign((x, 1.0)) + 1.0
    whole = _exponent((y * 2**0.5,))
    power = _power_of_two((whole,))
    ratio = (y - power) / (y + power)
    series = filled(2 / 7)
    for coefficient in (2 / 5, 2 / 3, 2.0):
        series = _multiply_add((series, ratio * ratio, coefficient))
    return _copy_sign((_multiply_add((whole, _LN2, series * ratio)), x))
