"""The best-move search over chordal graphs.

Each step adds or deletes the one edge that lowers the criterion most:

    rss:  |y - Xb|^2 + penalty * edges
    bic:  n log(det of the fitted correlations of X) + (log n + penalty) * edges
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from .bitsets import empty_graph
from .blocks import build_blocks
from .chordal import Cliques, find_cliques
from .estimator import estimate
from .scoring import score_moves
from .state import (
    BLOCK,
    COUNTERS,
    MEMBER,
    MOVE,
    PENDING,
    USAGE,
    BlockStore,
    SearchProblem,
    SearchState,
)
from .stepping import FINISHED, NEEDS_SCAN, STORE_FULL, take_steps

STEPS_PER_CALL = 64  # between them progress is shown and signals are heard
PAIRS_WORTH_THREADS = 400_000  # fewer are scored sooner than a thread wakes
LONGEST_HISTORY = 256  # steps for which a scan bounds later gains
MEMBERS_PER_PREDICTOR = 64  # space at the start; it doubles as needed


@dataclass(frozen=True)
class SearchSettings:
    """``penalty`` is in the data's units. ``max_clique`` defaults to half the samples."""

    score: str = "rss"
    penalty: float = 0.0
    max_edges: int | None = None
    max_clique: int | None = None

    def clique_limit(self, samples: int) -> int:
        return samples // 2 if self.max_clique is None else min(self.max_clique, samples - 1)


class SearchResult(NamedTuple):
    """A finished search, on the scale of ``Problem``."""

    edges: np.ndarray
    coefficients: np.ndarray  # carried from step to step, never refitted
    moves: np.ndarray  # of type ``MOVE``
    scored: np.ndarray  # how many pairs were scored, in all


def search(
    data: Problem,
    start: np.ndarray,
    settings: SearchSettings,
    jobs: int = 1,
    progress: Callable[[int], None] | None = None,
) -> SearchResult:
    """Search from the edges ``start``. The path is the same for any number of ``jobs``."""
    problem = _search_problem(data, settings)
    edges = start[~data.constant[start].any(axis=1)]
    cliques = find_cliques(len(data.x), edges)
    state = _initial_state(data, estimate(data, cliques).coefficients, len(edges))
    store = _rebuild_store(problem, _new_store(len(data.x)), edges, cliques)
    moves = []
    with ThreadPoolExecutor(jobs) as pool:
        while True:
            if len(state.pending) < len(store.members):
                state = state._replace(pending=np.empty(len(store.members), PENDING))
            status = take_steps(
                problem, store, state, PAIRS_WORTH_THREADS * (1 if jobs > 1 else 50)
            )
            counters = state.counters[0]
            moves.append(state.moves[: counters["moves"]].copy())
            if status == FINISHED:
                break
            if status == NEEDS_SCAN:
                parts = np.array_split(state.pending[: counters["pending"]], jobs)
                others = [
                    pool.submit(score_moves, problem, store, pending, counters["step"])
                    for pending in parts[1:]
                ]
                score_moves(problem, store, parts[0], counters["step"])
                for other in others:
                    other.result()
            elif status == STORE_FULL:
                edges = _edges(store.graph)
                store = _rebuild_store(problem, store, edges, find_cliques(len(data.x), edges))
            if progress is not None:
                progress(int(counters["step"]))
    return SearchResult(
        _edges(store.graph), state.coefficients, np.concatenate(moves), state.counters["scored"]
    )


def search_bytes(predictors: int) -> int:
    """About the memory that one search needs: a correlation for each ordered pair, and more."""
    return 8 * predictors * predictors + 16_000 * predictors


