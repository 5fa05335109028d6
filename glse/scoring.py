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

from ..common.numerics.compiled import INNER, LEAF, kernel
from ..common.numerics.vectors import dot, from_bits, to_bits
from .blocks import row_start
from .state import ABSENT, ADD, NEVER, Problem, Store, Walk

LEAST_GAIN = 1e-9  # of the response's sum of squares for rss, and of the score itself for bic
NO_MOVE = -(2**63)  # sorts below every gain
ROUNDING = 1e-9  # widens the bounds, as a share of the residual's length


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
def _drift(walk: Walk) -> np.ndarray:
    """By age of scan: a, |e| and the |f| at which the bound peaks. The last suits any age."""
    residual, history, step = walk.residual, walk.history, walk.clock[0].step
    length = math.sqrt(dot(residual, residual))
    drift = np.empty((len(history) + 1, 3))
    for age in range(len(history) + 1):
        kept, stray = 0.0, length
        if 0 < age <= min(step, len(history) - 1):
            earlier = history[(step - age) % len(history)]
            overlap = dot(earlier, residual)
            if overlap > 0.0:
                kept, stray = overlap / dot(earlier, earlier), 0.0
                for sample in range(len(residual)):
                    stray += (residual[sample] - kept * earlier[sample]) ** 2
                stray = math.sqrt(stray)
        stray += ROUNDING * length
        drift[age, 0], drift[age, 1] = kept, stray
        drift[age, 2] = stray / (1.0 - kept) if kept < 1.0 else math.inf
    for sample in range(len(residual)):
        history[step % len(history), sample] = residual[sample]
    return drift


@kernel(**LEAF)
def _project_residual(store: Store, block: Any, gradient: np.ndarray) -> None:
    """Each member's product with the residual, from X'r."""
    for index in range(block.size):
        member, row = store.members[block.first + index], row_start(block, index)
        total = member.own_weight * gradient[member.vertex]
        for place in range(block.width):
            total += store.tables[row + place] * gradient[store.bases[block.base + place]]
        store.products[1, block.first + index] = total


@kernel(**LEAF)
def _bound(member: Any, bic: bool, drift: np.ndarray, step: int) -> float:
    """No move of this member gains more."""
    if member.scanned == NEVER:
        return math.inf
    if member.partner == ABSENT:
        return -math.inf
    if bic:
        return member.gain
    age = min(step - member.scanned, len(drift) - 1)
    kept, stray, length = drift[age, 0], drift[age, 1], min(member.reach, drift[age, 2])
    return kept * member.gain + length * (2.0 * stray - (1.0 - kept) * length)


@kernel(**LEAF)
def _last_best_now(store: Store, block: Any, place: int, bic: bool) -> float:
    """What a member's best move at its last scan gains now. It is likely to be good still."""
    member, labels, products = store.members[place], store.labels, store.products
    other = block.first + member.partner
    if member.scanned == NEVER or labels[other] == ABSENT or labels[other] == labels[place]:
        return -math.inf
    if bic:
        return member.gain
    correlation = store.tables[row_start(block, place - block.first) + block.width + member.partner]
    own = products[0, place], products[1, place]
    return _rss_gain(correlation, own, (products[0, other], products[1, other]))[0]


@kernel(**INNER)
def list_due(problem: Problem, store: Store, walk: Walk) -> int:
    """List the members that may hold the best move, and return how many pairs they have."""
    clock, due, labels, drift = walk.clock[0], walk.due, store.labels, _drift(walk)
    gradient = np.empty(len(problem.x))
    for vertex in range(0 if problem.bic else len(gradient)):
        gradient[vertex] = dot(problem.x[vertex], walk.residual)
    attained, count = LEAST_GAIN, 0
    for index in range(store.usage[0].blocks):
        block = store.blocks[index]
        if block.action == ADD and clock.edges >= problem.max_edges:
            continue
        cost, projected = block.action * problem.penalty, problem.bic
        for place in range(block.first, block.first + block.size):
            if labels[place] == ABSENT or labels[place] == block.passive:
                continue
            bound = _bound(store.members[place], problem.bic, drift, clock.step) - cost
            if bound < attained:
                continue
            if not projected:
                _project_residual(store, block, gradient)
                projected = True
            gain = _last_best_now(store, block, place, problem.bic) - cost
            attained = max(attained, gain)
            due[count].block, due[count].member = index, place - block.first
            due[count].bound = max(bound, gain)
            count += 1
    clock.due = pairs = 0
    for index in range(count):
        if due[index].bound >= attained:
            pairs += store.blocks[due[index].block].size
            due[clock.due] = due[index]
            clock.due += 1
    return pairs


@kernel(**INNER)
def _ordered(bits: int) -> int:
    """Turn a float's bits into an integer that sorts as the float does, or back again."""
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@kernel
def scan(problem: Problem, store: Store, due: np.ndarray, step: int) -> None:
    """Score every move of the listed members. Lists that do not overlap may be scanned at once."""
    keys = np.empty(len(problem.x), np.int64)
    for entry in due:
        block = store.blocks[entry.block]
        correlations = store.tables[row_start(block, entry.member) + block.width :]
        labels = store.labels[block.first :]
        response, residual = store.products[0, block.first :], store.products[1, block.first :]
        label, own = labels[entry.member], (response[entry.member], residual[entry.member])
        bic, sign, size = problem.bic, float(block.action), block.size
        best, reach = NO_MOVE, 0
        for other in range(size):
            correlation = correlations[other]
            if bic:  # the gain rises or falls with this, so one logarithm at the end will do
                gain, square = sign * correlation * correlation, 0.0
            else:
                gain, square = _rss_gain(correlation, own, (response[other], residual[other]))
            legal = (labels[other] != label) & (labels[other] != ABSENT) & (correlation < 1.0)
            key = _ordered(to_bits(gain)) if legal else NO_MOVE
            keys[other] = key
            best = max(best, key)
            reach = max(reach, to_bits(square) if legal else 0)
        member = store.members[block.first + entry.member]
        member.scanned, member.partner = step, ABSENT
        if best != NO_MOVE:
            partner = size
            for other in range(size):
                partner = min(partner, other if keys[other] == best else size)
            gain = from_bits(_ordered(best))
            if bic:
                gain = -sign * (
                    problem.samples * math.log1p(-abs(gain)) + math.log(problem.samples)
                )
            member.partner, member.gain = partner, gain
            member.reach = math.sqrt(from_bits(reach))
