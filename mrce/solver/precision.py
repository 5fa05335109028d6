"""The precision step, a graphical lasso:

    minimise  trace(S Q) - log det Q + lambda1 sum_{j != k} |Q_jk|  over positive definite Q.

A penalty on the diagonal is the same as adding lambda1 to the diagonal of S, which callers do.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.vectors import padded
from .algebra import factorise
from .lasso import allocate_lasso
from .precision_kernels import (
    DualState,
    assemble_precision,
    copy_padded,
    sweep_covariance,
    warm_start_dual,
)

MOST_SWEEPS = 500


class Precision(NamedTuple):
    matrix: np.ndarray
    log_determinant: float
    penalty: float  # lambda1 sum_{j != k} |Q_jk|


class PrecisionStep:
    """Solves a series of graphical lassos of one size, each starting from the one before."""

    def __init__(self, size: int) -> None:
        self._dual = DualState(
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
        dual.covariance[:] = dual.target * (
            1.0 - self._lambda1 / max(sizes.max(initial=0.0), self._lambda1)
        )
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
    excess = np.where(
        precision == 0, np.abs(gap) - lambda1, np.abs(gap - np.copysign(lambda1, precision))
    )
    np.fill_diagonal(excess, np.abs(gap.diagonal()))
    return float((excess / np.outer(deviations, deviations)).max(initial=0.0))
