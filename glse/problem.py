"""The data as the solvers see them. The estimator does not depend on any column's units."""

from typing import NamedTuple

import numpy as np

from ..common.matrices.scaling import Centred, Scale, centre, to_data_units


class Problem(NamedTuple):
    """Columns less their means and the covariates' effects, of length 1, or 0 where constant.

    Taking the covariates out is the same as putting them in every clique.

    ``x`` is (predictors, samples). With more samples than columns, both ``x`` and ``y`` are rotated
    into fewer coordinates, which changes no inner product.
    """

    x: np.ndarray
    y: np.ndarray
    samples: int
    learnt: Centred  # of the predictors and then the response, without the values

    @property
    def free_samples(self) -> int:
        return self.samples - self.learnt.rank

    @property
    def constant(self) -> np.ndarray:
        return self.learnt.constant

    @property
    def total_sum_of_squares(self) -> float:
        """Of the response, in its own units."""
        return float(self.learnt.lengths[-1]) * float(self.learnt.lengths[-1])

    @property
    def scales(self) -> tuple[Scale, Scale]:
        """Of the predictors, and of the response."""
        means, lengths = self.learnt.means, self.learnt.lengths
        return Scale(means[:-1], lengths[:-1]), Scale(means[-1:], lengths[-1:])

    def in_data_units(self, coefficients: np.ndarray) -> np.ndarray:
        return to_data_units(coefficients[:, None], *self.scales)[0][:, 0]


def make_problem(table: np.ndarray, covariates: np.ndarray | None = None) -> Problem:
    """Prepare a table of samples by predictors whose last column is the response."""
    centred = centre(table, covariates)
    columns = centred.unit
    if len(columns) > 2 * columns.shape[1]:
        columns = np.asarray(np.linalg.qr(columns, mode="r"))
    rows = np.ascontiguousarray(columns.T)
    return Problem(rows[:-1], rows[-1], len(table), centred._replace(values=np.empty(0)))
