"""The kernels that take the search's steps, scoring only the scans that may hold the best move.

A move's gain is what it takes off the criterion, before the penalty. For ``bic`` it does not change
while the move stays legal. For ``rss`` it is 2 r'f - |f|^2, with r the residual and f the change in
the fitted values. Let the residual have been r0 at a scan, and write r = a r0 + e with a >= 0. Then
each of its moves gains

    a gain0 + 2 e'f - (1 - a) |f|^2  <=  a gain0 + 2 |e| |f| - (1 - a) |f|^2.

The scan keeps its largest gain, G, and its largest 2 r0'f, G + reach^2. So gain0 is at most G for
a move no longer than the reach, and G + reach^2 - |f|^2 for a longer one. The bound is the worst
case over all lengths.
"""

import math
from typing import Any

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, int64, kernel
from ...common.numerics.vectors import add_multiple, dot, from_bits, to_bits
from . import blocks
from .blocks import ABSENT, ADD, NEVER, BlockStore, SearchProblem, SearchState, row_start

ROUNDING_MARGIN = 1e-10  # widens |e|^2, as a share of |r|^2
LEAST_GAIN = 1e-9  # of the response's sum of squares for rss, and of the score itself for bic
LEVEL_SHARE = 0.95  # a step first looks for this share of the last one's gain
FINISHED, PAUSED, STORE_FULL = range(3)


@kernel(**NO_ALLOCATION)
def _compare_residuals(state: SearchState) -> None:
    """Fill ``changes`` by age of scan: a, |e| and the |f| at which the bound peaks.

    Its last row suits any age.
    """
    residual, history, step = state.residual, state.history, state.counters[0].step
    square = dot(residual, residual)
    for sample in range(len(residual)):
        history[step % len(history), sample] = residual[sample]
    for age in range(len(history) + 1):
        multiple, remainder = 0.0, square
        if age <= min(step, len(history) - 1):
            earlier = history[(step - age) % len(history)]
            overlap = dot(earlier, residual)
            if overlap > 0.0:
                multiple = overlap / dot(earlier, earlier)
                remainder -= multiple * overlap
        remainder = math.sqrt(remainder + ROUNDING_MARGIN * square)
        state.changes[age, 0], state.changes[age, 1] = multiple, remainder
        state.changes[age, 2] = remainder / (1.0 - multiple) if multiple < 1.0 else math.inf


@kernel(**NO_ALLOCATION)
def list_pending(problem: SearchProblem, store: BlockStore, state: SearchState) -> int:
    """List the scans whose bound reaches the level. Returns how many are of the first block."""
    counters, changes, size = state.counters[0], state.changes, len(store.graph)
    step, level = counters.step, counters.level
    barred = ADD if counters.edges >= problem.max_edges else 0
    _compare_residuals(state)
    count, rows = np.uintp(0), 0
    for index in range(size + store.usage[0].blocks):
        scan = store.scans[index]
        change = changes[np.uintp(min(step - scan.step, len(changes) - 1))]
        multiple, remainder, length = change[0], change[1], min(scan.reach, change[2])
        bound = multiple * scan.gain + length * (2.0 * remainder - (1.0 - multiple) * length)
        bound = scan.gain if problem.bic else bound + max(remainder - scan.reach, 0.0) ** 2
        bound = math.inf if scan.step == NEVER else bound - scan.action * problem.penalty
        listed = (bound >= level) & (scan.action != 0) & (scan.action != barred)
        state.pending[count].scan, state.pending[count].bound = index, bound
        count += np.uintp(listed)  # without a branch, whose outcome could not be predicted
        rows += listed & (index < size)
    counters.pending = count
    return rows


