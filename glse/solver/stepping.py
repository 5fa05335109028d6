"""The kernel that takes the search's steps."""

from typing import Any

from ...common.numerics.compiled import LEAF, int64, kernel
from ...common.numerics.vectors import add_multiple, dot
from .blocks import row_start, toggle_edge
from .bounds import list_pending
from .scoring import best_partner, score_moves
from .state import ABSENT, BlockStore, SearchProblem, SearchState

FINISHED, PAUSED, STORE_FULL = range(3)
LEAST_GAIN = 1e-9  # of the response's sum of squares for rss, and of the score itself for bic
LEVEL_SHARE = 0.95  # a step first looks for this share of the last one's gain


@kernel(**LEAF)
def _best_scan(problem: SearchProblem, store: BlockStore, state: SearchState) -> tuple[int, float]:
    """This step's scan with the best move, or ABSENT if none is good enough, and the gain."""
    best, best_gain = ABSENT, LEAST_GAIN
    for index in range(state.counters[0].pending):
        scan = store.scans[state.pending[index].scan]
        gain = scan.gain - scan.action * problem.penalty
        if scan.step == state.counters[0].step and gain > best_gain:
            best, best_gain = state.pending[index].scan, gain
    return best, best_gain


@kernel(**LEAF)
def _apply_move(
    problem: SearchProblem, store: BlockStore, state: SearchState, block: Any, ends: tuple[int, int]
) -> None:
    """Change the coefficients, the residual and X'r by the move between two members."""
    rows = row_start(block, ends[0]), row_start(block, ends[1])
    size = len(problem.x)
    correlation = (
        store.tables[rows[0] + block.width + ends[1]]
        if block.width
        else problem.gram[ends[0] * size + ends[1]]
    )
    one, other = store.products[0, block.first + ends[0]], store.products[0, block.first + ends[1]]
    factor = correlation / (1.0 - correlation * correlation)
    weights = factor * (correlation * one - other), factor * (correlation * other - one)
    for place in range(block.width + 2):
        if place < block.width:
            vertex = store.bases[block.base + place]
            change = weights[0] * store.tables[rows[0] + place]
            change += weights[1] * store.tables[rows[1] + place]
        else:
            member = store.members[block.first + ends[place - block.width]]
            vertex, change = member.vertex, weights[place - block.width] * member.own_weight
        state.coefficients[vertex] += change
        add_multiple(state.residual, -change, problem.x[vertex])
        add_multiple(store.products[1, :size], -change, problem.gram[vertex * size :])


@kernel
def take_steps(problem: SearchProblem, store: BlockStore, state: SearchState) -> int:
    """Take steps until their number divides by ``len(state.moves)`` or the caller is needed."""
    counters = state.counters[0]
    counters.moves = 0
    while True:
        counters.scored += list_pending(problem, store, state) * len(problem.x)
        score_moves(problem, store, state.pending[: counters.pending], counters.step)
        best, gain = _best_scan(problem, store, state)
        if gain < counters.level:  # a better move may lie below the level
            counters.level = max(gain, 0.25 * counters.level)
            continue
        if best == ABSENT:
            return FINISHED
        block, member = store.blocks[max(best - len(problem.x), 0)], int64(store.scans[best].member)
        ends = member, best_partner(problem, store, block, member)
        _apply_move(problem, store, state, block, ends)
        one, other = store.members[block.first + member], store.members[block.first + ends[1]]
        move = state.moves[counters.moves]
        move.source, move.target = min(one.vertex, other.vertex), max(one.vertex, other.vertex)
        move.action, move.gain, move.rss = block.action, gain, dot(state.residual, state.residual)
        counters.edges += block.action
        counters.step += 1
        counters.moves += 1
        counters.level = max(LEVEL_SHARE * gain, LEAST_GAIN)
        toggle_edge(problem, store, move.source, move.target)
        if store.usage[0].overflowed:
            return STORE_FULL
        if counters.step % len(state.moves) == 0:
            return PAUSED
