"""The best-move search over chordal graphs.

Each step adds or deletes the one edge that lowers the criterion most:

    rss:  |y - Xb|^2 + penalty * edges
    bic:  n log(det of the fitted correlations of X) + (log n + penalty) * edges

Here n is the number of samples less that of the covariates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.running.checkpoint import Arrays
from ..problem import Problem, make_problem
from .blocks import COUNTERS, MOVE, PENDING, SearchProblem, SearchState, build_store
from .chordal import Cliques, find_cliques
from .estimator import estimate
from .stepping import FINISHED, LEAST_GAIN, PAUSED, take_steps

STEPS_PER_CALL = 64  # between them X'r is computed afresh, and signals are heard
LONGEST_HISTORY = 256  # steps for which a scan bounds later gains
MEMBERS_PER_PREDICTOR = 64  # space at the start; it doubles as needed


@dataclass(frozen=True)
class SearchSettings:
    """``penalty`` is in the data's units. ``max_clique`` defaults to half the samples."""

    score: str = "rss"
    penalty: float = 0.0
    max_edges: int | None = None
    max_clique: int | None = None

    def clique_limit(self, samples: int, covariates: int = 0) -> int:
        """In predictors: the covariates lie in every clique too."""
        if self.max_clique is None:
            return max(samples // 2 - covariates, 1)
        return min(self.max_clique, samples - 1 - covariates)


class SearchResult(NamedTuple):
    """A finished search, on the scale of ``Problem``."""

    edges: np.ndarray
    coefficients: np.ndarray  # carried from step to step, never refitted
    moves: np.ndarray  # of type ``MOVE``
    scored: np.ndarray  # how many pairs of the first block were listed for scoring, in all


def search(
    data: Problem,
    start: np.ndarray,
    settings: SearchSettings,
    progress: Callable[[int], None] | None = None,
) -> SearchResult:
    """Search from the edges ``start``."""
    problem = _search_problem(data, settings)
    edges = start[~data.constant[start].any(axis=1)]
    cliques = find_cliques(len(data.x), edges)
    state = _initial_state(data, estimate(data, cliques).coefficients, len(edges))
    moves, space, counters = [], MEMBERS_PER_PREDICTOR * len(data.x), state.counters[0]
    while True:
        store, status = build_store(problem, edges, *cliques.complete_sets(), space), PAUSED
        while status == PAUSED:
            store.products[1, : len(data.x)] = data.x @ state.residual
            status = take_steps(problem, store, state)
            moves.append(state.moves[: counters["moves"]].copy())
            if progress is not None:
                progress(int(counters["step"]))
        edges, space = _edges(store.graph), len(store.bases)
        if status == FINISHED:
            break
        cliques = find_cliques(len(data.x), edges)
    return SearchResult(edges, state.coefficients, np.concatenate(moves), state.counters["scored"])


def search_bytes(predictors: int) -> int:
    """About the memory that one search needs: a correlation for each ordered pair, and more."""
    return 8 * predictors * predictors + 16_000 * predictors


def _search_problem(data: Problem, settings: SearchSettings) -> SearchProblem:
    bic = settings.score == "bic"
    size = len(data.x)
    penalty = settings.penalty if bic else float(settings.penalty) / data.total_sum_of_squares
    max_edges = size * size if settings.max_edges is None else settings.max_edges
    max_clique = settings.clique_limit(data.samples, data.learnt.rank)
    if max_clique < 2:  # the first block exists whatever this limit
        max_edges = 0
    # The copy keeps numpy from mirroring a symmetric product, which is slower than making it.
    gram = (data.x @ data.x.T.copy()).ravel()
    return SearchProblem(
        data.x, data.y, gram, data.free_samples, bic, penalty, max_edges, max_clique
    )


def _initial_state(data: Problem, coefficients: np.ndarray, edges: int) -> SearchState:
    counters = np.zeros(1, COUNTERS)
    counters["edges"], counters["level"] = edges, LEAST_GAIN
    history = min(LONGEST_HISTORY, 1 + len(data.x) // 16)
    return SearchState(
        coefficients=coefficients,
        residual=data.y - coefficients @ data.x,
        history=np.empty((history, len(data.y))),
        changes=np.empty((history + 1, 3)),
        pending=np.empty(3 * len(data.x) + 5, PENDING),
        moves=np.empty(STEPS_PER_CALL, MOVE),
        counters=counters,
    )


def _edges(graph: np.ndarray) -> np.ndarray:
    """The edges of a graph held as bits, in order, each with its lower end first."""
    sources, words = np.nonzero(graph)
    found, bits = np.nonzero((graph[sources, words, None] >> np.arange(64)) & 1)
    edges = np.column_stack([sources[found], 64 * words[found] + bits])
    return edges[edges[:, 0] < edges[:, 1]]


@dataclass(frozen=True)
class RefitProcedure:
    """How any subset of the rows of ``table`` is fitted: on the graph, or by a search from it."""

    table: np.ndarray  # samples by predictors, then the response
    covariates: np.ndarray
    edges: np.ndarray
    cliques: Cliques
    settings: SearchSettings | None  # None holds the graph fixed

    def problem(self, rows: np.ndarray | slice = slice(None)) -> Problem:
        return make_problem(self.table[rows], self.covariates[rows])

    def with_penalty(self, penalty: float) -> "RefitProcedure":
        return replace(self, settings=self.settings and replace(self.settings, penalty=penalty))

    def coefficients(self, data: Problem) -> np.ndarray:
        """In the data's units."""
        if self.settings is None:
            return data.in_data_units(estimate(data, self.cliques).coefficients)
        return data.in_data_units(search(data, self.edges, self.settings).coefficients)


class Refits(NamedTuple):
    values: np.ndarray
    constant: np.ndarray  # for each column of the table: is it constant in any subset?
    redrawn: int = 0


def ever_constant(parts: list[Arrays]) -> np.ndarray:
    return np.any([part["constant"] for part in parts], axis=0)
