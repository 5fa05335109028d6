"""The coefficient step's short cut for problems with no more predictors than about twice m.

There a row of the Gram matrix costs no more than a predictor's samples, so coordinate descent can
keep every gradient up to date and never has to screen. Notation is as in ``coefficient_kernels``.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.numerics.compiled import INLINE, NO_ALLOCATION, kernel
from ...common.numerics.vectors import dot
from .algebra import add_rows, add_scaled, gather_nonzero
from .coefficient_kernels import CoefficientState
from .lasso import LassoWorkspace, coordinate_decrease, has_converged

MOST_SWEEPS = 30
LARGEST_ANDERSON_FACTOR = 10.0


class GramProducts(NamedTuple):
    """Inner products with the p predictors, and scratch. Every row is padded."""

    gram: np.ndarray  # (p, p) of the predictors
    responses: np.ndarray  # (q, p)
    residuals: np.ndarray  # (q, p)
    moves: np.ndarray  # (q, p) of the present sweep
    last_moves: np.ndarray  # these three are as the sweep before left them
    last_coefficients: np.ndarray
    last_residuals: np.ndarray
    gradient: np.ndarray  # (p,)


@kernel(**INLINE)
def _combine(out: np.ndarray, weights: np.ndarray, rows: np.ndarray, lasso: LassoWorkspace) -> None:
    """out = weights @ rows, for sparse weights."""
    count = gather_nonzero(weights, lasso.chosen, lasso.weights)
    out[:] = 0.0
    add_rows(out, rows, lasso.chosen[:count], lasso.weights, len(out))


@kernel(**INLINE)
def _sweep_coordinates(
    products: GramProducts, lasso: LassoWorkspace, k: int, row: np.ndarray
) -> float:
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
        moves[member] = move = coordinate_decrease(
            row[member], gradient[member], lasso.penalties[member]
        )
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
    factor = (
        0.0
        if first or not square > 0.0
        else min(max(overlap / square, -0.5), LARGEST_ANDERSON_FACTOR)
    )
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
    state: CoefficientState,
    lasso: LassoWorkspace,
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
            move = max(
                move, _sweep_coordinates(products, lasso, k, coefficients[k]) / state.units[k]
            )
        if has_converged(move, before, tolerance):
            return True
    return False
