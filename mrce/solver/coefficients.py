"""The coefficient step: with Q fixed,

minimise  trace(S(B) Q) + 2 sum_jk lambda2_jk |B_jk|  over B, held as (q, p).

The kernels do block coordinate descent over the responses. One response's coefficients solve a
lasso whose target is its own residual plus the others', weighted by Q. Variables lie in rows, and
predictors have unit length.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel
from ...common.numerics.vectors import dot, padded, padded_copy
from ..problem import Problem
from .algebra import add_rows, add_scaled, gather_block, gather_nonzero, stride_of
from .lasso import Lasso, allocate_lasso, coordinate_move, has_converged, solve_lasso, violation

SCREENING_SHARE = 0.9  # a zero whose gradient is this share of its penalty stays in the working set
NEGLIGIBLE_SHARE = 0.2  # a violation this share of the tolerance is not worth a lasso
FEWEST_ADMITTED = 8
MOST_SWEEPS = 30  # with the Gram matrix
LARGEST_ANDERSON_FACTOR = 10.0
MOST_GRAM_PREDICTORS = 3000
MOST_BATCHES = 300
SWEEPS_PER_BATCH = 8  # sweeps between extrapolations
SMALLEST_DEVIATION = 1e-4  # of a response's own, so that an exact fit can still converge


class State(NamedTuple):
    """The state of one coefficient step, for m samples. Rows of length m are padded."""

    predictors: np.ndarray  # (p, m)
    responses: np.ndarray  # (q, m)
    gram: np.ndarray  # (p, p), or empty where that is too large to keep
    penalties: np.ndarray  # (q, p), or (1, p) for all responses alike
    residuals: np.ndarray  # (q, m)
    working_set: np.ndarray  # (q, p + 1) each response's predictors that a sweep looks at
    working_set_sizes: np.ndarray  # (q,)
    units: np.ndarray  # (q,) each residual's standard deviation, given the other residuals
    target: np.ndarray  # (m,) scratch
    largest: int  # the most members that a lasso can hold


@kernel(**NO_ALLOCATION)
def update_residuals(state: State, lasso: Lasso, coefficients: np.ndarray) -> float:
    """Compute the residuals afresh. Returns the penalty, sum lambda2 |B|."""
    length = state.residuals.shape[1]
    penalty = 0.0
    for k in range(len(coefficients)):
        residual, penalties = state.residuals[k], state.penalties[k % len(state.penalties)]
        count = gather_nonzero(coefficients[k], lasso.chosen, lasso.weights)
        for i in range(count):
            lasso.weights[i] = -lasso.weights[i]
            penalty += penalties[lasso.chosen[i]] * abs(lasso.weights[i])
        for i in range(length):
            residual[i] = state.responses[k, i]
        add_rows(residual, state.predictors, lasso.chosen[:count], lasso.weights, length)
    return penalty


@kernel(**INLINE)
def _choose_members(
    state: State, lasso: Lasso, k: int, row: np.ndarray, precision: float
) -> tuple[int, float]:
    """Enrol response k's non-zero coefficients and its worst violators among the zeros.

    Returns their number and the largest violation, both penalty and gradient divided by Q_kk.
    """
    working_set = state.working_set[k, : state.working_set_sizes[k]]
    penalties, gradients = state.penalties[k % len(state.penalties)], lasso.direction
    worst, worst_zero, nonzero, violators = 0.0, 0.0, 0, 0
    for i, j in enumerate(working_set):
        gradients[i] = dot(state.predictors[j], state.target)
        excess = violation(row[j], gradients[i], penalties[j]) / precision
        lasso.weights[i] = excess
        worst = max(worst, excess)
        worst_zero = max(worst_zero, excess if row[j] == 0.0 else 0.0)
        nonzero += row[j] != 0.0
        violators += row[j] == 0.0 and excess > 0.0
    free_places = min(max(nonzero, FEWEST_ADMITTED), state.largest - nonzero)
    threshold = 0.5 * worst_zero if violators > free_places else 0.0
    size = 0
    for i, j in enumerate(working_set):
        admitted = row[j] == 0.0 and lasso.weights[i] > threshold and free_places > 0
        free_places -= admitted
        lasso.members[size], lasso.values[size] = j, row[j]
        lasso.gradient[size] = gradients[i] / precision
        lasso.penalties[size] = penalties[j] / precision
        size += admitted or row[j] != 0.0
    return size, worst


@kernel(**INLINE)
def _fill_hessian(state: State, lasso: Lasso, size: int) -> None:
    if len(state.gram):
        gather_block(state.gram, lasso.members, size, lasso.hessian)
        return
    stride = stride_of(size)
    for i in range(size):
        for j in range(i + 1):
            product = dot(state.predictors[lasso.members[j]], state.predictors[lasso.members[i]])
            lasso.hessian[i * stride + j] = lasso.hessian[j * stride + i] = product
        for j in range(size, stride):
            lasso.hessian[i * stride + j] = 0.0


@kernel(**NO_ALLOCATION)
def sweep_responses(
    state: State, lasso: Lasso, coefficients: np.ndarray, precision: np.ndarray, tolerance: float
) -> float:
    """Update each response's coefficients once. Returns the largest violation met, in units."""
    length = state.residuals.shape[1]
    largest = 0.0
    for k in range(len(coefficients)):
        if state.working_set_sizes[k] == 0:
            continue
        row = coefficients[k]
        count = gather_nonzero(precision[k], lasso.chosen, lasso.weights)
        state.target[:] = 0.0
        add_rows(state.target, state.residuals, lasso.chosen[:count], lasso.weights, length)
        size, worst = _choose_members(state, lasso, k, row, precision[k, k])
        largest = max(largest, worst / state.units[k])
        if worst <= NEGLIGIBLE_SHARE * tolerance * state.units[k]:
            continue
        _fill_hessian(state, lasso, size)
        solve_lasso(lasso, size, tolerance * state.units[k])
        for i in range(size):
            lasso.weights[i] = row[lasso.members[i]] - lasso.values[i]
            row[lasso.members[i]] = lasso.values[i]
        add_rows(state.residuals[k], state.predictors, lasso.members[:size], lasso.weights, length)
    return largest


