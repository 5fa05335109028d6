"""Fits that select many more genes than there are samples, by Newton steps on the fitted values.

Given the residual, the genes are coupled by the network alone, so one sweep of coordinate descent
nearly gives b. Newton's method then makes the fitted values agree with Zb. Its Jacobian is samples
by samples, and with M's diagonal for M it changes only by the genes that join or leave, so one
matrix serves a whole path. Correlation among the genes costs no sweeps, and Anderson's acceleration
removes the network's few slow directions. Nothing guarantees descent, so the caller has a fallback.
"""

import numpy as np
from scipy.linalg import lapack

from ..problem import Problem
from . import kernels

FEWEST_GENES_PER_SAMPLE = 2
STALE_SHARE = 0.03  # of the selected genes may differ from those in the Jacobian
MOST_SWEEPS = 50
MEMORY = 10  # of Anderson's acceleration
GAP_FACTOR = 5  # about the largest product of a gene with a residual of length 1


class DualNewton:
    """After a failure it waits until twice as many genes are selected."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._fewest = FEWEST_GENES_PER_SAMPLE * problem.samples
        self._members = np.zeros(problem.size, bool)
        self._kernel: np.ndarray | float = 0.0
        """Z diag(M)^-1 Z' over the members."""

    def solve(
        self, coefficients: np.ndarray, working: np.ndarray, threshold: float, tolerance: float
    ) -> bool:
        """Whether it moved the ``working`` coefficients to their optimum. They never get worse."""
        problem, selected = self._problem, int(np.count_nonzero(coefficients))
        if selected < self._fewest or problem.penalty.diagonal[working].min() <= 0:
            return False
        trial, lambda1 = coefficients.copy(), 2 * threshold
        with np.errstate(all="ignore"):
            solved = self._iterate(trial, working, threshold, tolerance)
        if solved or problem.objective(trial, lambda1) < problem.objective(coefficients, lambda1):
            coefficients[:] = trial
        if not solved:
            self._fewest = 2 * selected
        return solved

    def _iterate(
        self, trial: np.ndarray, working: np.ndarray, threshold: float, tolerance: float
    ) -> bool:
        problem, fitted = self._problem, self._problem.fitted(trial)
        arrays = problem.genes, working, problem.penalty.arrays, trial
        mixer = _Anderson(np.sqrt(problem.penalty.diagonal[working]), problem.samples)
        for sweep in range(MOST_SWEEPS):
            before, gap = trial[working], -fitted
            largest = kernels.sweep_network(*arrays, problem.residual_at(fitted), threshold, gap)
            if self._update_kernel(trial != 0) or not sweep:
                hessian = problem.sample_hessian(fitted)
                kernel = np.dot(self._kernel, hessian)
                factors = lapack.dgetrf(np.eye(problem.samples) + kernel)[:2]
            error = max(largest / 2, GAP_FACTOR * float(np.linalg.norm(hessian @ gap)))
            if not sweep:
                first_error = error
            if error <= tolerance or not error <= 10 * first_error:
                break
            fitted = fitted + lapack.dgetrs(*factors, gap)[0]
            trial[working], fitted = mixer.mix(before, trial[working], fitted)
        return error <= tolerance

    def _update_kernel(self, selected: np.ndarray) -> bool:
        changed = selected != self._members
        if np.count_nonzero(changed) <= STALE_SHARE * np.count_nonzero(selected):
            return False
        for sign, genes in ((1, changed & selected), (-1, changed & ~selected)):
            rows = self._problem.genes[genes]
            rows /= np.sqrt(self._problem.penalty.diagonal[genes])[:, None]
            self._kernel = self._kernel + sign * (rows.T @ rows)
        self._members = selected
        return True


class _Anderson:
    """Combines the last few results of an iteration so that their moves nearly cancel."""

    def __init__(self, scales: np.ndarray, samples: int) -> None:
        self._scales, self._count = scales, 0
        self._moves, self._results = np.empty((2, MEMORY, scales.size))
        self._fitted, self._products = np.empty((MEMORY, samples)), np.empty((MEMORY, MEMORY))

    def mix(
        self, before: np.ndarray, after: np.ndarray, fitted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        slot, size = self._count % MEMORY, min(self._count + 1, MEMORY)
        self._count += 1
        self._moves[slot] = (after - before) * self._scales
        self._results[slot], self._fitted[slot] = after, fitted
        products = self._products[:size, :size]
        products[slot] = products[:, slot] = self._moves[:size] @ self._moves[slot]
        ridge = np.diag(1e-10 * products.diagonal())
        _, weights, failed = lapack.dposv(products + ridge, np.ones(size))
        if failed or not np.isfinite(weights := weights / weights.sum()).all():
            return after, fitted
        return weights @ self._results[:size], weights @ self._fitted[:size]
