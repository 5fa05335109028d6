"""Shrinks the few large components, such as growth rate or batch, that make genes correlate."""

import numpy as np

SHRINKAGE = 2.0  # in mean eigenvalues
NEGLIGIBLE = 1e-10  # of the largest eigenvalue


def flatten(values: np.ndarray, keep_samples: bool = False) -> np.ndarray:
    """From standardised (genes, samples) to (genes, components), with rows of length 1 or 0.

    The rows' inner products are C (C + kI)^-1 with a unit diagonal, where C holds the genes'
    correlations. With ``keep_samples`` the columns are still the samples.
    """
    wide = len(values) > values.shape[1]
    eigenvalues, vectors = np.linalg.eigh(values.T @ values if wide else values @ values.T)
    kept = eigenvalues > NEGLIGIBLE * eigenvalues[-1]
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    shrunken = vectors / np.sqrt(eigenvalues + SHRINKAGE * eigenvalues.mean())
    if wide:
        flattened = values @ (shrunken @ vectors.T if keep_samples else shrunken)
    elif keep_samples:
        flattened = shrunken @ vectors.T @ values
    else:
        flattened = shrunken * np.sqrt(eigenvalues)
    return unit_rows(flattened * values.any(axis=1, keepdims=True))


def unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)
