"""``fit``: named data in, the tables of a run out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common.matrices.folds import assign_folds
from ..common.matrices.regression import as_regression
from ..common.messages import count, note, quoted, warn
from ..common.results.result import Result
from ..common.running.fitting import Fit, Model, Outcome, start_fit
from ..common.running.machine import require_memory
from .inference import bootstrap, bootstrap_columns
from .inputs import FittedGraph, check_data, fit_graph, starting_graph
from .options import SWEEP_FOLDS, Options
from .problem import Problem, make_problem
from .solver.chordal import find_cliques
from .solver.estimator import standard_errors
from .solver.refitting import RefitProcedure
from .solver.search import SearchResult, SearchSettings, search, search_bytes
from .solver.state import MOVE
from .tables import graph_table, trace_table
from .tuning import cross_validate, search_each


class FitContext(NamedTuple):
    """What every stage of one fit needs."""

    fitting: Fit[Options]
    names: pd.Index
    data: Problem
    start: FittedGraph
    procedure: RefitProcedure


class PenaltyFit(NamedTuple):
    """Where the search with one penalty ends."""

    penalty: float
    graph: FittedGraph
    trace: pd.DataFrame


def fit(data: Any, response: Any, *, graph: Any = None, **options: Any) -> Result:
    """Regress a response on every predictor by graphical least squares.

    ``data`` is samples by predictors, and ``response`` the name of one of its columns or a Series.
    ``graph`` is where the search starts, or with ``fixed_graph=True`` the graph to fit: a DataFrame
    with the columns ``source`` and ``target``, a networkx graph or a list of pairs of names.

    The options are the command's flags: ``fixed_graph``, ``triangulate``, ``score``, ``penalty``,
    ``max_edges``, ``max_clique``, ``bootstrap``, ``bootstrap_search``, ``level``, ``folds``,
    ``seed``, ``jobs`` and ``scheduler``. The result has the tables ``coefficients``,
    ``intercepts``, ``edges``, ``inference``, ``graph`` and ``trace``, and after a sweep
    ``penalties``.
    """
    with start_fit("glse", Options, options) as fitting:
        fitting.options.check_graph_given(graph is not None)
        matched = as_regression(data, response)
        predictors, outcome = matched.predictors.values, matched.response
        task = _prepare(fitting, predictors, outcome, graph)
        folds = _folds(fitting.options, task.data.samples)
        candidates = _candidates(task)
        errors = None if folds is None else _cross_validate(task, folds)
        best = 0 if errors is None else _least_error(errors, fitting.options.penalty)
        chosen = candidates[best]
        selected = _describe(task, chosen)
        if folds is not None and errors is not None:
            r_squared = 1 - errors[best] * task.data.samples / task.data.total_sum_of_squares
            selected |= {"folds": folds.max() + 1, "cv_error": errors[best], "cv_r2": r_squared}
        _warn_if_worse_than_mean(selected)
        return fitting.finish(
            _model(task, chosen.graph, str(outcome.name)),
            Outcome(selected, chosen.trace["criterion"].iloc[-1]),
            matched.predictors.learnt,
            inference=_inference(task, chosen),
            graph=graph_table(task.names, chosen.graph),
            trace=chosen.trace,
            penalties=_penalty_table(candidates, errors, best) if len(candidates) > 1 else None,
        )


def _prepare(
    fitting: Fit[Options], predictors: pd.DataFrame, y: pd.Series, graph: Any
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


def _candidates(task: FitContext) -> list[PenaltyFit]:
    penalties, runtime = task.fitting.options.penalty, task.fitting.runtime
    settings = task.procedure.settings
    if settings is None:
        return [_candidate(task, penalty, None) for penalty in penalties]
    if len(penalties) > 1:
        paths = search_each(task.procedure, penalties, runtime)
        return [_candidate(task, *each) for each in zip(penalties, paths, strict=True)]

    def report(step: int) -> None:
        runtime.report("Search steps", step, 0)

    path = search(task.data, task.start.edges, settings, runtime.jobs, report)
    return [_candidate(task, settings.penalty, path)]


def _candidate(task: FitContext, penalty: float, path: SearchResult | None) -> PenaltyFit:
    graph, moves = task.start, np.empty(0, MOVE)
    if path is not None:
        cliques = find_cliques(len(task.names), path.edges)
        graph, moves = fit_graph(task.data, task.names, path.edges, cliques), path.moves
    settings = _search_settings(task.fitting.options, penalty)
    return PenaltyFit(
        penalty, graph, trace_table(task.names, task.data, task.start, moves, settings)
    )


def _cross_validate(task: FitContext, folds: np.ndarray) -> np.ndarray:
    refits = cross_validate(
        task.procedure, task.fitting.options.penalty, folds, task.fitting.runtime
    )
    _warn_if_constant(task, refits.constant, "folds")
    return refits.values


def _least_error(errors: np.ndarray, penalties: tuple[float, ...]) -> int:
    """Of penalties that do equally well, the largest."""
    return min(range(len(errors)), key=lambda index: (errors[index], -penalties[index]))


def _describe(task: FitContext, chosen: PenaltyFit) -> dict[str, Any]:
    rss = chosen.trace["rss"].iloc[-1]
    return {
        "penalty": chosen.penalty,
        "steps": len(chosen.trace) - 1,
        "edges": len(chosen.graph.edges),
        "largest_clique": len(chosen.graph.cliques.largest()),
        "rss": rss,
        "r2": 1 - rss / task.data.total_sum_of_squares,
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


def _warn_if_constant(task: FitContext, constant: np.ndarray, subsets: str) -> None:
    names = task.names[(constant & ~task.data.constant)[:-1]]
    if len(names):
        warn(
            f"{count(len(names), 'predictor is', 'predictors are')} constant in some {subsets}, "
            f"with coefficient 0 there: {quoted(names)}."
        )
    if constant[-1]:
        warn(f"The response is constant in some {subsets}, and every coefficient is 0 there.")


def _model(task: FitContext, graph: FittedGraph, response: str) -> Model:
    data = task.data
    coefficients = data.in_data_units(graph.fitted.coefficients)
    return Model(
        predictors=task.names.tolist(),
        responses=[response],
        coefficients=coefficients[:, None],
        intercepts=np.array([data.intercept(coefficients)]),
        predictor_scales=data.lengths[:-1],
        response_scales=data.lengths[-1:],
    )


def _inference(task: FitContext, chosen: PenaltyFit) -> pd.DataFrame:
    errors, estimable = standard_errors(task.data, chosen.graph.fitted)
    if not estimable:
        warn(
            "This graph fits any response exactly, so the noise cannot be estimated. se_formula "
            "takes the response's whole variance as noise, which overstates it."
        )
    return pd.DataFrame(
        {
            "predictor": task.names,
            "estimate": task.data.in_data_units(chosen.graph.fitted.coefficients),
            "se_formula": task.data.in_data_units(errors),
            **(_bootstrap(task, chosen) if task.fitting.options.bootstrap else {}),
        }
    )


def _bootstrap(task: FitContext, chosen: PenaltyFit) -> dict[str, np.ndarray]:
    options, graph = task.fitting.options, chosen.graph
    procedure = task.procedure.with_penalty(chosen.penalty)
    if not options.bootstrap_search:
        procedure = replace(procedure, edges=graph.edges, cliques=graph.cliques, settings=None)
    refits = bootstrap(procedure, options.bootstrap, options.seed, task.fitting.runtime)
    _warn_if_constant(task, refits.constant, "resamples")
    redrawn = f"{count(refits.redrawn, 'resample')} could not support the graph"
    if refits.redrawn > options.bootstrap:
        warn(
            f"{redrawn}, more than the {options.bootstrap:,} that were kept. Those kept are not "
            "typical, so the intervals are in doubt; a graph with smaller cliques avoids this."
        )
    elif refits.redrawn:
        note(f"{redrawn}; others were drawn instead.")
    return bootstrap_columns(refits.values, options.level)


def _penalty_table(
    candidates: list[PenaltyFit], errors: np.ndarray | None, best: int
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "penalty": [each.penalty for each in candidates],
            "edges": [len(each.graph.edges) for each in candidates],
            "rss": [each.trace["rss"].iloc[-1] for each in candidates],
            "cv_error": errors,
            "selected": np.arange(len(candidates)) == best,
        }
    )
