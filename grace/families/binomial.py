"""Two classes, by logistic regression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from .family import LEAST_WEIGHT, Expansion, Family, Weights, concordance


@dataclass(frozen=True)
class Binomial(Family):
    positive: np.ndarray
    """1 for the class whose probability is modelled, and 0 for the other."""

    def expand(self, predictor: np.ndarray) -> Expansion:
        signs = 2 * self.positive - 1
        margins = signs * predictor
        wrong = expit(-margins)
        residual, roots = signs * wrong, np.sqrt(np.maximum(wrong * expit(margins), LEAST_WEIGHT))
        weights = Weights(np.arange(roots.size), roots)
        return Expansion(-2 * float(log_expit(margins).sum()), residual, weights, residual / roots)

    @property
    def strata(self) -> np.ndarray:
        return self.positive

    def deficiency(self) -> str | None:
        return None if np.ptp(self.positive) else "samples of only one class"

    def scores(self, predictor: np.ndarray, folds: np.ndarray) -> dict[str, float | None]:
        return {"cv_auc": concordance(predictor, folds, self.positive, -self.positive)}
