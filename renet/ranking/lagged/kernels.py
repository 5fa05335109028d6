"""Arithmetic around the paths of a resample, in rows of (genes, pairs).

Each row is computed on its own and without BLAS, so no bit depends on the size of a block.
"""

import numpy as np

from ....common.numerics.compiled import kernel
from ....common.numerics.vectors import add_multiple, dot

ROUNDING_LENGTH = 1e-7  # a shorter centred row of standardised values is only rounding error


def standardised(values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The given columns, each row centred and of unit length, or zero if it is constant."""
    rows = np.take(values, pairs, axis=1)
    _standardise(rows, np.ones(len(pairs)))
    return rows


@kernel
def _standardise(rows: np.ndarray, ones: np.ndarray) -> None:
    for gene in range(len(rows)):
        row = rows[gene]
        add_multiple(row, -dot(row, ones) / len(row), ones)
        _to_unit_length(row)


@kernel
def remove_own_pasts(responses: np.ndarray, pasts: np.ndarray) -> None:
    """Leave what each target's own past cannot explain, at unit length."""
    for target in range(len(responses)):
        response, past = responses[target], pasts[target]
        add_multiple(response, -dot(response, past), past)
        _to_unit_length(response)


@kernel
def residual_lengths(pasts: np.ndarray, regulators: np.ndarray) -> np.ndarray:
    """(targets, regulators): a regulator's length once the target's own past is projected out."""
    lengths = np.empty((len(pasts), len(regulators)))
    for target in range(len(pasts)):
        for gene in range(len(regulators)):
            lengths[target, gene] = _residual_length(regulators[gene], pasts[target])
    return lengths


@kernel
def scale_by_residual_lengths(
    coefficients: np.ndarray, genes: np.ndarray, regulators: np.ndarray, pasts: np.ndarray
) -> None:
    """Make coefficients (targets, steps) refer to what the own past leaves of a regulator.

    Otherwise genes that merely share a trend get large coefficients, and the null gets none.
    """
    for target in range(len(genes)):
        for step in range(genes.shape[1]):
            if genes[target, step] >= 0:
                regulator = regulators[genes[target, step]]
                coefficients[target, step] *= _residual_length(regulator, pasts[target])


@kernel
def _residual_length(regulator: np.ndarray, past: np.ndarray) -> float:
    return np.sqrt(max(1.0 - dot(regulator, past) ** 2, 0.0))


@kernel
def _to_unit_length(row: np.ndarray) -> None:
    length = np.sqrt(dot(row, row))
    scale = 1.0 / length if length > ROUNDING_LENGTH else 0.0
    for pair in range(len(row)):
        row[pair] *= scale
