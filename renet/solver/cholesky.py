"""The lower Cholesky factor F of G = X_A'X_A + lambda2 I, as genes join and leave A.

``factor`` is square and may be larger than the ``size`` in use. Its diagonal holds reciprocals, so
that solving needs no division. Adding and removing also give the change in trace(G^-1), from which
the degrees of freedom follow: df = size - lambda2 trace(G^-1).
"""

import numpy as np

from ...common.numerics.compiled import NO_ALLOCATION, kernel


@kernel(**NO_ALLOCATION)
def solve_lower(factor: np.ndarray, size: int, vector: np.ndarray) -> float:
    """Replace ``vector`` by F^-1 vector, and return its squared length."""
    squares = 0.0
    for row in range(size):
        total = vector[row]
        for column in range(row):
            total -= factor[row, column] * vector[column]
        total *= factor[row, row]
        vector[row] = total
        squares += total * total
    return squares


@kernel(**NO_ALLOCATION)
def solve_upper(factor: np.ndarray, size: int, vector: np.ndarray) -> float:
    """Replace ``vector`` by F'^-1 vector, and return its squared length."""
    squares = 0.0
    for row in range(size - 1, -1, -1):
        value = vector[row] * factor[row, row]
        vector[row] = value
        squares += value * value
        for column in range(row):
            vector[column] -= factor[row, column] * value
    return squares


@kernel(**NO_ALLOCATION)
def append_row(factor: np.ndarray, size: int, row: np.ndarray, pivot: float) -> float:
    """Grow the factor by ``row`` = F^-1 X_A'x, which is overwritten, and the squared ``pivot``.

    Returns the rise in trace(G^-1).
    """
    for column in range(size):
        factor[size, column] = row[column]
    factor[size, size] = 1.0 / np.sqrt(pivot)
    return (1.0 + solve_upper(factor, size, row)) / pivot


@kernel(**NO_ALLOCATION)
def remove_row(factor: np.ndarray, size: int, place: int, scratch: np.ndarray) -> float:
    """Take one gene out of the factor by Givens rotations. Returns the fall in trace(G^-1)."""
    for row in range(size):
        scratch[row] = 1.0 if row == place else 0.0
    diagonal = solve_lower(factor, size, scratch)
    fall = solve_upper(factor, size, scratch) / diagonal

    for row in range(place, size - 1):
        for column in range(row + 2):
            factor[row, column] = factor[row + 1, column]
    for column in range(place, size - 1):
        kept, extra = factor[column, column], 1.0 / factor[column, column + 1]
        inverse = 1.0 / np.sqrt(kept * kept + extra * extra)
        cosine, sine = kept * inverse, extra * inverse
        factor[column, column] = inverse
        for row in range(column + 1, size - 1):
            left, right = factor[row, column], factor[row, column + 1]
            factor[row, column] = cosine * left + sine * right
            factor[row, column + 1] = cosine * right - sine * left
    return fall
