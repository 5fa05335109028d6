"""LARS-WEN: exact paths in lambda1 of the weighted elastic net, for many responses at once.

    minimise  |z - Xb|^2 + lambda2 |b|^2 + lambda1 sum_k w_k |b_k|

With the level L = lambda1 / 2, active set A and signs s, the coefficients grow along the solution
d of (X_A'X_A + lambda2 I) d = (w s)_A as L falls. A step ends at a knot, where a gene joins, a
coefficient reaches zero, or L reaches 0.

The paths of a batch wait for each other's shortlists, so that they share each pass over X, but a
path is the same, bit for bit, whatever others share the call. Calls are most efficient with a
multiple of ``LANES`` responses. The work releases the GIL.
"""

from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import add_multiple, combine, dot, padded_copy, project_out
from .cholesky import append_row, remove_row, solve_lower, solve_upper
from .lanes import LAST_KNOT, Batch, Lanes, Paths, PathSettings, make_lanes, score_knot
from .screen import Design, Shortlists, add_shortlists, no_shortlists
from .search import SMALLEST_PIVOT, comes_first, find_join, find_pivot

LANES = 128  # paths that share each pass over the predictors
_FACTOR_CELLS = 2**24  # very long paths go fewer at a time, to bound their factors' memory
NEW, FOLLOWING, VERIFYING, DONE = range(4)  # the stages of a lane

# A coefficient has reached zero when this share of its value, or of the scale, is left of it.
_VANISHED = 1e-11
_ROUNDING = 1e-15


@kernel(**NO_ALLOCATION)
def _start(design: Design, batch: Batch, lanes: Lanes, lane: int) -> None:
    """Put a lane above its first knot, with the empty model."""
    state, response, basis = lanes.state[lane], batch.responses[lane], batch.unpenalised[lane]
    state.scale = (np.sqrt(dot(response, response)) or 1.0) * design.max_length
    state.stage, state.level, state.size, state.step = FOLLOWING, np.inf, 0, 0
    state.next_level, state.next_gene, state.next_weight = 0.0, -1, 0.0
    state.inverse_trace = state.free_df = 0.0
    for row in range(len(basis)):
        state.free_df += dot(basis[row], basis[row]) > 0.0
    project_out(response, basis)
    for sample in range(len(response)):
        lanes.offsets[lane, sample], lanes.slopes[lane, sample] = response[sample], 0.0


@kernel(**NO_ALLOCATION)
def _join(design: Design, lanes: Lanes, lane: int, unpenalised: np.ndarray, lambda2: float) -> None:
    state = lanes.state[lane]
    gene, size = state.next_gene, state.size
    pivot = find_pivot(design, lanes, lane, gene, unpenalised, lambda2)
    pivot = max(pivot, SMALLEST_PIVOT * design.max_length**2)
    state.inverse_trace += append_row(lanes.factors[lane], size, lanes.row, pivot)
    lanes.active[lane, size], lanes.signed_weights[lane, size] = gene, state.next_weight
    lanes.coefficients[lane, size] = 0.0
    state.size += 1


@kernel(**NO_ALLOCATION)
def _leave(lanes: Lanes, lane: int, place: int) -> None:
    state = lanes.state[lane]
    state.inverse_trace -= remove_row(lanes.factors[lane], state.size, place, lanes.row)
    state.size -= 1
    for later in range(place, state.size):
        lanes.active[lane, later] = lanes.active[lane, later + 1]
        lanes.signed_weights[lane, later] = lanes.signed_weights[lane, later + 1]
        lanes.coefficients[lane, later] = lanes.coefficients[lane, later + 1]


