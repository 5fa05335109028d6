"""The result tables, with names and in the data's units."""

import math

import numpy as np
import pandas as pd

from ..common.numerics.statistics import benjamini_hochberg
from .estimator import log_determinant, partial_correlations
from .inputs import Graph
from .scaling import Scaled
from .search import Rules
from .state import ADD


def trace_table(
    names: pd.Index, data: Scaled, start: Graph, moves: np.ndarray, rules: Rules
) -> pd.DataFrame:
    """One row for the start, and one for each move."""
    fitted, start_edges = start.fitted, len(start.edges)
    edges = np.cumsum([start_edges, *moves["action"]])
    rss = data.total * np.append(np.sum((data.y - fitted.coefficients @ data.x) ** 2), moves["rss"])
    criterion = rss + rules.penalty * edges
    if rules.score == "bic":
        first = data.samples * log_determinant(fitted)
        first += (math.log(data.samples) + rules.penalty) * start_edges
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


def graph_table(names: pd.Index, graph: Graph) -> pd.DataFrame:
    """Strongest partial correlation first."""
    weights = partial_correlations(graph.fitted, graph.edges)
    order = np.argsort(-np.abs(weights), kind="stable")
    sources, targets = graph.edges[order].T
    return pd.DataFrame(
        {"source": names[sources], "target": names[targets], "weight": weights[order]}
    )


def bootstrap_columns(estimates: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Percentile intervals and two-sided p-values, from resamples by predictors."""
    lower, upper = np.quantile(estimates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    tail = np.minimum((estimates <= 0).sum(axis=0), (estimates >= 0).sum(axis=0))
    p_values = np.minimum(2 * (tail + 1) / (len(estimates) + 1), 1.0)
    return {
        "se_bootstrap": estimates.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
        "p_value": p_values,
        "q_value": benjamini_hochberg(p_values),
    }
