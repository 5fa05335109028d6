"""``fit``: named data in, the tables of a run out."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..common.checks import Penalty, checks_keywords
from ..common.matrices.folds import assign_folds
from ..common.matrices.regression import DataLike, as_regression
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import count, note, warn
from ..common.reading.side_files.networks import NetworkLike
from ..common.reading.side_files.responses import warn_of_coding
from ..common.results.networks import graph_table
from ..common.results.result import Result
from ..common.running.fitting import Fit, Model, Outcome, start_fit
from ..common.running.machine import require_memory
from ..common.running.parallel import Progress
from . import inference
from .inputs import FittedGraph, check_data, fit_graph, starting_graph
from .options import SWEEP_FOLDS, Options
from .problem import Problem, make_problem
from .solver.chordal import find_cliques
from .solver.estimator import partial_correlations, standard_errors
from .solver.refitting import RefitProcedure
from .solver.search import SearchResult, SearchSettings, search, search_bytes
from .solver.state import MOVE
from .tables import PenaltyFit, penalty_table, trace_table
from .tuning import cross_validate, least_error, search_each


class FitContext(NamedTuple):
    """What every stage of one fit needs."""

    fitting: Fit[Options]
    names: pd.Index
    data: Problem
    start: FittedGraph
    procedure: RefitProcedure


@checks_keywords
def fit(
    data: DataLike,
    response: str | DataLike,
    *,
    graph: NetworkLike | None = None,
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
    seed: int = Options.seed,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Regress a response on every predictor by graphical least squares.

    The result has the tables ``coefficients``, ``intercepts``, ``edges``, ``inference``, ``graph``
    and ``trace``, and with several penalties ``penalties``.

    Args:
        data: Samples by predictors.
        response: The name of one of its columns, or a value for each sample.
        graph: Where the search starts: a DataFrame with the columns ``source`` and ``target``, a
            networkx graph or pairs of names. By default it has no edges.
        fixed_graph: Fit ``graph`` as it is, with no search.
        triangulate: Add edges to ``graph`` until it is chordal.
        score: What the search lowers. rss gives steadier estimates, bic a graph worth reading.
        penalty: The cost of an edge. Cross-validation chooses among several.
        max_edges: Most edges in the graph.
        max_clique: Most predictors in a clique; by default, half the samples.
        bootstrap: Resamples for intervals, p-values and q-values.
        bootstrap_search: Repeat the search in each resample.
        level: The level of the intervals.
        folds: Folds for the cross-validated R^2; by default none, or 5 with several penalties.
        seed: Decides the folds and the resamples.
        jobs: Most threads; by default, the CPUs that the process may use.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with a label, the work done and its total.
    """
    with start_fit("glse", Options, locals()) as fitting:
        fitting.options.check_graph_given(graph is not None)
        matched = as_regression(data, response)
        warn_of_coding(str(matched.response.name), matched.responses.decisions)
        predictors, outcome = matched.predictors.values, matched.response
        context = _prepare(fitting, predictors, outcome, graph)
        labels = _folds(fitting.options, context.data.samples)
        candidates = _candidates(context)
        errors = None if labels is None else _cross_validate(context, labels)
        best = 0 if errors is None else least_error(errors, fitting.options.penalty)
        chosen = candidates[best]
        selected = _describe(context, chosen)
        if labels is not None and errors is not None:
            r_squared = 1 - errors[best] * context.data.samples / context.data.total_sum_of_squares
            selected |= {"folds": labels.max() + 1, "cv_error": errors[best], "cv_r2": r_squared}
        _warn_if_worse_than_mean(selected)
        sources, targets = chosen.graph.edges.T
        weights = partial_correlations(chosen.graph.fitted, chosen.graph.edges)
        return fitting.finish(
            _model(context, chosen.graph, str(outcome.name)),
            Outcome(selected, chosen.trace["criterion"].iloc[-1]),
            matched.predictors.learnt,
            inference=_inference(context, chosen),
            graph=graph_table(context.names, sources, targets, weights),
            trace=chosen.trace,
            penalties=penalty_table(candidates, errors, best) if len(candidates) > 1 else None,
        )


def _prepare(
    fitting: Fit[Options], predictors: pd.DataFrame, y: pd.Series, graph: NetworkLike | None
) -> FitContext:
    options, names = fitting.options, predictors.columns.rename(None)
    _check_memory(fitting, len(names))
    table = np.column_stack([predictors.to_numpy(float), y.to_numpy(float)])
    data = make_problem(table)
    check_data(data, names, str(y.name))
    start = starting_graph(graph, data, names, options)
    searches = not options.fixed_graph and options.max_edges != 0
    settings = _search_settings(options, options.penalty[0]) if searches else None
    return FitContext(
        fitting, names, data, start, RefitProcedure(table, start.edges, start.cliques, settings)
    )


def _search_settings(options: Options, penalty: float) -> SearchSettings:
    return SearchSettings(options.score, penalty, options.max_edges, options.max_clique)


def _check_memory(fitting: Fit[Options], predictors: int) -> None:
    options, runtime = fitting.options, fitting.runtime
    require_memory(
        32 * options.bootstrap * predictors,
        f"--bootstrap {options.bootstrap} on {count(predictors, 'predictor')}",
        "Ask for fewer resamples.",
    )
    if options.fixed_graph or options.max_edges == 0:
        return
    repeated = options.bootstrap_search or options.folds or len(options.penalty) > 1
    at_once = runtime.jobs if repeated and runtime.cluster is None else 1
    require_memory(
        at_once * search_bytes(predictors),
        f"Searching among {count(predictors, 'predictor')}",
        "Keep fewer with --top-variable, "
        + ("or lower --jobs." if at_once > 1 else "or fit a known graph with --fixed-graph."),
    )