@kernel(**NO_ALLOCATION)
def _move_to_knot(lanes: Lanes, lane: int) -> None:
    """Go to the next knot, and drop the genes that reach zero there. Leaves the residual in
    ``lanes.offsets``."""
    state = lanes.state[lane]
    fall = state.level - state.next_level
    for place in range(state.size - 1, -1, -1):
        before = lanes.coefficients[lane, place]
        after = before + fall * lanes.directions[lane, place]
        lanes.coefficients[lane, place] = after
        left = after if lanes.signed_weights[lane, place] > 0.0 else -after
        vanished = fall > 0.0 and left <= _VANISHED * abs(before) + _ROUNDING * state.scale
        if vanished or lanes.active[lane, place] == state.next_gene:
            _leave(lanes, lane, place)
    state.level = state.next_level
    add_multiple(lanes.offsets[lane], state.level, lanes.slopes[lane])


@kernel(**NO_ALLOCATION)
def _record_knot(
    design: Design, batch: Batch, settings: PathSettings, lanes: Lanes, lane: int, paths: Paths
) -> None:
    """Score the current knot, and keep its solution if it is the best so far."""
    state, knots = lanes.state[lane], paths.knots[lane]
    nonzero = 0
    for place in range(state.size):
        nonzero += lanes.coefficients[lane, place] != 0.0
    if nonzero == state.size:  # otherwise a tie: the solution is that of the knot before
        shrinkage = settings.lambda2 * state.inverse_trace if state.size else 0.0
        state.df = state.free_df + state.size - shrinkage
    # z - c Xb = c (r + (1 / c - 1) z)
    undone = 1.0 / settings.correction - 1.0
    combine(lanes.column, lanes.offsets[lane], undone, batch.responses[lane])
    rss = settings.correction**2 * dot(lanes.column, lanes.column)
    samples = design.samples - settings.covariates
    score = score_knot(settings.criterion, samples, rss, state.df, batch.df_penalties[lane])
    step = paths.steps[lane] = state.step
    tied = step > 0 and knots[step - 1, 0] == 2.0 * state.level
    knots[step, 0], knots[step, 1] = 2.0 * state.level, state.df
    knots[step, 2] = knots[step - 1, 2] if tied else rss
    knots[step, 3] = knots[step - 1, 3] if tied else score
    if step and settings.criterion != LAST_KNOT and knots[step, 3] >= knots[paths.chosen[lane], 3]:
        return
    paths.chosen[lane], kept = step, 0
    for place in range(state.size):
        if lanes.coefficients[lane, place] != 0.0:
            paths.genes[lane, kept] = lanes.active[lane, place]
            paths.coefficients[lane, kept] = settings.correction * lanes.coefficients[lane, place]
            lanes.chosen_weights[lane, kept] = lanes.signed_weights[lane, place]
            kept += 1
    for place in range(kept, paths.genes.shape[1]):
        paths.genes[lane, place], paths.coefficients[lane, place] = -1, 0.0


@kernel(**NO_ALLOCATION)
def _open_segment(design: Design, lanes: Lanes, lane: int, unpenalised: np.ndarray) -> None:
    """Find the direction from the current knot, and the first coefficient to reach zero on it."""
    state, direction, slope = lanes.state[lane], lanes.directions[lane], lanes.slopes[lane]
    for place in range(state.size):
        direction[place] = lanes.signed_weights[lane, place]
    solve_lower(lanes.factors[lane], state.size, direction)
    solve_upper(lanes.factors[lane], state.size, direction)
    for sample in range(len(slope)):
        slope[sample] = 0.0
    state.next_level, state.next_gene, state.next_weight = 0.0, -1, 0.0
    for place in range(state.size):
        gene = lanes.active[lane, place]
        add_multiple(slope, direction[place], design.columns[gene])
        if direction[place] * lanes.signed_weights[lane, place] < 0.0:
            level = state.level + lanes.coefficients[lane, place] / direction[place]
            if comes_first(state, level, gene):
                state.next_level, state.next_gene = level, gene
    project_out(slope, unpenalised)
    add_multiple(lanes.offsets[lane], -state.level, slope)
    state.step += 1


