"""``mrce.fit``: named tables in, a result out."""

import math
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from ..common.checks import Penalty, checks_keywords
from ..common.loading.datasets import options_for
from ..common.loading.regression import DataLike
from ..common.matrices.covariates import CovariatesLike, as_covariates
from ..common.matrices.folds import FoldLabels, choose_folds, sample_groups
from ..common.messages import note
from ..common.reading.options import FilePath
from ..common.results.profiles import take_profiles
from ..common.results.result import Result
from ..common.running.cross_validation import compare_with_no_genes, error_without_genes
from ..common.running.fitting import Outcome, start_fit
from ..common.running.parallel import Progress
from ..common.running.study_checks import check_study
from . import tables, tuning
from .inputs import load_inputs, prepare
from .options import Options
from .solver.alternation import StopReason


@checks_keywords
def fit(
    X: DataLike,
    Y: DataLike,
    *,
    lambda1: Penalty | None = Options.lambda1,
    lambda2: Penalty | None = Options.lambda2,
    lambda2_matrix: FilePath | pd.DataFrame | ArrayLike | None = None,
    omega: FilePath | pd.DataFrame | ArrayLike | None = None,
    covariates: CovariatesLike | None = None,
    standardize: bool = Options.standardize,
    scale_responses: bool = Options.scale_responses,
    folds: int = Options.folds,
    fold_labels: FilePath | FoldLabels | None = None,
    fold_by: str | None = Options.fold_by,
    shuffle: bool = Options.shuffle,
    choose: Literal["min", "1se"] = "min",
    tol: float = Options.tol,
    max_iter: int = Options.max_iter,
    eps: float = Options.eps,
    layer: str | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress the columns of Y on those of X, and estimate the errors' precision matrix alongside.

    Tables are matched by name where they have names, and else by position. Besides the usual
    tables, the result has ``precision``, ``graph``, ``iterations`` and ``means``.

    Args:
        X: Samples by predictors: a path, an AnnData object, a table, or what ``read`` returns.
        Y: Samples by responses, likewise.
        lambda1: The penalty on the errors' graph. Cross-validation chooses among several; by
            default, among a grid from the data.
        lambda2: The penalty on the coefficients, chosen likewise.
        lambda2_matrix: A penalty for each coefficient, predictors by responses.
        omega: Hold the errors' precision matrix fixed at this.
        covariates: Sample annotations to adjust for, unpenalised: their names, or a DataFrame.
        standardize: Penalise the predictors as if each had variance 1.
        scale_responses: Fit on responses of variance 1. The results are in the data's units.
        folds: Folds for choosing among penalties.
        fold_labels: Each sample's fold, in place of ``folds``.
        fold_by: Keep the samples that share this annotation in one fold.
        shuffle: Shuffle the samples into folds.
        choose: The least cross-validated error, or the simplest model within its standard error.
        tol: The largest violation of the optimality conditions.
        max_iter: Most rounds of one fit.
        eps: The share of unexplained variance that counts as an exact fit.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Decides the shuffle.
        jobs: Most threads; by default, the CPUs that the process may use.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with a label, the work done and its total.
    """
    with start_fit("mrce", Options, locals()) as fitting:
        options, runtime = fitting.options, fitting.runtime
        options.check_against(lambda2_matrix, omega, fold_labels)
        reading = options_for(X, layer, covariates, fold_by)
        data, side = load_inputs(X, Y, reading, lambda2_matrix, omega, fold_labels)
        adjusted = as_covariates(data.predictors, covariates)
        groups = sample_groups(data.predictors, fold_by)
        named = prepare(data, adjusted, side["lambda2_matrix"], side["omega"], options)
        first = options.lambda1 if omega is None else [0.0]
        second = options.lambda2 if lambda2_matrix is None else [1.0]
        grid = tuning.make_grid(named.problem, first, second)
        tunes, grouped = grid.shape != (1, 1), fold_labels is not None or groups is not None
        check_study(data, adjusted, resampled=tunes, grouped=grouped, used=[fold_by])

        validation = None
        if tunes:
            samples, shuffler = data.predictors.values.index, options.seed if shuffle else None
            labels = choose_folds(samples, options.folds, side["fold_labels"], shuffler, groups)
            validation = tuning.cross_validate(named, labels, grid, options, runtime)
        elif grouped or shuffle or options.choose != Options.choose:
            note("With one value of each penalty there is no cross-validation: no folds were used.")
        choice = tuning.fit_best(named.problem, grid, validation, options, runtime)

        solution, fitted_responses = choice.solution, named.responses[named.problem.kept_responses]
        if validation:
            tuning.report_grid(grid, validation, choice)
        tuning.report_stop_reason(solution, fitted_responses, options)
        trace = tables.trace_table(grid, validation, choice)
        if lambda2_matrix is not None:
            trace["lambda2"] = math.nan
        selected: dict[str, Any] = dict(trace.iloc[choice.point][["lambda1", "lambda2"]])
        if validation:
            baseline = error_without_genes(named.unscaled.responses, labels, adjusted.values)
            scores, is_empty = choice.candidates, not solution.coefficients.any()
            selected["cv_r2"] = compare_with_no_genes(scores, choice.point, baseline, is_empty)
        precision = tables.whole_precision(named, solution)
        tuning.report_empty_graph(precision, grid)
        converged = solution.stop_reason == StopReason.CONVERGED
        rows = named.responses.rename("response")
        other_names = {**data.responses.other_names, **data.predictors.other_names}
        both = replace(data.predictors, other_names=other_names)
        return fitting.finish(
            tables.whole_model(named, solution, adjusted.names),
            Outcome(selected, solution.objectives[-1], converged, solution.kkt_residual),
            data.predictors.learnt | adjusted.learnt,
            take_profiles(both, both.values.columns, data.responses.values),
            precision=pd.DataFrame(precision + 0.0, rows, list(rows)),  # no -0.0
            graph=tables.partial_correlation_table(precision, named.responses),
            trace=trace,
            iterations=tables.iteration_table(solution),
            means=tables.mean_table(named),
        )
