"""Sparse multivariate regression with correlated errors, after Rothman, Levina and Zhu (2010)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.checks import check_integer, check_number
from ..common.errors import InputError

MOST_CELLS = 200_000_000


@dataclass(frozen=True)
class Settings:
    samples: int = 50
    predictors: int = 10
    responses: int = 5
    density: float = 0.3
    """The share of coefficients that are not zero."""
    predictor_correlation: float = 0.7
    error_correlation: float = 0.7
    """Both are between neighbours; k places apart, the correlation is the k-th power."""
    noise: float = 1.0
    """The standard deviation of each error."""

    def __post_init__(self) -> None:
        check_integer("--samples", self.samples, 3)
        check_integer("--predictors", self.predictors, 1)
        check_integer("--responses", self.responses, 1)
        check_number("--density", self.density, high=1.0)
        check_number("--predictor-correlation", self.predictor_correlation, -1.0, 1.0, strict=True)
        check_number("--error-correlation", self.error_correlation, -1.0, 1.0, strict=True)
        check_number("--noise", self.noise, 1e-50, 1e50)
        if (self.samples + self.responses) * (self.predictors + self.responses) > MOST_CELLS:
            raise InputError(
                f"The tables would hold over {MOST_CELLS:,} cells. "
                "Lower --samples, --predictors or --responses."
            )


class Simulated(NamedTuple):
    predictors: pd.DataFrame
    responses: pd.DataFrame
    """Both have samples in rows."""
    coefficients: pd.DataFrame
    """The true ones, predictors by responses."""
    precision: pd.DataFrame
    """The true inverse covariance of the errors: a chain."""

    def edges(self) -> pd.DataFrame:
        """The non-zero coefficients as ``source,target,weight``."""
        weights = self.coefficients.to_numpy()
        rows, columns = np.nonzero(weights)
        sources, targets = self.coefficients.index[rows], self.coefficients.columns[columns]
        return pd.DataFrame(
            {"source": sources, "target": targets, "weight": weights[rows, columns]}
        )


def simulate(settings: Settings, seed: int = 0) -> Simulated:
    """Predictors are standard normal, and so are the coefficients that are not zero."""
    random = np.random.default_rng(seed)
    n, p, q = settings.samples, settings.predictors, settings.responses
    chosen = random.choice(p * q, round(settings.density * p * q), replace=False)
    coefficients = np.zeros((p, q))
    coefficients.flat[chosen] = random.standard_normal(len(chosen))
    design = _chain(random.standard_normal((n, p)), settings.predictor_correlation)
    errors = settings.noise * _chain(random.standard_normal((n, q)), settings.error_correlation)
    precision = _chain_precision(q, settings.error_correlation) / settings.noise**2

    samples, predictors, responses = _names("s", n), _names("x", p), _names("y", q)
    return Simulated(
        pd.DataFrame(design, samples.rename("sample"), predictors),
        pd.DataFrame(design @ coefficients + errors, samples.rename("sample"), responses),
        pd.DataFrame(coefficients, predictors.rename("predictor"), responses),
        pd.DataFrame(precision, responses.rename("response"), responses),
    )


def _names(letter: str, size: int) -> pd.Index:
    return pd.Index([f"{letter}{number + 1}" for number in range(size)])


def _chain(values: np.ndarray, correlation: float) -> np.ndarray:
    """Turn independent standard normal columns, in place, into a stationary AR(1) chain."""
    for column in range(1, values.shape[1]):
        values[:, column] *= np.sqrt(1 - correlation**2)
        values[:, column] += correlation * values[:, column - 1]
    return values


def _chain_precision(size: int, correlation: float) -> np.ndarray:
    links = np.eye(size, k=1) + np.eye(size, k=-1)
    diagonal = 1 + correlation**2 * (links.sum(axis=1) - 1)
    return (np.diag(diagonal) - correlation * links) / (1 - correlation**2)
