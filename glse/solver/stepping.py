"""The kernel that takes the search's steps."""

from typing import Any

import numpy as np

from ...common.numerics.compiled import LEAF, kernel
from ...common.numerics.vectors import add_multiple, dot
from .blocks import row_start, toggle_edge
from .scoring import LEAST_GAIN, list_pending, move_weights, score_moves
from .state import ABSENT, BlockStore, SearchProblem, SearchState

FINISHED, PAUSED, NEEDS_SCAN, STORE_FULL = range(4)


@kernel(**LEAF)
def _best_pending(
    problem: SearchProblem, store: BlockStore, pending: np.ndarray
) -> tuple[int, float]:
    """The scanned member with the best move, or ABSENT if none is good enough, and the gain."""
    best, best_gain = ABSENT, LEAST_GAIN
    for index in range(len(pending)):
        block = store.blocks[pending[index].block]
        member = store.members[block.first + pending[index].member]
        gain = member.gain - block.action * problem.penalty
        if member.partner != ABSENT and gain > best_gain:
            best, best_gain = index, gain
    return best, best_gain


@kernel(**LEAF)
def _apply_move(
    x: np.ndarray, store: BlockStore, state: SearchState, block: Any, ends: tuple[int, int]
) -> None:
    """Change the coefficients and the residual by the move between two members."""
    rows = row_start(block, ends[0]), row_start(block, ends[1])
    weights = move_weights(
        store.tables[rows[0] + block.width + ends[1]],
        store.products[0, block.first + ends[0]],
        store.products[0, block.first + ends[1]],
    )
    for place in range(block.width + 2):
        if place < block.width:
            vertex = store.bases[block.base + place]
            change = weights[0] * store.tables[rows[0] + place]
            change += weights[1] * store.tables[rows[1] + place]
        else:
            member = store.members[block.first + ends[place - block.width]]
            vertex, change = member.vertex, weights[place - block.width] * member.own_weight
        state.coefficients[vertex] += change
        add_multiple(state.residual, -change, x[vertex])


@kernel
def take_steps(
    problem: SearchProblem, store: BlockStore, state: SearchState, most_pairs: int
) -> int:
    """Take steps until ``state.moves`` is full or the caller is needed, and say which.

    A step with more than ``most_pairs`` pairs to score returns NEEDS_SCAN. The caller then scans
    the members in ``state.pending``, on as many threads as it likes, and calls again.
    """
    counters = state.counters[0]
    counters.moves = 0
    while counters.moves < len(state.moves):
        if counters.pending == 0:
            pairs = list_pending(problem, store, state)
            counters.scored += pairs
            if pairs > most_pairs:
                return NEEDS_SCAN
            score_moves(problem, store, state.pending[: counters.pending], counters.step)
        best, gain = _best_pending(problem, store, state.pending[: counters.pending])
        if best == ABSENT:
            return FINISHED
        block, index = store.blocks[state.pending[best].block], state.pending[best].member
        member = store.members[block.first + index]
        other = store.members[block.first + member.partner].vertex
        _apply_move(problem.x, store, state, block, (index, member.partner))
        move = state.moves[counters.moves]
        move.source, move.target = min(member.vertex, other), max(member.vertex, other)
        move.action, move.gain, move.rss = block.action, gain, dot(state.residual, state.residual)
        counters.edges += block.action
        counters.step += 1
        counters.moves += 1
        counters.pending = 0
        toggle_edge(problem, store, move.source, move.target)
        if store.usage[0].overflowed:
            return STORE_FULL
    return PAUSED
