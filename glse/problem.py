"""The data as the solvers see them. The estimator does not depend on any column's units."""

from typing import NamedTuple

import numpy as np

from ..common.matrices.scaling import centre


class Problem(NamedTuple):
    """Centred columns of length 1, or 0 where constant.

    ``x`` is (predictors, samples). With more samples than columns, both ``x`` and ``y`` are rotated
    into fewer coordinates, which changes no inner product.
    """

    x: np.ndarray
    y: np.ndarray
    samples: int
    means: np.ndarray  # these three describe the predictors and then the response
    lengths: np.ndarray
    constant: np.ndarray

    @property
    def total_sum_of_squares(self) -> float:
        """Of the response, in its own units."""
        return float(self.lengths[-1]) * float(self.lengths[-1])

    def in_data_units(self, coefficients: np.ndarray) -> np.ndarray:
        return coefficients * (self.lengths[-1] / self.lengths[:-1])

    def intercept(self, coefficients: np.ndarray) -> float:
        """For coefficients in the data's units."""
        return float(self.means[-1] - self.means[:-1] @ coefficients)


def make_problem(table: np.ndarray) -> Problem:
    """Prepare a table of samples by predictors whose last column is the response."""
    centred = centre(table)
    columns = centred.values / centred.lengths
    if len(columns) > 2 * columns.shape[1]:
        columns = np.linalg.qr(columns, mode="r")
    rows = np.ascontiguousarray(columns.T)
    return Problem(
        rows[:-1], rows[-1], len(table), centred.means, centred.lengths, centred.constant
    )
