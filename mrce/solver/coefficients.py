"""The coefficient step: with Q fixed,

minimise  trace(S(B) Q) + 2 sum_jk lambda2_jk |B_jk|  over B, held as (q, p).
"""

import numpy as np

from ...common.numerics.vectors import padded, padded_copy
from ..problem import Problem
from .anderson import extrapolate
from .coefficient_kernels import CoefficientState, screen, sweep_responses, update_residuals
from .gram_kernels import GramProducts, sweep_with_gram
from .lasso import allocate_lasso

MOST_GRAM_PREDICTORS = 3000
MOST_BATCHES = 300
SWEEPS_PER_BATCH = 8  # sweeps between extrapolations
SMALLEST_DEVIATION = 1e-4  # of a response's own, so that an exact fit can still converge


class CoefficientStep:
    """Holds B with its residual covariance S and its penalty, and improves it for a given Q."""

    def __init__(self, problem: Problem) -> None:
        (predictors, samples), responses = problem.predictors.shape, len(problem.responses)
        design = padded_copy(problem.predictors)
        largest = min(predictors, 2 * samples + 16)
        gram = padded(0, 0)
        if predictors <= MOST_GRAM_PREDICTORS:
            gram = padded_copy(design @ design.T)
        self._problem = problem
        self._smallest_deviations = SMALLEST_DEVIATION * np.sqrt(problem.variances)
        self._lasso = allocate_lasso(largest, max(predictors, responses))
        self._state = CoefficientState(
            predictors=design,
            responses=padded_copy(problem.responses),
            gram=gram,
            penalties=np.zeros(problem.penalty_weights.shape),
            residuals=padded(responses, samples),
            working_set=np.zeros((responses, predictors + 1), dtype=np.intp),
            working_set_sizes=np.zeros(responses, dtype=np.intp),
            units=np.ones(responses),
            target=padded(1, samples)[0],
            largest=largest,
        )
        self._products = None
        if len(gram) == largest:
            crossed = padded_copy(self._state.responses @ design.T)
            scratch = [padded(responses, predictors) for _ in range(5)]
            self._products = GramProducts._make([gram, crossed, *scratch, padded(1, predictors)[0]])
        self._deviation_ratios = (
            None if problem.omega is None else _conditional_deviation_ratios(problem.omega)
        )
        self.deviations = np.ones(responses)  # of the residuals
        self.hit_limit = False
        # Does nothing but compile, so that no later run has to when it first meets a hard problem.
        sweep_responses(self._state, self._lasso, np.zeros((0, 0)), np.zeros((0, 0)), 1.0)

    def start(self, values: np.ndarray, lambda2: float) -> None:
        with np.errstate(over="ignore"):
            np.multiply(self._problem.penalty_weights, lambda2, out=self._state.penalties)
        self.move(values)

    def move(self, values: np.ndarray) -> None:
        self.values = values
        self.penalty = 2.0 * update_residuals(self._state, self._lasso, values)
        residuals = self._state.residuals
        self.covariance = residuals @ residuals.T + self._problem.orthogonal_covariance
        np.maximum(
            self.covariance.diagonal() ** 0.5, self._smallest_deviations, out=self.deviations
        )

    def objective(self, precision: np.ndarray) -> float:
        return float(np.vdot(self.covariance, precision)) + self.penalty

    def violation(self, precision: np.ndarray) -> float:
        """The largest violation, as the move that it calls for in units of the residual's size."""
        state = self._state
        self._set_units(precision)
        gradient = (precision @ state.residuals) @ state.predictors.T
        return screen(state, self.values, gradient, precision)

    def solve(self, precision: np.ndarray, tolerance: float, guess: np.ndarray) -> None:
        """Descend from ``guess``, which is overwritten."""
        state, lasso, products = self._state, self._lasso, self._products
        self.values, self.hit_limit = guess, False
        self._set_units(precision)
        if not (products and sweep_with_gram(products, state, lasso, guess, precision, tolerance)):
            self._solve_by_response(precision, tolerance)
        self.move(self.values)

    def _set_units(self, precision: np.ndarray) -> None:
        if self._deviation_ratios is None:
            np.minimum(self.deviations, precision.diagonal() ** -0.5, out=self._state.units)
        else:  # a given Q may be on any scale
            np.multiply(self.deviations, self._deviation_ratios, out=self._state.units)

    def _solve_by_response(self, precision: np.ndarray, tolerance: float) -> None:
        update_residuals(self._state, self._lasso, self.values)
        if self._products:
            self.violation(precision)  # the short cut keeps no working set
        for _ in range(MOST_BATCHES):
            self.hit_limit = not self._sweep_batch(precision, tolerance)
            if self.hit_limit:
                self._extrapolated_batch(precision, tolerance)
            if self.violation(precision) <= tolerance:
                self.hit_limit = False
                break

    def _sweep(self, precision: np.ndarray, tolerance: float) -> bool:
        return (
            sweep_responses(self._state, self._lasso, self.values, precision, tolerance)
            <= tolerance
        )

    def _sweep_batch(self, precision: np.ndarray, tolerance: float) -> bool:
        return any(self._sweep(precision, tolerance) for _ in range(SWEEPS_PER_BATCH))

    def _extrapolated_batch(self, precision: np.ndarray, tolerance: float) -> None:
        """Strongly dependent responses make sweeps crawl along a few directions: extrapolate."""
        support = np.flatnonzero(self.values)
        iterates = [self.values.take(support)]
        for _ in range(SWEEPS_PER_BATCH):
            if self._sweep(precision, tolerance):
                return
            iterates.append(self.values.take(support))
        reached = self.values
        self.move(reached)
        objective, extrapolated = self.objective(precision), reached.copy()
        limit = extrapolate(iterates)
        extrapolated.put(support, np.where(limit * iterates[-1] > 0, limit, 0.0))
        self.move(extrapolated)
        if not self.objective(precision) <= objective:
            self.move(reached)


def _conditional_deviation_ratios(precision: np.ndarray) -> np.ndarray:
    """Each error's standard deviation given the others, as a share of its whole."""
    return (precision.diagonal() * np.linalg.inv(precision).diagonal()) ** -0.5
