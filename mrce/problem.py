"""One training set in the form that the solver works on, and the way back to the data's units."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..common.matrices.scaling import centre


@dataclass(frozen=True)
class UnscaledProblem:
    """Everything that defines the objective, apart from the two penalties' sizes."""

    predictors: np.ndarray  # X, (n, p)
    responses: np.ndarray  # Y, (n, q)
    lambda2_matrix: np.ndarray | None = None  # (p, q); the number lambda2 multiplies it
    omega: np.ndarray | None = None  # (q, q), held fixed
    standardize: bool = False


@dataclass(frozen=True)
class Problem:
    """Centred data with variables in rows, such that S(B) = R R' + ``orthogonal_covariance``.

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
    constant: np.ndarray  # for all predictors, then all responses
    kept_predictors: np.ndarray
    kept_responses: np.ndarray
    predictor_scales: np.ndarray  # of the kept ones
    predictor_means: np.ndarray  # of all
    response_means: np.ndarray

    def in_data_units(self, coefficients: np.ndarray) -> np.ndarray:
        """The solver's B as all predictors by all responses."""
        whole = np.zeros((len(self.predictor_means), len(self.response_means)))
        kept = np.ix_(self.kept_predictors, self.kept_responses)
        whole[kept] = (coefficients / self.predictor_scales).T
        return whole


def make_problem(unscaled: UnscaledProblem, samples: np.ndarray | slice = slice(None)) -> Problem:
    x, y = centre(unscaled.predictors[samples]), centre(unscaled.responses[samples])
    sample_count, predictor_count = x.values.shape
    usable = ~x.constant
    if unscaled.lambda2_matrix is None:
        usable &= first_copies(x.values) == np.arange(predictor_count)
    columns, rows = np.flatnonzero(usable), np.flatnonzero(~y.constant)

    scales = x.lengths[columns] / math.sqrt(sample_count)
    weights = np.ones((1, len(columns))) if unscaled.standardize else 1.0 / scales[None, :]
    if unscaled.lambda2_matrix is not None:
        weights = np.ascontiguousarray(weights * unscaled.lambda2_matrix[np.ix_(columns, rows)].T)
    design, targets, rest = _rotate(
        x.values[:, columns] / x.lengths[columns], y.values[:, rows] / math.sqrt(sample_count)
    )
    return Problem(
        predictors=design.T,
        responses=targets.T,
        orthogonal_covariance=rest.T @ rest,
        variances=y.lengths[rows] ** 2 / sample_count,
        penalty_weights=weights,
        omega=None if unscaled.omega is None else unscaled.omega[np.ix_(rows, rows)],
        samples=sample_count,
        penalise_diagonal=predictor_count >= sample_count,
        constant=np.concatenate([x.constant, y.constant]),
        kept_predictors=columns,
        kept_responses=rows,
        predictor_scales=scales,
        predictor_means=x.means,
        response_means=y.means,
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
