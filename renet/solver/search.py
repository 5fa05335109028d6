"""Finding the gene that next joins a path.

On a segment the residual is e + L u, so an inactive gene's correlation x'e + L x'u meets its bound
L w at L = |x'e| / (w - s x'u), with s the sign of x'e. The next knot is the highest such level.

The search goes down the nearest of the path's shortlists, until no later gene can beat the highest
level found so far. If the list ends first, the path asks for a new one and waits.
"""

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, int32, int64, kernel, uint
from ...common.numerics.vectors import combine, dot, prefetch, project_out
from .cholesky import solve_lower
from .lanes import Batch, Lanes
from .screen import KEPT_LISTS, ROUGH_SPAN, UNIT, Design, Shortlists, rough_dot

# Tolerances, as shares of the largest possible correlation.
TIE = 1e-13  # a gene this near its bound is on it
NEGLIGIBLE = 1e-12  # a gene that would never pass its bound by more than this stays out
NEARLY_COLLINEAR = 1e-5  # a gene in the span of the active ones has |x'e| below this
SMALLEST_PIVOT = 1e-12  # squared distance from that span at which a gene counts as inside it

_TINY = 1e-150

LOOK_AHEAD = 0.1  # a new list is for a level lower by this share, so that it lasts longer
FETCH_AHEAD = 16  # genes
MOST_LISTS_ASKED = 3  # in one step


