"""The coefficient step's short cut for problems with no more predictors than about twice m.

There a row of the Gram matrix costs no more than a predictor's samples, so coordinate descent can
keep every gradient up to date and never has to screen. Notation is as in ``coefficient_kernels``.
"""

from typing import NamedTuple

import numpy as np

from ..common.compiled import kernel
from .algebra import INNER, LEAN, add_rows, add_scaled, gather_nonzero
from .coefficient_kernels import Regression
from .lasso import Lasso, retreat

MOST_SWEEPS = 20
MOST_PASSES = 4


class Products(NamedTuple):
    """Inner products with the p predictors, in padded rows."""

    gram: np.ndarray  # (p, p) of the predictors
    responses: np.ndarray  # (q, p)
    residuals: np.ndarray  # (q, p)
    gradient: np.ndarray  # (p,) scratch


@kernel(**INNER)
def _descend(products: Products, lasso: Lasso, row: np.ndarray, tolerance: float) -> float:
    """A few passes over one response's coefficients. Returns the first pass's largest move."""
    gradient, stride = products.gradient, len(products.gradient)
    size = 0
    for j in range(len(row)):
        lasso.members[np.uintp(size)] = j
        size += (row[j] != 0.0) | (abs(gradient[j]) > lasso.penalties[j])
    first = 0.0
    for _ in range(MOST_PASSES):
        largest = 0.0
        for i in range(size):
            j = np.uintp(lasso.members[i])
            move = retreat(row[j], gradient[j], lasso.penalties[j])
            row[j] -= move
            add_scaled(gradient, move, products.gram, lasso.members[i] * stride, stride)
            largest = max(largest, abs(move))
        first = max(first, largest)
        if largest <= max(tolerance, 0.3 * first):
            break
    return first


@kernel(**LEAN)
def sweep_with_gram(
    products: Products,
    state: Regression,
    lasso: Lasso,
    coefficients: np.ndarray,
    precision: np.ndarray,
    tolerance: float,
) -> bool:
    """Sweep over the responses until no move exceeds the tolerance; False if that takes long."""
    gradient, stride = products.gradient, len(products.gradient)
    for k in range(len(coefficients)):
        count = gather_nonzero(coefficients[k], lasso.chosen, lasso.weights)
        gradient[:] = 0.0
        add_rows(gradient, products.gram, lasso.chosen[:count], lasso.weights, stride)
        for j in range(stride):
            products.residuals[k, j] = products.responses[k, j] - gradient[j]
    for _ in range(MOST_SWEEPS):
        settled = True
        for k in range(len(coefficients)):
            count = gather_nonzero(precision[k], lasso.chosen, lasso.weights)
            gradient[:] = 0.0
            add_rows(gradient, products.residuals, lasso.chosen[:count], lasso.weights, stride)
            penalties, scale = state.penalties[k % len(state.penalties)], 1.0 / precision[k, k]
            for j in range(len(penalties)):
                gradient[j] *= scale
                lasso.penalties[j] = penalties[j] * scale
            add_scaled(products.residuals[k], -1.0, gradient, 0, stride)
            limit = tolerance * state.units[k]
            settled &= _descend(products, lasso, coefficients[k], limit) <= limit
            add_scaled(products.residuals[k], 1.0, gradient, 0, stride)
        if settled:
            return True
    return False
