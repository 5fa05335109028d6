"""The kinds of response. Each gives its deviance, and a quadratic to stand in for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import expit, log_expit

from .solver import kernels

# Keeps a Newton step finite where a sample is fitted to rounding. Being in the Hessian only, it
# does not change the answer.
LEAST_WEIGHT = 1e-14


def writable(array: np.ndarray) -> np.ndarray:
    """Arrays that come from a cluster may be read-only, for which numba would compile again."""
    return np.require(array, requirements=["C", "W"])


class Weights(NamedTuple):
    """A matrix R, where R'R is the Hessian of half the deviance in the linear predictor.

    R takes the samples at ``rows`` and multiplies them by ``roots``. If there are ``shares``, each
    sample first loses a running mean of those before it, and then joins that mean with its share.
    """

    rows: np.ndarray
    roots: np.ndarray
    shares: np.ndarray = np.empty(0)

    def apply(
        self, vectors: np.ndarray, basis: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """R times each row, less its part along the orthonormal ``basis``; and sums of squares."""
        out, squares = np.empty((len(vectors), self.rows.size)), np.empty(len(vectors))
        basis = out[:0] if basis is None else np.ascontiguousarray(basis)
        kernels.weigh(writable(vectors), (self.rows, self.roots, self.shares), basis, out, squares)
        return out, squares


class Expansion(NamedTuple):
    """Near this point, a move d changes the deviance as it does |working_residual - Rd|^2."""

    deviance: float
    residual: np.ndarray  # minus the gradient of half the deviance
    weights: Weights
    working_residual: np.ndarray


@dataclass(frozen=True)
class Family(ABC):
    """A response. Each field has a value for each sample, and so has a ``predictor``."""

    has_intercept: ClassVar[bool] = True
    is_quadratic: ClassVar[bool] = False

    @abstractmethod
    def expand(self, predictor: np.ndarray) -> Expansion: ...

    def take(self, samples: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[samples] for each in fields(self)))

    def held_out_deviance(self, predictor: np.ndarray, held_out: np.ndarray) -> float:
        return self.take(held_out).expand(predictor[held_out]).deviance

    def scale(self, basis: np.ndarray) -> float:
        """The unit of the linear predictor, for the strength of a gene."""
        return 1.0

    @property
    def strata(self) -> np.ndarray | None:
        """What the folds should be balanced by, as 0 and 1."""
        return None

    def deficiency(self) -> str | None:
        """What the samples lack for a fit, in words that follow "there are"."""
        return None

    def scores(self, predictor: np.ndarray, folds: np.ndarray) -> dict[str, float | None]:
        """Further measures of held-out predictions, for ``selected``."""
        return {}


def concordance(
    predictor: np.ndarray, folds: np.ndarray, events: np.ndarray, ranks: np.ndarray
) -> float | None:
    """How often one of the ``events`` has a higher prediction than a sample of higher rank.

    Pairs lie within a fold, as each fold's model has its own level. There may be none.
    """
    pairs, agreeing = 0, 0.0
    for sample in np.flatnonzero(events):
        others = predictor[(folds == folds[sample]) & (ranks > ranks[sample])]
        pairs += others.size
        agreeing += (1 + np.sign(predictor[sample] - others)).sum() / 2
    return agreeing / pairs if pairs else None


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


@dataclass(frozen=True)
class Binomial(Family):
    positive: np.ndarray  # 1 for the class whose probability is modelled, and 0 for the other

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


@dataclass(frozen=True)
class Cox(Family):
    """Time to an event, by Cox's partial likelihood with Breslow's rule for ties.

    In order of falling time, each risk set is a leading run of samples. The Hessian is a sum of
    weighted variances over those runs, and Welford's update gives its exact root in one pass.
    """

    time: np.ndarray
    event: np.ndarray  # 1 where the event was seen, and 0 where the time is censored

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
