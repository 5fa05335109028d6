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

from . import state
from .bitsets import empty_graph
from .blocks import build_blocks
from .chordal import Cliques, find_cliques
from .estimator import estimate
from .scaling import Scaled
from .scoring import scan
from .state import Problem, Store, Walk
from .stepping import FINISHED, NEEDS_ROOM, NEEDS_SCAN, advance

STEPS_PER_CALL = 64  # between them progress is shown and signals are heard
PAIRS_WORTH_THREADS = 400_000  # fewer are scored sooner than a thread wakes
LONGEST_HISTORY = 256  # steps for which a scan bounds later gains
MEMBERS_PER_PREDICTOR = 64  # room at the start; it doubles as needed


@dataclass(frozen=True)
class Rules:
    """``penalty`` is in the data's units. ``max_clique`` defaults to half the samples."""

    score: str = "rss"
    penalty: float = 0.0
    max_edges: int | None = None
    max_clique: int | None = None

    def clique_limit(self, samples: int) -> int:
        return samples // 2 if self.max_clique is None else min(self.max_clique, samples - 1)


class Path(NamedTuple):
    """A finished search, on the scale of ``Scaled``."""

    edges: np.ndarray
    coefficients: np.ndarray  # carried from step to step, never refitted
    moves: np.ndarray  # of type ``state.MOVE``
    scored: np.ndarray  # how many pairs were scored, in all


def search(
    data: Scaled,
    start: np.ndarray,
    rules: Rules,
    jobs: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Path:
    """Search from the edges ``start``. The path is the same for any number of ``jobs``."""
    problem = _problem(data, rules)
    edges = start[~data.constant[start].any(axis=1)]
    cliques = find_cliques(len(data.x), edges)
    walk = _new_walk(data, estimate(data, cliques).coefficients, len(edges))
    store = _build(problem, _new_store(len(data.x)), edges, cliques)
    moves = []
    with ThreadPoolExecutor(jobs) as pool:
        while True:
            if len(walk.due) < len(store.members):
                walk = walk._replace(due=np.empty(len(store.members), state.DUE))
            status = advance(problem, store, walk, PAIRS_WORTH_THREADS * (1 if jobs > 1 else 50))
            clock = walk.clock[0]
            moves.append(walk.moves[: clock["moves"]].copy())
            if status == FINISHED:
                break
            if status == NEEDS_SCAN:
                parts = np.array_split(walk.due[: clock["due"]], jobs)
                others = [
                    pool.submit(scan, problem, store, due, clock["step"]) for due in parts[1:]
                ]
                scan(problem, store, parts[0], clock["step"])
                for other in others:
                    other.result()
            elif status == NEEDS_ROOM:
                edges = _edges(store.graph)
                store = _build(problem, store, edges, find_cliques(len(data.x), edges))
            if progress is not None:
                progress(int(clock["step"]))
    return Path(_edges(store.graph), walk.coefficients, np.concatenate(moves), walk.clock["scored"])


def search_bytes(predictors: int) -> int:
    """About the memory that one search needs: a correlation for each ordered pair, and more."""
    return 8 * predictors * predictors + 16_000 * predictors


def _problem(data: Scaled, rules: Rules) -> Problem:
    bic = rules.score == "bic"
    size = len(data.x)
    penalty = rules.penalty if bic else float(rules.penalty) / data.total
    max_edges = size * size if rules.max_edges is None else rules.max_edges
    max_clique = rules.clique_limit(data.samples)
    if max_clique < 2:  # the first block exists whatever this limit
        max_edges = 0
    return Problem(data.x, data.y, data.samples, bic, penalty, max_edges, max_clique)


def _new_walk(data: Scaled, coefficients: np.ndarray, edges: int) -> Walk:
    clock = np.zeros(1, state.CLOCK)
    clock["edges"] = edges
    history = min(LONGEST_HISTORY, 1 + len(data.x) // 16)
    return Walk(
        coefficients=coefficients,
        residual=data.y - coefficients @ data.x,
        history=np.empty((history, len(data.y))),
        due=np.empty(0, state.DUE),
        moves=np.empty(STEPS_PER_CALL, state.MOVE),
        clock=clock,
    )


def _new_store(size: int) -> Store:
    members = MEMBERS_PER_PREDICTOR * size
    return Store(
        graph=empty_graph(size),
        blocks=np.empty(2 * size + 4, state.BLOCK),
        bases=np.empty(members, np.int64),
        members=np.empty(members, state.MEMBER),
        labels=np.empty(members, np.int64),
        products=np.empty((2, members)),
        tables=np.empty(size * size + 16 * members),
        usage=np.zeros(1, state.USAGE),
    )


def _build(problem: Problem, store: Store, edges: np.ndarray, cliques: Cliques) -> Store:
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


def _doubled(store: Store) -> Store:
    """A store with twice the room beyond the first block, which alone is carried over."""
    size, members = len(store.graph), 2 * len(store.members)
    larger = store._replace(
        bases=np.empty(members, np.int64),
        members=np.empty(members, state.MEMBER),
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