@kernel(**NO_ALLOCATION)
def screen(
    state: State, coefficients: np.ndarray, gradient: np.ndarray, precision: np.ndarray
) -> float:
    """Choose the working sets from the whole gradient. Returns the largest violation."""
    largest = 0.0
    for k in range(len(coefficients)):
        row, penalties = coefficients[k], state.penalties[k % len(state.penalties)]
        working_set, count, worst = state.working_set[k], 0, 0.0
        for j in range(len(row)):
            working_set[np.uintp(count)] = j
            count += (row[j] != 0.0) | (abs(gradient[k, j]) > SCREENING_SHARE * penalties[j])
        for j in working_set[:count]:
            worst = max(worst, violation(row[j], gradient[k, j], penalties[j]))
        state.working_set_sizes[k] = count
        largest = max(largest, worst / (precision[k, k] * state.units[k]))
    return largest


class GramProducts(NamedTuple):
    """Padded products with the predictors: the short cut for no more than about 2 m of them.

    There a row of the Gram matrix costs no more than a predictor's samples, so coordinate descent
    can keep every gradient up to date and never has to screen.
    """

    gram: np.ndarray  # (p, p) of the predictors
    responses: np.ndarray  # (q, p)
    residuals: np.ndarray  # (q, p)
    moves: np.ndarray  # (q, p) of the present sweep
    last_moves: np.ndarray  # these three are as the sweep before left them
    last_coefficients: np.ndarray
    last_residuals: np.ndarray
    gradient: np.ndarray  # (p,)


@kernel(**INLINE)
def _combine(out: np.ndarray, weights: np.ndarray, rows: np.ndarray, lasso: Lasso) -> None:
    """out = weights @ rows, for sparse weights."""
    count = gather_nonzero(weights, lasso.chosen, lasso.weights)
    out[:] = 0.0
    add_rows(out, rows, lasso.chosen[:count], lasso.weights, len(out))


@kernel(**INLINE)
def _sweep_coordinates(products: GramProducts, lasso: Lasso, k: int, row: np.ndarray) -> float:
    """One pass over response k's coefficients. Returns the largest move."""
    gradient, moves, stride = products.gradient, products.moves[k], len(products.gradient)
    size = 0
    for j in range(len(row)):
        lasso.members[np.uintp(size)] = j
        size += (row[j] != 0.0) | (abs(gradient[j]) > lasso.penalties[j])
    moves[:] = 0.0
    add_scaled(products.residuals[k], -1.0, gradient, 0, stride)
    largest = 0.0
    for i in range(size):
        member = np.uintp(lasso.members[i])
        move = coordinate_move(row[member], gradient[member], lasso.penalties[member])
        moves[member] = move
        row[member] -= move
        add_scaled(gradient, move, products.gram, lasso.members[i] * stride, stride)
        largest = max(largest, abs(move))
    add_scaled(products.residuals[k], 1.0, gradient, 0, stride)
    return largest


