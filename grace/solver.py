"""Minimise |y - Zb|^2 + b'Mb + lambda1 |b|_1, for one lambda1 or a path of them.

With lambda1 = 0 this is a linear system. Otherwise coordinate descent runs on a working set of
genes, and alternates with Newton steps once its own rate of progress is too low.

The KKT residual is the largest violation of the optimality conditions divided by 2 max|Z'y|, so it
has no units. Every fit stops on it and returns it.
"""

from typing import NamedTuple

import numpy as np

from . import kernels
from .linear import is_singular, solve_linear
from .newton import Newton, Point
from .problem import Problem, violations

TOLERANCE = 1e-9
STRIDE = 0.5  # lambda1 falls by at most this factor between two fits
SWEEPS = 4  # between two looks at the rate of descent
PATIENCE = 40  # descent goes on while it promises to finish within this many sweeps
MOST_WORKING_SETS = 50
MOST_NEWTON_STEPS = 100  # on one working set


class Solution(NamedTuple):
    coefficients: np.ndarray
    kkt_residual: float


def _descend(problem: Problem, coefficients: np.ndarray, threshold: float, goal: float) -> None:
    """Coordinate descent in place, until its moves reach ``goal`` or will not do so soon."""
    residual = problem.response - problem.fitted(coefficients)
    curvature = problem.penalty.diagonal + (problem.samples - 1)
    arguments = (problem.genes, curvature, problem.penalty.arrays, coefficients, residual)
    previous = kernels.sweep(*arguments, threshold, 2)
    while previous > goal:
        largest = kernels.sweep(*arguments, threshold, SWEEPS)
        if largest * min(largest / previous, 1.0) ** (PATIENCE / SWEEPS) > goal:
            return
        previous = largest


def _choose_working_set(coefficients: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The non-zero genes, and those that are nearest to joining them."""
    support = coefficients != 0
    active = np.count_nonzero(support)
    waiting = np.count_nonzero(violation[~support] > 0)
    size = active + 20 + min(2 * waiting + active // 10, 2 * active + 80)
    if size > 0.8 * coefficients.size:
        return np.arange(coefficients.size)
    priority = np.where(support, -np.inf, -violation)
    return np.sort(np.argpartition(priority, size)[:size])


def _solve_smooth(problem: Problem) -> Solution:
    unit = problem.largest_lambda1 / 2
    coefficients = solve_linear(problem, problem.correlations, 1e-14 * unit)
    return Solution(coefficients, float(np.abs(problem.pull(coefficients)).max()) / unit)


class Path:
    """Solves one problem for one lambda1 after another, each fit starting from the last."""

    def __init__(self, problem: Problem, tolerance: float = TOLERANCE) -> None:
        self._problem = problem
        # Rounding in Mb sets a floor to the residual when the penalty dwarfs the data.
        stiffness = problem.penalty.diagonal.max(initial=0.0) / problem.samples
        self._tolerance = max(tolerance, float(np.finfo(float).eps * stiffness))
        self._lambda1 = problem.largest_lambda1
        self._coefficients = np.zeros(problem.size)
        self._slope = np.zeros(problem.size)
        self._pull = problem.correlations
        self._newton = Newton(problem.genes.shape)
        self._room = np.empty(problem.genes.shape)

    def solve(self, lambda1: float) -> Solution:
        largest = self._problem.largest_lambda1
        if lambda1 >= largest:
            return Solution(np.zeros(self._problem.size), 0.0)
        if lambda1 == 0:
            return _solve_smooth(self._problem)
        # A long jump would let in far more genes than belong, and they are slow to leave.
        while (stop := self._lambda1 * STRIDE) > max(lambda1, self._tolerance * largest):
            self._move_to(stop, max(self._tolerance, 2e-2 * stop / largest))
        residual = self._move_to(lambda1, self._tolerance)
        return Solution(self._coefficients.copy(), residual)

    def _move_to(self, lambda1: float, tolerance: float) -> float:
        problem, previous = self._problem, self._coefficients
        threshold, unit = lambda1 / 2, problem.largest_lambda1 / 2
        violation = violations(previous, self._pull, threshold)
        if violation.max() <= tolerance * unit:
            self._lambda1 = lambda1
            return max(float(violation.max()), 0.0) / unit
        coefficients = self._extrapolate(lambda1)
        for _ in range(MOST_WORKING_SETS):
            working = _choose_working_set(coefficients, violation)
            part = problem.restrict(working, self._room)
            start = coefficients[working]
            coefficients[working] = self._refine(part, start, threshold, tolerance * unit)
            self._pull = problem.pull(coefficients)
            violation = violations(coefficients, self._pull, threshold)
            if violation.max() <= tolerance * unit:
                break
        if lambda1 != self._lambda1:
            self._slope = (coefficients - previous) / (lambda1 - self._lambda1)
        self._lambda1, self._coefficients = lambda1, coefficients
        return max(float(violation.max()), 0.0) / unit

    def _extrapolate(self, lambda1: float) -> np.ndarray:
        """The path is straight until a gene joins or leaves."""
        guess = self._coefficients + (lambda1 - self._lambda1) * self._slope
        return np.where(guess * self._coefficients > 0, guess, 0.0)

    def _refine(
        self, part: Problem, coefficients: np.ndarray, threshold: float, goal: float
    ) -> np.ndarray:
        """Solve on the working set."""
        for _ in range(MOST_NEWTON_STEPS):
            _descend(part, coefficients, threshold, goal / 2)
            pull = part.pull(coefficients)
            if violations(coefficients, pull, threshold).max() <= goal:
                break
            coefficients = self._newton.step(part, Point(coefficients, pull, threshold))
        return coefficients


def may_have_ties(problem: Problem, coefficients: np.ndarray, lambda1: float) -> bool:
    """Whether other coefficients may reach the same objective.

    They cannot if Z'Z + M is non-singular on the genes whose condition holds with equality.
    """
    if not coefficients.any():
        return False
    violation = violations(coefficients, problem.pull(coefficients), lambda1 / 2)
    tight = np.flatnonzero(violation > -TOLERANCE * problem.largest_lambda1)
    return is_singular(problem.restrict(tight))
