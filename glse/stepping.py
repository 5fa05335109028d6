"""The kernel that takes the search's steps."""

from typing import Any

import numpy as np

from ..common.numerics.compiled import LEAF, kernel
from ..common.numerics.vectors import add_multiple, dot
from .blocks import row_start, toggle_edge
from .scoring import LEAST_GAIN, list_due, move_weights, scan
from .state import ABSENT, Problem, Store, Walk

FINISHED, PAUSED, NEEDS_SCAN, NEEDS_ROOM = range(4)


@kernel(**LEAF)
def _best_due(problem: Problem, store: Store, due: np.ndarray) -> tuple[int, float]:
    """The scanned member with the best move, or ABSENT if none is good enough, and the gain."""
    best, best_gain = ABSENT, LEAST_GAIN
    for index in range(len(due)):
        block = store.blocks[due[index].block]
        member = store.members[block.first + due[index].member]
        gain = member.gain - block.action * problem.penalty
        if member.partner != ABSENT and gain > best_gain:
            best, best_gain = index, gain
    return best, best_gain


@kernel(**LEAF)
def _shift_fit(x: np.ndarray, store: Store, walk: Walk, block: Any, ends: tuple[int, int]) -> None:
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
        walk.coefficients[vertex] += change
        add_multiple(walk.residual, -change, x[vertex])


@kernel
def advance(problem: Problem, store: Store, walk: Walk, most_pairs: int) -> int:
    """Take steps until ``walk.moves`` is full or the caller is needed, and say which.

    A step with more than ``most_pairs`` pairs to score returns NEEDS_SCAN. The caller then scans
    the members in ``walk.due``, on as many threads as it likes, and calls again.
    """
    clock = walk.clock[0]
    clock.moves = 0
    while clock.moves < len(walk.moves):
        if clock.due == 0:
            pairs = list_due(problem, store, walk)
            clock.scored += pairs
            if pairs > most_pairs:
                return NEEDS_SCAN
            scan(problem, store, walk.due[: clock.due], clock.step)
        best, gain = _best_due(problem, store, walk.due[: clock.due])
        if best == ABSENT:
            return FINISHED
        block, index = store.blocks[walk.due[best].block], walk.due[best].member
        member = store.members[block.first + index]
        other = store.members[block.first + member.partner].vertex
        _shift_fit(problem.x, store, walk, block, (index, member.partner))
        move = walk.moves[clock.moves]
        move.source, move.target = min(member.vertex, other), max(member.vertex, other)
        move.action, move.gain, move.rss = block.action, gain, dot(walk.residual, walk.residual)
        clock.edges += block.action
        clock.step += 1
        clock.moves += 1
        clock.due = 0
        toggle_edge(problem, store, move.source, move.target)
        if store.usage[0].overflowed:
            return NEEDS_ROOM
    return PAUSED