@kernel(**NO_ALLOCATION)
def _anderson_step(products: GramProducts, coefficients: np.ndarray, first: bool) -> None:
    """Anderson's method of depth one: go on along the line through the last two sweeps' ends."""
    overlap, square = 0.0, 0.0
    for k in range(len(coefficients)):
        moves, last_moves = products.moves[k], products.last_moves[k]
        add_scaled(last_moves, -1.0, moves, 0, len(moves))
        overlap += dot(last_moves, moves)
        square += dot(last_moves, last_moves)
        for j in range(len(moves)):
            last_moves[j] = moves[j]
    factor = 0.0
    if not first and square > 0.0:
        factor = min(max(overlap / square, -0.5), LARGEST_ANDERSON_FACTOR)
    for k in range(len(coefficients)):
        _extrapolate_row(coefficients[k], products.last_coefficients[k], factor)
        _extrapolate_row(products.residuals[k], products.last_residuals[k], factor)


@kernel(**INLINE)
def _extrapolate_row(row: np.ndarray, last: np.ndarray, factor: float) -> None:
    for j in range(len(row)):
        row[j], last[j] = row[j] + factor * (row[j] - last[j]), row[j]


@kernel(**NO_ALLOCATION)
def sweep_with_gram(
    products: GramProducts,
    state: State,
    lasso: Lasso,
    coefficients: np.ndarray,
    precision: np.ndarray,
    tolerance: float,
) -> bool:
    """Sweep over the responses until B converges; False if that takes long."""
    gradient = products.gradient
    for k in range(len(coefficients)):
        _combine(gradient, coefficients[k], products.gram, lasso)
        for j in range(len(gradient)):
            products.residuals[k, j] = products.responses[k, j] - gradient[j]
    move = math.inf
    for sweep in range(MOST_SWEEPS):
        if sweep > 1:  # most calls end sooner, and need not pay for it
            _anderson_step(products, coefficients, sweep == 2)
        before, move = move, 0.0
        for k in range(len(coefficients)):
            _combine(gradient, precision[k], products.residuals, lasso)
            penalties, scale = state.penalties[k % len(state.penalties)], 1.0 / precision[k, k]
            for j in range(len(penalties)):
                gradient[j] *= scale
                lasso.penalties[j] = penalties[j] * scale
            own = _sweep_coordinates(products, lasso, k, coefficients[k])
            move = max(move, own / state.units[k])
        if has_converged(move, before, tolerance):
            return True
    return False


def extrapolate(iterates: Sequence[np.ndarray]) -> np.ndarray:
    """Anderson's combination of iterates, whose step is shortest. The caller vets it."""
    points = np.array(iterates)
    steps = points[1:] - points[:-1]
    products = steps @ steps.T
    size = products.trace()
    if not 0 < size < np.inf:
        return points[-1]
    weights = np.linalg.solve(products / size + 1e-13 * np.eye(len(steps)), np.ones(len(steps)))
    # Summing differences keeps an entry that never moved exactly where it is.
    return points[-1] + (weights / weights.sum()) @ (points[1:] - points[-1])


