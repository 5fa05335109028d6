"""Eight floats at a time, for kernels: vector speed with a fixed order of summation.

LLVM maps the eight lanes onto whatever vector registers the processor has. Arrays are C-contiguous
float64.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from .compiled import INLINE, LEAF, float64, int64, kernel

intrinsic: Any = extending.intrinsic  # its type hints miss that callers omit the first argument

WIDTH = 8
_CACHE_LINE = 64  # bytes
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX, _OFFSET = ir.IntType(32), ir.IntType(64)


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)


def padded(*shape: int) -> np.ndarray:
    """Aligned zeros, with the last axis lengthened to fill whole vectors."""
    return aligned_zeros((*shape[:-1], shape[-1] + -shape[-1] % WIDTH), np.float64)


def padded_copy(values: np.ndarray) -> np.ndarray:
    copy = padded(*values.shape)
    copy[..., : values.shape[-1]] = values
    return copy


def _call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _shuffle(builder: Any, vector: Any, places: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _read_at(builder: Any, array: Any, offset: Any, kind: Any) -> Any:
    address = builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())
    return builder.load(address, align=1)


def _sum_of_lanes(builder: Any, sums: Any) -> Any:
    for half in (4, 2, 1):
        low, high = range(half), range(half, 2 * half)
        sums = builder.fadd(_shuffle(builder, sums, low), _shuffle(builder, sums, high))
    return builder.extract_element(sums, _INDEX(0))


@intrinsic
def dot(_: Any, left: Any, right: Any) -> Any:
    """The inner product over the length of ``left``, with the same bits on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

        def add_products(sums: Any, start: Any, stop: Any, step: int) -> Any:
            kept = cgutils.alloca_once_value(builder, sums)
            with cgutils.for_range_slice(builder, start, stop, _OFFSET(step)) as (offset, _):
                product = builder.fmul(*(_read_at(builder, a, offset, sums.type) for a in arrays))
                builder.store(builder.fadd(builder.load(kept), product), kept)
            return builder.load(kept)

        length = arrays[0].nitems
        whole = builder.and_(length, _OFFSET(-WIDTH))
        sums = add_products(ir.Constant(_VECTOR, None), _OFFSET(0), whole, WIDTH)
        return add_products(_sum_of_lanes(builder, sums), whole, length, 1)

    if any(array.layout != "C" or array.dtype != types.float64 for array in (left, right)):
        return None
    return types.float64(left, right), generate


@kernel(**LEAF)
def add_multiple(vector: np.ndarray, factor: float, other: np.ndarray) -> None:
    for index in range(len(vector)):
        vector[index] += factor * other[index]


@kernel(**INLINE)
def to_bits(number: float) -> int:
    """For numbers from 0 up, an integer of the same order. Only maxima of integers vectorise."""
    return float64(number).view(np.int64)


@kernel(**INLINE)
def from_bits(bits: int) -> float:
    return int64(bits).view(np.float64)


# Eight floats at a time, for the kernels that keep a whole vector of sums in registers.
#
# ``load`` and ``store`` need rows padded to a multiple of ``WIDTH``, as ``padded`` makes them.
# Their offsets count elements from the start of the array, and are not checked.


class Octet(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Octet")


@extending.register_model(Octet)
class _OctetModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, octet: Octet) -> None:
        super().__init__(manager, octet, _VECTOR)


_lanes = Octet()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _lanes(types.float64), generate


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        triple, _, features = context.codegen().magic_tuple()
        if "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64")):
            return _call_llvm(builder, f"llvm.fma.v{WIDTH}f64", _VECTOR, *arguments)
        return builder.fadd(builder.fmul(arguments[0], arguments[1]), arguments[2])

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _sum_of_lanes(builder, arguments[0])

    return types.float64(_lanes), generate
