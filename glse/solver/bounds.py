"""Kernels that tell which scans may hold the best move, so that most need not be made again.

For ``bic`` a move's gain does not change while it stays legal. For ``rss``, let the residual have
been r0 at a scan, and write r = a r0 + e with a >= 0. Then each of its moves gains

    a gain0 + 2 e'f - (1 - a) |f|^2  <=  a gain0 + 2 |e| |f| - (1 - a) |f|^2.

The scan keeps its largest gain, G, and its largest 2 r0'f, G + reach^2. So gain0 is at most G for a
move no longer than the reach, and G + reach^2 - |f|^2 for a longer one. The bound is the worst
case over all lengths.
"""

import math

import numpy as np

from ...common.numerics.compiled import LEAF, kernel
from ...common.numerics.vectors import dot
from .state import ADD, NEVER, BlockStore, SearchProblem, SearchState

ROUNDING_MARGIN = 1e-10  # widens |e|^2, as a share of |r|^2


@kernel(**LEAF)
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


@kernel(**LEAF)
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