class CoefficientStep:
    """Holds B with its residual covariance S and its penalty, and improves it for a given Q."""

    def __init__(self, problem: Problem) -> None:
        (predictors, samples), responses = problem.predictors.shape, len(problem.responses)
        design = padded_copy(problem.predictors)
        largest = min(predictors, 2 * samples + 16)
        small = predictors <= MOST_GRAM_PREDICTORS
        gram = padded_copy(design @ design.T) if small else padded(0, 0)
        self._problem = problem
        self._least_deviations = SMALLEST_DEVIATION * np.sqrt(problem.variances)
        self._lasso = allocate_lasso(largest, max(predictors, responses))
        self._state = State(
            predictors=design,
            responses=padded_copy(problem.responses),
            gram=gram,
            penalties=np.zeros(problem.penalty_weights.shape),
            residuals=padded(responses, samples),
            working_set=np.zeros((responses, predictors + 1), dtype=np.intp),
            working_set_sizes=np.zeros(responses, dtype=np.intp),
            units=np.ones(responses),
            target=padded(1, samples)[0],
            largest=largest,
        )
        self._products = None
        if len(gram) == largest:
            crossed = padded_copy(self._state.responses @ design.T)
            scratch = [padded(responses, predictors) for _ in range(5)]
            self._products = GramProducts._make([gram, crossed, *scratch, padded(1, predictors)[0]])
        self._deviation_ratios = None  # each error's deviation given the others, over its whole
        if (omega := problem.omega) is not None:
            self._deviation_ratios = (omega.diagonal() * np.linalg.inv(omega).diagonal()) ** -0.5
        self.deviations = np.ones(responses)  # of the residuals
        self.hit_limit = False
        # Does nothing but compile, so that no later run has to when it first meets a hard problem.
        sweep_responses(self._state, self._lasso, np.zeros((0, 0)), np.zeros((0, 0)), 1.0)

    def start(self, values: np.ndarray, lambda2: float) -> None:
        with np.errstate(over="ignore"):
            np.multiply(self._problem.penalty_weights, lambda2, out=self._state.penalties)
        self.move(values)

    def move(self, values: np.ndarray) -> None:
        self.values = values
        self.penalty = 2.0 * update_residuals(self._state, self._lasso, values)
        residuals = self._state.residuals
        self.covariance = residuals @ residuals.T + self._problem.orthogonal_covariance
        self.deviations[:] = np.maximum(self.covariance.diagonal() ** 0.5, self._least_deviations)

    def objective(self, precision: np.ndarray) -> float:
        return float(np.vdot(self.covariance, precision)) + self.penalty

    def violation(self, precision: np.ndarray) -> float:
        """The largest violation, as the move that it calls for in units of the residual's size."""
        state = self._state
        self._set_units(precision)
        gradient = (precision @ state.residuals) @ state.predictors.T
        return screen(state, self.values, gradient, precision)

    def solve(self, precision: np.ndarray, tolerance: float, guess: np.ndarray) -> None:
        """Descend from ``guess``, which is overwritten."""
        state, lasso, products = self._state, self._lasso, self._products
        self.values, self.hit_limit = guess, False
        self._set_units(precision)
        if not (products and sweep_with_gram(products, state, lasso, guess, precision, tolerance)):
            self._solve_by_response(precision, tolerance)
        self.move(self.values)

    def _set_units(self, precision: np.ndarray) -> None:
        if self._deviation_ratios is None:
            np.minimum(self.deviations, precision.diagonal() ** -0.5, out=self._state.units)
        else:  # a given Q may be on any scale
            np.multiply(self.deviations, self._deviation_ratios, out=self._state.units)

    def _solve_by_response(self, precision: np.ndarray, tolerance: float) -> None:
        update_residuals(self._state, self._lasso, self.values)
        if self._products:
            self.violation(precision)  # the short cut keeps no working set
        for _ in range(MOST_BATCHES):
            sweeps = (self._sweep(precision, tolerance) for _ in range(SWEEPS_PER_BATCH))
            self.hit_limit = not any(sweeps)
            if self.hit_limit:
                self._extrapolated_batch(precision, tolerance)
            if self.violation(precision) <= tolerance:
                self.hit_limit = False
                break

    def _sweep(self, precision: np.ndarray, tolerance: float) -> bool:
        worst = sweep_responses(self._state, self._lasso, self.values, precision, tolerance)
        return worst <= tolerance

    def _extrapolated_batch(self, precision: np.ndarray, tolerance: float) -> None:
        """Strongly dependent responses make sweeps crawl along a few directions: extrapolate."""
        support = np.flatnonzero(self.values)
        iterates = [self.values.take(support)]
        for _ in range(SWEEPS_PER_BATCH):
            if self._sweep(precision, tolerance):
                return
            iterates.append(self.values.take(support))
        reached = self.values
        self.move(reached)
        objective, extrapolated = self.objective(precision), reached.copy()
        limit = extrapolate(iterates)
        extrapolated.put(support, np.where(limit * iterates[-1] > 0, limit, 0.0))
        self.move(extrapolated)
        if not self.objective(precision) <= objective:
            self.move(reached)
