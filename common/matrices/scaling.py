"""Standardising, what to say of constant columns, and the way back to the data's units."""

from collections.abc import Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..messages import count, quoted, warn

FEWEST_SAMPLES = 3
EXPLAINED = 1e-8  # a residual this much shorter than its column is rounding


class Scale(NamedTuple):
    """Each column is its mean plus its length times a standardised column."""

    means: np.ndarray
    lengths: np.ndarray


class Centred(NamedTuple):
    values: np.ndarray
    """The columns less their means and the covariates' effects; exactly zero where constant."""
    means: np.ndarray
    lengths: np.ndarray
    """Euclidean lengths of ``values``; 1 for a constant column, so safe to divide by."""
    constant: np.ndarray
    slopes: np.ndarray  # covariates by columns
    covariate_means: np.ndarray
    rank: int  # the independent covariates, each of which costs a degree of freedom

    @property
    def unit(self) -> np.ndarray:
        """The columns at length 1, or 0 where constant."""
        return self.values / self.lengths

    def residuals(self, matrix: np.ndarray, covariates: np.ndarray | None = None) -> np.ndarray:
        """Other samples, less what was learnt from these."""
        if covariates is None or not self.rank:
            return matrix - self.means
        return matrix - self.means - (covariates - self.covariate_means) @ self.slopes


def centre(matrix: np.ndarray, covariates: np.ndarray | None = None) -> Centred:
    """Centre the columns, and regress out the covariates (samples by any number of columns).

    A column counts as constant if it varies only in its last few bits, or only with the covariates.
    """
    matrix = np.ascontiguousarray(matrix, dtype=float)  # sums then round alike for any layout
    highest, lowest = matrix.max(axis=0), matrix.min(axis=0)
    spread = highest - lowest
    constant = spread <= 8 * np.finfo(float).eps * np.maximum(highest, -lowest)
    means = np.where(constant, matrix[0], matrix.mean(axis=0))
    values = matrix - means
    values[:, constant], spread[constant] = 0.0, 1.0
    lengths = _lengths(values, spread)
    slopes, covariate_means, rank = np.zeros((0, len(means))), np.zeros(0), 0
    if covariates is not None and covariates.shape[1]:
        design = centre(covariates)
        basis, sizes, axes = np.linalg.svd(design.unit, full_matrices=False)
        covariate_means, rank = design.means, int((sizes > EXPLAINED).sum())
        effects = basis[:, :rank].T @ values
        values -= basis[:, :rank] @ effects
        slopes = (axes[:rank].T / sizes[:rank] / design.lengths[:, None]) @ effects
        whole, lengths = lengths, _lengths(values, spread)
        constant |= lengths <= EXPLAINED * whole
        values[:, constant] = 0.0
    lengths[constant] = 1.0
    return Centred(values, means, lengths, constant, slopes, covariate_means, rank)


def _lengths(values: np.ndarray, spread: np.ndarray) -> np.ndarray:
    scaled = values / spread  # so that no square overflows
    return spread * np.sqrt(np.square(scaled, out=scaled).sum(axis=0))


def to_data_units(coefficients: Any, predictors: Scale, responses: Scale) -> tuple[Any, np.ndarray]:
    """Coefficients and intercepts, from predictors by responses on the standardised scale."""
    with np.errstate(over="ignore", invalid="ignore"):  # the result names what overflows
        if not sparse.issparse(coefficients):
            weights = coefficients * (responses.lengths / predictors.lengths[:, None])
            return weights, responses.means - predictors.means @ weights
        cells = sparse.coo_array(coefficients)
        weights = cells.data * (responses.lengths[cells.col] / predictors.lengths[cells.row])
        offsets = np.bincount(cells.col, weights * predictors.means[cells.row], cells.shape[1])
        matrix = sparse.coo_array((weights, (cells.row, cells.col)), shape=cells.shape)
        return matrix, responses.means - offsets


def require_samples(samples: Sized) -> None:
    if len(samples) < FEWEST_SAMPLES:
        raise InputError(
            f"A fit needs at least {FEWEST_SAMPLES} samples, but there are {len(samples)}."
        )


def require_variation(
    names: pd.Index, constant: np.ndarray, role: str, adjusted: bool = False
) -> None:
    """Refuse if every column is constant, or if ``adjusted``, constant but for the covariates."""
    if constant.all():
        subject = f"The {role} {quoted(names)}" if len(names) == 1 else f"Every {role}"
        cause = "is constant or fully explained by --covariates" if adjusted else "is constant"
        raise InputError(f"{subject} {cause}, so there is nothing to fit. Check the input.")


def warn_of_constant(names: pd.Index, role: str, where: str = "") -> None:
    """``names`` are the constant columns, if any; ``where`` is as in "in some folds"."""
    if len(names):
        warn(
            f"{count(len(names), f'{role} is', f'{role}s are')} constant{where and ' ' + where}, "
            f"with coefficients of 0{where and ' there'}: {quoted(names)}."
        )
