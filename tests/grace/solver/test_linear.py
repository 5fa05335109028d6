import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from grnfit.grace.problem import Problem
from grnfit.grace.solver.kernels import elimination_order
from grnfit.grace.solver.linear import is_singular, solve_linear
from tests.grace.cases import (
    KINDS,
    laplacian_of,
    problem_of,
    random_adjacency,
    random_data,
    standardised,
)


def test_a_forest_is_solved_in_one_step(monkeypatch):
    values, response = random_data(9, 10, 300)
    penalty = 1e3 * laplacian_of(random_adjacency(9, 300, "tree")) + 0.1 * np.eye(300)
    order = elimination_order(sparse.csr_array(penalty))
    assert sorted(order) == list(range(300))
    problem = problem_of(values[:, order], response, penalty[np.ix_(order, order)])
    products, hessian_times = [], Problem.hessian_times
    monkeypatch.setattr(
        Problem, "hessian_times", lambda *both: products.append(1) or hessian_times(*both)
    )
    found = solve_linear(problem, problem.genes, 1e-7)
    assert len(products) == 1
    np.testing.assert_allclose(hessian_times(problem, found), problem.genes, atol=1e-7)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10_000),
    samples=st.integers(3, 30),
    genes=st.integers(2, 100),
    kind=st.sampled_from(KINDS),
    lambda_l=st.sampled_from([0, 1e-3, 1, 1e4]),
    twins=st.booleans(),
)
def test_singularity_is_judged_as_the_rank_does(seed, samples, genes, kind, lambda_l, twins):
    values, response = random_data(seed, samples, genes)
    if twins:
        values[:, -1] = 2 * values[:, -2]
    laplacian = laplacian_of(random_adjacency(seed, genes, kind))
    rank = np.linalg.matrix_rank(np.vstack([standardised(values), laplacian * (lambda_l > 0)]))
    assert is_singular(problem_of(values, response, lambda_l * laplacian)) == (rank < genes)