@kernel(**NO_ALLOCATION)
def find_pivot(
    design: Design, lanes: Lanes, lane: int, gene: int, unpenalised: np.ndarray, lambda2: float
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
    best = state["next_level"]
    return level > best or (level == best and gene < state["next_gene"])


@kernel(**INLINE)
def _consider_join(
    design: Design, batch: Batch, lanes: Lanes, lane: int, gene: int, weight: float, lambda2: float
) -> None:
    """Make a gene the lane's next event if it joins before the best so far."""
    state, column = lanes.state[lane], design.columns[gene]
    if lanes.barred[gene]:
        return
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


@kernel(**INLINE)
def _set_probe(lanes: Lanes, lane: int, level: float) -> float:
    """Put the residual at ``level`` in ``lanes.column``, at unit length. Returns its length."""
    residual = lanes.column
    combine(residual, lanes.offsets[lane], level if level < np.inf else 0.0, lanes.slopes[lane])
    length = max(np.sqrt(dot(residual, residual)), _TINY)
    for sample in range(len(residual)):
        residual[sample] *= 1.0 / length
    return length


@kernel(**INLINE)
def _nearest_list(lanes: Lanes, lists: Shortlists, lane: int, level: float) -> int:
    """The list whose direction is nearest to the residual at ``level``; -1 if there is none."""
    _set_probe(lanes, lane, level)
    nearest, highest = -1, -1.0
    for number in range(min(lists.made[lane], KEPT_LISTS)):
        cosine = abs(dot(lanes.column, lists.directions[lane, number]))
        if cosine > highest:
            nearest, highest = number, cosine
    return nearest


@kernel(**INLINE)
def _cosine_of_sum(first: float, second: float) -> float:
    """Of two angles that are given by their cosines; rounded down."""
    first, almost_one = min(max(first, 0.0), 1.0), 1.0 + 1e-12
    return first * second - np.sqrt((almost_one - first * first) * (almost_one - second * second))


@kernel(**INLINE)
def _pass_over(
    pool: np.ndarray,
    probe: np.ndarray,
    genes: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    start: int,
    limits: tuple[float, float, float],
) -> int:
    """The next place in a list whose gene may join, or whose bound rules out all the rest."""
    least_bound, level, margin = limits
    for place in range(start, len(genes)):
        gene, coming = genes[uint(place)], genes[uint(min(place + FETCH_AHEAD, len(genes) - 1))]
        for line in range(len(probe) // ROUGH_SPAN):
            prefetch(pool[uint(coming)], line * ROUGH_SPAN)
        needed = (level * weights[uint(gene)] if len(weights) else level) - margin
        if bounds[uint(place)] < least_bound or abs(rough_dot(pool[uint(gene)], probe)) >= needed:
            return place
    return len(genes)


@kernel(**INLINE)
def _search_list(
    design: Design,
    batch: Batch,
    lanes: Lanes,
    lists: Shortlists,
    lane: int,
    number: int,
    lambda2: float,
) -> bool:
    """Whether this list settles the lane's next event."""
    state, probe, weights = lanes.state[lane], lanes.probe, batch.weights[lane]
    genes, bounds = lists.genes[lane, number], lists.bounds[lane, number]
    probed, place, limits = -1.0, int64(0), (0.0, 0.0, 0.0)
    while place < len(genes):
        if probed != state.next_level:
            probed = state.next_level
            length = _set_probe(lanes, lane, probed)
            for sample in range(design.samples):
                probe[sample] = int32(np.rint(UNIT * lanes.column[sample]))
            level, margin = probed / length, design.rounding + NEGLIGIBLE * state.scale / length
            needed = (level * lists.least_weights[lane] - margin) / design.max_length
            turned = abs(dot(lanes.column, lists.directions[lane, number]))
            least_bound = _cosine_of_sum(needed, turned) - design.rounding / design.max_length
            rough = UNIT * UNIT / design.max_length
            limits = least_bound, level * rough, (margin + design.rough_rounding) * rough
        place = _pass_over(design.rough_pool, probe, genes, bounds, weights, place, limits)
        if place < len(genes):
            if bounds[place] < limits[0]:
                return True
            gene = int64(genes[place])
            weight = weights[gene] if len(weights) else 1.0
            _consider_join(design, batch, lanes, lane, gene, weight, lambda2)
            place += 1
    return len(genes) == len(design.pool)


@kernel(**INLINE)
def _ask_for_list(lanes: Lanes, lists: Shortlists, lane: int) -> None:
    """Set a new list's direction: beyond the next knot or, if such a list failed, at it."""
    state, direction = lanes.state[lane], lists.directions[lane, lists.made[lane] % KEPT_LISTS]
    _set_probe(lanes, lane, state.next_level * (1.0 if state.lists_asked else 1.0 - LOOK_AHEAD))
    for sample in range(len(direction)):
        direction[sample] = lanes.column[sample]
    lists.made[lane] += 1
    state.lists_asked += 1


@kernel(**NO_ALLOCATION)
def find_join(
    design: Design, batch: Batch, lanes: Lanes, lists: Shortlists, lane: int, lambda2: float
) -> bool:
    """Raise the lane's next event to its first join. False if it must wait for a shortlist."""
    state, offset, weighted = lanes.state[lane], lanes.offsets[lane], batch.weights.shape[1] > 0
    if np.sqrt(dot(offset, offset)) * design.max_length < 0.5 * NEGLIGIBLE * state.scale:
        return True  # nothing is left to explain
    for place in range(batch.extra_genes.shape[1]):
        gene, weight = batch.extra_genes[lane, place], batch.extra_weights[lane, place]
        if gene >= 0:
            _consider_join(design, batch, lanes, lane, gene, weight, lambda2)
    if not len(design.pool):
        return True

    tried, number = int64(-1), (lists.made[lane] - 1) % KEPT_LISTS
    for attempt in range(2):
        if attempt or not state.lists_asked:
            number = _nearest_list(lanes, lists, lane, state.next_level if attempt else state.level)
        if number != tried and _search_list(design, batch, lanes, lists, lane, number, lambda2):
            return True
        tried = number
    if state.lists_asked < MOST_LISTS_ASKED:
        _ask_for_list(lanes, lists, lane)
        return False
    for gene in range(len(design.pool)):  # more genes are tied than a list can hold
        weight = batch.weights[lane, gene] if weighted else 1.0
        _consider_join(design, batch, lanes, lane, gene, weight, lambda2)
    return True
