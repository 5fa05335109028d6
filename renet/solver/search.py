"""Finding the gene that next joins each path of a batch.

On a segment the residual is e + L u, so an inactive gene's correlation x'e + L x'u meets its bound
L w at L = |x'e| / (w - s x'u), with s the sign of x'e. The next knot is the highest such level.

Genes are screened in stages of growing size, each against the highest level found so far. A stage
three times as large as all before it holds about three genes that beat them, so a step needs a few
dozen float64 products however many genes there are.
"""

from typing import Any

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel
from ...common.numerics.vectors import dot
from .cholesky import solve_lower
from .lanes import Batch, Lanes, combine, project_out
from .screen import LarsDesign, Screen, run_screen, set_probe
from .simd import TILE, lowest_bit

# Tolerances, as shares of the largest possible correlation.
TIE = 1e-13  # a gene this near its bound is on it
NEGLIGIBLE = 1e-12  # a gene that would never pass its bound by more than this stays out
NEARLY_COLLINEAR = 1e-5  # a gene in the span of the active ones has |x'e| below this
SMALLEST_PIVOT = 1e-12  # squared distance from that span at which a gene counts as inside it

STAGE_GROWTH = 4


@kernel(**NO_ALLOCATION)
def find_pivot(
    design: LarsDesign, lanes: Lanes, lane: int, gene: int, unpenalised: np.ndarray, lambda2: float
) -> float:
    """The squared Cholesky pivot of a gene, were it to join. Leaves its row in ``lanes.row``."""
    column, size = lanes.column, lanes.state[lane].size
    for sample in range(len(column)):
        column[sample] = design.columns[gene, sample]
    project_out(column, unpenalised)
    for place in range(size):
        lanes.row[place] = dot(design.columns[lanes.active[lane, place]], column)
    return dot(column, column) + lambda2 - solve_lower(lanes.factors[lane], size, lanes.row)


@kernel(**INLINE)
def comes_first(state: np.void, level: float, gene: int) -> bool:
    """Whether this event precedes the best so far. On a tie the lowest gene does, which keeps
    the path from cycling and makes it independent of the order of the search."""
    return level > state["next_level"] or (
        level == state["next_level"] and gene < state["next_gene"]
    )


@kernel(**INLINE)
def _consider_join(
    design: LarsDesign,
    batch: Batch,
    lanes: Lanes,
    lane: int,
    gene: int,
    weight: float,
    lambda2: float,
) -> None:
    """Make a gene the lane's next event if it joins before the best so far."""
    state, column = lanes.state[lane], design.columns[gene]
    correlation = dot(column, lanes.offsets[lane])
    sign = np.copysign(1.0, correlation)
    excess, rate = abs(correlation), weight - sign * dot(column, lanes.slopes[lane])
    level = state.level if state.level * rate - excess <= TIE * state.scale else excess / rate
    if excess <= NEGLIGIBLE * state.scale or not comes_first(state, level, gene):
        return
    if excess < NEARLY_COLLINEAR * state.scale:
        pivot = find_pivot(design, lanes, lane, gene, batch.unpenalised[lane], lambda2)
        if pivot < SMALLEST_PIVOT * design.max_length**2:
            return
    state.next_level, state.next_gene, state.next_weight = level, gene, sign * weight


@kernel(**NO_ALLOCATION)
def _set_probes(design: LarsDesign, lanes: Lanes, screen: Screen, running: int) -> None:
    for lane in range(len(lanes.state)):
        state = lanes.state[lane]
        if running >> lane & 1 and state.probe_level != state.next_level:
            state.probe_level = state.next_level
            combine(lanes.column, lanes.offsets[lane], state.next_level, lanes.slopes[lane])
            floor = NEGLIGIBLE * state.scale / design.max_length
            set_probe(screen, lane, lanes.column, state.next_level / design.max_length, floor)


@kernel(**NO_ALLOCATION)
def find_joins(
    design: LarsDesign, batch: Batch, lanes: Lanes, screen: Screen, running: int, lambda2: float
) -> None:
    """Raise the next event of each lane whose bit is set in ``running`` to its first join."""
    for lane in range(len(batch.responses)):
        lanes.state[lane].probe_level = -1.0
        for place in range(batch.extra_genes.shape[1]):
            gene = batch.extra_genes[lane, place]
            if gene >= 0 and (running & ~lanes.ineligible[gene]) >> lane & 1:
                weight = batch.extra_weights[lane, place]
                _consider_join(design, batch, lanes, lane, gene, weight, lambda2)

    pool, weighted = len(design.order), batch.weights.shape[1] > 0
    start: Any = np.int64(0)  # a literal would make numba compile the screen twice
    stop = min(TILE, pool)
    while start < pool:
        _set_probes(design, lanes, screen, running)
        run_screen(screen, design.rounded, start, stop)
        for place in range(start, stop):
            gene = design.order[place]
            hits = screen.hits[place] & running & ~lanes.ineligible[gene]
            while hits:
                lane = lowest_bit(hits)
                hits &= hits - 1
                weight = batch.weights[lane, gene] if weighted else 1.0
                _consider_join(design, batch, lanes, lane, gene, weight, lambda2)
        start, stop = stop, min(STAGE_GROWTH * stop, pool)
