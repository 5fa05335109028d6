"""The result tables, with names and in the data's units."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..common.matrices.scaling import to_data_units
from ..common.results.networks import graph_table
from ..common.running.cross_validation import Scores
from ..common.running.fitting import Model
from .inputs import FittedGraph, NamedProblem
from .solver.blocks import ADD
from .solver.estimator import log_determinant, partial_correlations
from .tuning import PenaltyFit


def whole_model(named: NamedProblem, graph: FittedGraph, covariates: list[str]) -> Model:
    learnt, (x, y) = named.data.learnt, named.data.scales
    estimates = to_data_units(graph.fitted.coefficients[:, None], x, y)
    model = Model(named.names.tolist(), [named.response], *estimates, x.lengths, y.lengths)
    return model.adjusted(covariates, learnt.covariate_means, *np.hsplit(learnt.slopes, [-1]))


def describe(named: NamedProblem, chosen: PenaltyFit) -> dict[str, Any]:
    rss = _rss(named, chosen)[-1]
    return {
        "penalty": chosen.penalty,
        "steps": len(chosen.moves),
        "edges": len(chosen.graph.edges),
        "largest_clique": len(chosen.graph.cliques.largest()),
        "rss": rss,
        "r2": 1 - rss / named.data.total_sum_of_squares,
    }


def _rss(named: NamedProblem, fit: PenaltyFit) -> np.ndarray:
    """At the start, and after each move."""
    data = named.data
    first = np.sum((data.y - named.start.fitted.coefficients @ data.x) ** 2)
    return data.total_sum_of_squares * np.append(first, fit.moves["rss"])


def partial_correlation_table(names: pd.Index, graph: FittedGraph) -> pd.DataFrame:
    sources, targets = graph.edges.T
    return graph_table(names, sources, targets, partial_correlations(graph.fitted, graph.edges))


def trace_table(named: NamedProblem, fit: PenaltyFit, score: str) -> pd.DataFrame:
    """One row for the start, and one for each move."""
    names, moves, start_edges = named.names, fit.moves, len(named.start.edges)
    edges = np.cumsum([start_edges, *moves["action"]])
    rss = _rss(named, fit)
    criterion = rss + fit.penalty * edges
    if score == "bic":
        first = named.data.free_samples * log_determinant(named.start.fitted)
        first += (math.log(named.data.free_samples) + fit.penalty) * start_edges
        criterion = np.cumsum([first, *-moves["gain"]])
    columns = {
        "step": np.arange(len(edges)),
        "action": ["start", *("add" if each == ADD else "delete" for each in moves["action"])],
        "source": pd.Series([None, *names[moves["source"]]], dtype=names.dtype),
        "target": pd.Series([None, *names[moves["target"]]], dtype=names.dtype),
        "edges": edges,
        "rss": rss,
        "criterion": criterion,
    }
    return pd.DataFrame(columns)


def penalty_table(
    named: NamedProblem, candidates: list[PenaltyFit], scores: Scores | None, best: int
) -> pd.DataFrame | None:
    if scores is None or len(candidates) == 1:
        return None
    columns = {
        "penalty": [each.penalty for each in candidates],
        "edges": [len(each.graph.edges) for each in candidates],
        "rss": [_rss(named, each)[-1] for each in candidates],
        "cv_error": scores.error,
        "selected": np.arange(len(candidates)) == best,
        "standard_error": scores.standard_error,
    }
    return pd.DataFrame(columns)
