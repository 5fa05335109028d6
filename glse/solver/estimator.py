"""Graphical least squares on a given chordal graph.

    b = K X'y,    K = sum over cliques of [(X_C'X_C)^-1] - sum over separators of [(X_S'X_S)^-1]

K is held as W'W with W sparse and triangular in a perfect order, so nothing is subtracted and no
array of predictors by predictors is formed. Everything here is on the scale of ``Problem``:
each predictor is a row of ``x``, centred and of length 1, or zero if it is constant.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.numerics.compiled import NO_ALLOCATION, kernel
from ...common.numerics.vectors import add_multiple, dot
from ..problem import Problem
from .chordal import Cliques

# A predictor with less than this share of its variance left by others depends on them.
DEPENDENCE_TOLERANCE = 1e-12


@kernel(**NO_ALLOCATION)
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


class SingularCliqueError(ValueError):
    """The last of ``predictors`` is a linear combination of the others, which share its clique."""

    def __init__(self, predictors: np.ndarray) -> None:
        super().__init__(predictors)
        self.predictors = predictors


class Estimate(NamedTuple):
    coefficients: np.ndarray
    factor: tuple[np.ndarray, np.ndarray, np.ndarray]  # W: values, columns, row starts


def estimate(data: Problem, cliques: Cliques) -> Estimate:
    values, columns, row_starts, dependent = factor_cliques(data.x, *cliques)
    if dependent >= 0:
        start = cliques.starts[cliques.starts <= dependent][-1]
        raise SingularCliqueError(cliques.vertices[start : dependent + 1])
    coefficients = multiply_by_precision(values, columns, row_starts, data.x @ data.y)
    return Estimate(coefficients, (values, columns, row_starts))


def standard_errors(data: Problem, fitted: Estimate) -> tuple[np.ndarray, bool]:
    """Roots of the diagonal of (KGb - b)(KGb - b)' + s^2 KGK, and whether s^2 could be estimated.

    s^2 = RSS / (trace((I - XKX')^2) - 1 - covariates). A fit that reproduces any response exactly
    leaves nothing to divide by, and the response's whole variance then stands in for s^2.
    """
    factor = _factor_matrix(fitted)
    whitened = factor @ data.x
    influence = factor.T @ whitened  # KX'
    prediction = fitted.coefficients @ data.x
    narrow = whitened if len(whitened) >= whitened.shape[1] else whitened.T
    hat = narrow.T @ narrow  # has the non-zero eigenvalues of XKX'
    freedom = data.free_samples - 1 - 2 * np.trace(hat) + np.vdot(hat, hat)
    estimable = bool(freedom > 1e-8 * data.samples)
    rss = np.sum((data.y - prediction) ** 2)
    noise = rss / freedom if estimable else 1 / (data.free_samples - 1)
    bias = influence @ prediction - fitted.coefficients
    return np.sqrt(bias**2 + noise * np.einsum("ij,ij->i", influence, influence)), estimable


def partial_correlations(fitted: Estimate, edges: np.ndarray) -> np.ndarray:
    """-K_ij / sqrt(K_ii K_jj) for each edge; 0 where an end is constant."""
    if not len(edges):
        return np.empty(0)
    factor = _factor_matrix(fitted)
    precision = (factor.T @ factor).tocsr()
    root = np.sqrt(precision.diagonal())
    root[root == 0] = 1
    first, second = edges.T
    return -np.ravel(precision[first, second]) / (root[first] * root[second]) + 0.0


def log_determinant(fitted: Estimate) -> float:
    """Of the inverse of K, the predictors' correlations as the graph fits them."""
    values, _, row_starts = fitted.factor
    diagonal = values[row_starts[1:] - 1]
    return float(np.sum(-2 * np.log(diagonal[diagonal > 0])))


def _factor_matrix(fitted: Estimate) -> sparse.csr_array:
    size = len(fitted.coefficients)
    return sparse.csr_array(fitted.factor, shape=(size, size), copy=True)