@kernel(**NO_ALLOCATION)
def _check_active(
    design: Design, batch: Batch, settings: PathSettings, lanes: Lanes, lane: int, paths: Paths
) -> None:
    """Measure the optimality conditions of the chosen genes on a residual computed afresh, and
    set the lane up so that a search finds the largest |x'r| / w among the other genes."""
    state, residual = lanes.state[lane], lanes.offsets[lane]
    level = paths.knots[lane, paths.chosen[lane], 0] / 2.0
    for sample in range(len(residual)):
        residual[sample], lanes.slopes[lane, sample] = batch.responses[lane, sample], 0.0
    genes, size = paths.genes[lane], 0
    while size < len(genes) and genes[size] >= 0:
        coefficient = paths.coefficients[lane, size] / settings.correction
        add_multiple(residual, -coefficient, design.columns[genes[size]])
        size += 1
    project_out(residual, batch.unpenalised[lane])
    for place in range(size):
        coefficient = paths.coefficients[lane, place] / settings.correction
        gradient = dot(design.columns[genes[place]], residual) - settings.lambda2 * coefficient
        gap = gradient / abs(lanes.chosen_weights[lane, place]) - np.copysign(level, coefficient)
        paths.kkt_residuals[lane] = max(paths.kkt_residuals[lane], abs(gap))
    state.level, state.size, state.next_level, state.next_gene = np.inf, 0, level, -1


@kernel(**NO_ALLOCATION)
def _bar(barred: np.ndarray, excluded: np.ndarray, in_model: np.ndarray, value: np.bool_) -> None:
    for genes in (excluded, in_model):
        for place in range(len(genes)):
            if genes[place] >= 0:
                barred[genes[place]] = value


@kernel(**NO_ALLOCATION)
def advance(
    design: Design,
    batch: Batch,
    settings: PathSettings,
    lanes: Lanes,
    lists: Shortlists,
    paths: Paths,
) -> None:
    """Follow each path until it is done, with its row of ``paths`` filled, or needs a shortlist.

    Overwrites ``batch.responses``.
    """
    for lane in range(len(batch.responses)):
        state, unpenalised = lanes.state[lane], batch.unpenalised[lane]
        if state.stage == NEW:
            _start(design, batch, lanes, lane)
        while state.stage != DONE:
            verifying = state.stage == VERIFYING
            in_model = paths.genes[lane] if verifying else lanes.active[lane, : state.size]
            _bar(lanes.barred, batch.excluded[lane], in_model, np.bool_(True))
            found = find_join(design, batch, lanes, lists, lane, settings.lambda2)
            _bar(lanes.barred, batch.excluded[lane], in_model, np.bool_(False))
            if not found:
                break
            state.lists_asked = 0
            if verifying:
                excess = state.next_level - paths.knots[lane, paths.chosen[lane], 0] / 2.0
                paths.kkt_residuals[lane] = max(paths.kkt_residuals[lane], excess)
                state.stage = DONE
                break
            _move_to_knot(lanes, lane)
            _record_knot(design, batch, settings, lanes, lane, paths)
            if state.next_gene >= 0 and state.step < settings.max_steps:
                if state.next_weight != 0.0:
                    _join(design, lanes, lane, unpenalised, settings.lambda2)
                _open_segment(design, lanes, lane, unpenalised)
            elif settings.verify:
                _check_active(design, batch, settings, lanes, lane, paths)
                state.stage = VERIFYING
            else:
                state.stage = DONE


class PathProblems(NamedTuple):
    """One regression per row. Its candidates are the design's pool and its extra genes."""

    responses: np.ndarray  # (paths, samples)
    weights: np.ndarray | None = None  # (paths, pool or more) above 0; infinity leaves a gene out
    excluded: np.ndarray | None = None  # (paths,) or (paths, any): genes to leave out, or -1
    # (paths, samples) or (paths, columns, samples): orthonormal or zero columns that are in the
    # model free of both penalties. They are projected out of the response and the predictors.
    unpenalised: np.ndarray | None = None
    extra_genes: np.ndarray | None = None  # (paths, any) from outside the pool, padded with -1
    extra_weights: np.ndarray | None = None  # the same shape; by default 1
    df_penalties: np.ndarray | None = None  # (paths,) added to the criterion per degree of freedom


