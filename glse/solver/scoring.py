"""Kernels that score moves: all those of one scan, and the best of them.

A move's gain is what it takes off the criterion, before the penalty. For ``rss`` it is
2 r'f - |f|^2, with r the residual and f the change in the fitted values.
"""

import math
from typing import Any

import numpy as np

from ...common.numerics.compiled import INLINE, LEAF, int64, kernel
from ...common.numerics.vectors import from_bits, to_bits
from .blocks import LEAST_VARIANCE_SHARE, row_start
from .state import ABSENT, ADD, BlockStore, SearchProblem


@kernel(**INLINE)
def _ordered(bits: int) -> int:
    """Between a float's bits and an integer of the same order, either way."""
    return bits ^ (2**63 - 1) if bits < 0 else bits


@kernel(**INLINE)
def _is_legal(correlation: float, least: float, label: float, other_label: float) -> bool:
    """The ends must lie in different components. A NaN label lies in none."""
    return (1.0 - correlation * correlation > least) & (abs(label - other_label) > 0.0)


@kernel(**LEAF)
def _largest_gains(
    correlations: np.ndarray,
    labels: np.ndarray,
    with_y: np.ndarray,
    with_r: np.ndarray,
    member: tuple[float, float, float],
    least: float,
) -> tuple[float, float]:
    """The largest gain and 2 r'f over some partners. The loop vectorises only while it is alone.

    With c = u'w, s = u'y and t = w'y, f = k (cs - t) u + k (ct - s) w, where k = c / (1 - c^2).
    """
    label, s, g = member
    best = pull = nothing = _ordered(to_bits(-math.inf))
    for at in range(len(correlations)):
        c, t, h = correlations[at], with_y[at], with_r[at]
        legal = _is_legal(c, least, labels[at], label)
        k, own, other = c / (1.0 - c * c), c * s - t, c * t - s
        linear = k * (own * (2.0 * g) + other * (2.0 * h))
        gain = k * c * (own * t + other * s) + linear
        best = max(best, _ordered(to_bits(gain)) if legal else nothing)
        pull = max(pull, _ordered(to_bits(linear)) if legal else nothing)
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
    correlations, own, first = table[row + start : row + stop], block.first + member, block.first + start
    labels, with_y, with_r = store.labels, store.products[0], store.products[1]
    least = LEAST_VARIANCE_SHARE if block.action == ADD else 0.0
    if not problem.bic:
        ends = labels[own], with_y[own], with_r[own]
        return _largest_gains(correlations, labels[first:], with_y[first:], with_r[first:], ends, least)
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


@kernel(**LEAF)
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


@kernel(**LEAF)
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
