"""The screen's inner loop, written as vector instructions.

LLVM lowers it for the processor at hand. Its sums are integers, and the same on every processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ...common.numerics.vectors import call_llvm, intrinsic, read_at, shuffle

LANES = 64  # paths that advance together, one bit of a mask each
TILE = 6  # genes per tile: 6 x 64 running sums fill 24 of the 32 AVX-512 registers

_WIDTH = 16
_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_SUMS = ir.VectorType(_I32, _WIDTH)
_PAIRS = ir.VectorType(_I16, 2 * _WIDTH)
_FLOATS = ir.VectorType(ir.FloatType(), _WIDTH)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, values, strict=True)
        if isinstance(kind, types.Array)
    ]


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """Position of the lowest bit that is set in a non-zero int64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _add_pair_products(builder: Any, sums: Any, left: Any, right: Any, features: str) -> Any:
    """``sums`` plus the products of two vectors of int16 pairs, each pair added up."""
    if "+avx512vnni" in features:
        return call_llvm(builder, "llvm.x86.avx512.vpdpwssd.512", _SUMS, sums, left, right)
    wide = ir.VectorType(_I32, 2 * _WIDTH)
    products = builder.mul(*(builder.sext(builder.bitcast(v, _PAIRS), wide) for v in (left, right)))
    even, odd = (shuffle(builder, products, range(start, 2 * _WIDTH, 2)) for start in (0, 1))
    return builder.add(sums, builder.add(even, odd))


def _tile_products(builder: Any, rows: Any, probes: Any, starts: range, features: str) -> Any:
    """Products of the tile's rows with the probes of the lanes at ``starts``, by (row, start)."""
    pairs = builder.extract_value(probes.shape, 0)
    sums = {
        (row, start): cgutils.alloca_once_value(builder, ir.Constant(_SUMS, None))
        for row in range(TILE)
        for start in starts
    }
    with cgutils.for_range(builder, pairs) as loop:
        offset = builder.mul(loop.index, _I64(LANES))
        probe = {
            start: read_at(builder, probes, builder.add(offset, _I64(start)), _SUMS)
            for start in starts
        }
        for row in range(TILE):
            place = builder.add(builder.mul(pairs, _I64(row)), loop.index)
            pair = shuffle(
                builder, read_at(builder, rows, place, ir.VectorType(_I32, 1)), [0] * _WIDTH
            )
            for start in starts:
                total = builder.load(sums[row, start])
                total = _add_pair_products(builder, total, probe[start], pair, features)
                builder.store(total, sums[row, start])
    return {key: builder.load(total) for key, total in sums.items()}


@intrinsic
def screen_tile(_: Any, rows: Any, probes: Any, weights: Any, limits: Any, hits: Any) -> Any:
    """Set bit j of ``hits[i]`` where |rows[i] . probes[:, j]| >= limits[0, j] weights[i, j] -
    limits[1, j], for ``TILE`` rows and all lanes. The products never leave the registers.

    ``rows`` (TILE, pairs) and ``probes`` (pairs, LANES) hold two int16 in each int32; ``weights``
    (TILE, LANES) and ``limits`` (2, LANES) are float32; ``hits`` (TILE) is int64. All contiguous.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, probes, weights, limits, hits = _arrays(context, builder, signature, values)
        features = context.codegen().magic_tuple()[2]
        span = LANES if "+avx512bw" in features else _WIDTH  # what the registers can hold
        masks = [_I64(0)] * TILE
        for first in range(0, LANES, span):
            starts = range(first, first + span, _WIDTH)
            products = _tile_products(builder, rows, probes, starts, features)
            for (row, start), product in products.items():
                size = call_llvm(
                    builder, "llvm.fabs.v16f32", _FLOATS, builder.sitofp(product, _FLOATS)
                )
                level = read_at(builder, limits, _I64(start), _FLOATS)
                margin = read_at(builder, limits, _I64(LANES + start), _FLOATS)
                weight = read_at(builder, weights, _I64(row * LANES + start), _FLOATS)
                limit = builder.fsub(builder.fmul(level, weight), margin)
                bits = builder.bitcast(builder.fcmp_ordered(">=", size, limit), _I16)
                shifted = builder.shl(builder.zext(bits, _I64), _I64(start))
                masks[row] = builder.or_(masks[row], shifted)
        for row, mask in enumerate(masks):
            builder.store(mask, builder.gep(hits.data, [_I64(row)]))
        return context.get_dummy_value()

    return types.void(rows, probes, weights, limits, hits), generate
