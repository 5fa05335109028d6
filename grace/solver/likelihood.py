"""The objective with a deviance in place of the sum of squares.

The intercept and the covariates are fitted anew for each b, so the solver sees a function of b
alone. Its Hessian is that of least squares on weighted genes with the covariates regressed out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..families import Expansion, Family, Weights
from ..problem import Problem
from .linear import solve_linear

GRADIENT_TOLERANCE = 1e-11  # along an unpenalised direction of length 1
FIRST_REACH = 8.0  # the most that a first step of the unpenalised effects moves a predictor
RUNAWAY_MOVE = 0.1
MOST_STEPS, MOST_HALVINGS = 100, 60
ROUNDING = 1e-12  # a rise of the deviance by this much for each sample is no rise


class ProfileFit(NamedTuple):
    effects: np.ndarray  # of the directions of the basis
    expansion: Expansion


class Profile:
    """Fits the unpenalised part beside given fitted values, starting from its last fit."""

    def __init__(self, family: Family, basis: np.ndarray) -> None:
        self._family, self.basis = family, basis
        self._fitted = np.zeros(basis.shape[1])
        self._last = self._newton(np.zeros(len(basis)))

    def fit(self, fitted: np.ndarray) -> ProfileFit:
        # Least squares needs one fit only, since the genes are free of the covariates.
        if not (self._family.is_quadratic or np.array_equal(fitted, self._fitted)):
            self._fitted = fitted
            self._last = self._newton(self._last.effects)
        return self._last

    def is_unbounded(self) -> bool:
        """Whether the last fit's effects are on their way to infinity; see ``is_unbounded``."""
        return bool(np.abs(self._step(self._last.expansion) @ self.basis).max() > RUNAWAY_MOVE)

    def _step(self, now: Expansion) -> np.ndarray:
        weighted, squares = now.weights.apply(self.basis)
        hessian = weighted @ weighted.T + np.diag(1e-14 * squares)
        return lapack.dgesv(hessian, self.basis @ now.residual)[2]

    def _newton(self, effects: np.ndarray) -> ProfileFit:
        family, basis = self._family, self.basis
        if family.is_quadratic:
            effects = basis @ family.expand(self._fitted).residual
        now = family.expand(self._fitted + effects @ basis)
        for number in range(0 if family.is_quadratic else MOST_STEPS):
            reach = FIRST_REACH * 1.5**number
            if np.abs(basis @ now.residual).max(initial=0.0) <= GRADIENT_TOLERANCE:
                break
            step = self._step(now)
            step /= max(1.0, np.abs(step @ basis).max() / reach)
            ceiling = now.deviance + ROUNDING * (now.deviance + self._fitted.size)
            for _ in range(MOST_HALVINGS):
                now = family.expand(self._fitted + (effects + step) @ basis)
                if now.deviance <= ceiling:
                    break
                step /= 2
            effects = effects + step
        return ProfileFit(effects, now)


@dataclass(frozen=True)
class LikelihoodProblem(Problem):
    """``response`` is the residual at b = 0."""

    profile: Profile

    def residual_at(self, fitted: np.ndarray) -> np.ndarray:
        return self.profile.fit(fitted).expansion.residual

    def sample_hessian(self, fitted: np.ndarray) -> np.ndarray:
        weights = self.profile.fit(fitted).expansion.weights
        root, _ = weights.apply(np.eye(self.samples), self._weighted_basis(weights))
        return root @ root.T

    def _weighted_basis(self, weights: Weights) -> np.ndarray:
        basis, _ = weights.apply(self.profile.basis)
        # LAPACK is called directly here and in ``_step``: numpy's checks cost more than the work.
        return lapack.dorgqr(*lapack.dgeqrf(basis.T)[:2])[0].T if basis.size else basis

    def loss(self, coefficients: np.ndarray) -> float:
        return self.profile.fit(self.fitted(coefficients)).expansion.deviance

    def quadratic_at(self, coefficients: np.ndarray) -> Problem:
        expansion = self.profile.fit(self.fitted(coefficients)).expansion
        basis = self._weighted_basis(expansion.weights)
        genes, squares = expansion.weights.apply(self.genes, basis)
        response = expansion.working_residual - (basis @ expansion.working_residual) @ basis
        quadratic = Problem(genes, response, self.penalty, squares)
        response += quadratic.fitted(coefficients)
        return quadratic

    def descend(self, start: np.ndarray, target: np.ndarray, lambda1: float) -> np.ndarray:
        height = self.objective(start, lambda1)
        for _ in range(MOST_HALVINGS):
            if self.objective(target, lambda1) <= height + ROUNDING * (height + self.samples):
                return target
            target = (start + target) / 2
        return start


def is_unbounded(problem: Problem, coefficients: np.ndarray) -> bool:
    """Whether a fit with lambda1 = 0 is on its way to infinity, as for separable classes.

    Its gradient then vanishes, but each Newton step still moves some linear predictor by about 1.
    """
    quadratic = problem.quadratic_at(coefficients)
    if quadratic is problem:
        return False
    gradient = problem.negative_gradient(coefficients)
    step = solve_linear(quadratic, gradient, 1e-3 * np.abs(gradient).max(initial=0.0))
    return bool(np.abs(problem.fitted(step)).max() > RUNAWAY_MOVE)
