"""The result tables, with names and in the data's units."""

import math

import numpy as np
import pandas as pd

from .inputs import FittedGraph
from .problem import Problem
from .solver.estimator import log_determinant, partial_correlations
from .solver.search import SearchSettings
from .solver.state import ADD


def trace_table(
    names: pd.Index, data: Problem, start: FittedGraph, moves: np.ndarray, settings: SearchSettings
) -> pd.DataFrame:
    """One row for the start, and one for each move."""
    fitted, start_edges = start.fitted, len(start.edges)
    edges = np.cumsum([start_edges, *moves["action"]])
    rss = data.total_sum_of_squares * np.append(
        np.sum((data.y - fitted.coefficients @ data.x) ** 2), moves["rss"]
    )
    criterion = rss + settings.penalty * edges
    if settings.score == "bic":
        first = data.samples * log_determinant(fitted)
        first += (math.log(data.samples) + settings.penalty) * start_edges
        criterion = np.cumsum([first, *-moves["gain"]])
    return pd.DataFrame(
        {
            "step": np.arange(len(edges)),
            "action": ["start", *("add" if each == ADD else "delete" for each in moves["action"])],
            "source": pd.Series([None, *names[moves["source"]]], dtype=names.dtype),
            "target": pd.Series([None, *names[moves["target"]]], dtype=names.dtype),
            "edges": edges,
            "rss": rss,
            "criterion": criterion,
        }
    )


def graph_table(names: pd.Index, graph: FittedGraph) -> pd.DataFrame:
    """Strongest partial correlation first."""
    weights = partial_correlations(graph.fitted, graph.edges)
    order = np.argsort(-np.abs(weights), kind="stable")
    sources, targets = graph.edges[order].T
    return pd.DataFrame(
        {"source": names[sources], "target": names[targets], "weight": weights[order]}
    )