def follow_paths(
    design: Design, problems: PathProblems, settings: PathSettings, lists: Shortlists | None = None
) -> Paths:
    """Minimise |z - Xb|^2 + lambda2 |b|^2 + lambda1 sum w |b| along lambda1, and choose a knot.

    Calls that differ only in their settings save most of their work by sharing ``lists``.
    """
    filled = _with_defaults(design, problems)
    count, candidates = len(filled.responses), len(design.pool) + filled.extra_genes.shape[1]
    steps = step_limit(settings.max_steps, candidates)
    settings = settings._replace(lambda2=float(settings.lambda2), max_steps=steps)
    capacity = max(1, min(steps, candidates))
    paths = Paths(
        np.empty((count, capacity), np.int64),
        np.empty((count, capacity)),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, steps + 1, 4)),
        np.zeros(count),
    )
    width = max(1, min(LANES, count, _FACTOR_CELLS // capacity**2))
    if lists is None:
        lists = no_shortlists(design, count, problems.weights)
    for start in range(0, count, width):
        rows = slice(start, start + width)
        batch = Batch(*(array[rows] for array in filled))
        found = Paths(*(array[rows] for array in paths))
        own_lists = Shortlists(*(array[rows] for array in lists))
        lanes = make_lanes(design, len(batch.responses), capacity)
        while True:
            advance(design, batch, settings, lanes, own_lists, found)
            waiting = np.flatnonzero(lanes.state["stage"] != DONE)
            if not len(waiting):
                break
            add_shortlists(design, own_lists, waiting, batch.weights)
    return paths


def step_limit(max_steps: int, candidates: int) -> int:
    """``max_steps``, cut to a number far past the end of a path on so few candidates."""
    return int(min(max_steps, 8 * candidates + 64))


def _with_defaults(design: Design, problems: PathProblems) -> Batch:
    """Fill in the defaults, and check the shapes: the kernels trust them."""
    count, samples = problems.responses.shape
    extra_genes = _array_or_default(problems.extra_genes, np.int64, (count, 0), -1)
    basis = _array_or_default(problems.unpenalised, np.float64, (count, 0, samples), 0.0)
    excluded = _array_or_default(problems.excluded, np.int64, (count, 0), -1)
    batch = Batch(
        padded_copy(problems.responses),
        _array_or_default(problems.weights, np.float64, (count, 0), 1.0),
        excluded[:, None] if excluded.ndim == 1 else excluded,
        padded_copy(basis[:, None] if basis.ndim == 2 else basis),
        extra_genes,
        _array_or_default(problems.extra_weights, np.float64, extra_genes.shape, 1.0),
        _array_or_default(problems.df_penalties, np.float64, (count,), 0.0),
    )
    genes, padded = design.columns.shape
    if (
        any(len(array) != count for array in batch)
        or {batch.responses.shape[1], batch.unpenalised.shape[2]} != {padded}
        or (problems.weights is not None and batch.weights.shape[1] < len(design.pool))
        or batch.extra_weights.shape != extra_genes.shape
        or max(extra_genes.max(initial=-1), batch.excluded.max(initial=-1)) >= genes
    ):
        raise ValueError("The arrays of the problems do not fit each other or the design.")
    return batch


def _array_or_default(
    values: np.ndarray | None, dtype: type, shape: tuple[int, ...], default: float
) -> np.ndarray:
    """The values or their default, in the one array type for which the kernels are compiled."""
    if values is None:
        return np.full(shape, default, dtype)
    values = np.ascontiguousarray(values, dtype)
    return values if values.flags.writeable else values.copy()
