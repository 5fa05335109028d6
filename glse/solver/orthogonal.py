"""Kernels that orthogonalise the predictors of a clique.

Throughout the package ``x`` has shape (predictors, samples), and each of its rows is centred and
has length 1, or is zero for a constant predictor.
"""

import math

import numpy as np

from ...common.numerics.compiled import LEAF, kernel
from ...common.numerics.vectors import add_multiple, dot

# A predictor with less than this share of its variance left by others depends on them.
DEPENDENCE_TOLERANCE = 1e-12


@kernel(**LEAF)
def extend_basis(basis: np.ndarray, weights: np.ndarray, row: int, predictor: np.ndarray) -> float:
    """Make ``basis[row]`` the unit residual of a predictor on the rows before it.

    ``weights[row, :row + 1]`` writes that vector in terms of the predictors given so far. Returns
    the residual's share of the variance. A dependent predictor gets zeros.
    """
    residual, weight = basis[row], weights[row, : row + 1]
    for sample in range(len(predictor)):
        residual[sample] = predictor[sample]
    weight[:] = 0.0
    weight[row] = 1.0
    variance = 0.0
    for _ in range(2):  # a second pass restores orthogonality after heavy cancellation
        for earlier in range(row):
            overlap = dot(basis[earlier], residual)
            add_multiple(residual, -overlap, basis[earlier])
            add_multiple(weight[: earlier + 1], -overlap, weights[earlier])
        variance = dot(residual, residual)
        if variance > 1e-2:
            break
    scale = 1.0 / math.sqrt(variance) if variance >= DEPENDENCE_TOLERANCE else 0.0
    for sample in range(len(residual)):
        residual[sample] *= scale
    for index in range(row + 1):
        weight[index] *= scale
    return variance


@kernel
def factor_cliques(
    x: np.ndarray, vertices: np.ndarray, starts: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The sparse square matrix W with K = W'W, for cliques in a perfect sequence.

    Each row of W gives the unit residual of one predictor on its earlier neighbours. Returns W's
    values, columns and row starts, and then -1, or else the place in ``vertices`` of the first
    predictor that depends on those before it in its clique.
    """
    largest = entries = 0
    for clique in range(len(shared)):
        size = starts[clique + 1] - starts[clique]
        largest = max(largest, size)
        entries += (size * (size + 1) - shared[clique] * (shared[clique] + 1)) // 2
    basis, weights = np.empty((largest, x.shape[1])), np.empty((largest, largest))
    values, columns = np.empty(entries), np.empty(entries, np.int64)
    row_starts = np.empty(len(x) + 1, np.int64)
    row_starts[0] = rows = entries = 0
    for clique in range(len(shared)):
        members = vertices[starts[clique] : starts[clique + 1]]
        for place in range(len(members)):
            predictor = x[members[place]]
            variance = extend_basis(basis, weights, place, predictor)
            if variance < DEPENDENCE_TOLERANCE and dot(predictor, predictor) > 0.0:
                return values, columns, row_starts, starts[clique] + place
            if place >= shared[clique]:
                for index in range(place + 1):
                    values[entries], columns[entries] = weights[place, index], members[index]
                    entries += 1
                rows += 1
                row_starts[rows] = entries
    return values, columns, row_starts, -1


@kernel
def multiply_by_precision(
    values: np.ndarray, columns: np.ndarray, row_starts: np.ndarray, vector: np.ndarray
) -> np.ndarray:
    """W'W times a vector, without the cost of building a sparse matrix for each resample."""
    product = np.zeros(len(vector))
    for row in range(len(vector)):
        total = 0.0
        for entry in range(row_starts[row], row_starts[row + 1]):
            total += values[entry] * vector[columns[entry]]
        for entry in range(row_starts[row], row_starts[row + 1]):
            product[columns[entry]] += total * values[entry]
    return product
