"""The result tables that are particular to mrce."""

import numpy as np
import pandas as pd

from ..common.results.networks import graph_table
from .cross_validation import GridErrors
from .problem import Problem
from .solver.alternation import Solution, StopReason
from .tuning import Grid


def whole_precision(problem: Problem, precision: np.ndarray) -> np.ndarray:
    """Q for all responses. A constant one has no error; it gets the identity's row and column."""
    whole = np.eye(len(problem.response_means))
    whole[np.ix_(problem.kept_responses, problem.kept_responses)] = precision
    return whole


def precision_table(precision: np.ndarray, responses: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(precision + 0.0, responses.rename("response"), list(responses))  # no -0.0


def partial_correlation_table(precision: np.ndarray, responses: pd.Index) -> pd.DataFrame:
    """The non-zero partial correlations, strongest first."""
    rows, columns = np.nonzero(np.triu(precision, 1))
    roots = np.sqrt(precision.diagonal())
    weights = -precision[rows, columns] / roots[rows] / roots[columns]
    return graph_table(responses, rows, columns, weights)


def trace_table(grid: Grid, validation: GridErrors, best: tuple[int, int]) -> pd.DataFrame:
    selected = np.zeros(grid.shape, dtype=bool)
    selected[best] = True
    return pd.DataFrame(
        {
            "lambda1": np.repeat(grid.lambda1, len(grid.lambda2)),
            "lambda2": np.tile(grid.lambda2, len(grid.lambda1)),
            "criterion": validation.errors.ravel(),
            "converged": validation.stop_reasons.ravel() == StopReason.CONVERGED,
            "selected": selected.ravel(),
        }
    )


def iteration_table(solution: Solution) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "iteration": np.arange(1, len(solution.objectives) + 1),
            "objective": solution.objectives,
            "nonzero": solution.nonzeros,
        }
    )


def mean_table(problem: Problem, predictors: pd.Index, responses: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "variable": [*predictors, *responses],
            "role": ["predictor"] * len(predictors) + ["response"] * len(responses),
            "mean": np.concatenate([problem.predictor_means, problem.response_means]),
        }
    )
