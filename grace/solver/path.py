"""Minimise |y - Zb|^2 + b'Mb + lambda1 |b|_1, for one lambda1 or a path of them.

With lambda1 = 0 this is a linear system. Otherwise coordinate descent runs on a working set of
genes, and alternates with Newton steps once its own rate of progress is too low. For a
likelihood, each such round works on the quadratic at the present point (proximal Newton). Fits
with many more genes than samples go to ``DualNewton`` first.

The KKT residual is the largest violation of the optimality conditions divided by 2 max|Z'y|, so it
has no units. Every fit stops on it and returns it.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..problem import Problem, violations
from . import kernels
from .linear import is_singular, solve_linear
from .newton import SOLVE_TOLERANCE, DampedNewton, DualNewton, StepStart

MEMORY = 4  # residuals
MOST_READ = 0.25  # above this share of the genes, all are read and the residual is remembered


class Screen:
    """The gradient of every gene, without reading the genes that cannot be selected.

    Along a path, the residual is nearly a combination of earlier ones, whose products with the
    genes are known. By Cauchy-Schwarz, what remains of it bounds the error of that estimate.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lengths = problem, np.sqrt(problem.squares)
        self._known = deque([(problem.response, problem.correlations)], MEMORY)
        self._prepare()

    def negative_gradient(self, coefficients: np.ndarray, threshold: float) -> np.ndarray:
        """Exact, except for genes with a zero coefficient that are surely within ``threshold``."""
        problem = self._problem
        residual, pull = problem.residual(coefficients), problem.penalty.times(coefficients)
        shares = self._inverse @ residual
        products = shares @ self._products
        slack = self._lengths * np.linalg.norm(residual - shares @ self._residuals)
        near = np.abs(products - pull) + slack >= threshold
        unsure = np.flatnonzero(near | (coefficients != 0))
        if unsure.size <= MOST_READ * problem.size:
            kernels.set_products(problem.genes, unsure, residual, products)
        else:
            products = problem.genes @ residual
            self._known.append((residual, products))
            self._prepare()
        return products - pull

    def _prepare(self) -> None:
        self._residuals, self._products = map(np.array, zip(*self._known, strict=True))
        self._inverse = np.linalg.pinv(self._residuals.T, 1e-7)


TOLERANCE = 1e-9
LEAST_LAMBDA1_RATIO = 0.5  # of one fit to the one before
SWEEPS_PER_CHECK = 4  # of the rate of descent
MOST_SWEEPS_LEFT = 40  # descent goes on while it promises to finish within this many sweeps
MOST_WORKING_SETS = 50
MOST_NEWTON_STEPS = 100  # on one working set


class Solution(NamedTuple):
    coefficients: np.ndarray
    kkt_residual: float


def _coordinate_descent(
    problem: Problem, coefficients: np.ndarray, threshold: float, tolerance: float
) -> None:
    """Coordinate descent in place, until its moves reach ``tolerance`` or will not do so soon."""
    residual, curvature = problem.residual(coefficients), problem.penalty.diagonal + problem.squares
    arguments = (problem.genes, curvature, problem.penalty.arrays, coefficients, residual)
    previous = kernels.sweep(*arguments, threshold, 2)
    while previous > tolerance:
        largest = kernels.sweep(*arguments, threshold, SWEEPS_PER_CHECK)
        rate = min(largest / previous, 1.0)
        if largest * rate ** (MOST_SWEEPS_LEFT / SWEEPS_PER_CHECK) > tolerance:
            return
        previous = largest


