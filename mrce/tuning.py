"""The penalties to try, largest first: the user's, or grids made from the data."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .problem import Problem
from .solver.precision import PrecisionStep

LAMBDA1_COUNT = 6
LAMBDA2_COUNT = 12
LAMBDA1_RANGE = 0.01  # the smallest value over the largest, given more samples than responses
LAMBDA1_RANGE_SINGULAR = 0.03
LAMBDA2_LEAST_RANGE = 0.2


class Grid(NamedTuple):
    lambda1: tuple[float, ...]
    lambda2: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lambda1), len(self.lambda2)

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's lambda1 and lambda2, which varies fastest."""
        return np.repeat(self.lambda1, self.shape[1]), np.tile(self.lambda2, self.shape[0])


def make_grid(
    problem: Problem, lambda1: Sequence[float] | None, lambda2: Sequence[float] | None
) -> Grid:
    """None stands for a grid from the data."""
    first = sorted(_lambda1_grid(problem) if lambda1 is None else lambda1, reverse=True)
    second = sorted(_lambda2_grid(problem, first) if lambda2 is None else lambda2, reverse=True)
    return Grid(tuple(first), tuple(second))


def _covariance_at_zero(problem: Problem) -> np.ndarray:
    return problem.responses @ problem.responses.T + problem.orthogonal_covariance


def _lambda1_grid(problem: Problem) -> list[float]:
    """Down from the value that empties the graph at B = 0."""
    covariance = _covariance_at_zero(problem)
    largest = float(np.abs(np.triu(covariance, 1)).max())
    if largest <= 1e-8 * problem.variances.min():
        largest = float(problem.variances.max())  # no graph yet, but perhaps a penalised diagonal
    if len(covariance) == 1 and not problem.penalise_diagonal:
        return [0.1 * largest]  # it matters only in a fold with p >= n
    regular = problem.free_samples > len(covariance)
    smallest = largest * (LAMBDA1_RANGE if regular else LAMBDA1_RANGE_SINGULAR)
    return np.geomspace(largest, smallest, LAMBDA1_COUNT).tolist()


def _lambda2_grid(problem: Problem, lambda1_grid: Sequence[float]) -> list[float]:
    """Down from the value that empties B at every lambda1, to one that noise alone exceeds."""
    crossed = problem.responses @ problem.predictors.T / problem.penalty_weights
    precisions = _precisions_at_zero(problem, lambda1_grid)
    largest = max(np.abs(precision @ crossed).max(initial=0.0) for precision in precisions)
    if largest == 0:
        return [1.0]  # B is empty at any penalty
    # The standard deviation of a typical gradient, if its predictor is irrelevant.
    spreads = np.sqrt(((precisions[0] @ _covariance_at_zero(problem)) * precisions[0]).sum(axis=1))
    noise = np.median(spreads) / np.median(problem.penalty_weights) / math.sqrt(problem.samples)
    # The nearer p is to n, the sooner a small penalty leads to interpolation.
    noise_share = min(1.0, max(0.25, 1.5 * len(problem.predictors) / problem.free_samples))
    smallest = min(noise_share * noise, LAMBDA2_LEAST_RANGE * largest)
    # The margin keeps rounding error from leaving one tiny coefficient at the top.
    return np.geomspace(1.001 * largest, smallest, LAMBDA2_COUNT).tolist()


def _precisions_at_zero(problem: Problem, lambda1_grid: Sequence[float]) -> list[np.ndarray]:
    if problem.omega is not None:
        return [problem.omega]
    covariance = _covariance_at_zero(problem)
    step, found = PrecisionStep(len(covariance)), []
    for lambda1 in lambda1_grid:
        ridge = problem.penalise_diagonal * lambda1 * np.eye(len(covariance))
        step.move_to(covariance + ridge, lambda1)
        if precision := step.solve(1e-4):
            found.append(precision.matrix)
    return found or [np.diag(1.0 / problem.variances)]
