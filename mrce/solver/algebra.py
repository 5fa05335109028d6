"""Kernels of linear algebra on padded rows, at sizes where a call to BLAS costs more than the work.

A square matrix of varying ``size`` lies at the start of its buffer, with rows ``stride_of(size)``
apart, so that a small one stays compact in the cache.
"""

import math

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel, uint
from ...common.numerics.vectors import WIDTH, load, multiply_add, spread, store, total


@kernel(**INLINE)
def stride_of(size: int) -> int:
    return (size + WIDTH - 1) & -WIDTH


@kernel(**INLINE)
def add_scaled(out: np.ndarray, factor: float, source: np.ndarray, start: int, length: int) -> None:
    """out[:length] += factor * source.flat[start : start + length]"""
    factors = spread(factor)
    for at in range(0, length, WIDTH):
        store(out, at, multiply_add(factors, load(source, start + at), load(out, at)))


@kernel(**INLINE)
def dot_row(rows: np.ndarray, row: int, vector: np.ndarray) -> float:
    length = rows.shape[1]
    sums = spread(0.0)
    for at in range(0, length, WIDTH):
        sums = multiply_add(load(rows, row * length + at), load(vector, at), sums)
    return total(sums)


@kernel(**INLINE)
def add_rows(
    out: np.ndarray, rows: np.ndarray, chosen: np.ndarray, weights: np.ndarray, stride: int
) -> None:
    """out += weights @ rows[chosen], for rows ``stride`` apart, with four sums in registers."""
    length, count = len(out), len(chosen)
    whole = length - length % (4 * WIDTH)
    for at in range(0, whole, 4 * WIDTH):
        first, second = load(out, at), load(out, at + WIDTH)
        third, fourth = load(out, at + 2 * WIDTH), load(out, at + 3 * WIDTH)
        for i in range(count):
            weight, start = spread(weights[i]), chosen[i] * stride + at
            first = multiply_add(weight, load(rows, start), first)
            second = multiply_add(weight, load(rows, start + WIDTH), second)
            third = multiply_add(weight, load(rows, start + 2 * WIDTH), third)
            fourth = multiply_add(weight, load(rows, start + 3 * WIDTH), fourth)
        store(out, at, first)
        store(out, at + WIDTH, second)
        store(out, at + 2 * WIDTH, third)
        store(out, at + 3 * WIDTH, fourth)
    for at in range(whole, length, WIDTH):
        sums = load(out, at)
        for i in range(count):
            sums = multiply_add(spread(weights[i]), load(rows, chosen[i] * stride + at), sums)
        store(out, at, sums)


@kernel(**INLINE)
def gather_nonzero(row: np.ndarray, chosen: np.ndarray, values: np.ndarray) -> int:
    """List the non-zero entries, without branches: their pattern defeats prediction."""
    count = np.uintp(0)
    for i in range(len(row)):
        chosen[count], values[count] = i, row[i]
        count += np.uintp(row[i] != 0.0)
    return int(np.intp(count))


@kernel(**INLINE)
def gather_block(matrix: np.ndarray, chosen: np.ndarray, size: int, block: np.ndarray) -> None:
    """block = matrix[chosen, chosen]. Padding gets the first column's values, not zeros."""
    stride = stride_of(size)
    chosen[size:stride] = 0
    for i in range(size):
        row = matrix[uint(chosen[i])]
        for j in range(stride):
            block[uint(i * stride + j)] = row[uint(chosen[j])]


@kernel(**NO_ALLOCATION)
def factorise(matrix: np.ndarray, size: int, chosen: np.ndarray, weights: np.ndarray) -> float:
    """Overwrite a symmetric matrix with upper-triangular U, where U'U is the matrix.

    Returns its log determinant, or minus infinity if it is not positive definite. Zeros in U cost
    nothing, so a sparse or block-diagonal matrix is cheap. The last two arguments are scratch.
    """
    stride = stride_of(size)
    log_determinant = 0.0
    for i in range(size):
        count = 0
        for above in range(i):
            weight = matrix[np.uintp(above * stride + i)]
            chosen[np.uintp(count)], weights[np.uintp(count)] = above, -weight
            count += weight != 0.0
        row = matrix[i * stride : (i + 1) * stride]
        first = i & -WIDTH
        add_rows(row[first:], matrix[first:], chosen[:count], weights, stride)
        if not row[i] > 0.0:
            return -math.inf
        log_determinant += math.log(row[i])
        scale, zero = spread(1.0 / math.sqrt(row[i])), spread(0.0)
        for j in range(i):
            row[j] = 0.0
        for at in range(first, stride, WIDTH):
            store(row, at, multiply_add(scale, load(row, at), zero))
    return log_determinant


@kernel(**INLINE)
def solve_factored(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Overwrite a padded vector b with the solution of U'U x = b."""
    stride = stride_of(size)
    for i in range(size):
        value = vector[i] / factor[i * stride + i]
        add_scaled(vector, -value, factor, i * stride, stride)
        vector[i] = value
    for i in range(size - 1, -1, -1):
        value, vector[i] = vector[i], 0.0
        sums = spread(0.0)
        for at in range(i & -WIDTH, stride, WIDTH):
            sums = multiply_add(load(factor, i * stride + at), load(vector, at), sums)
        vector[i] = (value - total(sums)) / factor[i * stride + i]


@kernel(**INLINE)
def remove_from_factor(factor: np.ndarray, size: int, removed: int) -> None:
    """Update U for a matrix whose row and column ``removed`` become those of the identity."""
    stride = stride_of(size)
    spare = factor[removed * stride : (removed + 1) * stride]
    for i in range(removed):
        factor[i * stride + removed] = 0.0
    for i in range(removed + 1, size):
        row = factor[i * stride : (i + 1) * stride]
        radius = math.sqrt(row[i] ** 2 + spare[i] ** 2)
        cosine, sine, zero = row[i] / radius, spare[i] / radius, spread(0.0)
        spare[removed] = 0.0
        for at in range(i & -WIDTH, stride, WIDTH):
            upper, lower = load(row, at), load(spare, at)
            kept = multiply_add(spread(cosine), upper, multiply_add(spread(sine), lower, zero))
            rest = multiply_add(spread(cosine), lower, multiply_add(spread(-sine), upper, zero))
            store(row, at, kept)
            store(spare, at, rest)
        spare[i] = 0.0
    spare[removed] = 1.0
