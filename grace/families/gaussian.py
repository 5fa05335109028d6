"""A number for each sample: the deviance is the residual sum of squares."""

from dataclasses import dataclass

import numpy as np

from .family import Expansion, Family, Weights


@dataclass(frozen=True)
class Gaussian(Family):
    values: np.ndarray

    is_quadratic = True

    def expand(self, predictor: np.ndarray) -> Expansion:
        residual = self.values - predictor
        weights = Weights(np.arange(residual.size), np.ones(residual.size))
        return Expansion(float(residual @ residual), residual, weights, residual)

    def scale(self, basis: np.ndarray) -> float:
        return float(np.std(self.values - (basis @ self.values) @ basis, ddof=1))
