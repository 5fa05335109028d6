"""The method as its definition states it, sharing no code with the solver."""

import numba
import numpy as np


def correlated_data(seed, samples, predictors, responses, correlation=0.8, density=0.2):
    """X and Y, with correlated predictors and correlated errors."""
    rng = np.random.default_rng(seed)

    def chain(size, neighbours):
        lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        return rng.normal(size=(samples, size)) @ np.linalg.cholesky(neighbours**lags).T

    x = chain(predictors, 0.6)
    shape = predictors, responses
    truth = rng.normal(size=shape) * (rng.random(shape) < density)
    return x, x @ truth + chain(responses, correlation)


def residual_covariance(x, y, coefficients):
    residuals = (y - y.mean(axis=0)) - (x - x.mean(axis=0)) @ coefficients
    return residuals.T @ residuals / len(x)


def objective(x, y, coefficients, precision, lambda1, lambda2):
    diagonal = np.trace(precision)
    graph = np.abs(precision).sum() - diagonal + (x.shape[1] >= len(x)) * diagonal
    fit = np.sum(residual_covariance(x, y, coefficients) * precision)
    lasso = 2 * np.sum(lambda2 * np.abs(coefficients))
    return fit - np.linalg.slogdet(precision)[1] + lambda1 * graph + lasso


def _excess(gradient, values, penalty):
    return np.where(
        values == 0, np.abs(gradient) - penalty, np.abs(gradient - penalty * np.sign(values))
    )


def coefficient_violation(x, y, coefficients, precision, lambda2):
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    gradient = x.T @ (y - x @ coefficients) @ precision / len(x)
    units = np.outer(x.std(axis=0), y.std(axis=0) * np.diag(precision))
    return np.max(_excess(gradient, coefficients, lambda2) / units)


def precision_violation(covariance, precision, lambda1):
    gap = np.linalg.inv(precision) - covariance
    excess = _excess(gap, precision, lambda1)
    np.fill_diagonal(excess, np.abs(np.diag(gap)))
    return np.max(excess / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance))))


def violation(x, y, coefficients, precision, lambda1, lambda2):
    ridge = (x.shape[1] >= len(x)) * lambda1 * np.eye(y.shape[1])
    covariance = residual_covariance(x, y, coefficients) + ridge
    return max(
        coefficient_violation(x, y, coefficients, precision, lambda2),
        precision_violation(covariance, precision, lambda1),
    )


@numba.njit
def _lasso(hessian, linear, values, penalties, skip):
    """Cyclic coordinate descent to rounding error. Returns how far it moved."""
    gradient = linear.copy()
    for i in range(len(values)):
        for j in range(len(values)):
            gradient[j] -= hessian[i, j] * values[i]
    moved = 0.0
    for _ in range(100_000):
        largest = 0.0
        for i in range(len(values)):
            pull = gradient[i] + hessian[i, i] * values[i]
            step = np.sign(pull) * max(abs(pull) - penalties[i], 0.0) / hessian[i, i] - values[i]
            if i != skip and step != 0:
                values[i] += step
                for j in range(len(values)):
                    gradient[j] -= hessian[i, j] * step
                largest = max(largest, abs(step))
        moved = max(moved, largest)
        if largest < 1e-11:
            break
    return moved


def graphical_lasso(covariance, lambda1, slopes):
    """Friedman's algorithm from W = S. ``slopes`` carries its lassos' last solutions."""
    size = len(covariance)
    sizes = np.abs(covariance - np.diag(np.diag(covariance)))
    shrink = lambda1 / max(sizes.max(), lambda1)
    dual = (1 - shrink) * covariance + shrink * np.diag(np.diag(covariance))
    penalties, moved = np.full(size, lambda1), 1.0
    while moved > 1e-9:
        before = dual.copy()
        for j in range(size):
            _lasso(dual, covariance[j], slopes[j], penalties, j)
            dual[j] = dual[:, j] = dual @ slopes[j]
            dual[j, j] = covariance[j, j]
        moved = np.abs(dual - before).max()
    return np.linalg.inv(dual)


def plain_alternation(x, y, lambda1, lambda2, start=None):
    """B and Q from steps that are each solved exactly, with no short cut between them."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    (samples, predictors), responses = x.shape, y.shape[1]
    gram, crossed = x.T @ x / samples, y.T @ x / samples
    rows = np.zeros((responses, predictors)) if start is None else start.T.copy()
    slopes, penalties = np.zeros((responses, responses)), np.full(predictors, lambda2)
    ridge = (predictors >= samples) * lambda1 * np.eye(responses)
    while True:
        precision = graphical_lasso(residual_covariance(x, y, rows.T) + ridge, lambda1, slopes)
        before, moved = rows.copy(), 1.0
        while moved > 1e-9:
            moved = 0.0
            for k, weight in enumerate(np.diag(precision)):
                linear = precision[k] @ crossed - (precision[k] @ rows - weight * rows[k]) @ gram
                moved = max(moved, _lasso(gram, linear / weight, rows[k], penalties / weight, -1))
        if np.abs(rows - before).max() < 1e-7:
            return rows.T, precision
