"""Kernels that find the best move without scoring most of them.

A move's gain is what it takes off the criterion, before the penalty. For ``bic`` it does not change
while the move stays legal. For ``rss`` it is 2 r'f - |f|^2. If the residual was r0 when a member's
moves were last scanned, write r = a r0 + e with a >= 0. Then for each of those moves

    gain = a gain0 + 2 e'f - (1 - a) |f|^2 <= a gain0 + 2 |e| |f| - (1 - a) |f|^2,

so the member's best gain and largest |f| at that scan bound all its gains now. A member is scanned
again only when its bound reaches the gain of a move that is known to be legal.
"""

import math
from typing import Any

import numpy as np

from ...common.numerics.compiled import INNER, LEAF, kernel
from ...common.numerics.vectors import dot, from_bits, to_bits
from .blocks import row_start
from .state import ABSENT, ADD, NEVER, BlockStore, SearchProblem, SearchState

LEAST_GAIN = 1e-9  # of the response's sum of squares for rss, and of the score itself for bic
NO_MOVE = -(2**63)  # sorts below every gain
ROUNDING_MARGIN = 1e-9  # widens the bounds, as a share of the residual's length


@kernel(**INNER)
def move_weights(correlation: float, first: float, second: float) -> tuple[float, float]:
    """The multiples of u and w in f, from u'w, u'y and w'y."""
    factor = correlation / (1.0 - correlation * correlation)
    return factor * (correlation * first - second), factor * (correlation * second - first)


@kernel(**INNER)
def _rss_gain(
    correlation: float, first: tuple[float, float], second: tuple[float, float]
) -> tuple[float, float]:
    """A move's gain and |f|^2, from each end's products with the response and the residual."""
    one, other = move_weights(correlation, first[0], second[0])
    square = one * one + other * other + 2.0 * correlation * one * other
    return 2.0 * (one * first[1] + other * second[1]) - square, square


@kernel(**INNER)
def _residual_changes(state: SearchState) -> np.ndarray:
    """By age of scan: a, |e| and the |f| at which the bound peaks. The last suits any age."""
    residual, history, step = state.residual, state.history, state.counters[0].step
    length = math.sqrt(dot(residual, residual))
    changes = np.empty((len(history) + 1, 3))
    for age in range(len(history) + 1):
        multiple, remainder = 0.0, length
        if 0 < age <= min(step, len(history) - 1):
            earlier = history[(step - age) % len(history)]
            overlap = dot(earlier, residual)
            if overlap > 0.0:
                multiple, remainder = overlap / dot(earlier, earlier), 0.0
                for sample in range(len(residual)):
                    remainder += (residual[sample] - multiple * earlier[sample]) ** 2
                remainder = math.sqrt(remainder)
        remainder += ROUNDING_MARGIN * length
        changes[age, 0], changes[age, 1] = multiple, remainder
        changes[age, 2] = remainder / (1.0 - multiple) if multiple < 1.0 else math.inf
    for sample in range(len(residual)):
        history[step % len(history), sample] = residual[sample]
    return changes


@kernel(**LEAF)
def _project_residual(store: BlockStore, block: Any, gradient: np.ndarray) -> None:
    """Each member's product with the residual, from X'r."""
    for index in range(block.size):
        member, row = store.members[block.first + index], row_start(block, index)
        total = member.own_weight * gradient[member.vertex]
        for place in range(block.width):
            total += store.tables[row + place] * gradient[store.bases[block.base + place]]
        store.products[1, block.first + index] = total


@kernel(**LEAF)
def _gain_bound(member: Any, bic: bool, changes: np.ndarray, step: int) -> float:
    """No move of this member gains more."""
    if member.scanned_at == NEVER:
        return math.inf
    if member.partner == ABSENT:
        return -math.inf
    if bic:
        return member.gain
    age = min(step - member.scanned_at, len(changes) - 1)
    multiple, remainder, length = (
        changes[age, 0],
        changes[age, 1],
        min(member.longest_move, changes[age, 2]),
    )
    return multiple * member.gain + length * (2.0 * remainder - (1.0 - multiple) * length)


