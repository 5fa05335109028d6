"""The objective |y - Zb|^2 + b'Mb + lambda1 |b|_1, with M = lambda_l L + lambda2 I kept sparse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .solver import kernels
from .solver.symmetric import SparseSymmetric


@dataclass(frozen=True)
class Problem:
    """``genes`` is Z' (genes by samples, each with variance 1), ``response`` is centred y."""

    genes: np.ndarray
    response: np.ndarray
    penalty: SparseSymmetric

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

    def restrict(self, kept: np.ndarray, scratch: np.ndarray | None = None) -> "Problem":
        """The problem with every gene but the ascending ``kept`` held at zero.

        Its rows of ``genes`` go into ``scratch``, if given: fresh memory is slow to touch.
        """
        if kept.size == self.size:
            return self
        out = None if scratch is None else scratch[: kept.size]
        genes = self.genes.take(kept, axis=0, out=out, mode="clip")
        return Problem(genes, self.response, self.penalty.restrict(kept))

    def with_ridge(self, ridge: float) -> "Problem":
        penalty = self.penalty._replace(diagonal=self.penalty.diagonal + ridge)
        return Problem(self.genes, self.response, penalty)

    def fitted(self, coefficients: np.ndarray) -> np.ndarray:
        """Zb."""
        fitted = np.zeros(self.samples)
        kernels.add_fitted(self.genes, coefficients, fitted)
        return fitted

    def negative_gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """Z'(y - Zb) - Mb: minus the gradient of half the smooth part."""
        residual = self.response - self.fitted(coefficients)
        return self.genes @ residual - self.penalty.times(coefficients)

    def hessian_times(self, block: np.ndarray) -> np.ndarray:
        """(Z'Z + M) block."""
        product = self.penalty.times(block)
        product += self.genes @ (self.genes.T @ block)
        return product

    def objective(self, coefficients: np.ndarray, lambda1: float) -> float:
        residual = self.response - self.fitted(coefficients)
        quadratic = coefficients @ self.penalty.times(coefficients)
        return float(residual @ residual + quadratic + lambda1 * np.abs(coefficients).sum())


def violations(
    coefficients: np.ndarray, negative_gradient: np.ndarray, threshold: float
) -> np.ndarray:
    """Half of each gene's distance from its optimality condition; ``threshold`` is lambda1 / 2.

    It is negative for a zero coefficient whose condition holds strictly.
    """
    distance = np.abs(negative_gradient - threshold * np.sign(coefficients))
    return distance - threshold * (coefficients == 0)


@dataclass(frozen=True)
class NetworkDesign:
    """Z', y and L: a problem before its penalties are chosen."""

    genes: np.ndarray
    response: np.ndarray
    laplacian: SparseSymmetric

    def problem(self, lambda_l: float, lambda2: float) -> Problem:
        laplacian = SparseSymmetric(*map(_writable, self.laplacian))
        return Problem(
            _writable(self.genes), self.response, laplacian.penalty_matrix(lambda_l, lambda2)
        )


def _writable(array: np.ndarray) -> np.ndarray:
    """Arrays that come from a cluster may be read-only, for which numba would compile again."""
    return np.require(array, requirements=["C", "W"])
