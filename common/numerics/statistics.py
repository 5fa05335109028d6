"""Small statistics that several methods need."""

from typing import NamedTuple

import numpy as np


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


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """q-values. scipy.stats has them too, but takes a second to import."""
    order = np.argsort(p_values)[::-1]
    ranks = np.arange(len(order), 0, -1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / ranks)
    return np.minimum(q_values, 1.0)
