"""What the solver and cross-validation need of a kind of response."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..solver import kernels

# Keeps a Newton step finite where a sample is fitted to rounding. Being in the Hessian only, it
# does not change the answer.
LEAST_WEIGHT = 1e-14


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
        # Arrays that come from a cluster may be read-only, for which numba would compile again.
        vectors = np.require(vectors, requirements=["C", "W"])
        kernels.weigh(vectors, (self.rows, self.roots, self.shares), basis, out, squares)
        return out, squares


class Expansion(NamedTuple):
    """Near this point, a move d changes the deviance as it does |working_residual - Rd|^2."""

    deviance: float
    residual: np.ndarray
    """Minus the gradient of half the deviance."""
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
        taken = {each.name: getattr(self, each.name)[samples] for each in fields(self)}
        return replace(self, **taken)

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
