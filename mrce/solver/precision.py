"""The precision step, a graphical lasso:

    minimise  trace(S Q) - log det Q + lambda1 sum_{j != k} |Q_jk|  over positive definite Q.

A penalty on the diagonal is the same as adding lambda1 to the diagonal of S, which callers do.

The kernels do block coordinate ascent on the dual, the covariance W, scaled to a unit diagonal. Row
j of ``slopes`` is the lasso regression of variable j on the others under W, which gives row j of Q.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import from_bits, padded, to_bits
from .algebra import add_rows, add_scaled, factorise, gather_block, gather_nonzero, stride_of
from .lasso import Lasso, allocate_lasso, solve_lasso

ROUNDING_ERROR = 1e-15
MOST_SWEEPS = 500


class Dual(NamedTuple):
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
def _solve_members(dual: Dual, lasso: Lasso, j: int, size: int, tolerance: float) -> bool:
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
def _admit_violators(dual: Dual, lasso: Lasso, j: int, size: int, tolerance: float) -> int:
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
def _regress(dual: Dual, lasso: Lasso, j: int, tolerance: float) -> float:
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
def sweep_covariance(dual: Dual, lasso: Lasso, tolerance: float) -> float:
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
    dual: Dual, covariance: np.ndarray, lambda1: float, scales: np.ndarray, momentum: float
) -> None:
    """Move to a new S, whose ``scales`` (q,) are 1 / sqrt(S_jj), and guess its solution.

    The guess repeats ``momentum`` times the last change in the slopes and in (W - S) / lambda1.
    """
    for j in range(len(scales)):
        targets, penalties, row = dual.target[j], dual.penalties[j], dual.covariance[j]
        subgradients = dual.last_subgradients[j]
        slopes, last_slopes = dual.slopes[j], dual.last_slopes[j]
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
def assemble_precision(dual: Dual, scales: np.ndarray, precision: np.ndarray) -> None:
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


class Precision(NamedTuple):
    matrix: np.ndarray
    log_determinant: float
    penalty: float  # lambda1 sum_{j != k} |Q_jk|


class PrecisionStep:
    """Solves a series of graphical lassos of one size, each starting from the one before."""

    def __init__(self, size: int) -> None:
        self._dual = Dual(
            target=padded(size, size),
            penalties=padded(size, size) + 1.0,
            covariance=padded(size, size),
            slopes=padded(size, size),
            unexplained=np.ones(size),
            column=padded(1, size)[0],
            last_subgradients=padded(size, size),
            last_slopes=padded(size, size),
        )
        self._lasso = allocate_lasso(size, size)
        self._warm = False
        self.hit_limit = False

    def move_to(self, covariance: np.ndarray, lambda1: float, momentum: float = 0.0) -> None:
        """Set the problem. ``momentum`` is this change in S as a multiple of the one before."""
        self._covariance, self._lambda1 = covariance, lambda1
        self._scales = 1.0 / np.sqrt(covariance.diagonal())
        if lambda1 > 0:
            warm_start_dual(self._dual, covariance, lambda1, self._scales, momentum)

    def resume(self, covariance: np.ndarray, lambda1: float, precision: np.ndarray) -> None:
        """Take up from another's solution of this problem, or of one like it."""
        self.move_to(covariance, lambda1)
        dual, size = self._dual, len(precision)
        scaled = precision / np.outer(self._scales, self._scales)
        dual.covariance[:, :size] = np.linalg.inv(scaled)
        dual.unexplained[:] = 1.0 / scaled.diagonal()
        dual.slopes[:, :size] = -scaled * dual.unexplained[:, None]
        np.fill_diagonal(dual.slopes, 0.0)
        self._warm = True

    def solve(self, tolerance: float) -> Precision | None:
        """Sweep until W converges. None if no positive definite Q is found."""
        self.hit_limit = False
        if self._lambda1 == 0:
            return self._invert()
        for _ in range(2):
            if not self._warm:
                self._restart()
            precision = self._sweep_until(tolerance)
            self._warm = precision is not None
            if self._warm:
                break
        return precision

    def evaluate(self, matrix: np.ndarray, lambda1: float) -> Precision | None:
        """A symmetric matrix with its parts of the objective, if it is positive definite."""
        size, lasso = len(matrix), self._lasso
        off_diagonal = copy_padded(matrix, lasso.factor)
        log_determinant = factorise(lasso.factor, size, lasso.chosen, lasso.weights)
        if not math.isfinite(log_determinant):
            return None
        return Precision(matrix, log_determinant, lambda1 * off_diagonal)

    def _sweep_until(self, tolerance: float) -> Precision | None:
        for sweeps_left in range(MOST_SWEEPS - 1, -1, -1):
            change = sweep_covariance(self._dual, self._lasso, tolerance)
            if change == math.inf:
                return None
            if change <= tolerance or not sweeps_left:
                self.hit_limit = change > tolerance
                matrix = np.empty_like(self._covariance)
                assemble_precision(self._dual, self._scales, matrix)
                if precision := self.evaluate(matrix, self._lambda1):
                    return precision
                tolerance *= 0.1
        return None

    def _restart(self) -> None:
        """Shrink S towards its diagonal as far as lambda1 allows: feasible, and definite."""
        dual = self._dual
        sizes = np.abs(self._covariance)
        np.fill_diagonal(sizes, 0.0)
        shrinkage = self._lambda1 / sizes.max(initial=self._lambda1)
        dual.covariance[:] = dual.target * (1.0 - shrinkage)
        np.fill_diagonal(dual.covariance, 1.0)
        dual.slopes[:] = 0.0
        dual.unexplained[:] = 1.0

    def _invert(self) -> Precision | None:
        scales = np.outer(self._scales, self._scales)
        values, vectors = np.linalg.eigh(self._covariance * scales)
        if (values < 1e-12 * values.max(initial=0.0)).any():
            return None
        root = vectors / np.sqrt(values)
        return self.evaluate(root @ root.T * scales, 0.0)


def precision_violation(covariance: np.ndarray, precision: np.ndarray, lambda1: float) -> float:
    """The largest violation of the conditions on W = inverse(Q), over sqrt(W_jj W_kk)."""
    inverse = np.linalg.inv(precision)
    deviations = np.sqrt(np.abs(inverse.diagonal()))
    gap = inverse - covariance
    signed = np.abs(gap - np.copysign(lambda1, precision))
    excess = np.where(precision == 0, np.abs(gap) - lambda1, signed)
    np.fill_diagonal(excess, np.abs(gap.diagonal()))
    return float((excess / np.outer(deviations, deviations)).max(initial=0.0))
