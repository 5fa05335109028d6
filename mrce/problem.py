"""One training set in the form that the solver works on."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..common.matrices.scaling import Centred, centre


@dataclass(frozen=True)
class UnscaledProblem:
    """Everything that defines the objective, apart from the two penalties' sizes."""

    predictors: np.ndarray  # X, (n, p)
    responses: np.ndarray  # Y, (n, q)
    covariates: np.ndarray  # (n, c), unpenalised
    lambda2_matrix: np.ndarray | None = None  # (p, q); the number lambda2 multiplies it
    omega: np.ndarray | None = None  # (q, q), held fixed
    standardize: bool = False


@dataclass(frozen=True)
class Problem:
    """Centred and adjusted data, variables in rows: S(B) = R R' + ``orthogonal_covariance``.

    R = ``responses`` - B ``predictors``, where B is (q, p) and each predictor has unit length.
    With more samples than predictors, both are rotated onto the predictors' span, so that m is
    min(n, p). Constant variables and repeated predictors are left out: p and q count the rest.
    """

    predictors: np.ndarray  # (p, m)
    responses: np.ndarray  # (q, m)
    orthogonal_covariance: np.ndarray  # (q, q)
    variances: np.ndarray  # (q,)
    penalty_weights: np.ndarray  # (q, p), or (1, p) for all responses alike
    omega: np.ndarray | None
    samples: int
    penalise_diagonal: bool
    kept_predictors: np.ndarray
    kept_responses: np.ndarray
    x: Centred  # what was learnt from all predictors, without the values
    y: Centred

    @property
    def constant(self) -> np.ndarray:
        """For all predictors, then all responses."""
        return np.concatenate([self.x.constant, self.y.constant])

    @property
    def free_samples(self) -> int:
        return self.samples - self.x.rank


def make_problem(unscaled: UnscaledProblem, samples: np.ndarray | slice = slice(None)) -> Problem:
    given, covariates = unscaled.predictors[samples], unscaled.covariates[samples]
    x, y = centre(given, covariates), centre(unscaled.responses[samples], covariates)
    sample_count, predictor_count = x.values.shape
    usable = ~x.constant
    if unscaled.lambda2_matrix is None:
        usable &= first_copies(given - x.means) == np.arange(predictor_count)
    columns, rows = np.flatnonzero(usable), np.flatnonzero(~y.constant)

    scales = x.lengths[columns] / math.sqrt(sample_count)
    weights = np.ones((1, len(columns))) if unscaled.standardize else 1.0 / scales[None, :]
    if unscaled.lambda2_matrix is not None:
        weights = np.ascontiguousarray(weights * unscaled.lambda2_matrix[np.ix_(columns, rows)].T)
    design, targets = x.values[:, columns] / x.lengths[columns], y.values[:, rows]
    design, targets, rest = _rotate(design, targets / math.sqrt(sample_count))
    return Problem(
        predictors=design.T,
        responses=targets.T,
        orthogonal_covariance=rest.T @ rest,
        variances=y.lengths[rows] ** 2 / sample_count,
        penalty_weights=weights,
        omega=None if unscaled.omega is None else unscaled.omega[np.ix_(rows, rows)],
        samples=sample_count,
        penalise_diagonal=predictor_count + x.rank >= sample_count,
        kept_predictors=columns,
        kept_responses=rows,
        x=x._replace(values=np.empty(0)),
        y=y._replace(values=np.empty(0)),
    )


def first_copies(matrix: np.ndarray) -> np.ndarray:
    """For each column, the position of the first column that equals it."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(column.tobytes(), at) for at, column in enumerate(matrix.T)])


def _rotate(design: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The design and the targets within the design's span, and the targets outside it."""
    samples, predictors = design.shape
    if samples <= 1.25 * predictors:  # too little to gain
        return design, targets, targets[:0]
    triangle = _triangular_factor(np.hstack([design, targets]))
    inside, outside = triangle[:predictors], triangle[predictors:]
    return inside[:, :predictors], inside[:, predictors:], outside[:, predictors:]


def _triangular_factor(matrix: np.ndarray) -> np.ndarray:
    """R of the QR decomposition; by the quicker Cholesky route unless that would lose digits."""
    products = matrix.T @ matrix
    with contextlib.suppress(np.linalg.LinAlgError):
        triangle = np.linalg.cholesky(products, upper=True)
        if (triangle.diagonal() ** 2 > 1e-4 * products.diagonal()).all():
            return triangle
    return np.asarray(np.linalg.qr(matrix, mode="r"))
