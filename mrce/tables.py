"""The model and the result tables, with names and in the data's units."""

import numpy as np
import pandas as pd

from ..common.matrices.scaling import Scale, to_data_units
from ..common.results.networks import graph_table
from ..common.running.fitting import Model
from .inputs import NamedProblem
from .solver.alternation import Solution, StopReason
from .tuning import Choice, Grid, GridErrors


def whole_model(named: NamedProblem, solution: Solution, covariates: list[str]) -> Model:
    problem, units = named.problem, named.response_units
    x, y, root = problem.x, problem.y, np.sqrt(problem.samples)
    whole = np.zeros((len(x.means), len(y.means)))
    whole[np.ix_(problem.kept_predictors, problem.kept_responses)] = solution.coefficients.T
    scales = Scale(x.means, x.lengths / root), Scale(y.means * units, units)
    names = named.predictors.tolist(), named.responses.tolist()
    model = Model(*names, *to_data_units(whole, *scales), x.lengths, y.lengths * units)
    return model.adjusted(covariates, x.covariate_means, x.slopes, y.slopes * units)


def whole_precision(named: NamedProblem, solution: Solution) -> np.ndarray:
    """Q for all responses. A constant one has no error; it gets the identity's row and column."""
    whole, kept = named.unscaled.omega, named.problem.kept_responses
    if whole is None:
        whole = np.eye(len(named.responses))
        whole[np.ix_(kept, kept)] = solution.precision
    return whole / np.outer(named.response_units, named.response_units)


def partial_correlation_table(precision: np.ndarray, responses: pd.Index) -> pd.DataFrame:
    """The non-zero partial correlations, strongest first."""
    rows, columns = np.nonzero(np.triu(precision, 1))
    roots = np.sqrt(precision.diagonal())
    weights = -precision[rows, columns] / roots[rows] / roots[columns]
    return graph_table(responses, rows, columns, weights)


def trace_table(grid: Grid, validation: GridErrors | None, choice: Choice) -> pd.DataFrame:
    """Without cross-validation, its one row has the objective."""
    solution, (lambda1, lambda2) = choice.solution, grid.points()
    errors, standard_errors = np.array([[solution.objectives[-1]], [np.nan]])
    stop_reasons = np.array([solution.stop_reason])
    if validation:
        (errors, standard_errors), stop_reasons = validation.scores, validation.stop_reasons.copy()
        stop_reasons[list(choice.passed_over)] = list(choice.passed_over.values())
    columns = {
        "lambda1": lambda1,
        "lambda2": lambda2,
        "criterion": errors,
        "converged": (stop_reasons == StopReason.CONVERGED) & ~np.isnan(errors),
        "selected": np.arange(len(errors)) == choice.point,
        "standard_error": standard_errors,
        "fitted": ~np.isnan(errors),
    }
    return pd.DataFrame(columns)


def iteration_table(solution: Solution) -> pd.DataFrame:
    rounds = {"objective": solution.objectives, "nonzero": solution.nonzeros}
    return pd.DataFrame({"iteration": np.arange(1, len(solution.objectives) + 1), **rounds})


def mean_table(named: NamedProblem) -> pd.DataFrame:
    problem, names = named.problem, [*named.predictors, *named.responses]
    roles = ["predictor"] * len(named.predictors) + ["response"] * len(named.responses)
    means = np.concatenate([problem.x.means, problem.y.means * named.response_units])
    return pd.DataFrame({"variable": names, "role": roles, "mean": means})
