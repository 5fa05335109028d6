"""``mrce.fit``: named tables in, a result out."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..common.checks import Penalty, checks_keywords
from ..common.dataset import Learnt
from ..common.matrices.folds import FoldLabels, choose_folds
from ..common.matrices.regression import DataLike, as_two_tables
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, note
from ..common.results.result import Result
from ..common.running.fitting import Fit, Model, Outcome, start_fit
from ..common.running.machine import require_memory
from ..common.running.parallel import Progress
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


@checks_keywords
def fit(
    X: DataLike,
    Y: DataLike,
    *,
    lambda1: Penalty | None = Options.lambda1,
    lambda2: Penalty | None = Options.lambda2,
    lambda2_matrix: pd.DataFrame | ArrayLike | None = None,
    omega: pd.DataFrame | ArrayLike | None = None,
    standardize: bool = Options.standardize,
    folds: int = Options.folds,
    fold_labels: FoldLabels | None = None,
    shuffle: bool = Options.shuffle,
    tol: float = Options.tol,
    max_iter: int = Options.max_iter,
    eps: float = Options.eps,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress the columns of Y on those of X, and estimate the errors' precision matrix alongside.

    Tables are matched by name where they have names, and else by position. Besides the usual
    tables, the result has ``precision``, ``graph``, ``iterations`` and ``means``.

    Args:
        X: Samples by predictors.
        Y: Samples by responses.
        lambda1: The penalty on the errors' graph. Cross-validation chooses among several; by
            default, among a grid from the data.
        lambda2: The penalty on the coefficients, chosen likewise.
        lambda2_matrix: A penalty for each coefficient, predictors by responses.
        omega: Hold the errors' precision matrix fixed at this.
        standardize: Penalise the predictors as if each had variance 1.
        folds: Folds for choosing among penalties.
        fold_labels: Each sample's fold, in place of ``folds``.
        shuffle: Shuffle the samples into folds.
        tol: The largest violation of the optimality conditions.
        max_iter: Most rounds of one fit.
        eps: The share of unexplained variance that counts as an exact fit.
        seed: Decides the shuffle.
        jobs: Most threads; by default, the CPUs that the process may use.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with a label, the work done and its total.
    """
    with start_fit("mrce", Options, locals()) as fitting:
        options = fitting.options
        options.check_against(lambda2_matrix=lambda2_matrix, omega=omega, fold_labels=fold_labels)
        matched = as_two_tables(X, Y)
        x, y = (each.values for each in matched)
        if lambda2_matrix is not None:
            lambda2_matrix = penalty_matrix(lambda2_matrix, x.columns, y.columns)
        if omega is not None:
            omega = precision_matrix(omega, y.columns)
        unscaled = UnscaledProblem(
            x.to_numpy(), y.to_numpy(), lambda2_matrix, omega, options.standardize
        )
        _check_memory(unscaled, folds=0, solvers=1)
        check_data(x, y, one_penalty=lambda2_matrix is None)
        named = NamedProblem(
            unscaled,
            make_problem(unscaled),
            x.index,
            x.columns,
            y.columns,
            matched.predictors.learnt,
        )
        grid = make_grid(
            named.problem,
            options.lambda1 if omega is None else [0.0],
            options.lambda2 if lambda2_matrix is None else [1.0],
        )
        if grid.shape != (1, 1):
            return _fit_best(fitting, named, grid, _validate(fitting, named, grid, fold_labels))
        if fold_labels is not None or options.shuffle:
            note("With one value of each penalty there is no cross-validation: no folds were used.")
        return _fit_best(fitting, named, grid, None)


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
    fitting: Fit[Options], named: NamedProblem, grid: Grid, fold_labels: FoldLabels | None
) -> GridErrors:
    options, runtime = fitting.options, fitting.runtime
    seed = options.seed if options.shuffle else None
    labels = choose_folds(named.samples, options.folds, fold_labels, seed)
    sizes = np.bincount(labels)
    solvers = 1 if runtime.cluster else min(runtime.jobs, len(sizes) * len(grid.lambda1))
    _check_memory(named.unscaled, len(sizes), solvers)
    folds = [make_fold(named.unscaled, labels == fold) for fold in range(len(sizes))]
    flat = np.logical_or.reduce([fold.problem.constant for fold in folds]) & ~named.problem.constant
    warn_of_constant(named.predictors.append(named.responses)[flat], "variable", "in some folds")
    return cross_validate(folds, grid, _stopping(options), runtime)


def _fit_best(
    fitting: Fit[Options], named: NamedProblem, grid: Grid, validation: GridErrors | None
) -> Result:
    """The final fit, from B = 0 at the chosen penalties."""
    problem, best = named.problem, validation.best() if validation else (0, 0)
    if validation:
        diagnosis.report_grid(grid, validation, best)
    lambda1, lambda2 = grid.lambda1[best[0]], grid.lambda2[best[1]]
    solution = Alternation(problem, _stopping(fitting.options)).fit(
        lambda1, lambda2, on_round=lambda done: fitting.runtime.report("Rounds of the fit", done, 0)
    )
    diagnosis.report_stop_reason(solution, named.responses[problem.kept_responses], fitting.options)
    assert solution.precision is not None

    objective = solution.objectives[-1]
    alone = GridErrors(np.array([[objective]]), np.array([[solution.stop_reason]]))
    trace = tables.trace_table(grid, validation or alone, best)
    selected: dict[str, float | None] = {"lambda1": lambda1, "lambda2": lambda2}
    if named.unscaled.lambda2_matrix is not None:
        selected["lambda2"], trace["lambda2"] = None, math.nan
    precision = named.unscaled.omega
    if precision is None:
        precision = tables.whole_precision(problem, solution.precision)
    graph = tables.partial_correlation_table(precision, named.responses)
    if graph.empty and len(grid.lambda1) > 1 and len(named.responses) > 1:
        note(
            "The graph is empty because that predicted best, which does not show that the errors "
            "are independent. For a graph, give a smaller --lambda1."
        )
    return fitting.finish(
        _model(named, solution),
        Outcome(
            selected, objective, solution.stop_reason == StopReason.CONVERGED, solution.kkt_residual
        ),
        named.learnt,
        precision=tables.precision_table(precision, named.responses),
        graph=graph,
        trace=trace,
        iterations=tables.iteration_table(solution),
        means=tables.mean_table(problem, named.predictors, named.responses),
    )


def _model(named: NamedProblem, solution: Solution) -> Model:
    problem = named.problem
    coefficients = problem.in_data_units(solution.coefficients)
    predictor_scales, response_scales = map(np.ones, coefficients.shape)
    predictor_scales[problem.kept_predictors] = problem.predictor_scales
    response_scales[problem.kept_responses] = np.sqrt(problem.variances)
    return Model(
        named.predictors.tolist(),
        named.responses.tolist(),
        coefficients,
        problem.response_means - problem.predictor_means @ coefficients,
        predictor_scales,
        response_scales,
    )
