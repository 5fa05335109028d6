"""The gradient of every gene, without reading the genes that cannot be selected.

Along a path, the residual is nearly a combination of earlier ones, whose products with the genes
are known. By the Cauchy-Schwarz inequality, what remains of it bounds the error of that estimate.
"""

from collections import deque

import numpy as np

from ..problem import Problem
from . import kernels

MEMORY = 4  # residuals
MOST_READ = 0.25  # above this share of the genes, all are read and the residual is remembered


class Screen:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._lengths = problem, np.sqrt(problem.squares)
        self._known = deque([(problem.response, problem.correlations)], MEMORY)
        self._prepare()

    def negative_gradient(self, coefficients: np.ndarray, threshold: float) -> np.ndarray:
        """Exact, except for genes with a zero coefficient that are surely within ``threshold``."""
        problem = self._problem
        residual, pull = problem.residual(coefficients), problem.penalty.times(coefficients)
        shares = self._inverse @ residual
        products = shares @ self._products
        slack = self._lengths * np.linalg.norm(residual - shares @ self._residuals)
        unsure = np.flatnonzero(
            (np.abs(products - pull) + slack >= threshold) | (coefficients != 0)
        )
        if unsure.size <= MOST_READ * problem.size:
            kernels.set_products(problem.genes, unsure, residual, products)
        else:
            products = problem.genes @ residual
            self._known.append((residual, products))
            self._prepare()
        return products - pull

    def _prepare(self) -> None:
        self._residuals, self._products = map(np.array, zip(*self._known, strict=True))
        self._inverse = np.linalg.pinv(self._residuals.T, 1e-7)