def _choose_working_set(coefficients: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The non-zero genes, and those that are nearest to joining them."""
    support = coefficients != 0
    active = np.count_nonzero(support)
    violating = np.count_nonzero(violation[~support] > 0)
    size = active + 20 + min(2 * violating + active // 10, 2 * active + 80)
    if size > 0.8 * coefficients.size:
        return np.arange(coefficients.size)
    priority = np.where(support, -np.inf, -violation)
    return np.sort(np.argpartition(priority, size)[:size])


def _solve_smooth(problem: Problem, tolerance: float) -> Solution:
    unit, coefficients = problem.largest_lambda1 / 2, np.zeros(problem.size)
    negative_gradient, residual = problem.correlations, 1.0
    for _ in range(MOST_NEWTON_STEPS):
        quadratic = problem.quadratic_at(coefficients)
        accuracy = 1e-14 if quadratic is problem else SOLVE_TOLERANCE * residual
        target = coefficients + solve_linear(quadratic, negative_gradient, accuracy * unit)
        coefficients = problem.descend(coefficients, target, 0.0)
        negative_gradient = problem.negative_gradient(coefficients)
        residual = float(np.abs(negative_gradient).max()) / unit
        if quadratic is problem or residual <= tolerance:
            break
    return Solution(coefficients, residual)


class Lambda1Path:
    """Solves one problem for one lambda1 after another, each fit starting from the last."""

    def __init__(self, problem: Problem, tolerance: float = TOLERANCE) -> None:
        self._problem = problem
        # Rounding in Mb sets a floor to the residual when the penalty dwarfs the data.
        penalty_to_data = problem.penalty.diagonal.max(initial=0.0) / problem.samples
        self._tolerance = max(tolerance, float(np.finfo(float).eps * penalty_to_data))
        self._lambda1 = problem.largest_lambda1
        self._coefficients, self._slope = np.zeros((2, problem.size))
        self._negative_gradient = problem.correlations
        self._newton = DampedNewton(problem.genes.shape)
        self._dual, self._screen = DualNewton(problem), Screen(problem)
        self._scratch = np.empty(problem.genes.shape)

    def solve(self, lambda1: float) -> Solution:
        largest = self._problem.largest_lambda1
        if lambda1 >= largest:
            return Solution(np.zeros(self._problem.size), 0.0)
        if lambda1 == 0:
            return _solve_smooth(self._problem, self._tolerance)
        # A long jump would let in far more genes than belong, and they are slow to leave.
        floor = max(lambda1, self._tolerance * largest)
        while (intermediate := self._lambda1 * LEAST_LAMBDA1_RATIO) > floor:
            self._move_to(intermediate, max(self._tolerance, 2e-2 * intermediate / largest))
        residual = self._move_to(lambda1, self._tolerance)
        return Solution(self._coefficients.copy(), residual)

    def _move_to(self, lambda1: float, tolerance: float) -> float:
        problem, previous = self._problem, self._coefficients
        threshold, unit = lambda1 / 2, problem.largest_lambda1 / 2
        violation = violations(previous, self._negative_gradient, threshold)
        if violation.max() <= tolerance * unit:
            self._lambda1 = lambda1
            return max(float(violation.max()), 0.0) / unit
        guess = previous + (lambda1 - self._lambda1) * self._slope
        coefficients = np.where(guess * previous > 0, guess, 0.0)  # straight, until a gene leaves
        for _ in range(MOST_WORKING_SETS):
            working = _choose_working_set(coefficients, violation)
            if not self._dual.solve(coefficients, working, threshold, tolerance * unit):
                subproblem = problem.restrict(working, self._scratch)
                coefficients[working] = self._solve_working_set(
                    subproblem, coefficients[working], threshold, tolerance * unit
                )
            self._negative_gradient = self._screen.negative_gradient(coefficients, threshold)
            violation = violations(coefficients, self._negative_gradient, threshold)
            if violation.max() <= tolerance * unit:
                break
        if lambda1 != self._lambda1:
            self._slope = (coefficients - previous) / (lambda1 - self._lambda1)
        self._lambda1, self._coefficients = lambda1, coefficients
        return max(float(violation.max()), 0.0) / unit

    def _solve_working_set(
        self, subproblem: Problem, coefficients: np.ndarray, threshold: float, tolerance: float
    ) -> np.ndarray:
        for _ in range(MOST_NEWTON_STEPS):
            quadratic, target = subproblem.quadratic_at(coefficients), coefficients.copy()
            _coordinate_descent(quadratic, target, threshold, tolerance / 2)
            negative_gradient = quadratic.negative_gradient(target)
            if violations(target, negative_gradient, threshold).max() > tolerance:
                start = StepStart(target, negative_gradient, threshold)
                target = self._newton.step(quadratic, start)
            elif quadratic is subproblem:
                return target
            coefficients = subproblem.descend(coefficients, target, 2 * threshold)
            negative_gradient = subproblem.negative_gradient(coefficients)
            if violations(coefficients, negative_gradient, threshold).max() <= tolerance:
                break
        return coefficients


def may_have_ties(problem: Problem, coefficients: np.ndarray, lambda1: float) -> bool:
    """Whether other coefficients may reach the same objective.

    They cannot if Z'Z + M is non-singular on the genes whose condition holds with equality.
    """
    if not coefficients.any():
        return False
    violation = violations(coefficients, problem.negative_gradient(coefficients), lambda1 / 2)
    tight = np.flatnonzero(violation > -TOLERANCE * problem.largest_lambda1)
    return is_singular(problem.restrict(tight).quadratic_at(coefficients[tight]))
