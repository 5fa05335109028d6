"""``mrce.fit``: named tables in, a result out."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common.dataset import Learnt
from ..common.errors import InputError
from ..common.matrices.folds import assign_folds, folds_from_labels
from ..common.matrices.regression import as_two_tables
from ..common.messages import count, note
from ..common.results.result import Result
from ..common.running.fitting import Fit, Model, Outcome, start_fit
from ..common.running.machine import require_memory
from . import diagnosis, tables
from .cross_validation import GridErrors, cross_validate, make_fold
from .inputs import check_data, penalty_matrix, precision_matrix
from .options import Options
from .problem import Problem, UnscaledProblem, make_problem
from .solver.alternation import Alternation, Solution, StoppingRule, StopReason
from .solver.coefficients import MOST_GRAM_PREDICTORS
from .tuning import Grid, make_grid


class NamedProblem(NamedTuple):
    """All the samples: as given, as the solver takes them, and their names."""

    unscaled: UnscaledProblem
    problem: Problem
    samples: pd.Index
    predictors: pd.Index
    responses: pd.Index
    learnt: Learnt


def fit(
    X: Any,
    Y: Any,
    *,
    lambda2_matrix: Any = None,
    omega: Any = None,
    fold_labels: Any = None,
    **options: Any,
) -> Result:
    """Regress the columns of Y on those of X, and estimate the errors' precision matrix alongside.

    X (n, p) and Y (n, q) are DataFrames, matched by sample name, or arrays. ``lambda2_matrix``
    (p, q) gives each coefficient its own penalty, ``omega`` (q, q) holds the precision matrix
    fixed, and ``fold_labels`` (n,) sets the folds; these too match by name where they have names.

    The options are ``lambda1`` and ``lambda2`` (a number, or several to cross-validate; by default
    grids from the data), ``standardize``, ``folds``, ``shuffle``, ``tol``, ``max_iter``, ``eps``,
    ``seed``, ``jobs`` and ``scheduler``. Besides the usual tables, the result has ``precision``,
    ``graph``, ``iterations`` and ``means``.
    """
    with start_fit("mrce", Options, options) as fitting:
        settings = fitting.options
        settings.check_against(lambda2_matrix=lambda2_matrix, omega=omega, fold_labels=fold_labels)
        matched = as_two_tables(X, Y)
        x, y = (each.values for each in matched)
        if lambda2_matrix is not None:
            lambda2_matrix = penalty_matrix(lambda2_matrix, x.columns, y.columns)
        if omega is not None:
            omega = precision_matrix(omega, y.columns)
        unscaled = UnscaledProblem(
            x.to_numpy(), y.to_numpy(), lambda2_matrix, omega, settings.standardize
        )
        _check_memory(unscaled, folds=0, solvers=1)
        check_data(x, y, one_penalty=lambda2_matrix is None)
        study = NamedProblem(
            unscaled,
            make_problem(unscaled),
            x.index,
            x.columns,
            y.columns,
            matched.predictors.learnt,
        )
        grid = make_grid(
            study.problem,
            settings.lambda1 if omega is None else [0.0],
            settings.lambda2 if lambda2_matrix is None else [1.0],
        )
        if grid.shape != (1, 1):
            return _fit_best(fitting, study, grid, _validate(fitting, study, grid, fold_labels))
        if fold_labels is not None or settings.shuffle:
            note("With one value of each penalty there is no cross-validation: no folds were used.")
        return _fit_best(fitting, study, grid, None)


def _check_memory(unscaled: UnscaledProblem, folds: int, solvers: int) -> None:
    (n, p), q = unscaled.predictors.shape, unscaled.responses.shape[1]
    m = min(n, 2 * p)
    stored = (p + q) * m + q * q + (unscaled.lambda2_matrix is not None) * p * q
    working = 11 * p * q + 18 * q * q + 2 * min(p, MOST_GRAM_PREDICTORS) ** 2 + 3 * (p + q) * m
    require_memory(
        8 * (5 * n * (p + q) + (folds + 1) * stored + solvers * working),
        f"mrce with {count(p, 'predictor')} and {count(q, 'response')}",
        "Keep fewer genes, as with --top-variable, or lower --jobs or --folds.",
    )


def _stopping(options: Options) -> StoppingRule:
    return StoppingRule(options.tol, options.max_iter, options.eps)


def _validate(
    fitting: Fit[Options], study: NamedProblem, grid: Grid, fold_labels: Any
) -> GridErrors:
    options, runtime = fitting.options, fitting.runtime
    if fold_labels is None:
        seed = options.seed if options.shuffle else None
        labels = assign_folds(len(study.samples), options.folds, seed)
    else:
        labels = folds_from_labels(fold_labels, study.samples)
    sizes = np.bincount(labels)
    if len(labels) - sizes.max() < 2:
        raise InputError("A fold leaves only one sample to train on. Use more folds, or even ones.")
    solvers = 1 if runtime.cluster else min(runtime.jobs, len(sizes) * len(grid.lambda1))
    _check_memory(study.unscaled, len(sizes), solvers)
    folds = [make_fold(study.unscaled, labels == fold) for fold in range(len(sizes))]
    flat = np.logical_or.reduce([fold.problem.constant for fold in folds]) & ~study.problem.constant
    diagnosis.report_constant_in_folds(study.predictors.append(study.responses)[flat].tolist())
    return cross_validate(folds, grid, _stopping(options), runtime)


def _fit_best(
    fitting: Fit[Options], study: NamedProblem, grid: Grid, validation: GridErrors | None
) -> Result:
    """The final fit, from B = 0 at the chosen penalties."""
    problem, best = study.problem, validation.best() if validation else (0, 0)
    if validation:
        diagnosis.report_grid(grid, validation, best)
    lambda1, lambda2 = grid.lambda1[best[0]], grid.lambda2[best[1]]
    solution = Alternation(problem, _stopping(fitting.options)).fit(
        lambda1, lambda2, on_round=lambda done: fitting.runtime.report("Rounds of the fit", done, 0)
    )
    diagnosis.report_stop_reason(solution, study.responses[problem.kept_responses], fitting.options)
    assert solution.precision is not None

    objective = solution.objectives[-1]
    alone = GridErrors(np.array([[objective]]), np.array([[solution.stop_reason]]))
    trace = tables.trace_table(grid, validation or alone, best)
    selected: dict[str, float | None] = {"lambda1": lambda1, "lambda2": lambda2}
    if study.unscaled.lambda2_matrix is not None:
        selected["lambda2"], trace["lambda2"] = None, math.nan
    precision = study.unscaled.omega
    if precision is None:
        precision = tables.whole_precision(problem, solution.precision)
    graph = tables.graph_table(precision, study.responses)
    if graph.empty and len(grid.lambda1) > 1 and len(study.responses) > 1:
        note(
            "The graph is empty because that predicted best, which does not show that the errors "
            "are independent. For a graph, give a smaller --lambda1."
        )
    return fitting.finish(
        _model(study, solution),
        Outcome(
            selected, objective, solution.stop_reason == StopReason.CONVERGED, solution.kkt_residual
        ),
        study.learnt,
        precision=tables.precision_table(precision, study.responses),
        graph=graph,
        trace=trace,
        iterations=tables.iteration_table(solution),
        means=tables.mean_table(problem, study.predictors, study.responses),
    )


def _model(study: NamedProblem, solution: Solution) -> Model:
    problem = study.problem
    coefficients = problem.in_data_units(solution.coefficients)
    predictor_scales, response_scales = map(np.ones, coefficients.shape)
    predictor_scales[problem.kept_predictors] = problem.predictor_scales
    response_scales[problem.kept_responses] = np.sqrt(problem.variances)
    return Model(
        study.predictors.tolist(),
        study.responses.tolist(),
        coefficients,
        problem.response_means - problem.predictor_means @ coefficients,
        predictor_scales,
        response_scales,
    )
