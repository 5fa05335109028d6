"""Sparse multivariate regression with correlated errors, after Rothman, Levina and Zhu (2010)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .options import Chains


class Simulated(NamedTuple):
    predictors: pd.DataFrame
    responses: pd.DataFrame  # both have samples in rows
    coefficients: pd.DataFrame  # the true ones, predictors by responses
    precision: pd.DataFrame  # the true inverse covariance of the errors: a chain

    def edges(self) -> pd.DataFrame:
        """The non-zero coefficients as ``source,target,weight``."""
        rows, columns = np.nonzero(cells := self.coefficients.to_numpy())
        sources, targets = self.coefficients.index[rows], self.coefficients.columns[columns]
        return pd.DataFrame({"source": sources, "target": targets, "weight": cells[rows, columns]})


def simulate(settings: Chains, seed: int = 0) -> Simulated:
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
