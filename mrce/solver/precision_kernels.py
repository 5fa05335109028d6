"""Kernels of the graphical lasso: block coordinate ascent on its dual, the covariance W.

All is on the scale where W has a unit diagonal. Row j of ``slopes`` is the lasso regression of
variable j on the others under W, from which row j of the precision matrix follows.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import from_bits, to_bits
from .algebra import (
    add_rows,
    add_scaled,
    gather_block,
    gather_nonzero,
    stride_of,
)
from .lasso import LassoWorkspace, solve_lasso

ROUNDING_ERROR = 1e-15


class DualState(NamedTuple):
    """The state of one graphical lasso. Matrices are q x q, with padded rows."""

    target: np.ndarray  # S, scaled
    penalties: np.ndarray  # lambda1, scaled
    covariance: np.ndarray  # W
    slopes: np.ndarray
    unexplained: np.ndarray  # (q,) each regression's residual variance, 1 / Q_jj
    column: np.ndarray  # scratch
    last_subgradients: np.ndarray  # (W - S) / lambda1 of the problem before
    last_slopes: np.ndarray


@kernel(**INLINE)
def _solve_members(
    dual: DualState, lasso: LassoWorkspace, j: int, size: int, tolerance: float
) -> bool:
    """Solve the lasso of variable j on ``lasso.members``, and put W times it in ``column``."""
    stride, members = stride_of(size), lasso.members[:size]
    gather_block(dual.covariance, lasso.members, size, lasso.hessian)
    for i in range(size):
        lasso.gradient[i] = dual.target[j, members[i]]
        lasso.penalties[i] = dual.penalties[j, members[i]]
    for i in range(size):
        add_scaled(lasso.gradient, -lasso.values[i], lasso.hessian, i * stride, stride)
    definite = solve_lasso(lasso, size, tolerance)
    dual.column[:] = 0.0
    add_rows(dual.column, dual.covariance, members, lasso.values, len(dual.column))
    for i in range(size):
        dual.slopes[j, members[i]] = lasso.values[i]
    return definite


@kernel(**INLINE)
def _admit_violators(
    dual: DualState, lasso: LassoWorkspace, j: int, size: int, tolerance: float
) -> int:
    """Append to the members the zero slopes that should not be zero. Returns the new size."""
    target, penalties, column = dual.target[j], dual.penalties[j], dual.column
    excess = lasso.direction
    for i in range(len(column)):
        excess[i] = abs(target[i] - column[i]) - penalties[i]
    for i in range(size):
        excess[lasso.members[i]] = 0.0
    excess[j] = 0.0
    violators = 0
    for i in range(len(column)):
        violators += excess[i] > tolerance
    for i in range(len(column) if violators else 0):
        if excess[i] > tolerance:
            lasso.members[size], lasso.values[size] = i, 0.0
            size += 1
    return size


@kernel(**INLINE)
def _regress(dual: DualState, lasso: LassoWorkspace, j: int, tolerance: float) -> float:
    """Regress variable j on the others. Returns the unexplained variance: positive, or W is bad."""
    size = gather_nonzero(dual.slopes[j], lasso.members, lasso.values)
    while True:
        if not _solve_members(dual, lasso, j, size, tolerance):
            return 0.0
        solved, size = size, _admit_violators(dual, lasso, j, size, tolerance)
        if size == solved:
            break
    unexplained = 1.0
    for i in range(size):
        unexplained -= lasso.values[i] * dual.column[lasso.members[i]]
    return unexplained


@kernel(**INLINE)
def _largest_difference(left: np.ndarray, right: np.ndarray) -> float:
    largest = int64(0)
    for i in range(len(left)):
        largest = max(largest, to_bits(abs(left[i] - right[i])))
    return from_bits(largest)


@kernel(**NO_ALLOCATION)
def sweep_covariance(dual: DualState, lasso: LassoWorkspace, tolerance: float) -> float:
    """Update each row and column of W once.

    Returns the largest change relative to the unexplained variance, which is what the precision
    matrix feels, or infinity if W is not positive definite.
    """
    covariance, column = dual.covariance, dual.column
    # The nearer W is to singular, the more an error in Q's large entries spoils its inverse.
    tightening = 1.0
    for unexplained in dual.unexplained:
        tightening = min(tightening, 10.0 * unexplained)
    tolerance *= tightening
    largest = 0.0
    for j in range(len(covariance)):
        unexplained = dual.unexplained[j]
        while True:
            assumed = unexplained
            accuracy = max(0.2 * tolerance * assumed, ROUNDING_ERROR)
            unexplained = _regress(dual, lasso, j, accuracy)
            if unexplained > 0.25 * assumed or accuracy == ROUNDING_ERROR:
                break
            unexplained = max(unexplained, 1e-3 * assumed) if unexplained > 0 else 1e-3 * assumed
        if not ROUNDING_ERROR < unexplained < 2.0:
            return math.inf
        dual.unexplained[j], column[j] = unexplained, 1.0
        change = _largest_difference(column, covariance[j])
        for i in range(len(column)):
            covariance[j, i] = column[i]
        for i in range(len(covariance)):
            covariance[i, j] = column[i]
        largest = max(largest, (change - 10 * ROUNDING_ERROR) / unexplained)
    return largest / tightening


@kernel(**NO_ALLOCATION)
def warm_start_dual(
    dual: DualState, covariance: np.ndarray, lambda1: float, scales: np.ndarray, momentum: float
) -> None:
    """Move to a new S, whose ``scales`` (q,) are 1 / sqrt(S_jj), and guess its solution.

    The guess repeats ``momentum`` times the last change in the slopes and in (W - S) / lambda1.
    """
    for j in range(len(scales)):
        targets, penalties, row = dual.target[j], dual.penalties[j], dual.covariance[j]
        subgradients, slopes, last_slopes = (
            dual.last_subgradients[j],
            dual.slopes[j],
            dual.last_slopes[j],
        )
        for i in range(len(scales)):
            subgradient = (row[i] - targets[i]) / penalties[i]
            row[i] = min(max(subgradient + momentum * (subgradient - subgradients[i]), -1.0), 1.0)
            subgradients[i] = subgradient
        for i in range(len(scales)):
            scale = scales[i] * scales[j]
            targets[i], penalties[i] = covariance[j, i] * scale, lambda1 * scale
            row[i] = targets[i] + row[i] * penalties[i]
        for i in range(len(scales)):
            slope = slopes[i]
            guess = slope + momentum * (slope - last_slopes[i])
            slopes[i], last_slopes[i] = guess if guess * slope > 0.0 else 0.0, slope
        row[j] = 1.0


@kernel(**NO_ALLOCATION)
def assemble_precision(dual: DualState, scales: np.ndarray, precision: np.ndarray) -> None:
    """Fill Q in the data's units, averaging the two regressions that estimate each entry."""
    slopes = dual.slopes
    for j in range(len(scales)):
        dual.column[j] = 1.0 / dual.unexplained[j]
    for j in range(len(scales)):
        for i in range(j):
            mean = -0.5 * (slopes[j, i] * dual.column[j] + slopes[i, j] * dual.column[i])
            agreed = slopes[j, i] * slopes[i, j] > 0.0
            precision[j, i] = precision[i, j] = mean * scales[i] * scales[j] if agreed else 0.0
        precision[j, j] = dual.column[j] * scales[j] ** 2


@kernel(**NO_ALLOCATION)
def copy_padded(matrix: np.ndarray, out: np.ndarray) -> float:
    """Copy a symmetric matrix for ``factorise``. Returns the sum of its off-diagonal sizes."""
    size, stride = len(matrix), stride_of(len(matrix))
    lower = 0.0
    for j in range(size):
        row = out[j * stride : (j + 1) * stride]
        row[size:] = 0.0
        for i in range(size):
            row[i] = matrix[j, i]
        for i in range(j):
            lower += abs(row[i])
    return 2.0 * lower
