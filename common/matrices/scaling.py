"""Standardising, what to say of constant columns, and the way back to the data's units."""

from collections.abc import Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..messages import count, quoted, warn

FEWEST_SAMPLES = 3


class Scale(NamedTuple):
    """Each column is its mean plus its length times a standardised column."""

    means: np.ndarray
    lengths: np.ndarray


class Centred(NamedTuple):
    values: np.ndarray
    """The columns less their means; exactly zero where a column is constant."""
    means: np.ndarray
    lengths: np.ndarray
    """Euclidean lengths of the centred columns; 1 for a constant one, so safe to divide by."""
    constant: np.ndarray


def centre(matrix: np.ndarray) -> Centred:
    """Centre the columns. One that varies only in its last few bits counts as constant."""
    matrix = np.ascontiguousarray(matrix, dtype=float)  # sums then round alike for any layout
    highest, lowest = matrix.max(axis=0), matrix.min(axis=0)
    spread = highest - lowest
    constant = spread <= 8 * np.finfo(float).eps * np.maximum(highest, -lowest)
    means = np.where(constant, matrix[0], matrix.mean(axis=0))
    values = matrix - means
    values[:, constant], spread[constant] = 0.0, 1.0
    scaled = values / spread  # so that no square overflows
    lengths = spread * np.sqrt(np.square(scaled, out=scaled).sum(axis=0))
    return Centred(values, means, np.where(constant, 1.0, lengths), constant)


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


def require_variation(names: pd.Index, constant: np.ndarray, role: str) -> None:
    """Refuse if every column is constant; ``role`` is "predictor" or "response"."""
    if constant.all():
        subject = f"The {role} {quoted(names)}" if len(names) == 1 else f"Every {role}"
        raise InputError(f"{subject} is constant, so there is nothing to fit. Check the input.")


def warn_of_constant(names: pd.Index, role: str, where: str = "") -> None:
    """``names`` are the constant columns, if any; ``where`` is as in "in some folds"."""
    if len(names):
        warn(
            f"{count(len(names), f'{role} is', f'{role}s are')} constant{where and ' ' + where}, "
            f"with coefficients of 0{where and ' there'}: {quoted(names)}."
        )
