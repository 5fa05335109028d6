"""The pass over all candidates in a step of ``gram``, written as vector instructions.

No sum runs across genes, so the bits are the same whatever registers the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ...common.numerics.vectors import call_llvm, intrinsic, read_at, shuffle

SPAN = 64  # genes whose sums stay in registers

_WIDTH = 16
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), _WIDTH), ir.VectorType(_I32, _WIDTH)
_LEAST_RATE = 1e-20


def _repeated(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, 1)(None), value, _I32(0))
    return shuffle(builder, vector, [0] * _WIDTH)


def _joining_levels(builder: Any, lines: list[Any], at: Any, slope: Any, level: Any) -> Any:
    """Give some genes their new slopes from ``level`` on; return where they meet their bounds."""
    offset, old_slope, weight = (read_at(builder, line, at, _FLOATS) for line in lines)
    offset = builder.fadd(offset, builder.fmul(level, builder.fsub(old_slope, slope)))
    for line, value in zip(lines, (offset, slope), strict=False):
        builder.store(value, builder.bitcast(builder.gep(line.data, [at]), _FLOATS.as_pointer()), 4)
    sign = builder.and_(builder.bitcast(offset, _INTEGERS), _INTEGERS(-(2**31)))
    size, outwards = (
        builder.bitcast(builder.xor(builder.bitcast(value, _INTEGERS), sign), _FLOATS)
        for value in (offset, slope)
    )
    rate, least = builder.fsub(weight, outwards), _FLOATS(_LEAST_RATE)
    return builder.fdiv(size, builder.select(builder.fcmp_ordered(">", rate, least), rate, least))


@intrinsic
def next_to_join(
    _: Any, products: Any, rows: Any, factors: Any, offsets: Any, slopes: Any, weights: Any, at: Any
) -> Any:
    """Turn the ``slopes`` to ``factors @ products[rows]`` at the level ``at``, keeping each gene's
    offset + level slope there. Returns the highest level where the size of that is level weight,
    and the first such gene. Arrays are contiguous float32, with whole ``SPAN``s of genes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        products, rows, factors, *lines = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:-1], values, strict=False)
        )
        width, level = lines[0].nitems, _repeated(builder, values[-1])
        highest = cgutils.alloca_once_value(builder, _FLOATS(0.0))
        starts = cgutils.alloca_once_value(builder, _INTEGERS(0))
        with cgutils.for_range_slice(builder, _I64(0), width, _I64(SPAN)) as (first, _):
            places = [builder.add(first, _I64(start)) for start in range(0, SPAN, _WIDTH)]
            sums = [cgutils.alloca_once_value(builder, _FLOATS(0.0)) for _ in places]
            with cgutils.for_range(builder, rows.nitems) as loop:
                row = builder.mul(read_at(builder, rows, loop.index, _I64), width)
                factor = _repeated(builder, read_at(builder, factors, loop.index, ir.FloatType()))
                for place, total in zip(places, sums, strict=True):
                    part = read_at(builder, products, builder.add(row, place), _FLOATS)
                    builder.store(
                        builder.fadd(builder.load(total), builder.fmul(factor, part)), total
                    )
            for place, total in zip(places, sums, strict=True):
                levels = _joining_levels(builder, lines, place, builder.load(total), level)
                higher = builder.fcmp_ordered(">", levels, builder.load(highest))
                start = _repeated(builder, builder.trunc(place, _I32))
                for kept, value in ((highest, levels), (starts, start)):
                    builder.store(builder.select(higher, value, builder.load(kept)), kept)
        bits = builder.bitcast(builder.load(highest), _INTEGERS)  # in the order of the levels
        top = call_llvm(builder, "llvm.vector.reduce.smax.v16i32", _I32, bits)
        genes = builder.add(builder.load(starts), _INTEGERS(list(range(_WIDTH))))
        on_top = builder.icmp_signed("==", bits, _repeated(builder, top))
        genes = builder.select(on_top, genes, _INTEGERS(2**31 - 1))
        gene = call_llvm(builder, "llvm.vector.reduce.smin.v16i32", _I32, genes)
        found = builder.bitcast(top, ir.FloatType()), gene
        return context.make_tuple(builder, signature.return_type, found)

    result = types.Tuple((types.float32, types.int32))
    return result(products, rows, factors, offsets, slopes, weights, types.float32), generate
