"""Kernels of linear algebra on padded rows, at sizes where a call to BLAS costs more than the work.

A square matrix of varying ``size`` lies at the start of its buffer, with rows ``stride_of(size)``
apart, so that a small one stays compact in the cache.
"""

import math

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel, uint
from ...common.numerics.vectors import WIDTH, dot


@kernel(**INLINE)
def stride_of(size: int) -> int:
    return (size + WIDTH - 1) & -WIDTH


@kernel(**INLINE)
def add_scaled(out: np.ndarray, factor: float, source: np.ndarray, start: int, length: int) -> None:
    """out[:length] += factor * source.flat[start : start + length]"""
    for at in range(length):
        out[uint(at)] += factor * source.flat[uint(start + at)]


@kernel(**INLINE)
def add_rows(
    out: np.ndarray, rows: np.ndarray, chosen: np.ndarray, weights: np.ndarray, stride: int
) -> None:
    """out += weights @ rows[chosen], for rows ``stride`` apart, four rows to a pass."""
    whole = len(chosen) & -4
    for i in range(0, whole, 4):
        a, b, c, d = chosen[i], chosen[i + 1], chosen[i + 2], chosen[i + 3]
        w = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for at in range(len(out)):
            out[at] += (
                w[0] * rows.flat[uint(a * stride + at)]
                + w[1] * rows.flat[uint(b * stride + at)]
                + w[2] * rows.flat[uint(c * stride + at)]
                + w[3] * rows.flat[uint(d * stride + at)]
            )
    for i in range(whole, len(chosen)):
        add_scaled(out, weights[i], rows, chosen[i] * stride, len(out))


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
        scale = 1.0 / math.sqrt(row[i])
        for j in range(i):
            row[j] = 0.0
        for at in range(first, stride):
            row[uint(at)] *= scale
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
        first = i & -WIDTH
        known = dot(vector[first:stride], factor[i * stride + first :])
        vector[i] = (value - known) / factor[i * stride + i]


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
        cosine, sine = row[i] / radius, spare[i] / radius
        spare[removed] = 0.0
        for at in range(i & -WIDTH, stride):
            upper, lower = row[uint(at)], spare[uint(at)]
            row[uint(at)] = cosine * upper + sine * lower
            spare[uint(at)] = cosine * lower - sine * upper
        spare[i] = 0.0
    spare[removed] = 1.0
