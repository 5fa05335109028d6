"""Kernels that score moves: all those of one scan, and the best of them.

A move's gain is what it takes off the criterion, before the penalty. For ``rss`` it is
2 r'f - |f|^2, with r the residual and f the change in the fitted values.
"""

import math
from typing import Any

import numpy as np

from ...common.numerics.compiled import INLINE, LEAF, int64, kernel
from ...common.numerics.lanes import (
    divide,
    larger,
    largest,
    load,
    multiply,
    multiply_add,
    spread,
    where_greater,
    where_unequal,
)
from ...common.numerics.vectors import WIDTH
from .blocks import LEAST_VARIANCE_SHARE, row_start
from .state import ABSENT, ADD, BlockStore, SearchProblem

# Read from WIDTH - k, it is 0 in the first k lanes, and beyond any share of variance in the rest.
PAST_THE_END = np.repeat([0.0, 2.0], WIDTH)


@kernel(**INLINE)
def _score_member(
    problem: SearchProblem, store: BlockStore, block: Any, member: int, start: int, stop: int
) -> tuple[float, float]:
    """The largest gain and 2 r'f of a member's moves with the partners ``start`` to ``stop``.

    With c = u'w, s = u'y and t = w'y, f = k (cs - t) u + k (ct - s) w, where k = c / (1 - c^2). For
    bic the first number only rises with the gain. Illegal moves become NaN, which is passed over.
    """
    table, row = store.tables, row_start(block, member) + block.width
    if block.width == 0:
        table, row = problem.gram, member * len(problem.x)
    first, products, second_row = block.first, store.products, store.products.shape[1]
    label, minus, one = spread(store.labels[first + member]), spread(-1.0), spread(1.0)
    s, twice_g = spread(products[0, first + member]), spread(2.0 * products[1, first + member])
    least = spread(LEAST_VARIANCE_SHARE if block.action == ADD else 0.0)
    best = pull = spread(-math.inf)
    for at in range(start, stop, WIDTH):
        if stop - at < WIDTH:
            least = larger(least, load(PAST_THE_END, WIDTH - (stop - at)))
        c, t = load(table, row + at), load(products, first + at)
        rest = multiply_add(multiply(minus, c), c, one)
        c = where_unequal(load(store.labels, first + at), label, where_greater(rest, least, c))
        if problem.bic:
            best = larger(best, multiply(spread(float(block.action)), multiply(c, c)))
            continue
        k, h = divide(c, rest), load(products, second_row + first + at)
        own, other = multiply_add(c, s, multiply(minus, t)), multiply_add(c, t, multiply(minus, s))
        linear = multiply(k, multiply_add(own, twice_g, multiply(other, multiply(spread(2.0), h))))
        gain = multiply_add(multiply(k, c), multiply_add(own, t, multiply(other, s)), linear)
        best, pull = larger(best, gain), larger(pull, linear)
    return largest(best), largest(pull)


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
    """Make the listed scans, but for those whose bound falls short of a gain found on the way.

    Lists that do not overlap may be scored at once.
    """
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
