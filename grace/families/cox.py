"""Time to an event, by Cox's partial likelihood with Breslow's rule for ties.

With the samples in order of falling time, each risk set is a leading run of them. The Hessian is a
sum of weighted variances over those runs, and Welford's update of a variance gives its exact square
root in one pass.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .family import LEAST_WEIGHT, Expansion, Family, Weights, concordance


@dataclass(frozen=True)
class Cox(Family):
    time: np.ndarray
    event: np.ndarray
    """1 where the event was seen, and 0 where the time is censored."""

    has_intercept = False

    @cached_property
    def _risk_sets(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The order; how many events' risk sets end at each place; and the logarithm of that."""
        order = np.argsort(-self.time, kind="stable")
        ends = np.searchsorted(-self.time[order], -self.time, side="right") - 1
        counts = np.bincount(ends, self.event, order.size)
        return order, counts, np.log(counts, out=np.full(order.size, -np.inf), where=counts > 0)

    def expand(self, predictor: np.ndarray) -> Expansion:
        order, counts, log_counts = self._risk_sets
        predictor, event = predictor[order], self.event[order]
        log_risk = np.logaddexp.accumulate(predictor)
        log_hazard = np.logaddexp.accumulate((log_counts - log_risk)[::-1])[::-1]
        expected, shares = np.exp(predictor + log_hazard), np.exp(predictor - log_risk)
        martingale = event - expected
        roots = np.sqrt(np.maximum(expected * (1 - shares), LEAST_WEIGHT))
        later = np.cumsum(martingale[::-1])[::-1] - martingale
        working = (martingale + shares * later) / roots
        roots[0] = working[0] = 0.0  # one sample has no variance
        residual = np.empty(order.size)
        residual[order] = martingale
        deviance = 2 * float(counts @ log_risk - event @ predictor)
        return Expansion(deviance, residual, Weights(order, roots, shares), working)

    def held_out_deviance(self, predictor: np.ndarray, held_out: np.ndarray) -> float:
        """A few samples have poor risk sets of their own (Verweij and van Houwelingen)."""
        training = self.take(~held_out).expand(predictor[~held_out])
        return self.expand(predictor).deviance - training.deviance

    @property
    def strata(self) -> np.ndarray:
        return self.event

    def deficiency(self) -> str | None:
        if not self.event.any():
            return "no events"
        outlasted = self._ranks.max() > self._ranks[self.event > 0].min()
        return None if outlasted else "no events that another sample outlasts"

    def scores(self, predictor: np.ndarray, folds: np.ndarray) -> dict[str, float | None]:
        return {"cv_concordance": concordance(predictor, folds, self.event, self._ranks)}

    @property
    def _ranks(self) -> np.ndarray:
        """A sample that is censored at the time of an event has outlasted it."""
        return 2 * np.unique(self.time, return_inverse=True)[1] - self.event