@kernel(**INLINE)
def _ordered(bits: int) -> int:
    """Between a float's bits and an integer of the same order, either way."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


@kernel(**INLINE)
def _is_legal(correlation: float, least: float, label: float, other_label: float) -> bool:
    """The ends must lie in different components. A NaN label lies in none."""
    return (1.0 - correlation * correlation > least) & (abs(label - other_label) > 0.0)


@kernel(**NO_ALLOCATION)
def _largest_gains(
    correlations: np.ndarray,
    labels: np.ndarray,
    with_y: np.ndarray,
    with_r: np.ndarray,
    member: tuple[float, float, float],
    least: float,
) -> tuple[float, float]:
    """The largest gain and 2 r'f over some partners.

    With c = u'w, s = u'y and t = w'y, f = k (cs - t) u + k (ct - s) w, where k = c / (1 - c^2).
    """
    label, s, g = member
    best = pull = nothing = _ordered(to_bits(-math.inf))
    for at in range(len(correlations)):
        c, t, h = correlations[at], with_y[at], with_r[at]
        legal = -int64(_is_legal(c, least, labels[at], label))  # a mask: a branch won't vectorise
        k, own, other = c / (1.0 - c * c), c * s - t, c * t - s
        linear = k * (own * (2.0 * g) + other * (2.0 * h))
        gain = k * c * (own * t + other * s) + linear
        best = max(best, (_ordered(to_bits(gain)) & legal) | (nothing & ~legal))
        pull = max(pull, (_ordered(to_bits(linear)) & legal) | (nothing & ~legal))
    return from_bits(_ordered(best)), from_bits(_ordered(pull))


@kernel(**INLINE)
def _score_member(
    problem: SearchProblem, store: BlockStore, block: Any, member: int, start: int, stop: int
) -> tuple[float, float]:
    """The largest gain and 2 r'f of a member's moves with the partners ``start`` to ``stop``.

    For bic the first number only rises with the gain.
    """
    table, row = store.tables, row_start(block, member) + block.width
    if block.width == 0:
        table, row = problem.gram, member * len(problem.x)
    correlations = table[row + start : row + stop]
    own, first = block.first + member, block.first + start
    labels, with_y, with_r = store.labels, store.products[0], store.products[1]
    least = blocks.LEAST_VARIANCE_SHARE if block.action == ADD else 0.0
    if not problem.bic:
        ends = labels[own], with_y[own], with_r[own]
        return _largest_gains(
            correlations, labels[first:], with_y[first:], with_r[first:], ends, least
        )
    gain = -math.inf
    for at, c in enumerate(correlations):
        if _is_legal(c, least, labels[first + at], labels[own]):
            gain = max(gain, block.action * c * c)
    return gain, -math.inf


@kernel(**INLINE)
def _partners(block: Any, member: int) -> int:
    """How many of the first members it is scored with. Where all are scanned, each pair once."""
    return member if block.largest_component == ABSENT else block.size


@kernel(**INLINE)
def _project_residual(store: BlockStore, block: Any) -> None:
    """Each member's product with the residual, from X'r, which the first block holds."""
    gradient = store.products[1]
    for index in range(block.size):
        member, row = store.members[block.first + index], row_start(block, index)
        total = member.own_weight * gradient[member.vertex]
        for place in range(block.width):
            total += store.tables[row + place] * gradient[store.bases[block.base + place]]
        store.products[1, block.first + index] = total


@kernel(**NO_ALLOCATION)
def score_moves(problem: SearchProblem, store: BlockStore, pending: np.ndarray, step: int) -> None:
    """Make the listed scans, but for those whose bound falls short of a gain found on the way."""
    attained = -math.inf
    for entry in pending:
        scan, block = store.scans[entry.scan], store.blocks[max(entry.scan - len(store.graph), 0)]
        if entry.bound >= attained and scan.step != step:
            start, stop = (0, block.size) if block.width else (entry.scan, entry.scan + 1)
            if block.width and not problem.bic:
                _project_residual(store, block)
            gain = pull = -math.inf
            for member in range(start, stop):
                label = store.labels[block.first + member]
                if not math.isnan(label) and label != block.largest_component:
                    partners = _partners(block, member)
                    found = _score_member(problem, store, block, member, int64(0), partners)
                    if found[0] > gain:
                        gain, scan.member = found[0], member
                    pull = max(pull, found[1])
            if problem.bic and gain > -math.inf:
                samples = problem.samples
                gain = -block.action * (samples * math.log1p(-abs(gain)) + math.log(samples))
            scan.step, scan.gain = step, gain
            scan.reach = math.sqrt(pull - gain) if pull > gain else 0.0
        if scan.step == step:
            attained = max(attained, scan.gain - block.action * problem.penalty)


@kernel(**NO_ALLOCATION)
def best_partner(problem: SearchProblem, store: BlockStore, block: Any, member: int) -> int:
    """The first of the partners with which a member gains most, by halving their range."""
    start, stop = int64(0), _partners(block, member)
    while stop - start > 1:
        middle = (start + stop) // 2
        lower = upper = 0.0
        for low, high in ((start, middle), (middle, stop)):
            lower, upper = upper, _score_member(problem, store, block, member, low, high)[0]
        start, stop = (start, middle) if lower >= upper else (middle, stop)
    return start


@kernel(**NO_ALLOCATION)
def _best_scan(problem: SearchProblem, store: BlockStore, state: SearchState) -> tuple[int, float]:
    """This step's scan with the best move, or ABSENT if none is good enough, and the gain."""
    best, best_gain = ABSENT, LEAST_GAIN
    for index in range(state.counters[0].pending):
        scan = store.scans[state.pending[index].scan]
        gain = scan.gain - scan.action * problem.penalty
        if scan.step == state.counters[0].step and gain > best_gain:
            best, best_gain = state.pending[index].scan, gain
    return best, best_gain


@kernel(**NO_ALLOCATION)
def _apply_move(
    problem: SearchProblem, store: BlockStore, state: SearchState, block: Any, ends: tuple[int, int]
) -> None:
    """Change the coefficients, the residual and X'r by the move between two members."""
    rows = row_start(block, ends[0]), row_start(block, ends[1])
    size = len(problem.x)
    if block.width:
        correlation = store.tables[rows[0] + block.width + ends[1]]
    else:
        correlation = problem.gram[ends[0] * size + ends[1]]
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
        blocks.toggle_edge(problem, store, move.source, move.target)
        if store.usage[0].overflowed:
            return STORE_FULL
        if counters.step % len(state.moves) == 0:
            return PAUSED
