"""Graphical least squares on a given chordal graph.

    b = K X'y,    K = sum over cliques of [(X_C'X_C)^-1] - sum over separators of [(X_S'X_S)^-1]

K is held as W'W with W sparse and triangular in a perfect order, so nothing is subtracted and no
array of predictors by predictors is formed. Everything here is on the scale of ``Problem``.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..problem import Problem
from .chordal import Cliques
from .orthogonal import factor_cliques, multiply_by_precision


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
