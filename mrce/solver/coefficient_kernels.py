"""Kernels of the coefficient step: block coordinate descent over the responses.

With Q fixed, one response's coefficients solve a lasso whose target is its own residual plus the
other responses' residuals, weighted by Q. Variables lie in rows, predictors have unit length, and
B is held transposed (q x p).
"""

from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel
from .algebra import add_rows, dot_row, gather_block, gather_nonzero, stride_of
from .lasso import LassoWorkspace, solve_lasso, violation

SCREENING_SHARE = 0.9  # a zero whose gradient is this share of its penalty stays in the working set
NEGLIGIBLE_SHARE = 0.2  # a violation this share of the tolerance is not worth a lasso
FEWEST_ADMITTED = 8


class CoefficientState(NamedTuple):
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
def update_residuals(
    state: CoefficientState, lasso: LassoWorkspace, coefficients: np.ndarray
) -> float:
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
    state: CoefficientState, lasso: LassoWorkspace, k: int, row: np.ndarray, precision: float
) -> tuple[int, float]:
    """Enrol response k's non-zero coefficients and its worst violators among the zeros.

    Returns their number and the largest violation, both penalty and gradient divided by Q_kk.
    """
    working_set = state.working_set[k, : state.working_set_sizes[k]]
    penalties, gradients = state.penalties[k % len(state.penalties)], lasso.direction
    worst, worst_zero, nonzero, violators = 0.0, 0.0, 0, 0
    for i, j in enumerate(working_set):
        gradients[i] = dot_row(state.predictors, j, state.target)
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
def _fill_hessian(state: CoefficientState, lasso: LassoWorkspace, size: int) -> None:
    if len(state.gram):
        gather_block(state.gram, lasso.members, size, lasso.hessian)
        return
    stride = stride_of(size)
    for i in range(size):
        for j in range(i + 1):
            product = dot_row(
                state.predictors, lasso.members[j], state.predictors[lasso.members[i]]
            )
            lasso.hessian[i * stride + j] = lasso.hessian[j * stride + i] = product
        for j in range(size, stride):
            lasso.hessian[i * stride + j] = 0.0


@kernel(**NO_ALLOCATION)
def sweep_responses(
    state: CoefficientState,
    lasso: LassoWorkspace,
    coefficients: np.ndarray,
    precision: np.ndarray,
    tolerance: float,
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
    state: CoefficientState, coefficients: np.ndarray, gradient: np.ndarray, precision: np.ndarray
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