def _folds(options: Options, samples: int) -> np.ndarray | None:
    if options.folds is None and len(options.penalty) == 1:
        return None
    return assign_folds(samples, options.folds or min(SWEEP_FOLDS, samples), options.seed)


def _candidates(context: FitContext) -> list[PenaltyFit]:
    penalties, runtime = context.fitting.options.penalty, context.fitting.runtime
    settings = context.procedure.settings
    if settings is None:
        return [_candidate(context, penalty, None) for penalty in penalties]
    if len(penalties) > 1:
        paths = search_each(context.procedure, penalties, runtime)
        return [_candidate(context, *each) for each in zip(penalties, paths, strict=True)]

    def report(step: int) -> None:
        runtime.report("Search steps", step, 0)

    path = search(context.data, context.start.edges, settings, runtime.jobs, report)
    return [_candidate(context, settings.penalty, path)]


def _candidate(context: FitContext, penalty: float, path: SearchResult | None) -> PenaltyFit:
    graph, moves = context.start, np.empty(0, MOVE)
    if path is not None:
        cliques = find_cliques(len(context.names), path.edges)
        graph, moves = fit_graph(context.data, context.names, path.edges, cliques), path.moves
    settings = _search_settings(context.fitting.options, penalty)
    return PenaltyFit(
        penalty, graph, trace_table(context.names, context.data, context.start, moves, settings)
    )


def _cross_validate(context: FitContext, folds: np.ndarray) -> np.ndarray:
    refits = cross_validate(
        context.procedure, context.fitting.options.penalty, folds, context.fitting.runtime
    )
    _warn_if_constant(context, refits.constant, "folds")
    return refits.values


def _describe(context: FitContext, chosen: PenaltyFit) -> dict[str, Any]:
    rss = chosen.trace["rss"].iloc[-1]
    return {
        "penalty": chosen.penalty,
        "steps": len(chosen.trace) - 1,
        "edges": len(chosen.graph.edges),
        "largest_clique": len(chosen.graph.cliques.largest()),
        "rss": rss,
        "r2": 1 - rss / context.data.total_sum_of_squares,
    }


def _warn_if_worse_than_mean(selected: dict[str, Any]) -> None:
    advice = "Graphical least squares estimates effects; do not use this fit to predict."
    if selected["r2"] < -1e-9:
        warn(f"The fit is worse than the response's mean: R^2 is {selected['r2']:,.2f}. {advice}")
    elif selected.get("cv_r2", 0) < 0:
        warn(
            "On held-out samples the fit is worse than the response's mean: cross-validated R^2 "
            f"is {selected['cv_r2']:,.2f}. {advice}"
        )


def _warn_if_constant(context: FitContext, constant: np.ndarray, subsets: str) -> None:
    names = context.names[(constant & ~context.data.constant)[:-1]]
    warn_of_constant(names, "predictor", f"in some {subsets}")
    if constant[-1]:
        warn(f"The response is constant in some {subsets}, and every coefficient is 0 there.")


def _model(context: FitContext, graph: FittedGraph, response: str) -> Model:
    data = context.data
    coefficients = data.in_data_units(graph.fitted.coefficients)
    return Model(
        predictors=context.names.tolist(),
        responses=[response],
        coefficients=coefficients[:, None],
        intercepts=np.array([data.intercept(coefficients)]),
        predictor_scales=data.lengths[:-1],
        response_scales=data.lengths[-1:],
    )


def _inference(context: FitContext, chosen: PenaltyFit) -> pd.DataFrame:
    errors, estimable = standard_errors(context.data, chosen.graph.fitted)
    if not estimable:
        warn(
            "This graph fits any response exactly, so the noise cannot be estimated. se_formula "
            "takes the response's whole variance as noise, which overstates it."
        )
    return pd.DataFrame(
        {
            "predictor": context.names,
            "estimate": context.data.in_data_units(chosen.graph.fitted.coefficients),
            "se_formula": context.data.in_data_units(errors),
            **(_bootstrap(context, chosen) if context.fitting.options.bootstrap else {}),
        }
    )


def _bootstrap(context: FitContext, chosen: PenaltyFit) -> dict[str, np.ndarray]:
    options, graph = context.fitting.options, chosen.graph
    procedure = context.procedure.with_penalty(chosen.penalty)
    if not options.bootstrap_search:
        procedure = replace(procedure, edges=graph.edges, cliques=graph.cliques, settings=None)
    refits = inference.bootstrap(
        procedure, options.bootstrap, options.seed, context.fitting.runtime
    )
    _warn_if_constant(context, refits.constant, "resamples")
    redrawn = f"{count(refits.redrawn, 'resample')} could not support the graph"
    if refits.redrawn > options.bootstrap:
        warn(
            f"{redrawn}, more than the {options.bootstrap:,} that were kept. Those kept are not "
            "typical, so the intervals are in doubt; a graph with smaller cliques avoids this."
        )
    elif refits.redrawn:
        note(f"{redrawn}; others were drawn instead.")
    return inference.bootstrap_columns(refits.values, options.level)
