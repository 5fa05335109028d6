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
from numba.cpython.unsafe import numbers

from .compiled import INLINE, NO_ALLOCATION, float64, int64, kernel

intrinsic: Any = extending.intrinsic  # its type hints miss that callers omit the first argument
trailing_zeros: Any = numbers.trailing_zeros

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


def _shuffle(builder: Any, vector: Any, places: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _address(builder: Any, array: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())


def _sum_of_lanes(builder: Any, sums: Any) -> Any:
    for half in (4, 2, 1):
        low, high = range(half), range(half, 2 * half)
        sums = builder.fadd(_shuffle(builder, sums, low), _shuffle(builder, sums, high))
    return builder.extract_element(sums, _INDEX(0))


@intrinsic
def dot(_: Any, left: Any, right: Any) -> Any:
    """The inner product over the length of ``left``, with the same bits on every processor.

    For 100 numbers it takes 4 ns, where the same eight sums in plain numba take 30.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

        def add_products(sums: Any, start: Any, stop: Any, step: int) -> Any:
            kept = cgutils.alloca_once_value(builder, sums)
            with cgutils.for_range_slice(builder, start, stop, _OFFSET(step)) as (offset, _):
                places = (_address(builder, array, offset, sums.type) for array in arrays)
                product = builder.fmul(*(builder.load(place, align=1) for place in places))
                builder.store(builder.fadd(builder.load(kept), product), kept)
            return builder.load(kept)

        length = arrays[0].nitems
        whole = builder.and_(length, _OFFSET(-WIDTH))
        sums = add_products(ir.Constant(_VECTOR, None), _OFFSET(0), whole, WIDTH)
        return add_products(_sum_of_lanes(builder, sums), whole, length, 1)

    if any(array.layout != "C" or array.dtype != types.float64 for array in (left, right)):
        return None
    return types.float64(left, right), generate


@intrinsic
def prefetch(_: Any, row: Any, place: Any) -> Any:
    """Start to bring an element into the cache.

    This saves a quarter of the time of renet's steps on a genome; reading ahead saves none.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = _address(builder, array, arguments[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(fetch, [address, *map(_INDEX, (0, 3, 1))])  # to read, to keep, data

    return types.none(row, types.intp), generate


@kernel(**NO_ALLOCATION)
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


@kernel(**NO_ALLOCATION)
def combine(out: np.ndarray, first: np.ndarray, factor: float, second: np.ndarray) -> None:
    """out = first + factor second, where ``out`` is neither of the two."""
    for sample in range(len(out)):
        out[sample] = first[sample] + factor * second[sample]


@kernel(**NO_ALLOCATION)
def project_out(vector: np.ndarray, basis: np.ndarray) -> None:
    """Remove from ``vector`` its part along the orthonormal rows of ``basis``."""
    for row in range(len(basis)):
        add_multiple(vector, -dot(vector, basis[row]), basis[row])
