import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from grnfit.grace.design import NetworkDesign, covariate_basis
from grnfit.grace.families import Binomial, Cox, Gaussian
from grnfit.grace.solver.kernels import SparseSymmetric
from grnfit.grace.solver.newton import DualNewton
from grnfit.grace.solver.path import TOLERANCE, Lambda1Path, Screen
from tests.grace.cases import (
    KINDS,
    deviance_and_residual,
    laplacian_of,
    random_adjacency,
    random_data,
    random_outcome,
    standardised,
)

FAMILIES = {"gaussian": Gaussian, "binomial": Binomial, "cox": Cox}


class Case:
    def __init__(self, family, seed, samples, genes, kind="signed", shared=1):
        values, signal = random_data(seed, samples, genes, shared)
        self.family, self.z = family, standardised(values)
        self.response, self.event = random_outcome(seed, signal, family)
        self.laplacian = laplacian_of(random_adjacency(seed, genes, kind))
        fields = [each * 1.0 for each in (self.response, self.event) if each is not None]
        self.design = NetworkDesign(
            np.ascontiguousarray(self.z.T),
            FAMILIES[family](*fields),
            covariate_basis(np.empty((samples, 0)), np.ones(samples, bool)),
            SparseSymmetric.from_sparse(sparse.csr_array(self.laplacian)),
        )

    def score(self, predictor):
        return deviance_and_residual(self.family, self.response, self.event, predictor)

    def kkt_residual(self, lambda_l, lambda1, lambda2, b):
        profile = self.design.profile()
        start = profile.fit(np.zeros(len(self.z))).effects @ profile.basis
        unit = 2 * np.abs(self.z.T @ self.score(start)[1]).max()
        _, residual = self.score(self.z @ b + profile.fit(self.z @ b).effects @ profile.basis)
        assert abs(residual.sum()) < 1e-9
        gradient = 2 * (self.z.T @ residual - lambda_l * self.laplacian @ b - lambda2 * b)
        on, off = np.abs(gradient - lambda1 * np.sign(b)), np.abs(gradient) - lambda1
        return max(np.where(b != 0, on, off).max(), 0) / unit


@settings(max_examples=40)
@given(
    family=st.sampled_from(["binomial", "cox"]),
    seed=st.integers(0, 10_000),
    samples=st.integers(6, 30),
    genes=st.sampled_from([2, 10, 60, 200]),
    kind=st.sampled_from(KINDS),
    lambda_l=st.sampled_from([0, 1e-2, 1, 1e3]),
    lambda2=st.sampled_from([0, 1e-4, 1]),
    share=st.sampled_from([0.9, 0.1, 1e-3, 1e-5, 0]),
)
def test_optimality_conditions_hold(family, seed, samples, genes, kind, lambda_l, lambda2, share):
    """With tied times, far more genes than samples, and classes that the genes separate."""
    case, lambda2 = Case(family, seed, samples, genes, kind), lambda2 or 1e-3 * (share == 0)
    problem = case.design.problem(lambda_l, lambda2)
    lambda1 = share * problem.largest_lambda1
    solution = Lambda1Path(problem).solve(lambda1)
    residual = case.kkt_residual(lambda_l, lambda1, lambda2, solution.coefficients)
    assert residual <= 1.1 * TOLERANCE
    assert solution.kkt_residual == pytest.approx(residual, abs=1e-10)


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_agrees_with_cvxpy(family):
    import cvxpy

    case = Case(family, 1, 25, 40)
    problem = case.design.problem(2, 0)
    lambda1, b = 0.1 * problem.largest_lambda1, cvxpy.Variable(40)
    if family == "binomial":
        predictor = case.z @ b + cvxpy.Variable()
        loss = cvxpy.sum(cvxpy.logistic(predictor)) - case.response @ predictor
    else:
        loss = sum(
            cvxpy.log_sum_exp(case.z[case.response >= case.response[row]] @ b) - case.z[row] @ b
            for row in np.flatnonzero(case.event)
        )
    penalty = 2 * cvxpy.quad_form(b, cvxpy.psd_wrap(case.laplacian)) + lambda1 * cvxpy.norm1(b)
    least = cvxpy.Problem(cvxpy.Minimize(2 * loss + penalty)).solve(solver="CLARABEL")
    found = Lambda1Path(problem).solve(lambda1).coefficients
    assert problem.objective(found, lambda1) == pytest.approx(least, rel=1e-7)
    np.testing.assert_allclose(found, b.value, atol=1e-3 * np.abs(found).max())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_weights_give_the_exact_hessian_and_gradient(family):
    case, predictor = Case(family, 2, 15, 3), np.random.default_rng(2).normal(size=15)
    expansion = case.design.family.expand(predictor)
    root, _ = expansion.weights.apply(np.eye(15))
    moved = [case.score(predictor - h)[1] - case.score(predictor + h)[1] for h in 1e-5 * np.eye(15)]
    np.testing.assert_allclose(root @ root.T, np.array(moved) / 2e-5, atol=1e-7)
    deviance, residual = case.score(predictor)
    np.testing.assert_allclose(root @ expansion.working_residual, residual, atol=1e-12)
    assert expansion.deviance == pytest.approx(deviance)


@pytest.mark.parametrize("family", FAMILIES)
def test_dual_steps_alone_solve_a_fit_with_many_genes(family):
    case = Case(family, 3, 20, 400)
    problem = case.design.problem(20, 100)
    lambda1 = 0.05 * problem.largest_lambda1
    b = Lambda1Path(problem).solve(1.2 * lambda1).coefficients
    assert DualNewton(problem).solve(b, np.arange(400), lambda1 / 2, 1e-9)
    assert case.kkt_residual(20, lambda1, 100, b) < 1e-9


def test_the_screen_skips_genes_and_hides_no_violation():
    problem = Case("binomial", 4, 30, 600, shared=0).design.problem(0.1, 0)
    path, screen, skipped = Lambda1Path(problem), Screen(problem), 0
    for lambda1 in problem.largest_lambda1 * np.geomspace(0.9, 0.1, 20):
        b, threshold = path.solve(lambda1).coefficients, 0.45 * lambda1
        found, exact = screen.negative_gradient(b, threshold), problem.negative_gradient(b)
        estimated = np.abs(found - exact) > 1e-9
        assert (np.maximum(np.abs(exact), np.abs(found))[estimated] < threshold).all()
        skipped += estimated.sum()
    assert skipped > 3000
