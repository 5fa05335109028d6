"""Each step on its own, against other libraries."""

import cvxpy
import numpy as np
import pytest
from sklearn.covariance import graphical_lasso

from grnfit import mrce
from grnfit.common.numerics.vectors import padded_copy
from grnfit.mrce.solver import algebra, coefficients
from grnfit.mrce.solver.lasso import allocate_lasso, solve_lasso
from grnfit.mrce.solver.precision import PrecisionStep
from tests.mrce import oracles


def error_covariance(seed, samples, size, correlation=0.7):
    _, errors = oracles.correlated_data(seed, samples, 1, size, correlation, density=0)
    return np.atleast_2d(np.cov(errors.T, bias=True))


def solve_precision(covariance, lambda1, step=None):
    step = step or PrecisionStep(len(covariance))
    step.move_to(covariance, lambda1)
    return step.solve(1e-10)


@pytest.mark.parametrize(
    ("samples", "size", "lambda1"), [(50, 2, 0.1), (60, 9, 0.02), (40, 33, 0.2), (15, 24, 0.3)]
)
def test_precision_step_agrees_with_scikit_learn(samples, size, lambda1):
    covariance = error_covariance(size, samples, size)
    _, expected = graphical_lasso(covariance, lambda1, tol=1e-9, enet_tol=1e-12, max_iter=2000)
    found = solve_precision(covariance, lambda1)
    np.testing.assert_allclose(found.matrix, expected, atol=1e-6)
    assert np.array_equal(found.matrix, found.matrix.T)
    assert np.array_equal(found.matrix != 0, expected != 0)
    assert found.log_determinant == pytest.approx(np.linalg.slogdet(expected)[1], abs=1e-5)


@pytest.mark.parametrize("lambda1", [1e-4, 1e-2, 10.0])
def test_precision_step_is_optimal_for_a_singular_covariance(lambda1):
    covariance = error_covariance(0, 8, 20, 0.95)
    found = solve_precision(covariance, lambda1).matrix
    assert oracles.precision_violation(covariance, found, lambda1) < 1e-7


def test_precision_step_recovers_from_a_useless_warm_start():
    step = PrecisionStep(12)
    for seed, lambda1 in enumerate([0.5, 0.003, 0.2, 0.0, 0.01, 0.3]):
        covariance = error_covariance(seed, 14, 12, (-1) ** seed * 0.95)
        found = solve_precision(covariance, lambda1, step).matrix
        assert oracles.precision_violation(covariance, found, lambda1) < 1e-7


def test_a_singular_covariance_has_no_unpenalised_precision():
    assert solve_precision(error_covariance(0, 5, 8), 0.0) is None


# The shapes take each route: rotated samples, the Gram short cut, and working sets.
@pytest.mark.parametrize("shape", [(60, 9, 4), (20, 30, 3), (12, 70, 5), (10, 4, 13)])
@pytest.mark.parametrize("keep_gram", [True, False])
def test_coefficient_step_agrees_with_cvxpy(shape, keep_gram, monkeypatch):
    if not keep_gram:
        monkeypatch.setattr(coefficients, "MOST_GRAM_PREDICTORS", 0)
    (samples, predictors, responses), rng = shape, np.random.default_rng(1)
    x, y = oracles.correlated_data(2, *shape)
    omega = np.linalg.inv(error_covariance(3, 100, responses, 0.95))
    penalties = rng.uniform(0.1, 1.0, (predictors, responses))
    penalties[0] = 0.0

    unknown = cvxpy.Variable((predictors, responses))
    residuals = (y - y.mean(axis=0)) - (x - x.mean(axis=0)) @ unknown
    loss = cvxpy.sum_squares(residuals @ np.linalg.cholesky(omega)) / samples
    lasso = 2 * cvxpy.sum(cvxpy.multiply(penalties, cvxpy.abs(unknown)))
    problem = cvxpy.Problem(cvxpy.Minimize(loss + lasso))
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)

    result = mrce.fit(x, y, omega=omega, lambda2_matrix=penalties)
    assert result.converged
    np.testing.assert_allclose(result.coefficients, unknown.value, atol=2e-5)
    assert result.objective == pytest.approx(problem.value - np.linalg.slogdet(omega)[1], abs=1e-6)


@pytest.mark.parametrize(("samples", "size"), [(40, 7), (30, 29), (10, 35)])
def test_lasso_is_optimal_where_coordinate_descent_crawls(samples, size):
    rng = np.random.default_rng(size)
    design = rng.normal(size=(samples, 1)) + 0.01 * rng.normal(size=(samples, size))
    design /= np.linalg.norm(design, axis=0)
    hessian, linear, penalty = design.T @ design, design.T @ rng.normal(size=samples), 1e-4
    lasso = allocate_lasso(size, size)
    lasso.hessian[:] = padded_copy(hessian).ravel()
    lasso.gradient[:size], lasso.penalties[:size] = linear, penalty

    assert solve_lasso(lasso, size, 1e-11)
    values = lasso.values[:size]
    gradient, nonzero = linear - hessian @ values, values != 0
    np.testing.assert_allclose(gradient[nonzero], penalty * np.sign(values[nonzero]), atol=1e-9)
    assert np.abs(gradient).max() < penalty + 1e-9


@pytest.mark.parametrize("size", [1, 7, 8, 9, 32, 45])
def test_factorisation_agrees_with_lapack_and_detects_an_indefinite_matrix(size):
    matrix, scratch = error_covariance(size, 3 * size, size), allocate_lasso(size, size)
    factor = padded_copy(matrix)
    found = algebra.factorise(factor.ravel(), size, scratch.chosen, scratch.weights)
    assert found == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor[:, :size], np.linalg.cholesky(matrix).T, atol=1e-12)

    matrix -= 1.001 * np.linalg.eigvalsh(matrix)[0] * np.eye(size)
    factor = padded_copy(matrix).ravel()
    assert algebra.factorise(factor, size, scratch.chosen, scratch.weights) == -np.inf
