"""``fit``: named data in, the tables of a run out."""

from typing import Any, Literal

import numpy as np

from ..common.checks import Penalty, checks_keywords
from ..common.loading.datasets import options_for
from ..common.loading.regression import DataLike
from ..common.matrices.covariates import CovariatesLike, as_covariates
from ..common.matrices.folds import FoldLabels, choose_folds, sample_groups
from ..common.messages import note, warn
from ..common.reading.options import FilePath
from ..common.reading.side_files.networks import NetworkLike
from ..common.reading.side_files.responses import warn_of_coding
from ..common.results.profiles import take_profiles
from ..common.results.result import Result
from ..common.running.cross_validation import choose_point
from ..common.running.fitting import Outcome, start_fit
from ..common.running.parallel import Progress
from ..common.running.study_checks import check_study
from . import tables
from .inference import inference_table
from .inputs import check_memory, load_inputs, prepare
from .options import SWEEP_FOLDS, Options
from .tuning import cross_validate, fit_each


@checks_keywords
def fit(
    data: DataLike,
    response: str | DataLike,
    *,
    graph: FilePath | NetworkLike | None = None,
    covariates: CovariatesLike | None = None,
    fixed_graph: bool = Options.fixed_graph,
    triangulate: bool = Options.triangulate,
    score: Literal["rss", "bic"] = "rss",
    penalty: Penalty = Options.penalty,
    max_edges: int | None = Options.max_edges,
    max_clique: int | None = Options.max_clique,
    bootstrap: int = Options.bootstrap,
    bootstrap_search: bool = Options.bootstrap_search,
    level: float = Options.level,
    folds: int | None = Options.folds,
    fold_labels: FilePath | FoldLabels | None = None,
    fold_by: str | None = Options.fold_by,
    choose: Literal["min", "1se"] = "min",
    layer: str | None = None,
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress a response on every predictor by graphical least squares.

    The result has the tables ``coefficients``, ``intercepts``, ``edges``, ``inference``, ``graph``
    and ``trace``, and with several penalties ``penalties``.

    Args:
        data: Samples by predictors: a path, an AnnData object, a table, or what ``read`` returns.
        response: The name of one of its columns, a file, or a value for each sample.
        graph: Where the search starts: a DataFrame with the columns ``source`` and ``target``, a
            networkx graph or pairs of names. By default it has no edges.
        covariates: Sample annotations to adjust for: their names, or a DataFrame.
        fixed_graph: Fit ``graph`` as it is, with no search.
        triangulate: Add edges to ``graph`` until it is chordal.
        score: What the search lowers. rss gives steadier estimates, bic a graph worth reading.
        penalty: The cost of an edge. Cross-validation chooses among several.
        max_edges: Most edges in the graph.
        max_clique: Most predictors in a clique; by default, half the samples less the covariates.
        bootstrap: Resamples for intervals, p-values and q-values.
        bootstrap_search: Repeat the search in each resample.
        level: The level of the intervals.
        folds: Folds for the cross-validated R^2; by default none, or 5 with several penalties.
        fold_labels: Each sample's fold, in place of ``folds``.
        fold_by: Keep the samples that share this annotation together, in folds and resamples.
        choose: The penalty of least error, or the largest within its standard error.
        layer: The layer of an AnnData object or a loom file, or "raw".
        seed: Decides the folds and the resamples.
        jobs: Most threads; by default, the CPUs that the process may use.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with a label, the work done and its total.
    """
    with start_fit("glse", Options, locals()) as fitting:
        options, runtime = fitting.options, fitting.runtime
        options.check_graph_given(graph is not None)
        reading = options_for(data, layer, covariates, fold_by)
        matched, network, given_folds = load_inputs(data, response, reading, graph, fold_labels)
        warn_of_coding(str(matched.response.name), matched.responses.decisions)
        samples, genes = matched.predictors.values.axes
        adjusted = as_covariates(matched.predictors, covariates)
        groups = sample_groups(matched.predictors, fold_by)
        validates = options.validates(fold_labels is not None)
        check_memory(len(genes), options, validates, runtime)
        named = prepare(matched, adjusted, network, options)
        grouped = groups is not None or (fold_labels is not None and not options.bootstrap)
        resampled = validates or options.bootstrap > 0
        check_study(matched, adjusted, resampled=resampled, grouped=grouped, used=[fold_by])

        best, scores, validation = 0, None, {}
        if validates:
            count = options.folds or min(SWEEP_FOLDS, len(samples))
            labels = choose_folds(samples, count, given_folds, options.seed, groups)
            scores = cross_validate(named, options.penalty, labels, runtime)
            best = choose_point(scores, [np.array(options.penalty)], options.choose)
            error = scores.error[best]
            cv_r2 = 1 - error * len(samples) / named.data.total_sum_of_squares
            validation = {"folds": labels.max() + 1, "cv_error": error, "cv_r2": cv_r2}
        if options.choose != Options.choose and len(options.penalty) == 1:
            note("With one --penalty there is nothing for --choose to choose.")
        candidates = fit_each(named, options.penalty, runtime)

        chosen = candidates[best]
        selected = tables.describe(named, chosen) | validation
        _warn_if_worse_than_mean(selected, bool(adjusted.names))
        trace = tables.trace_table(named, chosen, options.score)
        return fitting.finish(
            tables.whole_model(named, chosen.graph, adjusted.names),
            Outcome(selected, trace["criterion"].iloc[-1]),
            matched.predictors.learnt | adjusted.learnt,
            take_profiles(matched.predictors, genes, matched.responses.values),
            inference=inference_table(named, chosen, samples, groups, options, runtime),
            graph=tables.partial_correlation_table(named.names, chosen.graph),
            trace=trace,
            penalties=tables.penalty_table(named, candidates, scores, best),
        )


def _warn_if_worse_than_mean(selected: dict[str, Any], adjusted: bool) -> None:
    baseline = "the covariates alone" if adjusted else "the response's mean"
    advice = "Graphical least squares estimates effects; do not use this fit to predict."
    if selected["r2"] < -1e-9:
        warn(f"The fit is worse than {baseline}: R^2 is {selected['r2']:,.2f}. {advice}")
    elif selected.get("cv_r2", 0) < 0:
        warn(
            f"On held-out samples the fit is worse than {baseline}: cross-validated R^2 "
            f"is {selected['cv_r2']:,.2f}. {advice}"
        )