def _search_problem(data: Problem, settings: SearchSettings) -> SearchProblem:
    bic = settings.score == "bic"
    size = len(data.x)
    penalty = settings.penalty if bic else float(settings.penalty) / data.total_sum_of_squares
    max_edges = size * size if settings.max_edges is None else settings.max_edges
    max_clique = settings.clique_limit(data.samples)
    if max_clique < 2:  # the first block exists whatever this limit
        max_edges = 0
    return SearchProblem(data.x, data.y, data.samples, bic, penalty, max_edges, max_clique)


def _initial_state(data: Problem, coefficients: np.ndarray, edges: int) -> SearchState:
    counters = np.zeros(1, COUNTERS)
    counters["edges"] = edges
    history = min(LONGEST_HISTORY, 1 + len(data.x) // 16)
    return SearchState(
        coefficients=coefficients,
        residual=data.y - coefficients @ data.x,
        history=np.empty((history, len(data.y))),
        pending=np.empty(0, PENDING),
        moves=np.empty(STEPS_PER_CALL, MOVE),
        counters=counters,
    )


def _new_store(size: int) -> BlockStore:
    members = MEMBERS_PER_PREDICTOR * size
    return BlockStore(
        graph=empty_graph(size),
        blocks=np.empty(2 * size + 4, BLOCK),
        bases=np.empty(members, np.int64),
        members=np.empty(members, MEMBER),
        labels=np.empty(members, np.int64),
        products=np.empty((2, members)),
        tables=np.empty(size * size + 16 * members),
        usage=np.zeros(1, USAGE),
    )


def _rebuild_store(
    problem: SearchProblem, store: BlockStore, edges: np.ndarray, cliques: Cliques
) -> BlockStore:
    """Lay out the blocks of a graph with no gaps, in a store that they fill by half at most."""
    size = len(store.graph)
    sets, ends = _complete_sets(cliques)
    while True:
        usage = store.usage[0]
        if usage["blocks"]:  # keep the first block: its correlations are costly and still true
            store.usage[0] = (1, 0, size, size * size, 0)
        build_blocks(problem, store, edges, sets, ends)
        taken = max(
            max(usage["members"], usage["bases"]) / len(store.members),
            (usage["tables"] - size * size) / (len(store.tables) - size * size),
        )
        if not usage["overflowed"] and taken <= 0.5:
            return store
        store = _doubled(store)


def _doubled(store: BlockStore) -> BlockStore:
    """A store with twice the space beyond the first block, which alone is carried over."""
    size, members = len(store.graph), 2 * len(store.members)
    larger = store._replace(
        bases=np.empty(members, np.int64),
        members=np.empty(members, MEMBER),
        labels=np.empty(members, np.int64),
        products=np.empty((2, members)),
        tables=np.empty(2 * len(store.tables) - size * size),
    )
    larger.members[:size] = store.members[:size]
    larger.labels[:size] = store.labels[:size]
    larger.products[:, :size] = store.products[:, :size]
    larger.tables[: size * size] = store.tables[: size * size]
    return larger


def _complete_sets(cliques: Cliques) -> tuple[np.ndarray, np.ndarray]:
    """The distinct non-empty separators and the cliques with an edge, end to end."""
    vertices, starts, shared = (part.tolist() for part in cliques)
    sets: dict[tuple[int, ...], None] = {}
    for start, stop, width in zip(starts, starts[1:], shared, strict=False):
        if stop - start > 1:
            sets[tuple(vertices[start:stop])] = None
        if width:
            sets[tuple(sorted(vertices[start : start + width]))] = None
    flat = [vertex for each in sets for vertex in each]
    return np.array(flat, dtype=np.int64), np.cumsum([0, *map(len, sets)], dtype=np.int64)


def _edges(graph: np.ndarray) -> np.ndarray:
    """The edges of a graph held as bits, in order, each with its lower end first."""
    sources, words = np.nonzero(graph)
    found, bits = np.nonzero((graph[sources, words, None] >> np.arange(64)) & 1)
    edges = np.column_stack([sources[found], 64 * words[found] + bits])
    return edges[edges[:, 0] < edges[:, 1]]