@kernel(**LEAF)
def _current_gain_of_last_best(store: BlockStore, block: Any, place: int, bic: bool) -> float:
    """What a member's best move at its last scan gains now. It is likely to be good still."""
    member, labels, products = store.members[place], store.labels, store.products
    other = block.first + member.partner
    if member.scanned_at == NEVER or labels[other] == ABSENT or labels[other] == labels[place]:
        return -math.inf
    if bic:
        return member.gain
    correlation = store.tables[row_start(block, place - block.first) + block.width + member.partner]
    own = products[0, place], products[1, place]
    return _rss_gain(correlation, own, (products[0, other], products[1, other]))[0]


@kernel(**INNER)
def list_pending(problem: SearchProblem, store: BlockStore, state: SearchState) -> int:
    """List the members that may hold the best move, and return how many pairs they have."""
    counters, pending, labels, changes = (
        state.counters[0],
        state.pending,
        store.labels,
        _residual_changes(state),
    )
    gradient = np.empty(len(problem.x))
    for vertex in range(0 if problem.bic else len(gradient)):
        gradient[vertex] = dot(problem.x[vertex], state.residual)
    attained, count = LEAST_GAIN, 0
    for index in range(store.usage[0].blocks):
        block = store.blocks[index]
        if block.action == ADD and counters.edges >= problem.max_edges:
            continue
        cost, projected = block.action * problem.penalty, problem.bic
        for place in range(block.first, block.first + block.size):
            if labels[place] == ABSENT or labels[place] == block.largest_component:
                continue
            bound = _gain_bound(store.members[place], problem.bic, changes, counters.step) - cost
            if bound < attained:
                continue
            if not projected:
                _project_residual(store, block, gradient)
                projected = True
            gain = _current_gain_of_last_best(store, block, place, problem.bic) - cost
            attained = max(attained, gain)
            pending[count].block, pending[count].member = index, place - block.first
            pending[count].bound = max(bound, gain)
            count += 1
    counters.pending = pairs = 0
    for index in range(count):
        if pending[index].bound >= attained:
            pairs += store.blocks[pending[index].block].size
            pending[counters.pending] = pending[index]
            counters.pending += 1
    return pairs


@kernel(**INNER)
def _sortable_bits(bits: int) -> int:
    """Turn a float's bits into an integer that sorts as the float does, or back again."""
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@kernel
def score_moves(problem: SearchProblem, store: BlockStore, pending: np.ndarray, step: int) -> None:
    """Score every move of the listed members. Lists that do not overlap may be scanned at once."""
    keys = np.empty(len(problem.x), np.int64)
    for entry in pending:
        block = store.blocks[entry.block]
        correlations = store.tables[row_start(block, entry.member) + block.width :]
        labels = store.labels[block.first :]
        response, residual = store.products[0, block.first :], store.products[1, block.first :]
        label, own = labels[entry.member], (response[entry.member], residual[entry.member])
        bic, sign, size = problem.bic, float(block.action), block.size
        best, longest_move = NO_MOVE, 0
        for other in range(size):
            correlation = correlations[other]
            if bic:  # the gain rises or falls with this, so one logarithm at the end will do
                gain, square = sign * correlation * correlation, 0.0
            else:
                gain, square = _rss_gain(correlation, own, (response[other], residual[other]))
            legal = (labels[other] != label) & (labels[other] != ABSENT) & (correlation < 1.0)
            key = _sortable_bits(to_bits(gain)) if legal else NO_MOVE
            keys[other] = key
            best = max(best, key)
            longest_move = max(longest_move, to_bits(square) if legal else 0)
        member = store.members[block.first + entry.member]
        member.scanned_at, member.partner = step, ABSENT
        if best != NO_MOVE:
            partner = size
            for other in range(size):
                partner = min(partner, other if keys[other] == best else size)
            gain = from_bits(_sortable_bits(best))
            if bic:
                gain = -sign * (
                    problem.samples * math.log1p(-abs(gain)) + math.log(problem.samples)
                )
            member.partner, member.gain = partner, gain
            member.longest_move = math.sqrt(from_bits(longest_move))
