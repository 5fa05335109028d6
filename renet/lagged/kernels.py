"""Arithmetic around the paths of a resample, in rows of (genes, pairs).

Each row is computed on its own and without BLAS, so no bit depends on the size of a block.
"""

import numpy as np

from ...common.numerics.compiled import kernel
from ...common.numerics.vectors import add_multiple, dot

ROUNDING_LENGTH = 1e-7  # a shorter centred row of standardised values is only rounding error


def covariate_basis(covariates: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Rows, orthonormal or zero, that span a constant and the covariates in the given pairs."""
    basis = np.vstack([np.ones(len(pairs)), np.take(covariates, pairs, axis=1)])
    for row in range(len(basis)):
        _standardise(basis[row : row + 1], basis[:row])
    return basis


def standardised(values: np.ndarray, pairs: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What ``basis`` leaves of each row in the given pairs, at unit length; or zero."""
    rows = np.take(values, pairs, axis=1)
    _standardise(rows, basis)
    return rows


@kernel
def _standardise(rows: np.ndarray, basis: np.ndarray) -> None:
    for gene in range(len(rows)):
        row = rows[gene]
        for axis in range(len(basis)):
            add_multiple(row, -dot(row, basis[axis]), basis[axis])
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
    """Make coefficients (targets, steps) refer to what the own past leaves of a regulator."""
    for target in range(len(genes)):
        for step in range(genes.shape[1]):
            if genes[target, step] >= 0:
                regulator = regulators[genes[target, step]]
                coefficients[target, step] *= _residual_length(regulator, pasts[target])


@kernel
def tally(genes: np.ndarray, values: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> None:
    """Add (targets, steps) to (targets, candidates). Other genes are padding or step inputs."""
    for target in range(len(genes)):
        for step in range(genes.shape[1]):
            if 0 <= genes[target, step] < sums.shape[1]:
                sums[target, genes[target, step]] += values[target, step]
                counts[target, genes[target, step]] += 1


@kernel
def _residual_length(regulator: np.ndarray, past: np.ndarray) -> float:
    return np.sqrt(max(1.0 - dot(regulator, past) ** 2, 0.0))


@kernel
def _to_unit_length(row: np.ndarray) -> None:
    length = np.sqrt(dot(row, row))
    scale = 1.0 / length if length > ROUNDING_LENGTH else 0.0
    for pair in range(len(row)):
        row[pair] *= scale
