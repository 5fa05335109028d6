"""Newton steps for lambda1 > 0, which take over where coordinate descent crawls.

With the signs of the coefficients fixed the objective is quadratic, and one linear solve reaches
its minimum however badly it is conditioned. If signs change on the way there, two points compete:
the one with those genes set to zero, and the lowest one on the straight line. While neither is
good, the other genes are solved for again. Steps that stay poor are damped, as in Levenberg and
Marquardt's method. The objective never rises.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..problem import Problem
from . import kernels
from .linear import solve_linear

MOST_SOLVES = 3  # in one step
SOLVE_TOLERANCE = 1e-3  # of each solve, relative to the violation that it starts from
LEAST_DAMPING, FIRST_DAMPING = 1e-9, 1e-4  # as shares of a gene's sum of squares
GOOD_STEP_LENGTH = 0.3  # the share of the straight line that makes a good step


class StepStart(NamedTuple):
    """The coefficients, ``Problem.negative_gradient`` there, and lambda1 / 2."""

    coefficients: np.ndarray
    negative_gradient: np.ndarray
    threshold: float


class TrialStep(NamedTuple):
    objective_change: float
    coefficients: np.ndarray


def _curvature(problem: Problem, move: np.ndarray) -> float:
    fitted = problem.fitted(move)
    return float(fitted @ fitted + move @ problem.penalty.times(move))


def _trial_step(start: StepStart, new: np.ndarray, curvature: float) -> TrialStep:
    """The objective's change is summed from small terms, so that rounding does not hide it."""
    old = start.coefficients
    linear = start.threshold * (np.abs(new) - np.abs(old)) - start.negative_gradient * (new - old)
    return TrialStep(2 * float(linear.sum()) + curvature, new)


def _search_line(problem: Problem, start: StepStart, target: np.ndarray) -> tuple[float, TrialStep]:
    """The lowest point towards ``target``, and its share of the way there.

    Along the line the objective is a parabola with a kink wherever a coefficient passes zero.
    """
    old = start.coefficients
    move = target - old
    curvature = _curvature(problem, move)
    signs = np.sign(np.where(old != 0, old, move))
    descent = move @ (start.negative_gradient - start.threshold * signs)
    if descent <= 0 or curvature <= 0:
        return 0.0, TrialStep(0.0, old)
    passing = np.flatnonzero(old * target < 0)
    kinks = -old[passing] / move[passing]
    order = np.argsort(kinks)
    slope_jumps = 2 * start.threshold * np.cumsum(np.abs(move[passing[order]]))
    vertices = (descent - np.append(0.0, slope_jumps)) / curvature
    length = float(np.minimum(vertices, np.append(kinks[order], 1.0)).max())
    new = old + length * move
    new[passing[kinks == length]] = 0.0
    return length, _trial_step(start, new, length**2 * curvature)


class DampedNewton:
    """Takes steps, and remembers from one to the next how much damping they need."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._damping = 0.0
        self._scratch = np.empty(shape), np.empty(shape)

    def step(self, problem: Problem, start: StepStart) -> np.ndarray:
        """Coefficients with a lower objective, or else those of ``start``."""
        old, negative_gradient, threshold = start
        squares = float(problem.squares.mean())
        damping = max(self._damping, LEAST_DAMPING * squares)
        joining = negative_gradient * (np.abs(negative_gradient) > threshold)
        signs = np.sign(np.where(old != 0, old, joining))
        trial, best = old, TrialStep(0.0, old)
        for solves in range(1, MOST_SOLVES + 1):
            right_side = negative_gradient - threshold * signs
            target = trial + self._move(problem, signs, right_side, damping)
            crossed = target * signs < 0
            signs[crossed] = 0.0
            trial = np.where(crossed, 0.0, target)
            projected = _trial_step(start, trial, _curvature(problem, trial - old))
            length, on_line = _search_line(problem, start, target) if crossed.any() else (1, best)
            best = min(best, projected, on_line, key=lambda step: step.objective_change)
            if best is projected or (solves == 1 and length >= GOOD_STEP_LENGTH):
                if solves <= 2:
                    self._damping = damping / (10 if crossed.any() else 100)
                return best.coefficients
            if not signs.any():
                break
            negative_gradient = problem.negative_gradient(trial) - damping * (trial - old)
        self._damping = min(max(10 * damping, FIRST_DAMPING * squares), squares)
        return best.coefficients

    def _move(
        self, problem: Problem, signs: np.ndarray, right_side: np.ndarray, damping: float
    ) -> np.ndarray:
        """The move of the genes with a sign; ``right_side`` is minus their gradient."""
        free = np.flatnonzero(signs)
        subproblem = problem.restrict(free, self._scratch[0]).with_ridge(damping)
        tolerance = SOLVE_TOLERANCE * np.abs(right_side[free]).max()
        move = np.zeros(problem.size)
        move[free] = solve_linear(subproblem, right_side[free], tolerance, self._scratch[1])
        return move


FEWEST_GENES_PER_SAMPLE = 2
STALE_SHARE = 0.03  # of the selected genes may differ from those in the Jacobian
MOST_SWEEPS = 50
MEMORY = 10  # of Anderson's acceleration
GAP_FACTOR = 5  # about the largest product of a gene with a residual of length 1


class DualNewton:
    """Newton's method on the fitted values, for fits that select many more genes than samples.

    Given the residual, the genes are coupled by the network alone, so one sweep of coordinate
    descent nearly gives b. Newton's method then makes the fitted values agree with Zb. Its Jacobian
    is samples by samples, and with M's diagonal for M it changes only by the genes that join or
    leave, so one matrix serves a whole path. Correlation among the genes costs no sweeps, and
    Anderson's acceleration removes the network's few slow directions. Nothing guarantees descent,
    so the caller has a fallback. After a failure it waits until twice as many genes are selected.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._fewest = FEWEST_GENES_PER_SAMPLE * problem.samples
        self._members = np.zeros(problem.size, bool)
        self._kernel: np.ndarray | float = 0.0  # Z diag(M)^-1 Z' over the members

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
