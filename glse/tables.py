"""The result tables, with names and in the data's units."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from .inputs import FittedGraph
from .problem import Problem
from .solver.estimator import log_determinant
from .solver.search import SearchSettings
from .solver.state import ADD


class PenaltyFit(NamedTuple):
    """Where the search with one penalty ends."""

    penalty: float
    graph: FittedGraph
    trace: pd.DataFrame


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


def penalty_table(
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
