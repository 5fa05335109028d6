import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet, LassoLars

from grnfit.grace.solver.path import TOLERANCE, Lambda1Path
from tests.grace.cases import (
    KINDS,
    kkt_residual,
    laplacian_of,
    problem_of,
    random_adjacency,
    random_data,
    standardised,
)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10_000),
    samples=st.integers(3, 40),
    genes=st.integers(1, 90),
    shared=st.sampled_from([0, 1, 30]),
    kind=st.sampled_from(KINDS),
    lambda_l=st.sampled_from([0, 1e-3, 1, 100, 1e5]),
    lambda2=st.sampled_from([0, 1e-4, 1]),
    share=st.sampled_from([0.9, 0.1, 1e-3, 1e-6]),
)
def test_optimality_conditions_hold(seed, samples, genes, shared, kind, lambda_l, lambda2, share):
    values, response = random_data(seed, samples, genes, shared)
    penalty = lambda_l * laplacian_of(random_adjacency(seed, genes, kind)) + lambda2 * np.eye(genes)
    problem = problem_of(values, response, penalty)
    lambda1 = share * problem.largest_lambda1
    solution = Lambda1Path(problem).solve(lambda1)
    residual = kkt_residual(values, response, penalty, lambda1, solution.coefficients)
    assert residual <= 1.01 * TOLERANCE
    assert solution.kkt_residual == pytest.approx(residual, abs=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("samples", "genes"), [(60, 20), (25, 120)])
@pytest.mark.parametrize(("lambda_l", "lambda2"), [(2, 1), (1e4, 1e-3), (1e-3, 0), (50, 0)])
def test_closed_form_without_lambda1(kind, samples, genes, lambda_l, lambda2):
    values, response = random_data(1, samples + 20 * (kind == "signed"), genes, shared=2)
    penalty = lambda_l * laplacian_of(random_adjacency(1, genes, kind)) + lambda2 * np.eye(genes)
    z = standardised(values)
    expected = np.linalg.solve(z.T @ z + penalty, z.T @ response)
    found = Lambda1Path(problem_of(values, response, penalty)).solve(0).coefficients
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("kind", KINDS)
def test_a_tiny_penalty_still_shapes_the_interpolating_fit(kind):
    values, response = random_data(1, 40, 200)
    shape = laplacian_of(random_adjacency(1, 200, kind)) + np.eye(200)
    z = standardised(values)[1:]  # the centred rows sum to zero, so one is redundant
    spread = np.linalg.solve(shape, z.T)
    expected = spread @ np.linalg.solve(z @ spread, (response - response.mean())[1:])
    found = Lambda1Path(problem_of(values, response, 1e-8 * shape)).solve(0).coefficients
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.3, 0.01])
def test_agrees_with_cvxpy_where_m_is_singular(kind, share):
    import cvxpy

    values, response = random_data(2, 25, 60, shared=1)
    penalty = 5 * laplacian_of(random_adjacency(2, 60, kind))
    problem = problem_of(values, response, penalty)
    lambda1 = share * problem.largest_lambda1
    b = cvxpy.Variable(60)
    loss = cvxpy.sum_squares(response - response.mean() - standardised(values) @ b)
    objective = loss + cvxpy.quad_form(b, cvxpy.psd_wrap(penalty)) + lambda1 * cvxpy.norm1(b)
    least = cvxpy.Problem(cvxpy.Minimize(objective)).solve(solver="CLARABEL")
    found = Lambda1Path(problem).solve(lambda1).coefficients
    assert problem.objective(found, lambda1) == pytest.approx(least, rel=1e-7)
    np.testing.assert_allclose(found, b.value, atol=1e-4 * np.abs(found).max())


@pytest.mark.parametrize("share", [0.2, 0.002])
def test_lasso_is_a_special_case(share):
    values, response = random_data(3, 30, 100, shared=3)
    problem = problem_of(values, response, np.zeros((100, 100)))
    lambda1 = share * problem.largest_lambda1
    peer = LassoLars(alpha=lambda1 / 60).fit(standardised(values), response)
    np.testing.assert_allclose(
        Lambda1Path(problem).solve(lambda1).coefficients, peer.coef_, atol=1e-5
    )


def test_elastic_net_is_a_special_case():
    values, response = random_data(4, 30, 100, shared=1)
    lambda1, lambda2 = 8.0, 5.0
    lasso, ridge = lambda1 / 60, lambda2 / 30
    peer = ElasticNet(lasso + ridge, l1_ratio=lasso / (lasso + ridge), tol=1e-13, max_iter=10**5)
    peer.fit(standardised(values), response)
    found = (
        Lambda1Path(problem_of(values, response, lambda2 * np.eye(100))).solve(lambda1).coefficients
    )
    np.testing.assert_allclose(found, peer.coef_, atol=1e-6)


def test_all_is_zero_from_the_largest_lambda1_up():
    values, response = random_data(5, 20, 30)
    problem = problem_of(values, response, laplacian_of(random_adjacency(5, 30, "tree")))
    largest = 2 * np.abs(standardised(values).T @ response).max()
    assert not Lambda1Path(problem).solve(largest * (1 + 1e-12)).coefficients.any()
    assert np.count_nonzero(Lambda1Path(problem).solve(largest * 0.999).coefficients) == 1


def test_a_path_in_any_order_gives_the_fits_from_scratch():
    values, response = random_data(6, 30, 150, shared=2)
    penalty = 20 * laplacian_of(random_adjacency(6, 150, "hubs")) + 0.1 * np.eye(150)
    problem = problem_of(values, response, penalty)
    path = Lambda1Path(problem)
    for lambda1 in problem.largest_lambda1 * np.array([0.5, 0.4, 0.01, 0.01, 0, 0.2, 2, 1e-4]):
        expected = Lambda1Path(problem).solve(lambda1).coefficients
        np.testing.assert_allclose(path.solve(lambda1).coefficients, expected, atol=1e-5)


def test_duplicated_genes_do_not_stop_the_lasso():
    values, response = random_data(7, 15, 20)
    values = np.hstack([values, values, -values])
    penalty = np.zeros((60, 60))
    found = Lambda1Path(problem_of(values, response, penalty)).solve(0.01).coefficients
    assert kkt_residual(values, response, penalty, 0.01, found) <= 1.01 * TOLERANCE


@pytest.mark.parametrize("rank", [30, 200])
@pytest.mark.parametrize("lambda1", [0.0, 0.5])
def test_a_dense_penalty_that_comes_from_no_graph(rank, lambda1):
    values, response = random_data(8, 20, 100)
    root = np.random.default_rng(8).normal(size=(rank, 100)) + 1
    penalty = root.T @ root + 0.01 * np.eye(100)
    found = Lambda1Path(problem_of(values, response, penalty)).solve(lambda1).coefficients
    assert kkt_residual(values, response, penalty, lambda1, found) <= 1.01 * TOLERANCE
