"""Eight floats at a time, for kernels whose rows are too short for automatic vectorising.

LLVM maps the eight lanes onto whatever vector registers the processor has. Arrays used here are
C-contiguous float64, with rows padded by zeros to a multiple of ``WIDTH``: see ``padded``.
Offsets count elements from the start of the array, whatever its shape, and are not checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


def padded(rows: int, columns: int) -> np.ndarray:
    """Zeros whose rows hold at least ``columns`` values and start on a cache line."""
    columns = -(-columns // WIDTH) * WIDTH
    block = np.zeros(rows * columns + WIDTH)
    start = -(block.ctypes.data // block.itemsize) % WIDTH
    return block[start : start + rows * columns].reshape(rows, columns)


def padded_copy(matrix: np.ndarray) -> np.ndarray:
    copy = padded(*matrix.shape)
    copy[:, : matrix.shape[1]] = matrix
    return copy


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _VECTOR)


_lanes = Lanes()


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
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    return _lanes(types.float64), generate


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):
            partners = ir.VectorType(_INDEX, WIDTH)([lane ^ distance for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_lanes), generate


@intrinsic
def pick(_: Any, array: Any, positions: Any, offset: Any) -> Any:
    """array[positions[offset : offset + WIDTH]]"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, places = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in range(2)
        )
        picked = _VECTOR(ir.Undefined)
        for lane in range(WIDTH):
            place = builder.load(builder.gep(builder.gep(places, [arguments[2]]), [_INDEX(lane)]))
            value = builder.load(builder.gep(values, [place]))
            picked = builder.insert_element(picked, value, _INDEX(lane))
        return picked

    return _lanes(array, positions, types.intp), generate


@intrinsic
def size_bits(_: Any, number: Any) -> Any:
    """|number| as an integer of the same order. Maxima of integers vectorise; of floats, not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = ir.IntType(64)
        return builder.and_(builder.bitcast(arguments[0], integer), integer(2**63 - 1))

    return types.int64(types.float64), generate


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate
