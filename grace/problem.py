"""The objective |y - Zb|^2 + b'Mb + lambda1 |b|_1, with M = lambda_l L + lambda2 I kept sparse."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .solver import kernels
from .solver.kernels import SparseSymmetric


@dataclass(frozen=True)
class Problem:
    """``genes`` is Z' (genes by samples) and ``response`` is y, both free of the covariates."""

    genes: np.ndarray
    response: np.ndarray
    penalty: SparseSymmetric
    squares: np.ndarray  # each gene's sum of squares

    @property
    def size(self) -> int:
        return self.genes.shape[0]

    @property
    def samples(self) -> int:
        return self.genes.shape[1]

    @cached_property
    def correlations(self) -> np.ndarray:
        """Z'y."""
        return self.genes @ self.response

    @cached_property
    def largest_lambda1(self) -> float:
        """The smallest lambda1 at which b = 0; also the unit of the KKT residual."""
        return 2 * float(np.abs(self.correlations).max(initial=0.0))

    def restrict(self, kept: np.ndarray, scratch: np.ndarray | None = None) -> Self:
        """The problem with every gene but the ascending ``kept`` held at zero.

        Its rows of ``genes`` go into ``scratch``, if given: fresh memory is slow to touch.
        """
        if kept.size == self.size:
            return self
        out = None if scratch is None else scratch[: kept.size]
        genes = self.genes.take(kept, axis=0, out=out, mode="clip")
        penalty = self.penalty.restrict(kept)
        return replace(self, genes=genes, penalty=penalty, squares=self.squares[kept])

    def with_ridge(self, ridge: float) -> Self:
        penalty = self.penalty._replace(diagonal=self.penalty.diagonal + ridge)
        return replace(self, penalty=penalty)

    def fitted(self, coefficients: np.ndarray) -> np.ndarray:
        """Zb."""
        fitted = np.zeros(self.samples)
        kernels.add_fitted(self.genes, coefficients, fitted)
        return fitted

    def residual(self, coefficients: np.ndarray) -> np.ndarray:
        return self.residual_at(self.fitted(coefficients))

    def residual_at(self, fitted: np.ndarray) -> np.ndarray:
        """Minus the gradient of half the loss in the fitted values."""
        return self.response - fitted

    def sample_hessian(self, fitted: np.ndarray) -> np.ndarray:
        """The Hessian of half the loss in the fitted values."""
        return np.eye(self.samples)

    def negative_gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """Z'(y - Zb) - Mb: minus the gradient of half the smooth part."""
        return self.genes @ self.residual(coefficients) - self.penalty.times(coefficients)

    def hessian_times(self, block: np.ndarray) -> np.ndarray:
        """(Z'Z + M) block."""
        product = self.penalty.times(block)
        product += self.genes @ (self.genes.T @ block)
        return product

    def loss(self, coefficients: np.ndarray) -> float:
        return float(np.square(self.residual(coefficients)).sum())

    def objective(self, coefficients: np.ndarray, lambda1: float) -> float:
        quadratic = coefficients @ self.penalty.times(coefficients)
        return float(self.loss(coefficients) + quadratic + lambda1 * np.abs(coefficients).sum())

    def quadratic_at(self, coefficients: np.ndarray) -> "Problem":
        """The least-squares problem with the same gradient and Hessian there."""
        return self

    def descend(self, start: np.ndarray, target: np.ndarray, lambda1: float) -> np.ndarray:
        """A point no higher than ``start``, given a lower ``target`` of ``quadratic_at(start)``."""
        return target


def violations(
    coefficients: np.ndarray, negative_gradient: np.ndarray, threshold: float
) -> np.ndarray:
    """Half of each gene's distance from its optimality condition; ``threshold`` is lambda1 / 2.

    It is negative for a zero coefficient whose condition holds strictly.
    """
    distance = np.abs(negative_gradient - threshold * np.sign(coefficients))
    return distance - threshold * (coefficients == 0)
