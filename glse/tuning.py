"""The choice of the penalty: a search with each, and its cross-validated error."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.matrices.scaling import warn_of_constant
from ..common.messages import warn
from ..common.running.checkpoint import Arrays
from ..common.running.cross_validation import Scores, score_folds
from ..common.running.parallel import Runtime, parallel_map
from .inputs import FittedGraph, NamedProblem, fit_graph
from .problem import Problem
from .solver.blocks import MOVE
from .solver.chordal import find_cliques
from .solver.estimator import SingularCliqueError
from .solver.search import RefitProcedure, SearchResult, SearchSettings, ever_constant, search


class PenaltyFit(NamedTuple):
    """Where the search with one penalty ends, and how it got there."""

    penalty: float
    graph: FittedGraph
    moves: np.ndarray


def fit_each(
    named: NamedProblem, penalties: tuple[float, ...], runtime: Runtime
) -> list[PenaltyFit]:
    settings = named.procedure.settings
    if settings is None:
        return [PenaltyFit(penalty, named.start, np.empty(0, MOVE)) for penalty in penalties]

    def finish(penalty: float, path: SearchResult) -> PenaltyFit:
        cliques = find_cliques(len(named.names), path.edges)
        graph = fit_graph(named.data, named.names, path.edges, cliques)
        return PenaltyFit(penalty, graph, path.moves)

    if len(penalties) == 1:
        report = partial(runtime.report, "Search steps", total=0)
        return [finish(*penalties, search(named.data, named.start.edges, settings, report))]
    parts = parallel_map(_search_all_rows, penalties, named.procedure, runtime, "Penalties")
    return [finish(each, SearchResult(**part)) for each, part in zip(penalties, parts, strict=True)]


def _search_all_rows(procedure: RefitProcedure, penalty: float) -> Arrays:
    settings = replace(procedure.settings or SearchSettings(), penalty=penalty)
    return search(procedure.problem(), procedure.edges, settings)._asdict()


def cross_validate(
    named: NamedProblem, penalties: tuple[float, ...], folds: np.ndarray, runtime: Runtime
) -> Scores:
    """For each penalty, the mean squared error of predictions from the other folds."""
    tasks = [(penalty, fold) for penalty in penalties for fold in range(folds.max() + 1)]
    parts = parallel_map(_hold_out, tasks, (named.procedure, folds), runtime, "Folds")
    warn_if_constant(named.names, named.data, ever_constant(parts), "folds")
    losses = np.array([part["error"] for part in parts]).reshape(len(penalties), -1).T
    unit = named.data.total_sum_of_squares  # so that no square of a loss overflows
    return Scores(*(unit * each for each in score_folds(losses / unit, folds)))


def _hold_out(shared: tuple[RefitProcedure, np.ndarray], task: tuple[float, int]) -> Arrays:
    (procedure, folds), (penalty, fold) = shared, task
    data, rows = procedure.problem(folds != fold), folds == fold
    try:
        coefficients = procedure.with_penalty(penalty).coefficients(data)
    except SingularCliqueError:
        raise InputError(
            f"Fold {fold + 1} leaves {data.samples} samples, and they cannot support the given "
            f"graph, whose largest clique has {len(procedure.cliques.largest())} predictors. "
            "Use more --folds, or a graph with smaller cliques."
        ) from None
    held_out = data.learnt.residuals(procedure.table[rows], procedure.covariates[rows])
    errors = held_out[:, -1] - held_out[:, :-1] @ coefficients
    return {"error": np.array(errors @ errors), "constant": data.constant}


def warn_if_constant(names: pd.Index, data: Problem, constant: np.ndarray, subsets: str) -> None:
    warn_of_constant(names[(constant & ~data.constant)[:-1]], "predictor", f"in some {subsets}")
    if constant[-1]:
        warn(f"The response is constant in some {subsets}, and every coefficient is 0 there.")
